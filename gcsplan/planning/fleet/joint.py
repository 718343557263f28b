"""A plan for a few robots that no order of priority gets past each other."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.obstacles.pieces import in_space
from gcsplan.kernels import compiled
from gcsplan.kernels.timed import joint, table
from gcsplan.planning.fleet.schedule import Itinerary, Schedule
from gcsplan.planning.timed.search import EXACT
from gcsplan.planning.timed.traffic import as_track
from gcsplan.trajectory.limits import gauge

_STATES = (20_000, 300_000, 2_000_000)  # in each try
_MOST_COMPACTIONS = 12


def joint_itineraries(
    schedule: Schedule, group: Sequence[int], deadline: Deadline
) -> list[Itinerary] | None:
    """For lifted robots that each go straight to a goal, as if the rest of the fleet were not
    there. They move in turn at first, and then each as early as the others allow."""
    trips = [schedule.errands[robot][0] for robot in group]
    if any(len(schedule.errands[robot]) > 1 for robot in group) or any(
        t.is_straight for t in trips
    ):
        return None
    if (states := _states(schedule, group, deadline)) is None:
        return None
    schedule.tolls[:] = 0.0
    schedule.tolls[group] = math.inf
    # Moving obstacles play no part in the joint search, so it may have to wait until they are gone.
    for delay in (0.0, *(schedule.beat * 4.0 ** np.arange(1, 8))):
        found = [
            schedule.joined(k, [own])
            for k, own in zip(group, _in_turn(schedule, group, states, delay), strict=True)
        ]
        if not any(map(schedule.met, found)):
            return _compacted(schedule, group, found, deadline)
    return None


def _states(schedule: Schedule, group: Sequence[int], deadline: Deadline) -> Ints | None:
    """(moves + 1, robots): the vertex of each robot, after each move of one."""
    roadmap, trips = schedule.search.roadmap, [schedule.errands[robot][0] for robot in group]
    graph = (
        np.ascontiguousarray(in_space(roadmap.points / schedule.separation)),
        roadmap.first,
        roadmap.targets,
        norms(roadmap.points[roadmap.targets] - roadmap.points[roadmap.sources]),
        np.array([schedule.search.times_to_go(trip.goal, 1.0) for trip in trips]),
    )
    for count in _STATES:
        states, index = np.empty((count, len(group) + 1), np.intp), np.full(2 * count + 1, -1)
        states[0] = [*(trip.start for trip in trips), -1]
        task = joint.JointSearch(*graph, states, np.zeros(count), index, np.empty((count, 2)))
        if (state := compiled(joint.joint_search)(task)) >= 0:
            way = [state]
            while way[-1]:
                way.append(states[way[-1], -1])
            return states[way[::-1], :-1]
        if state == joint.EXHAUSTED or deadline.expired:
            break
    return None


def _in_turn(schedule: Schedule, group: Sequence[int], states: Ints, delay: float) -> list[Floats]:
    points, pause = (
        schedule.search.roadmap.points,
        2 * schedule.search.traffic.table.grid[table.PAD],
    )
    times, vertices = [[schedule.lag] for _ in group], [[vertex] for vertex in states[0]]
    time = schedule.lag + delay
    for before, after in itertools.pairwise(states):
        at = int((before != after).argmax())
        step, time = points[after[at]] - points[before[at]], time + pause
        duration = float(gauge(step, schedule.errands[group[at]][0].speed))
        times[at] += time, time + duration
        vertices[at] += before[at], after[at]
        time += duration
    return [as_track(own, points[at]) for own, at in zip(times, vertices, strict=True)]


def _compacted(
    schedule: Schedule, group: Sequence[int], found: Sequence[Itinerary], deadline: Deadline
) -> list[Itinerary]:
    for robot, itinerary in zip(group, found, strict=True):
        schedule.place(robot, itinerary)
    # A robot that arrives no sooner may still be out of the way sooner, so ties are taken.
    costs = [math.inf, math.inf]
    while len(costs) < _MOST_COMPACTIONS and not deadline.expired:
        for robot in group:
            old = schedule.lift(robot)
            assert old is not None
            most = old.arrival + 1e-6 * schedule.beat
            schedule.place(robot, schedule.find(robot, EXACT, deadline, most) or old)
        costs.append(float(schedule.arrivals[group].sum()))
        if costs[-1] > costs[-3] - 1e-3 * schedule.beat:
            break
    return [each for each in map(schedule.lift, group) if each is not None]
