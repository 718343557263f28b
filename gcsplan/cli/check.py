"""`gcsplan check`."""

from collections import Counter
from typing import TYPE_CHECKING

import typer

from gcsplan.cli import options
from gcsplan.cli.fleet_report import fleet_report
from gcsplan.cli.job_report import job_report
from gcsplan.cli.output import NO_PATH, abridged, print_rows
from gcsplan.cli.progress import LiveLine
from gcsplan.job.steps import AnyOf
from gcsplan.scene.model import Scene

if TYPE_CHECKING:
    from gcsplan.regions.survey import Survey


def check(
    scene_file: options.SceneFile, start: options.Start = None, goal: options.Goal = None
) -> None:
    """Validate a scene, and report its regions, how they meet, and where start and goal lie."""
    from gcsplan.planning.planner import Planner

    with LiveLine("reading the scene") as line:
        scene = options.scene_with_ends(scene_file, start, goal)
        line.show("preprocessing")
        planner = None if scene.control else Planner(scene, progress=line.decomposing)
        survey = planner.survey() if planner else None
        report = fleet_report if scene.fleet else job_report
        job, blocked = report(planner) if planner else ([], "")
    print_rows([("scene", f"valid: {scene.kind} in dimension {scene.dimension}")])
    print_rows(scene._file_kind.facts(scene))
    if survey is not None:
        if scene.robot is None:
            print_rows(_rows(scene, survey))
        else:
            from gcsplan.cli.robot_report import robot_rows

            print_rows(robot_rows(scene))
        has_query = scene.graph or scene.start or scene.goal
        print_rows(job)
        if reason := (survey.reason if has_query else "") or blocked:
            print_rows([("no path", reason)])
            raise typer.Exit(NO_PATH)


def _rows(scene: Scene, survey: "Survey") -> list[tuple[str, str]]:
    kinds = Counter(type(each).__name__.lower() for each in survey.sets)
    shapes = ", ".join(f"{kind} {count:,}" for kind, count in kinds.most_common())
    nodes, links = ("vertices", "edges") if scene.graph else ("regions", "intersections")
    rows = [(nodes, f"{len(survey.names):,} ({shapes})"), (links, f"{len(survey.edges):,}")]
    if scene.connections is not None:
        rows += _unmet_connections(scene.connections, survey)
    rows.append(("components", _components(survey)))
    if scene.fleet is not None:
        return rows
    if scene.graph is not None:
        ends = {"source": scene.graph.source, "target": scene.graph.target}
        return rows + (list(ends.items()) if scene.graph.find == "path" else [])
    for key, indices in (("start", survey.start_regions), ("goal", survey.goal_regions)):
        if indices:
            rows.append((key, "in " + abridged([survey.names[index] for index in indices])))
        elif not isinstance(getattr(scene, key), AnyOf):
            rows.append((key, "not given" if getattr(scene, key) is None else "in no region"))
    return rows


def _unmet_connections(
    connections: tuple[tuple[str, str], ...], survey: "Survey"
) -> list[tuple[str, str]]:
    joined = {frozenset((survey.names[i], survey.names[j])) for i, j in survey.edges.tolist()}
    unmet = [" and ".join(pair) for pair in connections if frozenset(pair) not in joined]
    return [("warning", f"connected but not meeting: {abridged(unmet, '; ')}")] if unmet else []


def _components(survey: "Survey") -> str:
    members: dict[int, list[str]] = {}
    for name, component in zip(survey.names, survey.components.tolist(), strict=True):
        members.setdefault(component, []).append(name)
    if len(members) <= 1:
        return str(len(members))
    groups = sorted(members.values(), key=len, reverse=True)
    described = [
        names[0] + (f" and {len(names) - 1:,} more" if len(names) > 1 else " alone")
        for names in groups
    ]
    return f"{len(groups):,} ({abridged(described, '; ')})"
