"""How far a plan has come with its job at some time."""

from collections.abc import Sequence
from typing import Any

from gcsplan.job.steps import AnyOrder, Attach, Done, Job, Release, Step, Wait, single_steps
from gcsplan.job.visit import Visit


def progress_at(
    job: Job, visits: Sequence[Visit], waypoints: Any, t: float
) -> tuple[Job, tuple[Done, ...]]:
    """The steps that are left at time t, and those so far that attach or release.

    An object changes hands as soon as its step is reached. Of a rest under way, a wait is left.
    """
    steps = {each.name: each for each in single_steps(job)}
    reached = [each for each in visits if each.time is not None and each.time <= t]
    # A step at the very beginning has not happened yet, if no time has passed.
    reached = [each for each in reached if each.name in steps and t > 0]
    done = tuple(
        Done(steps[each.name], waypoints[each.waypoint])
        for each in reached
        if isinstance(steps[each.name], Attach | Release)
    )
    left = _without(job, {each.name for each in reached})
    if reached and (until := reached[-1].until) is not None and until > t:
        last = steps[reached[-1].name]
        rules = {key: getattr(last, key) for key in ("name", "yaw", "face", "contact", "keep")}
        left = (Wait(until - t, **rules), *left)
    return left, done


def _without(job: Sequence[Step | AnyOrder], names: set[str]) -> Job:
    """What is left of a list that has been begun comes before the rest of its any_order."""
    left: list[Step | AnyOrder] = []
    for each in job:
        if isinstance(each, Step):
            left += [each] * (each.name not in names)
            continue
        is_begun = [any(step.name in names for step in single_steps(item)) for item in each.items]
        pairs = list(zip(each.items, is_begun, strict=True))
        left += [step for item, begun in pairs if begun for step in _without(item, names)]
        if waiting := [item for item, begun in pairs if not begun]:
            left.append(AnyOrder(waiting))
    return tuple(left)
