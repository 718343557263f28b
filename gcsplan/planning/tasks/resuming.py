"""What is left of a job's plan at a hand-over."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.gcs.metric import Metric
from gcsplan.geometry.distance import shares_along
from gcsplan.job.steps import Doing, Step, single_steps
from gcsplan.job.visit import Visit
from gcsplan.planning.certified import CertifiedMotion
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Query
from gcsplan.planning.tasks.parts import Part, parts_of
from gcsplan.regions.route import Route
from gcsplan.trajectory import Segment
from gcsplan.trajectory.cutting import is_sound, remainder, sliver


@dataclass(frozen=True, eq=False)
class Remainder:
    """The old `motion` from the hand-over on, with the `visits` that are left on its own clock and
    route. Its first `in_step` segments belong to the part of a step that is under way, `doing`."""

    motion: CertifiedMotion
    visits: tuple[Visit, ...]
    doing: Doing | None
    in_step: int


def remainder_of(handover: Handover, query: Query) -> Remainder | None:
    """None if the old plan does not say where its trajectory is on its path."""
    plan, t = handover.plan, handover.t
    if (route := _route_of(plan)) is None or (places := _places(plan, route)) is None:
        return None
    segments = _remaining_segments(handover)
    first = len(places) - len(segments)
    whole = CertifiedMotion(handover.trajectory.segments, places, route)
    motion, passed = whole.part(segments, first), places[first]
    left = {each.name for each in single_steps(query.steps)}
    visits = tuple(visit_from(each, t, passed) for each in plan.steps or () if each.name in left)
    part = next((each for each in parts_of(plan) if first in each.segments), Part(range(0), query))
    doing = part.query.doing
    if doing and doing.line is not None and part.visit and part.visit.waypoint is not None:
        behind = max(len(doing.line) - 1 - (part.visit.waypoint - passed), 0)
        doing = doing._replace(passed=behind, choice=part.visit.choice)
    return Remainder(motion, visits, doing, part.segments.stop - first)


def line_under_way(handover: Handover, rest: Remainder | None, query: Query) -> Doing | None:
    """The line or approach that has been begun, if its step is still the first to be done."""
    has_arrived = handover.plan.trajectory_status == "found"
    doing = rest.doing if rest and has_arrived else None
    if is_off_line := not doing or doing.line is None:  # braking, or on the way back to it
        doing = handover.old_query.doing
    if not doing or doing.line is None or not query.steps:
        return None
    if not isinstance(step := query.steps[0], Step) or step.name != doing.step.name:
        return None
    doing = doing._replace(step=step)
    return moved_on(doing, handover.state[0]) if is_off_line else doing


def saved_at_corners(handover: Handover, rest: Remainder, metric: Metric) -> float:
    """At least how much less the trajectory has cost so far than the lines that it has followed.

    A job's cost counts a line in full, though the trajectory rounds its corners.
    """
    plan, saved = handover.plan, 0.0
    waypoints = np.asarray(plan.waypoints)
    passed = len(waypoints) - len(rest.motion.route.waypoints)
    for visit in plan.steps or ():
        if visit.straight_time is None or visit.straight_time >= handover.t:
            continue
        assert visit.time is not None
        assert visit.waypoint is not None
        ends = handover.trajectory(np.array([visit.straight_time, min(visit.time, handover.t)]))
        line = waypoints[visit.straight_waypoint : min(visit.waypoint, passed) + 1]
        saved += metric.cost(np.vstack([ends[0], line, ends[1]])) - metric.cost(ends)
    return saved


def moved_on(doing: Doing, here: Floats) -> Doing:
    """With the waypoints of its line passed, for as long as the next part of it is nearer."""
    apart, passed = norms(_feet(doing, here) - here), doing.passed
    while passed + 1 < len(apart) and apart[passed + 1] < apart[passed]:
        passed += 1
    return doing._replace(passed=passed)


def nearest_on_line(doing: Doing, here: Floats) -> Floats:
    """On the part of the line that is under way."""
    return np.asarray(_feet(doing, here)[doing.passed])


def _feet(doing: Doing, here: Floats) -> Floats:
    """The nearest point of each part of the line."""
    assert doing.line is not None
    starts, steps = doing.line[:-1], np.diff(doing.line, axis=0)
    return np.asarray(starts + shares_along(here, starts, steps)[:, None] * steps)


def _remaining_segments(handover: Handover) -> list[Segment]:
    """A first one that is too short for its control points to give its derivatives keeps those."""
    old, t, state = handover.trajectory, handover.t, handover.state
    first, *others = segments = remainder(old, t)
    scales = [float(np.abs(old._control_points(order)).max()) for order in range(len(state))]
    if old.limits is None or is_sound(segments[:2], state, old.limits, scales):
        return segments
    rates = [old.derivative(t, order) for order in range(len(first.control_points))]
    return [sliver(first, np.array(rates), old.limits), *others]


def _route_of(plan: Plan) -> Route | None:
    if not (plan.path and plan.regions and set(plan.path) <= plan.regions.keys()):
        return None
    sets = tuple(plan.regions[name] for name in plan.path)
    return Route(plan.path, sets, np.array(plan.waypoints), math.nan)


def _places(plan: Plan, route: Route) -> tuple[int, ...] | None:
    """The number of each segment's set. A name may come again, but the steps' times tell where."""
    assert plan.trajectory is not None
    marks = [(each.time, each.waypoint) for each in plan.steps or ()]
    marks += [(each.straight_time, each.straight_waypoint) for each in plan.steps or ()]
    known = sorted((time, at) for time, at in marks if time is not None and at is not None)[::-1]
    places, place = [], 0
    for segment, begin in zip(plan.trajectory.segments, plan.trajectory.knots, strict=False):
        while known and known[-1][0] < begin + segment.duration / 2:
            place = max(place, min(known.pop()[1], len(route.names) - 1))
        if segment.region not in route.names[place:]:
            return None
        places.append(place := route.names.index(segment.region, place))
    return tuple(places)


def visit_from(visit: Visit, t: float, passed: int) -> Visit:
    """On the clock and the route that begin at time t, in the set numbered `passed`."""
    if (visit.time or 0.0) <= t:  # only its wait is left
        visit = replace(visit, straight_waypoint=None, straight_time=None)
    shifts = {"waypoint": passed, "straight_waypoint": passed}
    shifts |= {"time": t, "until": t, "straight_time": t}  # type: ignore[dict-item]
    known = {key: value for key in shifts if (value := getattr(visit, key)) is not None}
    return replace(
        visit, **{key: max(value - shifts[key], 0 * value) for key, value in known.items()}
    )
