"""Large neighbourhood search: a safe schedule gets cheaper as small groups plan again."""

import math
import random
from collections.abc import Callable

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.planning.fleet.schedule import Itinerary, Schedule
from gcsplan.planning.timed.search import Effort

_GREED, _SLACK, _MOST_EXPANSIONS = 0.03, 0.1, 50_000
_FEW = 60  # robots, whose paths are worth shortening with more care
# A corner is cut in two if that gains this share of a robot's mean delay, within these many steps.
# More legs make every other robot's search slower.
_GAIN_OF_DELAY, _GAINS = 0.01, (1e-6, 0.02)
_ROUGH_GAINS = 0.1, 0.1
_WORTHWHILE = 1e-5  # of the cost


class Improvement:
    """Every step leaves the schedule safe, and no dearer."""

    def __init__(
        self, schedule: Schedule, chance: random.Random, deadline: Deadline, is_rough: bool
    ) -> None:
        self._schedule, self._chance, self._deadline = schedule, chance, deadline
        self._effort = Effort(_GREED, _SLACK * schedule.beat, _MOST_EXPANSIONS)
        self._rounds = 8 if schedule.count <= _FEW and not is_rough else 3
        # Each robot's arrival if it were alone, and how much later that is on the roadmap.
        self.alone, self._roughness = schedule.arrivals.copy(), np.zeros(schedule.count)
        self._gains = _ROUGH_GAINS if is_rough else _GAINS
        self._least_gain, self._is_measured = self._gains[1], False

    @property
    def delay(self) -> float:
        """The seconds that the robots lose to each other, in all."""
        return float(np.maximum(self._schedule.arrivals - self.alone, 0).sum())

    def sweep(self) -> None:
        """Each robot in turn takes its best way among the others."""
        for robot in np.argsort(self._schedule.arrivals).tolist():
            if self._deadline.expired:
                return
            if not self._is_measured:
                self._measure_alone(robot)
            self._replan([robot])
        self._is_measured = True
        mean = self.delay / self._schedule.count / self._schedule.beat
        self._least_gain = float(np.clip(_GAIN_OF_DELAY * mean, *self._gains))

    def polish(self, deadline: Deadline, sweeps: int) -> None:
        """Move waypoints off the roadmap and cut corners, for as long as that pays."""
        schedule = self._schedule
        for _ in range(sweeps):
            cost, schedule.tolls[:] = schedule.cost, math.inf
            for robot in np.argsort(schedule.arrivals).tolist():
                if deadline.expired:
                    return
                found = schedule.lift(robot)
                assert found is not None
                rounds = self._rounds + 1
                schedule.place(robot, schedule.shortened(robot, found, rounds, self._least_gain))
            if schedule.cost > cost * (1 - _WORTHWHILE / 10):
                return

    def search(self, deadline: Deadline, patience: int, goes_on: Callable[[], bool]) -> None:
        """Until that many tries in a row have gained next to nothing."""
        schedule, chance, robots = self._schedule, self._chance, range(self._schedule.count)
        record, futile = schedule.cost, 0
        while futile < patience and not deadline.expired and goes_on():
            delays = np.maximum(schedule.arrivals - self.alone, 1e-3 * schedule.beat)
            robot, kind = chance.choices(robots, delays.tolist())[0], chance.random()
            if kind < 0.2:
                self._replan([robot])
            elif kind < 0.6:
                toll = chance.choice((0.1, 0.25, 0.5)) * delays[robot]
                self._replan([robot], toll, chance.choice((3, 6, 10)))
            else:
                group = [robot, *self._in_the_way(robot, delays[robot])[: chance.choice((1, 2, 4))]]
                chance.shuffle(group)
                self._replan(group)
            is_gain = schedule.cost < record * (1 - _WORTHWHILE)
            record, futile = (schedule.cost, 0) if is_gain else (record, futile + 1)

    def _measure_alone(self, robot: int) -> None:
        schedule = self._schedule
        schedule.tolls[:] = 0.0
        if found := schedule.find(robot, self._effort, self._deadline):
            self.alone[robot] = self._shortened(robot, found).arrival
            self._roughness[robot] = found.arrival - self.alone[robot]

    def _shortened(self, robot: int, found: Itinerary) -> Itinerary:
        return self._schedule.shortened(robot, found, self._rounds, self._least_gain)

    def _in_the_way(self, robot: int, delay: float) -> list[int]:
        """Those that it would run into if it hardly cared, in a random order."""
        schedule = self._schedule
        schedule.tolls[:] = 0.03 * delay
        schedule.tolls[robot] = 0.0
        found = schedule.find(robot, self._effort, self._deadline)
        met = [each for each in schedule.met(found) if each >= 0] if found else []
        self._chance.shuffle(met)
        return met

    def _replan(self, queue: list[int], toll: float = math.inf, most_robots: int = 0) -> None:
        """Plan these robots again in turn, and keep the result if it is cheaper. While fewer than
        the most are involved, each may push others out of its way, which then join the queue."""
        schedule, placed = self._schedule, list[int]()
        old = {robot: schedule.lift(robot) for robot in queue}
        spare = float((schedule.arrivals[queue] - self.alone[queue]).sum())
        while queue:
            robot, may_push = queue.pop(0), len(old) < most_robots
            schedule.tolls[:] = toll if may_push else math.inf
            schedule.tolls[placed] = math.inf
            most = self.alone[robot] + self._roughness[robot] + spare + schedule.beat
            most += toll if may_push else 0.0
            if (found := schedule.find(robot, self._effort, self._deadline, most)) is None:
                break
            met = schedule.met(found)
            if met and not (may_push and min(met) >= 0 and old.keys().isdisjoint(met)):
                break
            for other in met:
                old[other] = schedule.lift(other)
                spare += schedule.arrivals[other] - self.alone[other]
            queue += met
            schedule.place(robot, self._shortened(robot, found))
            placed.append(robot)
            spare -= schedule.arrivals[robot] - self.alone[robot]
        else:
            if spare >= 0:
                return
        for robot, itinerary in old.items():
            assert itinerary is not None
            schedule.lift(robot)
            schedule.place(robot, itinerary)
