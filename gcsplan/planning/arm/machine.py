"""The limits that depend on an arm and on what it holds: its efforts, and its tool's speed."""

from dataclasses import replace

import numpy as np

from gcsplan.planning.arm.cell import Workcell
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.query import Query
from gcsplan.robot.link_frame import LinkFrame
from gcsplan.trajectory.limits import Limit, Limits
from gcsplan.trajectory.limits.effort import Effort
from gcsplan.trajectory.limits.tool_speed import ToolSpeed


def with_machine(cell: Workcell, limits: Limits, query: Query) -> Limits:
    """The limits, with their `max_effort` and `max_tool_speed` in force for the loads and the held
    joints that the query has after its steps that are `done`."""
    if not limits._needs_arm:
        return limits
    state = Handling(cell, query).state_after(query.done)
    arm, machine = cell.arm(query.attached, query.obstacles, state), list[Limit]()
    if limits.max_effort is not None:
        machine.append(Effort(cell.dynamics(arm), np.asarray(limits.max_effort, dtype=float)))
    if limits.max_tool_speed is not None:
        tool = LinkFrame(arm.robot, arm.robot._link_or_tool(None, ()))
        machine.append(ToolSpeed(tool, limits.max_tool_speed))
    return replace(limits, _machine=tuple(machine))
