"""From colliding paths to a safe plan, by making collisions ever dearer.

Each robot takes its cheapest way, on which it may run into another for a toll. A pair's toll rises
whenever they collide, until one of them finds it cheaper to give way. This is the repair of
MAPF-LNS2 (Li et al., 2022) with the negotiated congestion of PathFinder (McMurchie and Ebeling,
1995). Where that stalls, a group is planned afresh in a new order, and then searched jointly.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gcsplan.deadline import Deadline
from gcsplan.planning.fleet.joint import joint_itineraries
from gcsplan.planning.fleet.schedule import Itinerary, Schedule
from gcsplan.planning.timed.search import Effort

_HOLD = 1.5  # beats for which a robot that is not yet planned keeps its start
_LANE_SURCHARGE, _SLACK = 0.3, 0.3
_MOST_RISES = 40
_MOST_IN_A_GROUP = 8
# In rounds that bring no fewer collisions: between new orders, and between joint searches.
_REORDER_EVERY, _JOIN_EVERY = 3, 16


class Terms(NamedTuple):
    """The first toll in beats; the factors on it for each round, and for each collision of the
    pair; the rounds in which all robots plan again, even if they are free; the search's greed;
    and the rounds without fewer collisions after which it gives up."""

    toll: float
    rise: float
    rise_of_a_pair: float
    full_rounds: int
    greed: float
    most_stalled: int


HASTY = Terms(20.0, 1.0, 1.5, 1, 0.1, 150)


def patient(rounds: int) -> Terms:
    """Tolls that start low and rise slowly find a better plan, for more searches."""
    return Terms(2.0, 8.0 ** (1 / rounds), 1.3, rounds, 0.03, _JOIN_EVERY - 1)


class Negotiation:
    """One attempt at a safe schedule. `met[k]` has the robots that robot k collides with."""

    def __init__(self, schedule: Schedule, terms: Terms, chance: random.Random) -> None:
        self._schedule, self._terms, self._chance = schedule, terms, chance
        self.met = [set[int]() for _ in range(schedule.count)]
        self.without_way: list[int] = []
        self._collisions = [Counter[int]() for _ in range(schedule.count)]
        self._toll = terms.toll * schedule.beat
        self._effort = Effort(terms.greed, _SLACK * schedule.beat, math.inf, _LANE_SURCHARGE)
        self._teams: dict[int, list[int]] = {}  # of robots whose joint plan the others avoid
        self._searched_jointly: set[frozenset[int]] = set()

    @property
    def colliding(self) -> list[int]:
        return [robot for robot, met in enumerate(self.met) if met]

    @property
    def stuck(self) -> tuple[list[int], str]:
        """The robots that keep the schedule from being safe, and words with {} for their names."""
        if self.without_way:
            return self.without_way, "no way past the moving obstacles was found for {}"
        unplanned = [k for k, each in enumerate(self._schedule.itineraries) if each is None]
        if unplanned:
            return unplanned, "there was no time for {}"
        return self.colliding, "{} could not get past each other"

    def run(self, order: Sequence[int], deadline: Deadline, report: Callable[[], None]) -> bool:
        """Plan all robots anew, at first in that order. Whether the result is safe."""
        self._plan_afresh(order, deadline)
        fewest, stalled, rounds = math.inf, 0, 1
        while not self.without_way and not deadline.expired:
            report()
            is_full = rounds < self._terms.full_rounds
            robots = list(order) if is_full else self.colliding
            if not robots or stalled >= self._terms.most_stalled:
                break
            pairs = sum(map(len, self.met))
            fewest, stalled = (pairs, 0) if pairs < fewest or is_full else (fewest, stalled + 1)
            rounds += 1
            self._toll *= self._terms.rise if rounds < 2 * self._terms.full_rounds else 1.0
            self._chance.shuffle(robots)
            if stalled and not stalled % _JOIN_EVERY:
                self._search_jointly(robots[0], deadline)
            elif stalled and not stalled % _REORDER_EVERY:
                group = [each for each in self._group(robots[0]) if each not in self._teams]
                self._chance.shuffle(group)
                self._plan_afresh(group, deadline)
            for robot in robots:
                if (is_full or self.met[robot]) and robot not in self._teams:
                    self._plan(robot, deadline)
        return not self.colliding and None not in self._schedule.itineraries

    def _plan_afresh(self, robots: Sequence[int], deadline: Deadline) -> None:
        for robot in robots:
            self._lift(robot)
            self._schedule.hold_start(robot, _HOLD * self._schedule.beat)
        for robot in robots:
            self._plan(robot, deadline)

    def _plan(self, robot: int, deadline: Deadline) -> None:
        if deadline.expired:
            return
        schedule, old = self._schedule, self._lift(robot)
        tolls = schedule.tolls
        tolls[:] = self._toll
        for other, count in self._collisions[robot].items():
            tolls[other] *= self._terms.rise_of_a_pair ** min(count, _MOST_RISES)
        found = schedule.find(robot, self._effort, deadline) or old
        if found is None and not deadline.expired:  # only movers can bar every way
            found = schedule.find(robot, Effort(), deadline)
        if found is not None:
            self._place(robot, found)
        elif not deadline.expired:
            self.without_way.append(robot)

    def _lift(self, robot: int) -> Itinerary | None:
        for other in self.met[robot]:
            self.met[other].discard(robot)
        self.met[robot] = set()
        return self._schedule.lift(robot)

    def _place(self, robot: int, found: Itinerary) -> None:
        schedule = self._schedule
        schedule.tolls[:] = self._toll
        found = schedule.shortened(robot, found, 0, math.inf)  # which only joins legs in line
        for other in schedule.met(found):
            if other >= 0:
                self.met[robot].add(other)
                self.met[other].add(robot)
                self._collisions[robot][other] += 1
                self._collisions[other][robot] += 1
        schedule.place(robot, found)

    def _group(self, robot: int) -> list[int]:
        """The robots that it is tied to by collisions, now or often before, nearest first."""
        group = [robot]
        for member in group:
            often = [other for other, count in self._collisions[member].most_common(2) if count > 2]
            for other in (*self._teams.get(member, ()), *sorted(self.met[member]), *often):
                if other not in group and len(group) < _MOST_IN_A_GROUP:
                    group.append(other)
        return group

    def _search_jointly(self, robot: int, deadline: Deadline) -> None:
        """Each time for more robots, as long as the smaller groups' plans have not helped."""
        near = self._group(robot)
        groups = (near[:size] for size in range(2, len(near) + 1))
        group = next((each for each in groups if frozenset(each) not in self._searched_jointly), [])
        for member in near:
            self._teams.pop(member, None)
        if not group:
            return
        self._searched_jointly.add(frozenset(group))
        old = [self._lift(member) for member in group]
        found = joint_itineraries(self._schedule, group, deadline)
        for member, itinerary in zip(group, found or old, strict=True):
            assert itinerary is not None
            self._place(member, itinerary)
            if found:
                self._teams[member] = group
