"""The final check of a trajectory, against a scene's bodies and limits at every instant.

It knows nothing of how the trajectory was made. A plan that fails it is withheld.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.freespace.blockage import name_in
from gcsplan.freespace.contact import Contact
from gcsplan.planning.outcome import noted
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Query, movers_of
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.compliance import breaches

_JUMP = 1e-6  # of the position between two segments, as a share of the trajectory's extent


@dataclass(frozen=True)
class Fault:
    """What is wrong from `time` on: `bodies` that come too near, or a `limit` that is passed.

    Unless it is `certain`, the proof has only failed there.
    """

    time: float
    message: str
    bodies: tuple[str, ...] = ()
    limit: str | None = None
    certain: bool = True


def faults(
    space: MotionSpace,
    query: Query,
    trajectory: Trajectory,
    limits: Limits,
    proved: int = 0,
    limits_from: float = 0.0,
    stay: float = np.inf,
) -> list[Fault]:
    """The first fault of each sort, earliest first; none if the trajectory is proved sound.

    The first `proved` segments have passed this check against the same bodies. The limits count
    from the time `limits_from`, since a start may be beyond them. What moves must also leave the
    robot alone while it rests at the end for `stay` seconds.
    """
    found = [
        *_jumps(trajectory),
        *_contacts(space, query, trajectory, proved),
        *_conflicts(space, query, trajectory, stay),
        *_excesses(trajectory, space.with_machine(limits, query), limits_from),
    ]
    return sorted(found, key=lambda each: each.time)


def withheld(plan: Plan, fault: Fault) -> Plan:
    """The plan without the trajectory that has this fault."""
    note = f"no trajectory: the one found failed its final check, as at {fault.time:.4g} s "
    return replace(noted(plan, note + fault.message), trajectory_status="unknown")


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
        yield contact_fault(contact, begin + contact.share * segments[contact.curve].duration)


def contact_fault(contact: Contact, time: float) -> Fault:
    """The fault that a contact at this time is."""
    if contact.breach:
        return Fault(time, contact.breach, (), contact.limit, contact.certain)
    verb = "is too near" if contact.certain else "is not proved clear of"
    one, other = ("it", "it", *contact.bodies)[-2:]
    bodies = tuple(map(name_in, contact.bodies))
    return Fault(time, f"{one} {verb} {other}", bodies, None, contact.certain)


def _conflicts(
    space: MotionSpace, query: Query, trajectory: Trajectory, stay: float
) -> Iterator[Fault]:
    if not movers_of(space.scene, query):
        return
    from gcsplan.freespace.moving.track import Track
    from gcsplan.planning.timed.arenas import arena_of

    arena, track = (
        arena_of(space, query),
        Track.along(trajectory).with_rests(0.0, trajectory.duration + stay),
    )
    if conflict := arena.forecast().first_conflict(track):
        time, label = conflict
        # A conflict begins with a graze, so only a later instant can be certain.
        later = time + np.geomspace(1e-6, 1.0, 7)
        is_certain = any(map(arena.blocker, trajectory(later), later))
        verb = "is too near" if is_certain else "is not proved clear of"
        where = ", at rest at its end," * (time > trajectory.duration)
        yield Fault(time, f"it{where} {verb} {label}", (name_in(label),), None, is_certain)


def _excesses(trajectory: Trajectory, limits: Limits, begin: float) -> Iterator[Fault]:
    first = int(trajectory.knots.searchsorted(begin * (1 - 1e-9)))
    if not (segments := trajectory.segments[first:]):
        return
    for name, found, words in breaches(Trajectory(segments) if first else trajectory, limits):
        yield Fault(float(trajectory.knots[first]) + found.time, words, (), name, found.certain)
