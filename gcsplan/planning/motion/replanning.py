"""What is left of an old plan at a hand-over."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.terms import distances
from gcsplan.geometry.distance import box_gaps
from gcsplan.planning.certified import CertifiedMotion, fitted
from gcsplan.planning.metric import metric_of
from gcsplan.planning.motion.detours import mended, without_stop
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.motion.manoeuvres import with_overshoot
from gcsplan.planning.motion.pilot import Pilot
from gcsplan.planning.outcome import graded
from gcsplan.planning.paths import with_route
from gcsplan.planning.plan import Plan
from gcsplan.regions.query import without_loops
from gcsplan.regions.route import Route
from gcsplan.trajectory import Segment, Trajectory
from gcsplan.trajectory.compliance import excess, first_excess
from gcsplan.trajectory.curve import trusted_segment
from gcsplan.trajectory.cutting import bridged, is_sound, remainder, sliver, split
from gcsplan.trajectory.problem import is_continuous

# The durations that are tried for a bridge, as shares of the segment that it reaches into.
_BRIDGES = (1 / 16, 1 / 4, 1 / 2, 1.0)
_LEAD = 16  # segments, within which any start is back within the limits
KEPT = "the trajectory is the rest of the old one"
MENDED = "the trajectory is the old one, with a detour"
OLD_REGIONS = "its regions include old ones, and the new obstacles may reach into them"


@dataclass(frozen=True, eq=False)
class Leftover:
    """`ahead` is the old trajectory from the hand-over on, as far as it is free. If that is all
    the way, it is also `rest_to_goal`; or else that may be the old one with a detour, if it
    `is_mended`. Its sets are free if no obstacle has come since. `stop` is the rest of an old
    trajectory that only comes to rest, if that is free and still moves."""

    ahead: CertifiedMotion | None = None
    rest_to_goal: CertifiedMotion | None = None
    regions_still_free: bool = True
    is_mended: bool = False
    stop: CertifiedMotion | None = None


def leftover(pilot: Pilot, handover: Handover) -> Leftover:
    query, origin = pilot.query, handover.origin
    segments = remainder(handover.trajectory, handover.t)
    if origin is None:
        return _adopted(pilot, handover, segments)
    old = origin.motion
    first = len(old.segments) - len(segments)
    rest = _merge_short_first_segment(pilot, handover, old.part(segments, first))
    names, fixed = rest.route.names, query.sequence
    banned = [name in query.avoid or (fixed is not None and name not in fixed) for name in names]
    is_blocked, is_unchanged = np.take(banned, rest.places), handover.is_unchanged(query)
    blocked = partial(pilot.space.blocked, query=query, known=handover.difference.known)
    if not handover.same_load:
        contact = pilot.space.first_contact(rest.segments, query)
        is_blocked[contact.curve if contact else len(is_blocked) :] = True
        flown = Trajectory(rest.segments)
        for found in filter(None, (first_excess(flown, each) for each in pilot.limits._machine)):
            is_blocked[flown.knots[1:] >= found.time] = True
    elif not is_unchanged:
        is_blocked |= blocked(_curves_of(handover, rest))
    still_free, arrives = (
        origin.regions_still_free and is_unchanged,
        origin.arrives and handover.same_goal,
    )
    ahead: CertifiedMotion | None = rest
    whole, note = ahead, KEPT
    if is_mended := bool(is_blocked.any()):
        count = int(is_blocked.argmax())
        ahead = rest.part(rest.segments[:count], 0) if count else None
        may_mend = arrives and not pilot.deadline.expired
        whole, note = mended(pilot, rest, is_blocked, blocked) if may_mend else None, MENDED
    elif handover.needless_stop and (direct := without_stop(pilot, rest, handover.needless_stop)):
        whole, is_mended = direct, True
    if whole and old.overshoot:
        whole = with_overshoot(whole, whole.segments[:_LEAD], pilot.limits)
        ahead = ahead if is_mended else whole
    is_stop = not (origin.arrives or is_mended) and handover.state[1:].any()
    stop = whole if is_stop else None
    whole = whole and whole.noting(note, "" if still_free else OLD_REGIONS)
    return Leftover(ahead, whole if arrives else None, still_free, is_mended, stop)


def _curves_of(handover: Handover, rest: CertifiedMotion) -> Any:
    """Its control points: as one array, where the old trajectory has most of that already."""
    old, first = handover.trajectory._control_points(0), rest.segments[0].control_points
    count = len(rest.segments)
    is_tail = count > 1 and rest.segments[1] is handover.trajectory.segments[1 - count]
    if not (is_tail and first.shape == old.shape[1:]):
        return rest.curves
    return np.concatenate([first[None], old[1 - count :]])


def _adopted(pilot: Pilot, handover: Handover, segments: list[Segment]) -> Leftover:
    """What can be proved anew of a trajectory from a file or from another planner."""
    uncut = Trajectory(handover.trajectory.segments[-len(segments) :])
    smooth = all(is_continuous(uncut, order) for order in range(len(handover.state)))
    if not smooth or excess(uncut, pilot.limits._bounds):
        return Leftover()
    rest: CertifiedMotion | None = None
    arrives = handover.same_goal
    for segment in segments:
        held = pilot.held_as_named(segment) or pilot.held([segment])
        if held is None or (rest and not pilot.joins(rest.route, held.route)):
            arrives = False
            break
        rest = rest.then(held) if rest else held
    rest = rest and _merge_short_first_segment(pilot, handover, rest)
    return Leftover(rest, rest.noting(KEPT) if rest and arrives else None)


def _merge_short_first_segment(
    pilot: Pilot, handover: Handover, rest: CertifiedMotion
) -> CertifiedMotion:
    """In a very short segment, the rounding of the control points shows in the derivatives. Such
    a first one is merged with a part of the second if one region holds them both, and
    otherwise keeps its derivatives apart from its control points."""
    state, segments, old = handover.state, rest.segments, handover.trajectory
    if segments[0].duration >= 2 * old.segments[-1].duration:  # whose rounding was good enough
        return rest
    scales = [
        float(np.abs(old._control_points(k)[-len(segments) :]).max()) for k in range(len(state))
    ]
    if is_sound(segments[:2], state, pilot.limits, scales):
        return rest
    for share in _BRIDGES if len(segments) > 1 else ():
        bridge, *others = bridged(state, segments[:2], share)
        after = [*others, *segments[2:]]
        if not is_sound([bridge, *after[:1]], state, pilot.limits, scales):
            continue
        place, ends = rest.places[1], bridge.control_points[[0, -1]]
        own = Route((rest.route.names[place],), (rest.route.sets[place],), ends, 0.0)
        held = pilot.proved(fitted([bridge], own)) or pilot.held([bridge])
        if held and len(held.segments) == 1:
            joined = held.then(rest.part(after, len(segments) - len(after)) if after else None)
            if pilot.joins(joined.route):
                return replace(joined, is_fallback=rest.is_fallback)
    rates = [old.derivative(handover.t, k) for k in range(len(segments[0].control_points))]
    first = sliver(segments[0], np.array(rates), pilot.limits)
    return replace(rest, segments=(first, *segments[1:]))


def is_settled(pilot: Pilot, handover: Handover, rest_to_goal: CertifiedMotion) -> bool:
    """Whether a new search could gain next to nothing: no rule has gone, nor any obstacle that was
    in the way of a shorter path, and the trajectory was not made in haste."""
    if handover.search or rest_to_goal.is_fallback:
        return False
    return is_no_freer(pilot, handover, rest_to_goal)


def is_no_freer(
    pilot: Pilot, handover: Handover, rest_to_goal: CertifiedMotion | None = None
) -> bool:
    """Whether every path from here was open to the old plan, or else is longer than that of
    `rest_to_goal`."""
    old, new = handover.old_query, pilot.query
    if handover.origin is None or not handover.same_load:
        return False
    if old.sequence is not None or not set(old.avoid) <= set(new.avoid):
        return False
    if not (gone := handover.gone(new)):
        return True
    return bool(rest_to_goal and _are_out_of_the_way(pilot, gone, rest_to_goal.route.waypoints))


def _are_out_of_the_way(pilot: Pilot, boxes: list[Floats | None], line: Floats) -> bool:
    """Whether each path that comes within the clearance of a box (2, d) is longer than the line."""
    scene, goal, metric = pilot.space.scene, pilot.query.goal_set, metric_of(pilot.space.scene)
    is_plain = scene.kind == "world" and not scene.periodic and scene.cost != "duration"
    if not (scene.world and goal and is_plain) or metric.distance == "squared":
        return False
    if any(each is None for each in boxes):
        return False
    room = np.array([[-1], [1]]) * scene.world.clearance
    lower, upper = (np.array(boxes, dtype=float) + room).swapaxes(0, 1)
    there, on = (box_gaps(lower, upper, *ends) for ends in (line[[0, 0]], (goal.lower, goal.upper)))
    least = distances(metric.distance, np.array([there, on]) * metric.scale).sum(axis=0)
    return bool(least.min() >= metric.cost(line))


def kept_path(pilot: Pilot, handover: Handover, left: Leftover) -> Plan | None:
    """The path beside the old rest, if it is free, with the bounds that follow from the old ones:
    what has been flown, followed by any path from here, is a path from the old start."""
    assert left.rest_to_goal is not None
    scene, query, metric = pilot.space.scene, pilot.query, metric_of(pilot.space.scene)
    route = _without_loops(left.rest_to_goal.route, metric)
    legs: Any = np.stack([route.waypoints[:-1], route.waypoints[1:]], axis=1)
    if pilot.space.certify(route, list(legs), query, pilot.grace) is not route:
        return None
    if not left.regions_still_free and _has_blocked_leg(pilot, handover, legs):
        return None
    straight, here, old = 0.0, handover.state[0], handover.plan
    if (goal := query.goal_set) and not scene.periodic and metric.distance != "squared":
        gaps = box_gaps(here, here, goal.lower, goal.upper)
        straight = metric.cost(np.array([0 * gaps, gaps]))
    bound = world_bound = straight
    is_length = metric.distance != "squared" and scene.cost != "duration"
    known = max(old.world_bound or 0.0, 0.0 if left.is_mended else old.lower_bound or 0.0)
    first = handover.trajectory.segments[0].control_points[0]
    may_gain = is_length and known - metric.cost(np.array([first, here])) > straight
    if may_gain and is_no_freer(pilot, handover, left.rest_to_goal):
        flown = flown_cost(handover, metric)
        world_bound = bound = max(straight, (old.world_bound or 0.0) - flown)
        if _keeps_to_path(handover) and not left.is_mended:
            bound = max(bound, (old.lower_bound or 0.0) - flown)
    world = None if scene.world is None else min(world_bound, route.cost)
    plan = Plan(status="feasible", world_bound=world, method="replan")
    return with_route(graded(plan, route.cost, bound, pilot.options.gap), route)


def _has_blocked_leg(pilot: Pilot, handover: Handover, legs: list[Floats]) -> bool:
    """In a world, only what has come since its regions were last free need be looked at."""
    origin, space, query = handover.origin, pilot.space, pilot.query
    if origin and origin.regions_still_free and space.scene.kind == "world":
        return bool(space.blocked(legs, query, handover.difference.known).any())
    return space.first_contact([trusted_segment("", 1.0, leg) for leg in legs], query) is not None


def kept_bound(pilot: Pilot, handover: Handover, left: Leftover) -> float:
    """The same for `cost: duration`: the old bound, less the time that has been flown."""
    assert left.rest_to_goal is not None
    holds = not left.is_mended and is_no_freer(pilot, handover, left.rest_to_goal)
    holds = holds and _keeps_to_path(handover)
    return (handover.plan.lower_bound or 0.0) - handover.t if holds else 0.0


def _keeps_to_path(handover: Handover) -> bool:
    """Whether what has been flown lies in regions of which the old bound speaks."""
    return {each.region for each in handover.trajectory.segments} <= set(handover.plan.path or ())


def flown_cost(handover: Handover, metric: Metric) -> float:
    """At least the cost of the old trajectory up to the hand-over, by its control polygon."""
    old, t = handover.trajectory, handover.t
    done = int(old._segment_at(t))
    share = min((t - old.knots[done]) / old.segments[done].duration, 1.0)
    parts = [*old.segments[:done], split(old.segments[done], share)[0]]
    return metric.cost(np.concatenate([each.control_points for each in parts]))


def _without_loops(route: Route, metric: Metric) -> Route:
    """A region that is entered twice is crossed once, from the first entry to the last exit."""
    entries = without_loops([*map(id, route.sets)])
    waypoints = route.waypoints[[*entries, -1]]
    names, sets = tuple(route.names[k] for k in entries), tuple(route.sets[k] for k in entries)
    return Route(names, sets, waypoints, metric.cost(waypoints))
