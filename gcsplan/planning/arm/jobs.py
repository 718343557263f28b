"""An arm's job, as the search over choices and orders takes it."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from gcsplan.arrays import Floats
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
    choices_of,
    places_of,
    single_steps,
)
from gcsplan.planning.arm.bounds import block_bounds
from gcsplan.planning.arm.cell import Workcell
from gcsplan.planning.arm.courses import course_of, meets
from gcsplan.planning.arm.escape import relaxed
from gcsplan.planning.arm.goals import rules_out, within_limits
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.arm.moves import ArmState, Mover, Outline
from gcsplan.planning.arm.proofs import Prover
from gcsplan.planning.arm.setbacks import Phase, Setback, explained
from gcsplan.planning.arm.state import CellState
from gcsplan.planning.arm.straight_routes import Straight
from gcsplan.planning.arm.ways import Way, WayFinder
from gcsplan.planning.query import Options, Query
from gcsplan.planning.tasks.job_space import Block, Costs, Failure, Leg, Move, Station
from gcsplan.regions.route import Route
from gcsplan.robot.pose import Pose
from gcsplan.robot.reach import beyond_reach


class ArmKind(Protocol):
    cell: Workcell
    metric: Metric

    def notes(self, query: Query, options: Options) -> str:
        """For the message of a plan that has a path. Raises InputError for a wrong option."""


class ArmJob:
    """A `JobSpace`. Its stations are solutions of the inverse kinematics, each with the `Way`
    through its block as its detail. They are samples, so the bound comes from the places alone."""

    patience = 2.0

    def __init__(self, kind: ArmKind, query: Query, options: Options) -> None:
        cell, metric, self._note = kind.cell, kind.metric, kind.notes(query, options)
        assert query.start is not None
        self._handling, self._metric, self._robot = Handling(cell, query), metric, cell.robot
        self._first, self._query = within_limits(cell.robot, query.start).center, query
        state = self._handling.state_after(query.done)
        self.start: Hashable = ArmState(tuple(self._first.tolist()), state, query.done)
        self._finder = WayFinder(self._handling, metric, query.steps, state)
        self._mover = Mover(self._handling, self._finder, metric, query)
        self._handles = any(
            isinstance(each, Attach | Release) for each in single_steps(query.steps)
        )
        self._is_alone = True

    def begins_block(self, step: Step) -> bool:
        has_choices = isinstance(step, Line) and any(
            isinstance(each, AnyOf) for each in step.places
        )
        return isinstance(step, To) or has_choices

    def stations(
        self, blocks: Sequence[Block], before: Sequence[Station], deadline: Deadline
    ) -> list[list[Station]]:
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
        found = np.array([distances(self._metric.distance, entries - each) for each in ends])
        found[[each.detail.floats for each in tails]] = 0.0
        found[:, [each.detail.floats for each in heads]] = 0.0
        return found * (self._metric.distance != "squared")

    def move(self, state: Hashable, tail: Station, head: Station, deadline: Deadline) -> Move:
        assert isinstance(state, ArmState)
        is_fixed = not tail.detail.floats
        if isinstance(found := self._mover.outline(state, head.detail, deadline), Setback):
            return self._failure(state, head.detail, found, is_fixed)
        cost = math.fsum(self._metric.cost(each.points) for each in found.parts)
        costs = Costs(cost * (self._metric.distance != "squared"))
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
        found = block_bounds(self._robot, self._metric, Point(self._first), blocks)
        found *= not self._holds_move_places(blocks)
        found[:, [self._is_impossible(block) for block in blocks]] = np.inf
        if len(blocks) > 1 and self._start_collides(blocks[1]):
            found[0, 1:] = np.inf
        return found

    def certify(
        self, leg: Leg, route: Route, curves: Sequence[Floats], places: Sequence[int]
    ) -> Route | None:
        return Prover(self._handling, self._metric, leg.query).certified(route, curves, places)

    def why_not(self, block: Block, failures: Sequence[Move]) -> Failure:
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
        straight, is_resumed = (
            Straight(robot, course_of(robot, self._metric, doing)),
            self._query.doing,
        )
        if curves and not is_resumed and not straight.is_at(0, curves[0][:1])[0]:
            return "does not come from where its line begins"
        return (
            ""
            if straight.is_at(len(straight.lines), end[None])[0]
            else "stops short of its line's end"
        )

    def _own_cost(self, way: Way) -> float:
        if way.floats or self._metric.distance == "squared":
            return 0.0
        return math.fsum(self._metric.cost(trace.points) for _, trace in way.straights.values())

    def _failure(self, state: Hashable, way: Way, setback: Setback, is_fixed: bool) -> Move:
        """With nothing attached or released, the cell is the same whatever came before."""
        costs, is_general = Costs(math.inf), not self._handles and not way.floats
        is_hopeless = is_general and setback.phase in (Phase.ARRIVAL, Phase.STRAIGHT)
        floor = costs if is_general and is_fixed else None
        return Move(state, costs, (), floor, setback.words, is_hopeless, detail=setback)

    def _holds_move_places(self, blocks: Sequence[Block]) -> bool:
        """Whether a joint that a step holds carries the tool, or the link of a pose. That link then
        moves at no cost."""
        steps = [step for block in blocks for step in block]
        places = (each for step in steps for place in places_of(step) for each in choices_of(place))
        links = {each.link for each in places if isinstance(each, Pose)} | {self._robot.tool or ""}
        holds = {self._finder.state_in(step).hold for step in steps} - {()}
        holds |= {
            tuple(step.hold.items())
            for step in steps
            if isinstance(step, Attach | Release) and step.hold
        }
        own = self._robot._kinematics.links
        held = (self._handling.cell.robot_holding(each)._kinematics.links for each in holds)
        return any(
            (other[link][1] != own[link][1]).any() for other in held for link in links - {""}
        )

    def _is_impossible(self, block: Block) -> bool:
        """Whether a step is proved to have no place that the arm can be at."""
        for step in block:
            state = self._finder.state_in(step)
            for place in places_of(step):
                if all(self._is_ruled_out(state, each) for each in choices_of(place)):
                    return True
        return False

    def _is_ruled_out(self, state: CellState, place: object) -> bool:
        if isinstance(place, Pose):
            return not state.hold and beyond_reach(self._robot, place) > 0
        if not isinstance(place, Point) or state.hold:
            return False
        collision = self._handling.look(state, within_limits(self._robot, place).center)
        return bool(collision and rules_out(self._handling.arm(state), place, collision))

    def _start_collides(self, block: Block) -> bool:
        """Whether it is proved that the first step cannot begin."""
        if (
            not block
            or not isinstance(block[0], To | Line)
            or (self._query.steps and self._query.steps[0] is not block[0])
        ):
            return False
        state = self._finder.state_in(block[0])
        collision = self._handling.look(state, self._first)
        escapes = self._handling.cell.world.escape and relaxed(
            self._handling.arm(state), self._first
        )
        return bool(collision and collision.certain and not escapes)
