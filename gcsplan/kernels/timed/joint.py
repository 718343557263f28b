"""A complete search for a few robots that move one at a time, in the space of all their places."""

from typing import NamedTuple

from gcsplan.arrays import Floats, Floats2, Ints, Ints2
from gcsplan.kernels import lean, small_helper
from gcsplan.kernels.arm.vectors import along, dot, entry
from gcsplan.kernels.space.heap import pop, push
from gcsplan.kernels.timed.table import ZERO

EXHAUSTED, NO_ROOM = -1, -2
_GREED = 3.0  # any way will do, since it is shortened afterwards


class JointSearch(NamedTuple):
    """The roadmap's `points` are in units of the separation, and `to_go` (robots, vertices) is in
    those of `lengths`. A state is a row of each robot's vertex, and then the state before it; the
    first is the start. `lookup` is a hash table of states, −1 at first, longer than `states`."""

    points: Floats2
    first: Ints
    targets: Ints
    lengths: Floats
    to_go: Floats2
    states: Ints2
    costs: Floats
    lookup: Ints
    heap: Floats2


@lean
def joint_search(task: JointSearch) -> int:
    """The state in which all are at their goals, or why none was found."""
    states, robots, count = task.states, len(task.to_go), 1
    _is_new(task, ZERO)
    size = push(task.heap, ZERO, 0.0, ZERO)
    while size:
        state, size = pop(task.heap, size)
        ahead, is_done = 0.0, True
        for robot in range(robots):
            ahead += task.to_go[robot, states[state, robot]]
            is_done = is_done and task.to_go[robot, states[state, robot]] == 0.0
        if is_done:
            return state
        for robot in range(robots):
            here = states[state, robot]
            for edge in range(task.first[here], task.first[here + 1]):
                there = task.targets[edge]
                if count == len(states):
                    return NO_ROOM
                for other in range(robots):
                    states[count, other] = there if other == robot else states[state, other]
                if _passes(task, state, robot, there) and _is_new(task, count):
                    states[count, robots] = state
                    task.costs[count] = task.costs[state] + task.lengths[edge]
                    left = ahead + task.to_go[robot, there] - task.to_go[robot, here]
                    size = push(task.heap, size, task.costs[count] + _GREED * left, count)
                    count += 1
    return EXHAUSTED


@small_helper
def _passes(task: JointSearch, state: int, robot: int, target: int) -> bool:
    """Whether the robot's move keeps the separation from the others, which stand."""
    start = entry(task.points, task.states[state, robot], 0)
    step = along(entry(task.points, target, 0), -1.0, start)
    for other in range(len(task.to_go)):
        offset = along(entry(task.points, task.states[state, other], 0), -1.0, start)
        miss = along(offset, -min(max(dot(offset, step) / dot(step, step), 0.0), 1.0), step)
        if other != robot and dot(miss, miss) < 1.0:
            return False
    return True


@small_helper
def _is_new(task: JointSearch, state: int) -> bool:
    """A new state is entered in the hash table."""
    states, robots, at = task.states, len(task.to_go), 0
    for robot in range(robots):
        at = (at * 1_000_003 + states[state, robot] * 7919) % len(task.lookup)
    while task.lookup[at] >= 0:
        is_same = True
        for robot in range(robots):
            is_same = is_same and states[task.lookup[at], robot] == states[state, robot]
        if is_same:
            return False
        at = (at + 1) % len(task.lookup)
    task.lookup[at] = state
    return True
