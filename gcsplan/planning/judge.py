"""The final check of a trajectory, against a scene's bodies and limits at every instant.

It knows nothing of how the trajectory was made. A plan that fails it is withheld.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.planning.outcome import noted
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.problem import excess

_JUMP = 1e-6  # of the position between two segments, as a share of the trajectory's extent


@dataclass(frozen=True)
class Fault:
    """What is wrong from `time` on: `bodies` that come too near, or a `limit` that is passed."""

    time: float
    words: str
    bodies: tuple[str, ...] = ()
    limit: str | None = None


def faults(
    space: MotionSpace,
    query: Query,
    trajectory: Trajectory,
    limits: Limits,
    proved: int = 0,
    limits_from: float = 0.0,
) -> list[Fault]:
    """The first fault of each sort, earliest first; none if the trajectory is proved sound.

    The first `proved` segments have passed this check against the same bodies. The limits count
    from the time `limits_from`, since a start may be beyond them.
    """
    found = [
        *_jumps(trajectory),
        *_contacts(space, query, trajectory, proved),
        *_excesses(trajectory, limits, limits_from),
    ]
    return sorted(found, key=lambda each: each.time)


def withheld(plan: Plan, fault: Fault) -> Plan:
    """The plan without the trajectory that has this fault."""
    note = f"no trajectory: the one found failed its final check, as at {fault.time:.4g} s "
    return replace(noted(plan, note + fault.words), trajectory_status="unknown")


def _jumps(trajectory: Trajectory) -> Iterator[Fault]:
    points = trajectory._control_points(0)
    allowed = _JUMP * np.ptp(points, axis=(0, 1)).max() + 64 * np.spacing(np.abs(points).max())
    jumps = np.abs(points[1:, 0] - points[:-1, -1]).max(axis=1)
    for knot in np.flatnonzero(~(jumps <= allowed))[:1]:
        words = f"the position jumps by {jumps[knot]:.3g}"
        yield Fault(float(trajectory.knots[knot + 1]), words, limit="continuity")


def _contacts(
    space: MotionSpace, query: Query, trajectory: Trajectory, first: int
) -> Iterator[Fault]:
    segments = trajectory.segments[first:]
    if segments and (contact := space.first_contact(segments, query)):
        begin = float(trajectory.knots[first + contact.curve])
        verb = "is too near" if contact.certain else "is not proved clear of"
        one, other = ("it", "it", *contact.bodies)[-2:]
        time = begin + contact.share * segments[contact.curve].duration
        words = contact.breach or f"{one} {verb} {other}"
        yield Fault(time, words, contact.bodies, "keep" if contact.breach else None)


def _excesses(trajectory: Trajectory, limits: Limits, begin: float) -> Iterator[Fault]:
    first = int(trajectory.knots.searchsorted(begin * (1 - 1e-9)))
    segments = trajectory.segments[first:]
    if not segments or not excess(Trajectory(segments) if first else trajectory, limits._bounds):
        return
    for time, segment in zip(trajectory.knots[first:].tolist(), segments, strict=False):
        if name := excess(Trajectory([segment]), limits._bounds):
            yield Fault(time, f"it exceeds {name}", limit=name)
            return
