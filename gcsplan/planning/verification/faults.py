"""The final check on a stranger's trajectory, with each fault traced to the time it begins."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gcsplan.freespace.contact import Contact
from gcsplan.geometry import bezier
from gcsplan.planning import judge
from gcsplan.planning.judge import Fault
from gcsplan.planning.query import Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.verification.rows import by_rows
from gcsplan.planning.verification.samples import Motion
from gcsplan.robot.formats.description import RATE_KEYS
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Limits, Segment, Trajectory
from gcsplan.trajectory.compliance import rounding_errors
from gcsplan.trajectory.curve import trusted_segment
from gcsplan.trajectory.problem import JUMP_TOLERANCE

_TIME_RESOLUTION = 1e-4  # seconds, or a share of a segment that is shorter than one
_MOST_BISECTIONS = 30
_LOOKS_AHEAD = 1e-3, 1e-2, 0.1, 0.5, 1.0  # of what is left of the segment
_NO_LIMIT = 1e30
_RATES = {1: "velocity", 2: "acceleration"}


def stated_limits(scene: Scene) -> Limits:
    """The scene's limits, less the speeds that planning assumes for joints that have none."""
    limits, robot, changes = scene.trajectory or Limits(), scene.robot, dict[str, Any]()
    for key in RATE_KEYS if robot else ():
        assert robot is not None
        bound, unstated = getattr(limits, key), np.isinf(robot._rate_limits(key))
        if unstated.any() and np.array_equal(bound, robot._default_rates(key)):
            changes[key] = None if unstated.all() else np.where(unstated, _NO_LIMIT, bound)
    return replace(limits, **changes)


def limit_faults(
    space: MotionSpace, query: Query, motion: Motion, limits: Limits, is_job: bool = False
) -> tuple[list[Fault], list[str]]:
    """The first jump and the first excess of each limit, in the trajectory's time; and notes.

    The query has an arm's load. In a job that changes, so `body_faults` takes the limits that
    depend on it, part by part.
    """
    trajectory, still, notes = motion.trajectory, replace(query, ignores_movers=True), list[str]()
    lasting = replace(limits, max_effort=None, max_tool_speed=None) if is_job else limits
    found = judge.faults(space, still, trajectory, lasting, proved=len(trajectory.segments))
    limits = space.with_machine(limits, query)
    found += _jumps_of_rates(trajectory, limits)
    if motion.rows is not None:
        found, notes = by_rows(motion.rows, limits, found)
    if motion.heading is not None and limits.max_yaw_rate:
        delay = motion.heading.begin - motion.begin
        for fault in limit_faults(space, query, motion.heading, Limits(limits.max_yaw_rate))[0]:
            words = fault.message.replace("max_velocity", "max_yaw_rate")
            found.append(Fault(fault.time + delay, words, (), "max_yaw_rate", fault.certain))
    return found, notes


def body_faults(
    space: MotionSpace,
    query: Query,
    trajectory: Trajectory,
    stay: float = np.inf,
    limits: Limits | None = None,
) -> list[Fault]:
    """The first contact with what stands still, and the first with what moves, also while the
    robot rests at the end for `stay` seconds. Of `limits`, those that depend on the load."""
    given = limits or Limits()
    own = Limits(max_effort=given.max_effort, max_tool_speed=given.max_tool_speed)
    found = judge.faults(space, query, trajectory, own, len(trajectory.segments), stay=stay)
    if contact := space.first_contact(trajectory.segments, query):
        index = contact.curve
        contact = _earliest(space, query, trajectory.segments, contact)
        time = trajectory.knots[index] + contact.share * trajectory.segments[index].duration
        found.append(judge.contact_fault(contact, float(time)))
    return found


def _jumps_of_rates(trajectory: Trajectory, limits: Limits) -> Iterator[Fault]:
    """Where a derivative jumps, the next one is infinite, and so beyond any limit."""
    for order, rate in _RATES.items():
        if not (passed := [limit.name for limit in limits._bounds if limit.order > order]):
            continue
        points, noise = trajectory._control_points(order), rounding_errors(trajectory, order)
        jumps, largest = np.abs(points[1:, 0] - points[:-1, -1]), np.abs(points).max()
        allowed = JUMP_TOLERANCE * largest + (noise[1:] + noise[:-1]).clip(max=0.01 * largest)
        for knot in np.flatnonzero((jumps > allowed).any(axis=1))[:1]:
            words = f"the {rate} jumps by {jumps[knot].max():.3g}, which exceeds any {passed[0]}"
            yield Fault(float(trajectory.knots[knot + 1]), words, limit=passed[0])


def _earliest(
    space: MotionSpace, query: Query, segments: Sequence[Segment], contact: Contact
) -> Contact:
    """The contact at the end of the longest beginning of its segment that is proved free."""
    segment, world = segments[contact.curve], space.scene.world
    # A start that may escape is excused only if the check begins there.
    before = segments[: contact.curve] if world is not None and world.escape else ()

    def up_to(share: float) -> Contact | None:
        points = bezier.split(segment.control_points, share)[0]
        return space.first_contact([*before, _part(segment, share, points)], query)

    if at_once := up_to(0.0):
        return at_once._replace(share=0.0)
    free, blocked, witnessed = 0.0, 1.0, {_sort(contact)} if contact.certain else set()
    for _ in range(_MOST_BISECTIONS):
        if (blocked - free) * max(segment.duration, 1.0) <= _TIME_RESOLUTION:
            break
        if found := up_to(middle := (free + blocked) / 2):
            blocked, contact = middle, found
            witnessed |= {_sort(found)} if found.certain else set()
        else:
            free = middle
    # Where a contact begins, the bodies barely touch. A little later there may be no doubt.
    for ahead in () if _sort(contact) in witnessed else _LOOKS_AHEAD:
        point = bezier.split(segment.control_points, blocked + ahead * (1 - blocked))[1][[0, 0]]
        if (found := space.first_contact([_part(segment, 0.0, point)], query)) and found.certain:
            witnessed.add(_sort(found))
            break
    return contact._replace(share=free, certain=_sort(contact) in witnessed)


def _part(segment: Segment, share: float, points: Any) -> Segment:
    return trusted_segment(segment.region, max(share, 1e-9) * segment.duration, points)


def _sort(contact: Contact) -> tuple[object, ...]:
    return contact.limit if contact.breach else None, frozenset(contact.bodies)
