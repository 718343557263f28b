"""The ways in which an arm could do each block of a job: its stations.

What an earlier step will have attached or released depends on choices that are not made yet. So the
ways are found in a cell without those objects, and each is checked again when a move leads to it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.growth.joint_space import JointSpace
from gcsplan.gcs.metric import Metric
from gcsplan.job.steps import (
    AnyOf,
    AnyOrder,
    Attach,
    Line,
    Release,
    Step,
    To,
    choices_of,
    places_of,
    single_steps,
)
from gcsplan.planning.arm.arrivals import Arrivals
from gcsplan.planning.arm.bounds import Place
from gcsplan.planning.arm.courses import approach_course, line_course
from gcsplan.planning.arm.escape import relaxed
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.arm.impossible import too_far
from gcsplan.planning.arm.postures import costs_from
from gcsplan.planning.arm.setbacks import NO_TIME, Phase, Setback
from gcsplan.planning.arm.state import CellState
from gcsplan.planning.arm.tracking import Trace, Tracker
from gcsplan.planning.query import Query
from gcsplan.planning.tasks.job_space import Block
from gcsplan.robot.course import Course
from gcsplan.robot.pose import Pose
from gcsplan.robot.pose_goals import kind_of_pose
from gcsplan.robot.reach import beyond_reach

_ROUNDS = 6  # of new seeds, for a block that has no way yet
_SECOND_TRIES = 3  # of a block's ways whose line got stuck
_NEAREST_SHOWN = 6
NO_SOLUTION = "no joint values were found that reach its pose, though some may"


@dataclass(eq=False)
class Way:
    """A block done from the posture `arrival` at its first step's place. If it `floats`, that step
    has no place to go to, and `arrival` is only a guess of where the arm will be.

    `straights` has the course and the trace of each step that has one. `so_far` estimates the
    cost of the job up to its end.
    """

    block: Block
    choice: int | None
    arrival: Floats
    floats: bool = False
    straights: dict[Step, tuple[Course, Trace]] = field(default_factory=dict)
    so_far: float = 0.0

    @property
    def entry(self) -> Floats:
        found = self.straights.get(self.block[0]) if self.block else None
        return self.arrival if found is None else found[1].points[0]

    @property
    def end(self) -> Floats:
        return next(
            (each.points[-1] for _, each in reversed(self.straights.values())), self.arrival
        )


class WayFinder:
    """`setbacks` has, for each block, the ways that came to nothing."""

    def __init__(self, handling: Handling, metric: Metric, query: Query, start: CellState) -> None:
        self._handling, self._metric, self.arrivals = handling, metric, Arrivals(handling, metric)
        self._states: dict[Step, CellState] = {}
        self._final = self._foreseen(query.steps, start)
        self._following = _following(query.steps, query.goal)
        self.setbacks: dict[Block, list[Setback]] = defaultdict(list)

    def state_in(self, step: Step) -> CellState:
        """What is known of the cell during a step. It is exact if nothing is `absent`."""
        return self._states.get(step, self._final).during(step.contact, step.keep)

    def ways(self, blocks: Sequence[Block], near: Floats, deadline: Deadline) -> list[list[Way]]:
        found: dict[Block, list[Way]] = {block: [] for block in blocks}
        for count in range(_ROUNDS):
            lacking = [block for block in blocks if not found[block]]
            lacking = [block for block in lacking if not count or self._has_pose(block)]
            if not lacking or (count and deadline.expired):
                break
            for way in self._traced(self._arrivals(lacking, near), near, deadline):
                found[way.block].append(way)
        return list(found.values())

    def straight(
        self, step: Step, way: Way, state: CellState, values: Floats, deadline: Deadline
    ) -> tuple[Course, Trace] | Setback:
        """A line from these joint values, or an approach to them, with every means of getting it
        through."""
        if isinstance(course := self._course(step, way, state, values), Setback):
            return course
        (trace,) = self._tracker(state, values, deadline).followed([course], values[None])
        trace = self._again(state, course, trace, deadline)
        return _finished(Setback(step, way.choice, Phase.STRAIGHT, state), course, trace, deadline)

    def _foreseen(self, job: Iterable[Step | AnyOrder], state: CellState) -> CellState:
        """Notes the state in each step, and returns that after the last."""
        for each in job:
            if isinstance(each, AnyOrder):
                handled = [_handled(item) for item in each.items]
                ends = []
                for k, item in enumerate(each.items):
                    others = [name for j, some in enumerate(handled) if j != k for name in some]
                    ends.append(
                        self._foreseen(item, replace(state, absent=state.absent.union(others)))
                    )
                state = ends[-1]
                continue
            self._states[each] = state
            if isinstance(each, Attach | Release):
                state = replace(
                    state.holding(each.hold or {}), absent=state.absent | {each.obstacle}
                )
        return state

    def _has_pose(self, block: Block) -> bool:
        robot, places = self._handling.cell.robot, _places(block)
        return any(isinstance(each, Pose) and beyond_reach(robot, each) <= 0 for each in places)

    def _arrivals(self, blocks: Sequence[Block], near: Floats) -> list[Way]:
        ways, by_state = [], defaultdict[CellState, list[tuple[Block, int, Place]]](list)
        for block in blocks:
            places = places_of(block[0]) if block else ()
            choices = choices_of(places[0]) if places else (None,)
            if block and isinstance(block[0], To):
                by_state[self.state_in(block[0])] += [(block, *each) for each in enumerate(choices)]
            else:
                ways += [Way(block, _choice(block, k), near, True) for k in range(len(choices))]
        count = sum(map(len, by_state.values()))
        for state, wanted in by_state.items():
            found = self.arrivals.at(state, [place for _, _, place in wanted], near)
            served = {each[0] for each, some in zip(wanted, found, strict=True) if len(some.free)}
            for (block, index, place), (free, rejected) in zip(wanted, found, strict=True):
                failed = Setback(block[0], _choice(block, index), Phase.ARRIVAL, state)
                # Only a mesh's hull may be in the way.
                looks = not len(free) and (block not in served or not isinstance(place, Pose))
                if looks and len(rejected) and self._handling.look(state, rejected[0]) is None:
                    free, rejected = rejected[:1], rejected[1:]
                setbacks = [replace(failed, values=each) for each in rejected[:_NEAREST_SHOWN]]
                if len(free):
                    following = self._following.get(block[0])
                    chosen = self.arrivals.chosen(state, place, free, near, following, count)
                    ways += [Way(block, failed.choice, each) for each in chosen]
                elif not setbacks:
                    setbacks = [
                        replace(failed, phase=Phase.REACH, words=self._why_unreached(place))
                    ]
                self.setbacks[block] += setbacks
        return ways

    def _why_unreached(self, place: Place) -> str:
        if (
            isinstance(place, Pose)
            and (excess := beyond_reach(self._handling.cell.robot, place)) > 0
        ):
            return too_far(place, excess)
        return NO_SOLUTION

    def _traced(self, ways: list[Way], near: Floats, deadline: Deadline) -> list[Way]:
        """Those whose approach and lines can be followed, the nearest first. All that are alike are
        followed at once."""
        costs = costs_from(
            near, np.array([each.arrival for each in ways]).reshape(-1, len(near)), self._metric
        )
        ways, lost = [ways[k] for k in costs.argsort(kind="stable")], set[Way]()
        for index in range(max((len(each.block) for each in ways), default=0)):
            alike = defaultdict[tuple[CellState, object], list[tuple[Way, Course]]](list)
            for way in (each for each in ways if each not in lost and index < len(each.block)):
                if not is_straight(step := way.block[index]):
                    continue
                state = self.state_in(step)
                if isinstance(course := self._course(step, way, state, way.end), Setback):
                    self._lose(way, course, lost)
                else:
                    alike[state, kind_of_pose(course.kind)].append((way, course))
            for (state, _), members in alike.items():
                self._follow(index, state, members, lost, deadline)
        return [way for way in ways if way.floats or way not in lost]

    def _follow(
        self,
        index: int,
        state: CellState,
        members: list[tuple[Way, Course]],
        lost: set[Way],
        deadline: Deadline,
    ) -> None:
        """Step `index` of each. A block's nearest ways get a second try, until one is through."""
        starts = np.array([way.end for way, _ in members])
        traces = self._tracker(state, starts[0], deadline).followed(
            [each for _, each in members], starts
        )
        tries = defaultdict[Block, int](lambda: _SECOND_TRIES)
        for (way, course), trace in zip(members, traces, strict=True):
            again = trace.attempt is not None and tries[way.block] > 0
            tries[way.block] -= again
            last = self._again(state, course, trace, deadline) if again else trace
            failed = Setback(way.block[index], way.choice, Phase.STRAIGHT, state)
            found = _finished(failed, course, last, deadline)
            if isinstance(found, Setback):
                self._lose(way, found, lost)
            else:
                way.straights[way.block[index]], tries[way.block] = found, 0

    def _lose(self, way: Way, setback: Setback, lost: set[Way]) -> None:
        lost.add(way)
        self.setbacks[way.block] += [setback] * (not way.floats)

    def _again(self, state: CellState, course: Course, trace: Trace, deadline: Deadline) -> Trace:
        """Past the hulls that alone are in the way, and then with the spare joints swung aside."""
        start, handling = trace.points[0], self._handling
        while trace.attempt is not None and not deadline.expired:
            before = handling.arm(state)
            if handling.look(state, trace.attempt) or handling.arm(state) is before:
                return self._tracker(state, start, deadline).swung(course, trace)
            (trace,) = self._tracker(state, start, deadline).followed([course], start[None])
        return trace

    def _tracker(self, state: CellState, start: Floats, deadline: Deadline) -> Tracker:
        return Tracker(self.space(state, start[None]), self._metric, deadline)

    def space(self, state: CellState, points: Floats) -> JointSpace:
        """For a line that begins at the first of the points, and may escape from there."""
        arm = self._handling.arm(state)
        near = relaxed(arm, points[0]) if self._handling.cell.world.escape else None
        return JointSpace(near or arm, points)

    def _course(self, step: Step, way: Way, state: CellState, values: Floats) -> Course | Setback:
        """As it is followed: an approach backwards from its end."""
        robot, choice = self._handling.arm(state).robot, way.choice if step is way.block[0] else 0
        if isinstance(step, To):
            place = choices_of(step.place)[choice or 0]
            return approach_course(robot, step, place, values).backwards()
        assert isinstance(step, Line)
        found = line_course(robot, self._metric, step, choice, values)
        return found or Setback(step, way.choice, Phase.REACH, state, words=NO_SOLUTION)


def _finished(
    failed: Setback, course: Course, trace: Trace, deadline: Deadline
) -> tuple[Course, Trace] | Setback:
    if trace.attempt is not None:
        return replace(failed, trace=trace, words=NO_TIME * deadline.expired)
    return (
        (course.backwards(), trace.backwards()) if isinstance(failed.step, To) else (course, trace)
    )


def _following(job: Sequence[Step | AnyOrder], goal: Place | AnyOf | None) -> dict[Step, Place]:
    """For steps in a row, the place that the next `to` leads to, or the first of its choices."""
    found: dict[Step, Place] = {}
    for each in reversed(job):
        if isinstance(each, To) and goal is not None:
            found[each] = choices_of(goal)[0]
        goal = each.place if isinstance(each, To) else None if isinstance(each, AnyOrder) else goal
    return found


def is_straight(step: Step) -> bool:
    return isinstance(step, Line) or (isinstance(step, To) and step.approach is not None)


def _places(block: Block) -> tuple[Place, ...]:
    return choices_of(block[0].place) if block and isinstance(block[0], To) else ()


def _choice(block: Block, index: int) -> int | None:
    """None, unless the block's first step has an `any`."""
    places = places_of(block[0]) if block else ()
    return index if places and isinstance(places[0], AnyOf) else None


def _handled(steps: Iterable[Step | AnyOrder]) -> list[str]:
    return [each.obstacle for each in single_steps(steps) if isinstance(each, Attach | Release)]
