"""What a fleet's starts and goals prove, before any search."""

import math
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.blockage import written
from gcsplan.planning.fleet.missions import ROUNDING, LonePlanner, Mission, NoPlanError
from gcsplan.planning.timed.arena import Arena
from gcsplan.planning.timed.arrival import goal_free_time


def check_ends(
    missions: Sequence[Mission],
    separation: Floats,
    arena: Arena,
    lone: LonePlanner,
    deadline: Deadline,
) -> tuple[float, Floats]:
    """The least distance between two starts or two ends, in separations; and for each robot a
    time until which a mover takes its goal. Raises NoPlanError if the ends rule out every plan."""
    with_goals = [each for each in missions if each.robot.goal is not None]
    starts, ends = [each.start for each in missions], [each.stages[-1].point for each in missions]
    least = _least_gap(missions, "starts", starts, separation)
    _least_gap(with_goals, "goals", [each.robot.goal for each in with_goals], separation)
    try:
        least = min(least, _least_gap(missions, "ends", ends, separation))
    except NoPlanError as failure:  # other places in the last steps' sets might do
        advice = "; that is where their steps end if each is alone, so give each a goal"
        raise NoPlanError(failure.reason + advice, failure.robots) from None
    index = arena.index
    assert index is not None
    margin = index.margin - index.round_off
    is_free = index.free(np.array(starts), margin) & index.free(np.array(ends), margin)
    for robot in np.flatnonzero(~is_free).tolist():  # the planner for one robot says what is wrong
        if not missions[robot].lone:
            lone.path(starts[robot], ends[robot], missions[robot], deadline)
    if not arena.forecast().movers:
        return least, np.zeros(len(missions))
    return least, np.array([_among_movers(each, arena) for each in missions])


def _among_movers(mission: Mission, arena: Arena) -> float:
    if reason := arena.blocker(mission.start, 0.0):
        reason = f"at the start time, the start {written(mission.start)} is taken: {reason}"
        raise NoPlanError(f"{mission.label}: {reason}", [mission.name], is_proved=True)
    if (goal := mission.robot.goal) is None:
        return 0.0
    time, reason = goal_free_time(arena, goal)
    if time == math.inf:
        reason = f"the goal {written(goal)} is never free for good: {reason}"
        raise NoPlanError(f"{mission.label}: {reason}", [mission.name], is_proved=True)
    return time


def _least_gap(
    missions: Sequence[Mission], word: str, points: Sequence[Floats], separation: Floats
) -> float:
    from scipy.spatial import KDTree

    if len(points) < 2:
        return math.inf
    scaled = np.array(points) / separation
    gaps, nearest = map(np.asarray, KDTree(scaled).query(scaled, k=2))
    if close := np.flatnonzero(gaps[:, 1] < 1 - ROUNDING).tolist():
        first = close[0]
        second = next(each for each in nearest[first].tolist() if each != first)
        reason = (
            f"the {word} of robots {missions[first].name!r} and {missions[second].name!r}, "
            f"{written(points[first])} and {written(points[second])}, "
            + _nearness(points[first] - points[second], separation)
            + f"; {len(close) - 2:,} more are too close to another" * (len(close) > 2)
        )
        raise NoPlanError(reason, [missions[each].name for each in close], is_proved=True)
    return float(gaps[:, 1].min())


def _nearness(offset: Floats, separation: Floats) -> str:
    share = float(norms(offset / separation))
    digits = 4 if share < 0.999 else 10
    if np.ptp(separation) == 0:
        apart = f"{share * separation[0]:.{digits}g}"
        return f"are {apart} apart, nearer than the separation of {separation[0]:.10g}"
    return f"are at {share:.{digits}g} of the separation of {written(separation)}"
