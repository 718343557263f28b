"""An arm's job, as the search over choices and orders takes it."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.terms import distances
from gcsplan.geometry import Point
from gcsplan.job.steps import (
    AnyOf,
    Attach,
    Doing,
    Line,
    Release,
    Step,
    To,
    single_steps,
)
from gcsplan.planning.arm.bounds import block_bounds
from gcsplan.planning.arm.cell import Workcell
from gcsplan.planning.arm.courses import course_of, meets
from gcsplan.planning.arm.goals import within_limits
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.arm.impossible import (
    holds_in,
    holds_move_places,
    places_at_fault,
    start_at_fault,
)
from gcsplan.planning.arm.moves import ArmState, Mover, Outline
from gcsplan.planning.arm.proofs import Prover
from gcsplan.planning.arm.setbacks import Phase, Setback, explained
from gcsplan.planning.arm.straight_routes import Straight
from gcsplan.planning.arm.ways import Way, WayFinder
from gcsplan.planning.query import Options, Query
from gcsplan.planning.tasks.job_space import Block, Costs, Failure, JobSpace, Leg, Move, Station
from gcsplan.regions.route import Route

_SHORT_LEG = 0.02  # radians; few legs are shorter


class ArmKind(Protocol):
    cell: Workcell
    metric: Metric

    def notes(self, query: Query, options: Options) -> str:
        """For the message of a plan that has a path. Raises InputError for a wrong option."""


class ArmJob(JobSpace):
    """Its stations are solutions of the inverse kinematics, each with the `Way`
    through its block as its detail. They are samples, so the bound comes from the places alone."""

    patience = 2.0

    def __init__(self, kind: ArmKind, query: Query, options: Options) -> None:
        cell, metric, self._note = kind.cell, kind.metric, kind.notes(query, options)
        assert query.start is not None
        self._handling, self._metric, self._robot = Handling(cell, query), metric, cell.robot
        self._first, self._query = within_limits(cell.robot, query.start).center, query
        state = self._handling.state_after(query.done)
        self.start = self._start = ArmState(tuple(self._first.tolist()), state, query.done)
        self._finder = WayFinder(self._handling, metric, query, state)
        self._mover = Mover(self._handling, self._finder, metric, query)
        self._handles = any(
            isinstance(each, Attach | Release) for each in single_steps(query.steps)
        )
        self._is_alone = True
        self._proof: list[Setback] = []  # that the job cannot be done

    def begins_block(self, step: Step) -> bool:
        has_choices = isinstance(step, Line) and any(
            isinstance(each, AnyOf) for each in step.places
        )
        return isinstance(step, To) or has_choices

    def stations(
        self, blocks: Sequence[Block], before: Sequence[Station], deadline: Deadline
    ) -> list[list[Station]]:
        if self._proof:
            return [[] for _ in blocks]
        earlier: list[Way] = [each.detail for each in before]
        best = min(earlier, key=lambda each: each.so_far, default=None)
        found = self._finder.ways(blocks, self._first if best is None else best.end, deadline)
        stations = [
            [Station(way.block, self._own_cost(way), way) for way in some] for some in found
        ]
        heads = [each for some in stations for each in some]
        self._is_alone &= len(heads) <= 1
        if before and heads:
            costs = self.estimates(before, heads) + np.array([[each.so_far] for each in earlier])
            for head, cost in zip(heads, costs.min(axis=0).tolist(), strict=True):
                head.detail.so_far = cost + head.least
        elif heads:
            heads[0].detail.floats = False  # the start
        return stations

    def estimates(self, tails: Sequence[Station], heads: Sequence[Station]) -> Floats:
        """The straight moves, or 0 to or from a block that is done wherever the arm then is."""
        ends = np.array([each.detail.end for each in tails]) * self._metric.scale
        entries = np.array([each.detail.entry for each in heads]) * self._metric.scale
        found = np.array([self._estimated(entries - each) for each in ends])
        found[[each.detail.floats for each in tails]] = 0.0
        found[:, [each.detail.floats for each in heads]] = 0.0
        return found

    def move(self, state: Hashable, tail: Station, head: Station, deadline: Deadline) -> Move:
        assert isinstance(state, ArmState)
        is_fixed = not tail.detail.floats
        if isinstance(found := self._mover.outline(state, head.detail, deadline), Setback):
            return self._failure(state, head.detail, found, is_fixed)
        costs = Costs(self._estimate_for([each.points for each in found.parts]))
        legs = None if found.parts else ()
        return Move(
            found.state, costs, legs, costs if is_fixed else None, note=self._note, detail=found
        )

    def planned(self, move: Move, deadline: Deadline) -> Move:
        outline: Outline = move.detail
        if isinstance(legs := self._mover.legs(outline, self._is_alone, deadline), Setback):
            return self._failure(move.state, outline.way, legs, move.floor is not None)
        costs = Costs(math.fsum(each.route.cost for each in legs if each.route))
        return replace(move, costs=costs, legs=tuple(legs), floor=move.floor and costs)

    def block_bounds(self, blocks: Sequence[Block]) -> Floats:
        steps, shape = [step for block in blocks for step in block], (len(blocks),) * 2
        holds = holds_in(steps, self._start.cell)
        if holds_move_places(self._handling.cell, steps, holds):
            return np.zeros(shape)
        self._proof = self._disproof(steps, not holds)
        if self._proof:
            return np.full(shape, np.inf)
        return block_bounds(self._robot, self._metric, Point(self._first), blocks)

    def certify(
        self, leg: Leg, route: Route, curves: Sequence[Floats], places: Sequence[int]
    ) -> Route | None:
        return Prover(self._handling, self._metric, leg.query).certified(route, curves, places)

    def why_not(self, block: Block, failures: Sequence[Move]) -> Failure:
        if self._proof:
            return Failure(*explained(self._handling, (self._proof[0].step,), self._proof))
        setbacks = [each.detail for each in failures if isinstance(each.detail, Setback)]
        return Failure(*explained(self._handling, block, setbacks + self._finder.setbacks[block]))

    def resumed(self, doing: Doing, here: Floats, deadline: Deadline) -> Leg | None:
        return self._mover.resumed(self._handling.state_after(self._query.done), doing, here)

    def fault(self, doing: Doing, place: Any, curves: Sequence[Floats], end: Floats) -> str:
        """That it keeps to its line on the way is proved with the bodies."""
        robot = self._handling.arm(self._finder.state_in(doing.step)).robot
        if place is not None and not meets(robot, place, end):
            return "misses its place"
        if doing.line is None:
            return ""
        straight = Straight(robot, course_of(robot, self._metric, doing))
        if curves and not self._query.doing and not straight.is_at(0, curves[0][:1])[0]:
            return "does not come from where its line begins"
        has_arrived = straight.is_at(len(straight.lines), end[None])[0]
        return "" if has_arrived else "stops short of its line's end"

    def _own_cost(self, way: Way) -> float:
        lines = [trace.points for _, trace in way.straights.values()]
        return 0.0 if way.floats else self._estimate_for(lines)

    def _estimate_for(self, lines: Sequence[Floats]) -> float:
        steps = (np.diff(each, axis=0) * self._metric.scale for each in lines)
        return math.fsum(self._estimated(each).sum() for each in steps)

    def _estimated(self, steps: Floats) -> Floats:
        """Of weighted steps (n, joints). A squared cost falls as a step is cut into legs."""
        if self._metric.distance != "squared":
            return distances(self._metric.distance, steps)
        lengths = norms(steps)
        return np.asarray(lengths * np.minimum(lengths, _SHORT_LEG * self._metric.scale.min()))

    def _failure(self, state: Hashable, way: Way, setback: Setback, is_fixed: bool) -> Move:
        """With nothing attached or released, the cell is the same whatever came before."""
        costs, is_general = Costs(math.inf), not self._handles and not way.floats
        is_hopeless = is_general and setback.phase in (Phase.ARRIVAL, Phase.STRAIGHT)
        floor = costs if is_general and is_fixed else None
        return Move(state, costs, (), floor, setback.words, is_hopeless, detail=setback)

    def _disproof(self, steps: Sequence[Step], knows_shape: bool) -> list[Setback]:
        handling, state_in, written = self._handling, self._finder.state_in, self._query.steps
        is_first_known = bool(steps) and (not written or written[0] is steps[0])
        if is_first_known and (
            found := start_at_fault(handling, steps[0], state_in(steps[0]), self._first)
        ):
            return found
        faults = (places_at_fault(handling, each, state_in(each), knows_shape) for each in steps)
        return next(filter(None, faults), [])
