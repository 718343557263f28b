"""What attaching and releasing do to a query's cell, and the `Arm` for each state of it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.arm import Arm, bodies_of
from gcsplan.freespace.collision.postures import Collision, examined
from gcsplan.freespace.contact import Contact
from gcsplan.job.steps import Attach, Done, Line, Release, Step, To
from gcsplan.planning.arm.cell import CONTACT_DEPTH, Workcell
from gcsplan.planning.arm.contacts import first_contact
from gcsplan.planning.arm.state import CellState, Moved, numbers_of
from gcsplan.planning.query import Query
from gcsplan.robot.attached import Attached
from gcsplan.robot.link_frame import LinkFrame
from gcsplan.robot.masses import combined, inertia_of
from gcsplan.robot.model import Robot


class Handling:
    """A cell with one query's loads and obstacles. It is for one thread, and keeps the hulls that
    it has had to split."""

    def __init__(self, cell: Workcell, query: Query) -> None:
        self.cell, self._given = cell, (query.attached, query.obstacles)
        self._tightened: dict[CellState, Arm] = {}

    def arm(self, state: CellState) -> Arm:
        return self._tightened.get(state) or self.cell.arm(*self._given, state)

    def look(self, state: CellState, values: Floats) -> Collision | None:
        """What is wrong with a posture, by the true shapes of meshes."""
        arm, collision = examined(before := self.arm(state), values, Deadline())
        if arm is not before and collision is None:
            self._tightened[state] = arm
        return collision

    def state_after(self, done: Iterable[Done]) -> CellState:
        state = CellState()
        for step, values in done:
            state = self.after(state, step, np.asarray(values)) or state
        return state

    def after(self, state: CellState, step: Step, values: Floats) -> CellState | None:
        """The state once a step has ended at these joint values. None if it attaches what is held
        already, or releases what is not."""
        if not isinstance(step, Attach | Release):
            return state
        name, robot = step.obstacle, self.cell.robot
        loads, moved = self.cell.thing(name, *self._given).loads, state.find(name)
        link = moved.link if moved else loads[0].link if loads else None
        pose, later = moved.pose if moved else np.eye(4), state.holding(step.hold or {})
        if (link is None) != isinstance(step, Attach):
            return None
        was = moved or _as_given(name, loads)
        # The object stands still while the gripper moves.
        if link is not None:
            pose = LinkFrame(self._robot(state), link).pose(values) @ pose
            return later.with_moved(replace(was, link=None, numbers=numbers_of(pose), touch=()))
        assert isinstance(step, Attach)
        tool = robot._link_or_tool(None, ())
        pose = np.linalg.inv(LinkFrame(self._robot(later), tool).pose(values)) @ pose
        mass, center = was.mass if step.mass is None else step.mass, was.center_of_mass
        if step.center_of_mass is not None:
            center = tuple(np.ravel(step.center_of_mass).tolist())
        touch = tuple(step.touch)
        return later.with_moved(Moved(name, tool, numbers_of(pose), touch, mass, center))

    def arm_during(self, state: CellState, step: Step) -> Arm:
        """A step at rest takes over whatever contact the motion before it ended in, so it keeps no
        clearance. The object that it handles is not looked at."""
        state = state.during(step.contact, step.keep)
        if isinstance(step, To | Line):
            return self.arm(state)
        if isinstance(step, Attach | Release):
            state = replace(state, absent=state.absent | {step.obstacle})
        arm = self.arm(state)
        gaps = arm.gaps.copy()
        gaps[:, len(gaps) :] = np.minimum(gaps[:, len(gaps) :], -CONTACT_DEPTH)
        return arm.with_gaps(gaps)

    def gripper_contact(self, state: CellState, step: Step, values: Floats) -> Contact | None:
        """What the joints in a step's `hold` run into, if they move evenly to their new values."""
        if not isinstance(step, Attach | Release) or not step.hold:
            return None
        arm = self.arm_during(state, step)
        robot, names = arm.robot, list(step.hold)
        still = {name: at for name, at in robot._resting.items() if name not in names}
        still |= dict(zip(robot.joints, values.tolist(), strict=True))
        hand = robot._with(group=None, joints=names, hold={}, sensed=still)
        moving = Arm(hand, bodies_of(hand, arm.loads), arm.surroundings, arm.clearance)
        line = np.array([[robot._resting[name] for name in names], list(step.hold.values())])
        return first_contact([(moving.with_gaps(arm.gaps), [line.clip(hand.lower, hand.upper)])])

    def _robot(self, state: CellState) -> Robot:
        return self.cell.robot_holding(state.hold)


def _as_given(name: str, loads: Sequence[Attached]) -> Moved:
    """An object's mass before any step: that of its pieces, if the job begins with them held."""
    if not any(each.mass for each in loads):
        return Moved(name, None, ())
    whole = combined([inertia_of(each) for each in loads])
    return Moved(name, None, (), (), whole.mass, tuple(whole.center.tolist()))
