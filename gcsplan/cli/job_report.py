"""What `gcsplan check` says of a scene's steps and its choice of goals."""

from typing import TYPE_CHECKING

from gcsplan.cli.output import abridged, counted
from gcsplan.geometry import ConvexSet
from gcsplan.job.steps import AnyOf, AnyOrder, To, choices_of, places_of, single_steps

if TYPE_CHECKING:
    from gcsplan.planning.planner import Planner


def job_report(planner: "Planner") -> tuple[list[tuple[str, str]], str]:
    """Rows of a label and a value, and why some step has no place that can be reached.

    An arm's places are left to its search, as what is free depends on what it holds by then.
    """
    scene, rows, blocked = planner.scene, [], ""
    if steps := list(single_steps(scene.steps)):
        groups = [len(each.items) for each in scene.steps if isinstance(each, AnyOrder)]
        ordered = f"; in any order: {', '.join(map(str, groups))}" * bool(groups)
        rows.append(
            ("steps", f"{len(steps):,} ({abridged([str(s.name) for s in steps])}){ordered}")
        )
    for step in steps + [To(scene.goal)] * isinstance(scene.goal, AnyOf):
        name = "goal" if step.name is None else f"step {step.name!r}"
        for place in places_of(step):
            choices = choices_of(place)
            reasons = [] if scene.robot else [_why_not(planner, each) for each in choices]
            if isinstance(place, AnyOf):
                barred = f", of which {sum(map(bool, reasons))} cannot be reached" * any(reasons)
                rows.append((name, counted(len(choices), "choice") + barred))
            if reasons and all(reasons):
                blocked = blocked or f"{name}: {reasons[0].replace('goal', 'its place')}"
    return rows, blocked


def _why_not(planner: "Planner", place: ConvexSet) -> str:
    """In a world only the place itself is looked at, since the way there takes a search."""
    start = planner.scene.start if planner.scene.regions else None
    reason = planner.survey(start or place, place).reason
    return reason[max(reason.find("goal"), 0) :] if start is None else reason
