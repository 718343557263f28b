"""What an arm holds, and where its links and the objects that it moves are, at each time."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.job.steps import Attach, Done, Release, Step
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.arm.state import CellState
from gcsplan.robot.attached import Attached
from gcsplan.robot.model import Robot
from gcsplan.viewer.model.situation import Situation

_UNCHANGED = CellState()


class Period(NamedTuple):
    """From the time `begin` on the cell is in this `state`, and the arm does this `step`."""

    begin: float
    state: CellState
    step: Step | None


class CellHistory:
    """`objects` are those that move at some time: the loads, and then what a step attaches, as
    loads with no link. `obstacles` are the others that stand still."""

    def __init__(self, situation: Situation) -> None:
        scene, asked = situation.scene, situation.asked
        assert scene.robot is not None
        self._situation, self.robot = situation, scene.robot
        loads = scene.robot.attached if asked.attached is None else asked.attached
        loads = scene.robot._checked_attached(loads)
        carried = {load.obstacle.name for load in loads} - {None}
        steps = [*(each.step for each in asked.done), *situation.steps.values()]
        taken = {step.obstacle for step in steps if isinstance(step, Attach)}
        around = (*(scene.world._still.obstacles if scene.world else ()), *situation.added)
        around = tuple(each for each in around if each.name not in carried)
        self.obstacles: list[Obstacle] = [each for each in around if each.name not in taken]
        self.objects = [*loads, *(Attached("", each) for each in around if each.name in taken)]

    @cached_property
    def handling(self) -> Handling:
        kind: Any = self._situation.source.planner._kind
        return Handling(kind.cell, self._situation.asked)

    @cached_property
    def periods(self) -> list[Period]:
        """The way to each step, and its rest; then the way to the goal."""
        situation, motion = self._situation, self._situation.motion
        state, begin, found = self.after(_UNCHANGED, situation.asked.done), 0.0, []
        for visit in situation.visits:
            if motion is None or (step := situation.steps.get(visit.name)) is None:
                continue
            found.append(Period(begin, state, step))
            state, begin = (
                self.after(state, [Done(step, motion.point_of(visit))]),
                motion.time_of(visit),
            )
            if motion.plan.trajectory is not None and visit.until is not None:
                found.append(Period(begin, state, step))
                begin = visit.until
        return [*found, Period(begin, state, None)]

    def after(self, state: CellState, done: Iterable[Done]) -> CellState:
        """An object that a plan's file has lost is passed over."""
        known = {each.name for each in self.objects}
        for step, values in done:
            if isinstance(step, Attach | Release) and step.obstacle in known:
                state = self.handling.after(state, step, values) or state
        return state

    def split(self, times: Floats) -> Iterator[tuple[Period, Ints]]:
        """Each period that has some of these times, and their indices."""
        owners = np.searchsorted([each.begin for each in self.periods[1:]], times, side="right")
        for index in np.unique(owners):
            yield self.periods[index], np.flatnonzero(owners == index)

    def link_poses(self, state: CellState, values: Floats, links: Iterable[str]) -> Floats:
        """(n, links, 4, 4), for joint values (n, joints)."""
        kinematics = self.robot_in(state)._kinematics
        frames = kinematics.frames(values)
        found = [kinematics.link_pose(frames, link) for link in links]
        return np.stack(found, axis=1) if found else np.zeros((len(values), 0, 4, 4))

    def object_poses(self, state: CellState, values: Floats) -> Floats:
        """(n, objects, 4, 4): from the coordinates of each one's parts to the root link's."""
        root, moved = self.robot._description.root, [state.find(each.name) for each in self.objects]
        links = [(new or old).link or root for new, old in zip(moved, self.objects, strict=True)]
        own = np.reshape([np.eye(4) if each is None else each.pose for each in moved], (-1, 4, 4))
        return np.asarray(self.link_poses(state, values, links) @ own)

    def robot_in(self, state: CellState) -> Robot:
        """With its gripper as the steps have set it."""
        return self.handling.cell.robot_holding(state.hold) if state.hold else self.robot
