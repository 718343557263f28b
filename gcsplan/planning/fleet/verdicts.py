"""The final check of a fleet's plan, from its robots' motions alone. All pass, or none is given."""

from collections.abc import Iterator, Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.moving.track import Track
from gcsplan.planning.fleet.proof import first_collision
from gcsplan.planning.judge import Fault
from gcsplan.planning.plan import Plan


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
