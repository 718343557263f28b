"""How far an arm is from obstacles, from movers and from itself, by its collision shapes."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm, Checker
from gcsplan.freespace.collision.postures import examined
from gcsplan.freespace.moving.arms import ArmMover
from gcsplan.kernels.arm.tables import EXEMPT
from gcsplan.planning.timed.arm_arena import gaps_to_movers
from gcsplan.viewer.model.cell_history import CellHistory, Period
from gcsplan.viewer.model.distances import (
    ITSELF,
    MOVERS,
    OBSTACLES,
    Distances,
    Nearest,
    mover_name,
    nearer,
    nothing,
    sampled,
)
from gcsplan.viewer.model.situation import Situation

_SAMPLES = 200
_FARTHEST = 2.0  # metres; what stays farther off is not measured
_NEARER = 1e-6  # metres


class ArmDistances:
    """Pairs that may touch, always or in some step, do not count there."""

    def __init__(self, situation: Situation) -> None:
        assert situation.motion is not None
        self._situation, self._motion = situation, situation.motion
        self._history = situation.derived(CellHistory)
        self._clearance = self._history.handling.cell.world.clearance

    def to_obstacles(self) -> Distances:
        return self._sampled(OBSTACLES, partial(self._still, is_itself=False), self._clearance)

    def to_itself(self) -> Distances:
        return self._sampled(ITSELF, partial(self._still, is_itself=True), 0.0)

    def moving(self) -> Iterator[Distances]:
        if self._situation.movers:
            yield self._sampled(MOVERS, self._movers, self._clearance)

    def _sampled(
        self, sort: str, within: Callable[[Period, Floats], Nearest], required: float
    ) -> Distances:
        def measure(times: Floats) -> Nearest:
            found = nothing(len(times), self._situation.scene.dimension)
            for period, rows in self._history.split(times):
                found.values[rows], found.names[rows], _ = within(period, times[rows])
            found.points[:] = self._motion(times)[:, None]
            return found

        return sampled(sort, measure, self._motion.sample_times(_SAMPLES, 1), required)

    def _still(self, period: Period, times: Floats, is_itself: bool) -> Nearest:
        handling, step = self._history.handling, period.step
        arm = (
            handling.arm(period.state) if step is None else handling.arm_during(period.state, step)
        )
        gaps, count = np.where(arm.gaps < 0, EXEMPT, arm.gaps), len(arm.bodies)
        gaps[:, slice(count, None) if is_itself else slice(count)] = EXEMPT
        arm = arm.with_gaps(gaps)
        arm.constraints = ()
        found, checker = nothing(len(times), 0), arm.checker()
        for at, values in enumerate(self._motion(times)):
            if checker.faults(values[None, None])[0][0] >= 0:  # perhaps only a mesh's hull
                arm = examined(arm, values, Deadline())[0]
                checker = arm.checker()
            found.values[at], found.names[at] = _least(checker, values, arm)
        return found

    def _movers(self, period: Period, times: Floats) -> Nearest:
        situation, handling = self._situation, self._history.handling
        state = period.state.during(period.step.contact if period.step else ())
        columns = gaps_to_movers(handling.cell, situation.asked, state, situation.movers)
        clock, found = situation.asked.start_time + times, nothing(len(times), 0)
        for mover, gaps in zip(situation.movers, columns.T, strict=True):
            gaps = np.where(gaps < 0, EXEMPT, gaps)
            checker = ArmMover(
                handling.arm(state), mover, mover._track, gaps, 0
            )._collisions.checker
            values, own = (
                np.hstack([self._motion(times), mover.offset(clock)]),
                nothing(len(times), 0),
            )
            for at in np.flatnonzero((mover.during[0] <= clock) & (clock <= mover.during[1])):
                own.values[at], (name, _) = _least(checker, values[at], checker.arm)
                own.names[at] = name, mover_name(mover)
            found = nearer(found, own)
        return found


def _least(checker: Checker, values: Floats, arm: Arm) -> tuple[float, tuple[str, str]]:
    """The least distance of a pair, and its names.

    Each search is for a pair whose bound from below is less than the last one's. Its bound from
    above is then the nearer to the truth.
    """
    spare, lowest, owners = np.inf, _FARTHEST, None
    while True:
        (time,), (pair,) = checker.faults(values[None, None], lowest - _NEARER)
        if time < 0 or (bounds := checker.gap(values, pair))[0] >= lowest:
            break
        lowest = bounds[0]
        if bounds[1] < spare:
            spare, owners = bounds[1], checker.owners(pair)
    if owners is None:
        return np.inf, ("", "")
    one, other = owners
    return spare + float(arm.gaps[one, other]), (arm.name_of(one), arm.name_of(other))
