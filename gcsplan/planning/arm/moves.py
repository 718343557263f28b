"""From an arm's state through one block of its job: first in outline, and then as proved legs."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.postures import are_free, examined
from gcsplan.freespace.growth.joint_space import legs_of
from gcsplan.gcs.metric import Metric
from gcsplan.geometry import Point
from gcsplan.job.steps import Attach, Doing, Done, Line, Release, Step, To, choices_of
from gcsplan.planning.arm.courses import course_of
from gcsplan.planning.arm.escape import departure, relaxed
from gcsplan.planning.arm.goals import Goals
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.arm.lines import LineSearch
from gcsplan.planning.arm.routes import route_along, space_for
from gcsplan.planning.arm.setbacks import Phase, Setback
from gcsplan.planning.arm.state import CellState
from gcsplan.planning.arm.straight_routes import Straight
from gcsplan.planning.arm.tracking import Trace
from gcsplan.planning.arm.ways import Way, WayFinder, is_straight
from gcsplan.planning.certified import chained
from gcsplan.planning.outcome import NO_VERDICT, why_stopped
from gcsplan.planning.query import Query
from gcsplan.planning.tasks.job_space import Block, Leg, speed_limit
from gcsplan.regions.route import Route
from gcsplan.robot.course import Course
from gcsplan.robot.pose import Pose

_SAME_POSTURE = 1e-9  # radians
_SHARE_OF_TIME = 0.4  # of what is left, for a search that may be hopeless
_FEW_SAMPLES = 1024  # for another way to a block that has one


@dataclass(frozen=True)
class ArmState:
    """The posture and the cell. `done` is one of the ways in which that cell came about."""

    values: tuple[float, ...]
    cell: CellState
    done: tuple[Done, ...] = field(compare=False)


class Part(NamedTuple):
    """Of a step: a free move between two `points`, a `straight` one, or with one point a rest."""

    step: Step
    cell: CellState
    done: tuple[Done, ...]
    points: Floats
    straight: tuple[Course, Trace] | None = None


class Outline(NamedTuple):
    way: Way
    parts: list[Part]
    state: ArmState


class Mover:
    def __init__(self, handling: Handling, finder: WayFinder, metric: Metric, query: Query) -> None:
        self._handling, self._finder, self._metric, self._query = handling, finder, metric, query
        self._free: dict[tuple[CellState, bytes], Route | str] = {}
        self._straight: dict[tuple[CellState, Course], tuple[Route, list[int]] | Trace] = {}
        self._checked: dict[tuple[CellState, bytes], bool] = {}
        self._reached: set[Block] = set()

    def outline(self, state: ArmState, way: Way, deadline: Deadline) -> Outline | Setback:
        """With the true state of the cell, all but the way to the block's entry."""
        here, cell, done, parts = np.array(state.values), state.cell, state.done, list[Part]()
        for step in way.block:
            rest = Part(step, cell.during(step.contact, step.keep), done, here[None])
            if isinstance(step, To | Line):
                if isinstance(found := self._moving(rest, way, deadline), Setback):
                    return replace(found, done=done)
                parts, here = parts + found, found[-1].points[-1]
                continue
            if isinstance(later := self._rest(step, way, cell, here), Setback):
                return replace(later, done=done)
            parts.append(rest)
            cell, done = later, done + (Done(step, here),) * isinstance(step, Attach | Release)
        return Outline(way, parts, ArmState(tuple(here.tolist()), cell, done))

    def _moving(self, before: Part, way: Way, deadline: Deadline) -> list[Part] | Setback:
        """The parts of a step that moves, from one that stands where it begins."""
        step, cell, _, (here,), _ = before
        if not self._can_leave(cell, here):
            return Setback(step, way.choice, Phase.START, cell, here)
        anchor = self._arrival(step, way, cell) if isinstance(step, To) else here
        if isinstance(anchor, Setback):
            return anchor
        if not is_straight(step):
            return [before._replace(points=np.array([here, anchor]))]
        if isinstance(found := self._traced(step, way, cell, anchor, deadline), Setback):
            return found
        free = before._replace(points=np.array([here, found[1].points[0]]))
        return [free] * isinstance(step, To) + [
            before._replace(points=found[1].points, straight=found)
        ]

    def legs(self, outline: Outline, is_alone: bool, deadline: Deadline) -> list[Leg] | Setback:
        """If it `is_alone`, the job has no other itinerary to leave time for."""
        way, parts, legs = outline.way, outline.parts, {}
        # The straight parts are quicker to fail.
        for index, part in sorted(enumerate(parts), key=lambda each: each[1].straight is None):
            route, pinned = None, list[int]()
            failed = Setback(part.step, way.choice, Phase.WAY, part.cell, done=part.done)
            if part.straight is not None:
                if isinstance(found := self._straight_route(part), Trace):
                    return replace(failed, phase=Phase.STRAIGHT, trace=found)
                route, pinned = found
            elif np.ptp(part.points, axis=0).max() > _SAME_POSTURE:
                if isinstance(free := self._free_route(part, way.block, is_alone, deadline), str):
                    return replace(failed, values=part.points[1], words=free)
                route, pinned = free, [len(free.sets)]
            completes = index + 1 == len(parts) or parts[index + 1].step is not part.step
            if route is not None or completes:
                choice = way.choice if part.step is way.block[0] else None
                line = route.waypoints if route and part.straight else None
                leg = self._leg(part, route, pinned, Doing(part.step, line, 0, choice))
                legs[index] = replace(leg, step=part.step, choice=choice) if completes else leg
        self._reached.add(way.block)
        return [legs[index] for index in sorted(legs)]

    def resumed(self, cell: CellState, doing: Doing, here: Floats) -> Leg | None:
        """As `JobSpace.resumed`."""
        step, line = doing.step, np.asarray(doing.line)
        part = Part(step, cell.during(step.contact, step.keep), self._query.done, line)
        robot, passed = self._handling.arm(part.cell).robot, min(doing.passed, len(line) - 2)
        straight = Straight(robot, course := course_of(robot, self._metric, doing))
        shares = np.append(straight.pieces(line), len(course))[passed:].astype(float)
        trace = Trace(np.vstack([here, line[passed + 1 :]]), shares)
        space = space_for(
            self._finder.space(part.cell, here[None]).arm, [trace.points], trace.points
        )
        legs = legs_of(trace.points)
        if (
            space is None
            or max(space.faults(legs).max(), straight.faults(legs, int(shares[0]))[0].max()) >= 0
        ):
            return None
        return self._leg(part, *straight.route(space, trace, self._metric), doing)

    def _leg(self, part: Part, route: Route | None, pinned: list[int], doing: Doing) -> Leg:
        query = replace(self._query, steps=(), done=part.done, doing=doing)
        pins = {} if route is None else {at: Point(route.waypoints[at]) for at in pinned}
        speed = None if doing.line is None else getattr(part.step, "speed", None)
        limits = () if speed is None else (speed_limit(self._handling.arm(part.cell).robot, speed),)
        return Leg(route, query, pins, limits=limits)

    def _rest(self, step: Step, way: Way, cell: CellState, here: Floats) -> CellState | Setback:
        """The cell after a step that stands still."""
        handling, during = self._handling, cell.during(step.contact, step.keep)
        if (later := handling.after(cell, step, here)) is None:
            assert isinstance(step, Attach | Release)
            words = (
                f"{step.obstacle} is {'held already' if isinstance(step, Attach) else 'not held'}"
            )
            return Setback(step, way.choice, Phase.GRIP, during, words=words)
        if step.keep and (found := examined(handling.arm_during(cell, step), here, Deadline())[1]):
            return Setback(step, way.choice, Phase.GRIP, during, here, words=found.words)
        if contact := handling.gripper_contact(cell, step, here):
            words = f"as the joints move to their hold, {' runs into '.join(contact.bodies)}"
            return Setback(step, way.choice, Phase.GRIP, during, here, words=words)
        return later

    def _is_free(self, cell: CellState, values: Floats) -> bool:
        if (key := (cell, values.tobytes())) not in self._checked:
            self._checked[key] = self._handling.look(cell, values) is None
        return self._checked[key]

    def _can_leave(self, cell: CellState, here: Floats) -> bool:
        may_escape = self._handling.cell.world.escape
        return self._is_free(cell, here) or bool(
            may_escape and relaxed(self._handling.arm(cell), here)
        )

    def _arrival(self, step: To, way: Way, cell: CellState) -> Floats | Setback:
        """The way's own, or if what is held collides there, a posture near it at the same pose."""
        if cell == self._finder.state_in(step) or self._is_free(cell, way.arrival):
            return way.arrival
        place = choices_of(step.place)[way.choice or 0]
        found = (
            self._finder.arrivals.search(cell).freed(place, way.arrival)
            if isinstance(place, Pose)
            else None
        )
        if found is not None:
            return found
        return Setback(step, way.choice, Phase.ARRIVAL, cell, way.arrival)

    def _traced(
        self, step: Step, way: Way, cell: CellState, anchor: Floats, deadline: Deadline
    ) -> tuple[Course, Trace] | Setback:
        """The way's own trace, if it has the same anchor and is free in this cell too."""
        if (known := way.straights.get(step)) is not None:
            points = known[1].points
            is_same = (points[-1 if isinstance(step, To) else 0] == anchor).all()
            is_known = cell == self._finder.state_in(step)
            if is_same and (is_known or are_free(self._handling.arm(cell), points).all()):
                return known
        return self._finder.straight(step, way, cell, anchor, deadline)

    def _straight_route(self, part: Part) -> tuple[Route, list[int]] | Trace:
        assert part.straight is not None
        (course, trace), handling = part.straight, self._handling
        if (key := (part.cell, course)) not in self._straight:
            straight = Straight(handling.arm(part.cell).robot, course)
            while True:
                before, space = handling.arm(part.cell), self._finder.space(part.cell, trace.points)
                found = straight.refined(space, trace, self._metric)
                # A look may find that only a mesh's hull was in the way.
                if found.attempt is None or handling.look(part.cell, found.attempt):
                    break
                if handling.arm(part.cell) is before:
                    break
            is_through = found.attempt is None
            self._straight[key] = (
                straight.route(space, found, self._metric) if is_through else found
            )
        return self._straight[key]

    def _free_route(
        self, part: Part, block: Block, is_alone: bool, deadline: Deadline
    ) -> Route | str:
        """Or why there is none."""
        if (key := (part.cell, part.points.tobytes())) in self._free:
            return self._free[key]
        arm, metric, may_escape = (
            self._handling.arm(part.cell),
            self._metric,
            self._handling.cell.world.escape,
        )
        leaving = departure(arm, part.points[0], metric, may_escape, Deadline())
        if leaving.fault:
            return leaving.fault
        share = deadline if is_alone else deadline.within(_SHARE_OF_TIME * deadline.remaining)
        goals, most = (
            Goals(leaving.arm, part.points[1:], 0.0),
            _FEW_SAMPLES if block in self._reached else None,
        )
        search = LineSearch(leaving.point, goals, metric, share, lambda _: None, None, most)
        routes = (route_along(search.space, line, metric, "") for line in search.run(1, None))
        route = next(filter(None, routes), None)
        why = (why_stopped(deadline) or "the search ended") + NO_VERDICT
        self._free[key] = why if route is None else chained(leaving.route, route)
        return self._free[key]
