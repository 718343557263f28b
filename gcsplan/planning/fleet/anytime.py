"""The order of work on a fleet's schedule: any safe one first, and then better ones."""

import random
from collections.abc import Callable
from functools import partial

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import CLOCK, Deadline
from gcsplan.planning.fleet.improvement import Improvement
from gcsplan.planning.fleet.negotiation import HASTY, Negotiation, patient
from gcsplan.planning.fleet.schedule import Schedule

_CROWDED = 0.03  # of the cost: with less delay, a new negotiation gains nothing
_SHARE_TO_NEGOTIATE = 0.6  # of the time that is left
_ROUNDS = (7, 16, 40)  # of ever more patient negotiations
_SWEEPS_TO_POLISH, _MOST_SWEEPS_TO_POLISH = 3, 30
_PATIENCE, _PATIENCE_A_ROBOT = 100, 25  # tries without a gain


class Anytime:
    """`lone` is about each robot's arrival if it were alone. `report` hears the cost of the best
    safe schedule so far, or None. The same scene always makes the same random choices."""

    def __init__(
        self, schedule: Schedule, lone: Floats, report: Callable[[float | None], None]
    ) -> None:
        self._schedule, self._report, self._chance = schedule, report, random.Random(0)
        # Robots that arrive early stand in the way for longest, so the others plan round them.
        self._order: list[int] = np.argsort(lone, kind="stable").tolist()
        self.first = Negotiation(schedule, HASTY, self._chance)

    def make_safe(self, deadline: Deadline) -> bool:
        return self.first.run(self._order, deadline, lambda: self._report(None))

    def improve(self, deadline: Deadline, enough: float, is_rough: bool) -> bool:
        """Until the cost is `enough` or the gains end; False if time ran out first. A schedule
        that `is_rough` is to be smoothed: it gets less care, and keeps its corners few."""
        schedule, began = self._schedule, CLOCK.now()

        def goes_on() -> bool:
            self._report(schedule.cost)
            return schedule.cost > enough and not deadline.expired

        if not goes_on():
            return not deadline.expired
        improvement = Improvement(schedule, self._chance, deadline, is_rough)
        improvement.sweep()
        sweep = CLOCK.now() - began
        # Polishing comes last, as tight paths with many legs are slow to plan among.
        searching = deadline.sooner(min(_SWEEPS_TO_POLISH * sweep, 0.2 * deadline.remaining))
        if improvement.delay > _CROWDED * schedule.cost:
            self._negotiate(improvement, searching, sweep, 1 if is_rough else len(_ROUNDS))
        else:
            improvement.polish(searching, _SWEEPS_TO_POLISH)
        patience = (_PATIENCE + _PATIENCE_A_ROBOT * schedule.count) // (4 if is_rough else 1)
        if improvement.delay > 0:
            improvement.search(searching, patience, goes_on)
        had_time = not searching.expired
        if goes_on():
            improvement.polish(deadline, _MOST_SWEEPS_TO_POLISH)
            self._report(schedule.cost)
        return had_time

    def _negotiate(
        self, improvement: Improvement, deadline: Deadline, round_time: float, tries: int
    ) -> None:
        """Start again with low tolls, more slowly each time, while there is time for that."""
        schedule = self._schedule
        deadline = deadline.within(_SHARE_TO_NEGOTIATE * deadline.remaining)
        for rounds in _ROUNDS[:tries]:
            if rounds * round_time > deadline.remaining:
                return
            best, cost, began = list(schedule.itineraries), schedule.cost, CLOCK.now()
            negotiation = Negotiation(schedule, patient(rounds), self._chance)
            is_safe = negotiation.run(self._order, deadline, partial(self._report, cost))
            if is_safe:
                improvement.sweep()
            if not is_safe or schedule.cost >= cost:
                schedule.restore(best)
            if not is_safe:
                return
            round_time = (CLOCK.now() - began) / rounds
