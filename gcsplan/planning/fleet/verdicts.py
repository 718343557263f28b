"""The final check of a fleet's plan, from its robots' motions alone. All pass, or none is given."""

from collections.abc import Iterator, Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.moving.track import Track
from gcsplan.planning.fleet.proof import first_collision
from gcsplan.planning.judge import Fault, contact_fault, faults
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.timed.arena import Arena
from gcsplan.trajectory.curve import trusted_segment
from gcsplan.trajectory.limits import Limits, gauge

# A fleet's methods. Only without movers may all its times be stretched alike.
BY_ITSELF, AMONG_MOVERS = "safe intervals", "safe intervals among moving obstacles"
_OFF_AN_END = 1e-7  # of the robot's extent
_TOO_FAST = 1e-9  # of a leg's time; its two times are also off by their last digits


def track_of(plan: Plan) -> Track:
    """A robot's motion: its trajectory, or else its timed waypoints."""
    if plan.trajectory is not None:
        return Track.along(plan.trajectory)
    assert plan.times is not None
    return Track.through(plan.times, np.asarray(plan.waypoints))


def pair_faults(
    names: Sequence[str], tracks: Sequence[Track], separation: Floats
) -> Iterator[Fault]:
    """The first time at which two robots are not proved apart, if there is one."""
    if collision := first_collision(tracks, separation):
        time, *pair = collision
        first, second = (tracks[each].at(time + np.geomspace(1e-6, 1.0, 25)) for each in pair)
        is_certain = bool(np.linalg.norm((first - second) / separation, axis=1).min() < 1 - 1e-8)
        one, other = (names[each] for each in sorted(pair))
        verb = "are nearer than the separation" if is_certain else "are not proved apart"
        yield Fault(time, f"robots {one!r} and {other!r} {verb}", (one, other), None, is_certain)


def own_faults(space: MotionSpace, arena: Arena, plan: Plan, limits: Limits) -> Iterator[Fault]:
    """What is wrong with one robot's plan, whatever the others do."""
    query, track = plan._query or Query(), track_of(plan)
    allowed = _OFF_AN_END * (np.abs(track.points).max() + 1e-300)
    for end, at, point in ((query.start, 0, "start"), (query.goal_set, -1, "goal")):
        if end is not None and np.abs(track.corners[at] - end.center).max() > allowed:
            yield Fault(float(track.times[at]), f"it misses its {point}", limit=point)
    if plan.trajectory is None:
        yield from _faults_of_legs(space, arena, query, track, limits)
    elif query.steps:
        from gcsplan.planning.tasks.jobs import job_space
        from gcsplan.planning.tasks.parts import job_faults

        yield from job_faults(space, job_space(space, query, Options()), plan, limits)
    else:
        yield from faults(space, query, plan.trajectory, limits)


def _faults_of_legs(
    space: MotionSpace, arena: Arena, query: Query, legs: Track, limits: Limits
) -> Iterator[Fault]:
    assert limits.max_velocity is not None
    needed = gauge(legs.points[:, 1] - legs.points[:, 0], limits.max_velocity)
    taken = (legs.ends - legs.begins) * (1 + _TOO_FAST) + 64 * np.spacing(legs.ends)
    for leg in np.flatnonzero(~(needed <= taken))[:1]:
        yield Fault(float(legs.begins[leg]), "it exceeds max_velocity", limit="max_velocity")
    segments = [trusted_segment("", 1.0, each.copy()) for each in legs.points]
    if contact := space.first_contact(segments, query):
        yield contact_fault(contact, float(legs.begins[contact.curve]))
    if conflict := arena.forecast().first_conflict(legs.with_rests(0.0)):
        yield Fault(conflict.time, f"it is not proved clear of {conflict.label}")
