"""From the paths of a scene to plans with trajectories."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from gcsplan.deadline import CLOCK, Deadline
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.planning.outcome import joined
from gcsplan.planning.paths import PathFinder, with_route
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import Request
from gcsplan.regions.route import Route

_OTHER_ROUTES = 12  # tried when a moving start cannot follow the shortest
_MOST_MENDINGS = 6


def motions(finder: PathFinder, request: Request, incumbent: Incumbent) -> list[Plan]:
    """`SceneKind.plans` for a kind in which a vehicle moves."""
    if not request.smooth:
        return [plan for plan, _ in finder.paths(request, incumbent)]
    deadline = incumbent.deadline
    incumbent.deadline = deadline.sooner(min(0.1 * deadline.remaining, 3.0))
    return [
        _smoothed(finder, request, plan, route, incumbent.gap, deadline) if route else plan
        for plan, route in finder.paths(request, incumbent)
    ]


def _others(
    finder: PathFinder, request: Request, first: Route, deadline: Deadline
) -> Iterator[Route]:
    if request.sequence is None and request.count == 1:
        wider = replace(request, method="auto", solver=None, count=_OTHER_ROUTES)
        brief = deadline.within(min(deadline.remaining / 3, 5.0))
        found = finder.paths(wider, Incumbent(1e-2, brief, keep=wider.count))
        yield from (route for _, route in found if route and route.names != first.names)


def _smoothed(
    finder: PathFinder, request: Request, plan: Plan, route: Route, gap: float, deadline: Deadline
) -> Plan:
    from gcsplan.planning.smoothing import along_legs, smooth_route

    began, others = CLOCK.now(), _others(finder, request, route, deadline)
    used, trajectory, message = smooth_route(route, others, finder.scene.trajectory, deadline)
    shown = used
    for rounds_left in reversed(range(_MOST_MENDINGS + 1)):
        if trajectory is None or not hasattr(finder, "mended"):
            break
        curves = [segment.control_points for segment in trajectory.segments]
        if (mended := finder.mended(shown, curves, request, deadline)) is shown:
            break
        if mended is None or not rounds_left:
            trajectory, message = along_legs(shown, finder.scene.trajectory)
            break
        shown, trajectory, message = smooth_route(
            mended, iter(()), finder.scene.trajectory, deadline
        )
    if shown is not used:
        plan = with_route(plan, shown)
    if used is not route:
        assert plan.lower_bound is not None
        bound = min(plan.lower_bound, used.cost)
        excess = 1 - bound / used.cost if used.cost else 0.0
        status = "optimal" if excess <= gap else "feasible"
        plan = with_route(
            replace(plan, status=status, cost=used.cost, lower_bound=bound, gap=excess), used
        )
    timing = {"smooth": CLOCK.now() - began}
    return replace(
        plan, trajectory=trajectory, message=joined(plan.message, message), timing=timing
    )
