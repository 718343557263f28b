"""A chart's panel for the clearance, for each limit of the machine, and for each `keep`."""

from collections.abc import Iterator

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.planning.limit_use import use_of_limits
from gcsplan.robot.constraints.keeps import constraint_of
from gcsplan.robot.constraints.smooth import SmoothConstraint
from gcsplan.robot.keep import Keep
from gcsplan.robot.model import Robot
from gcsplan.trajectory.compliance import LimitUse
from gcsplan.trajectory.limits import Limits
from gcsplan.trajectory.limits.settings import BOUND_NAMES
from gcsplan.viewer.layers.clearance import clearance_panels, has_clearance
from gcsplan.viewer.layers.region_layers import printable
from gcsplan.viewer.model.cell_history import CellHistory
from gcsplan.viewer.model.chart_data import Charts, Curve, Panel
from gcsplan.viewer.model.drawing import Entry, Layer
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.space import Space, axis_names
from gcsplan.viewer.model.style import VERMILION

LIMIT = Entry("dashes", VERMILION, "limit")
_RATES = frozenset(BOUND_NAMES.values())
_MOST_EVENTS, _MOST_KEEPS, _FLEET_SAMPLES = 30, 8, 400


def limits_layer(situation: Situation, _: Space) -> Layer:
    return Layer(legend=(LIMIT,), charts=limit_charts(situation, with_rates=True))


def has_limits(situation: Situation) -> bool:
    return has_clearance(situation) or bool(_limits(situation)._bounds)


def has_machine_limits(situation: Situation) -> bool:
    """Any on the whole motion, but for those on the velocity and its derivatives."""
    keeps = situation.has_motion and situation.scene.keep
    limits = _limits(situation)
    return bool(keeps) or limits._needs_arm or any(e.name not in _RATES for e in limits._bounds)


def limit_charts(situation: Situation, with_rates: bool) -> Charts:
    """`with_rates`, there are panels for the velocity and its derivatives too."""
    motion, panels = situation.motion, list(clearance_panels(situation))
    times = motion.sample_times() if motion else np.array([0.0, situation.duration])
    if motion:
        uses = [each for each in _uses(situation, times) if with_rates or each.name not in _RATES]
        for name in dict.fromkeys(each.name for each in uses):
            panels.append(_panel([each for each in uses if each.name == name], times, situation))
    if situation.is_fleet and with_rates:
        panels += _fleet_panels(situation)
    if motion and situation.scene.robot:
        panels += _keep_panels(situation, times)
    visits = situation.visits if len(situation.visits) <= _MOST_EVENTS else ()
    events = tuple(map(motion.time_of, visits)) if motion else ()
    title = "time (s)" if situation.time_unit == "s" else "waypoint"
    return Charts(times, title, panels=tuple(panels), events=events)


def _limits(situation: Situation) -> Limits:
    """Those of the trajectory, if there is one."""
    if situation.plan is None or (trajectory := situation.plan.trajectory) is None:
        return Limits()
    return trajectory.limits or situation.scene.trajectory or Limits()


def _uses(situation: Situation, times: Floats) -> list[LimitUse]:
    plan = situation.plan
    uses = use_of_limits(situation.scene, plan, times) if plan and plan.trajectory else []
    # A descent is a climb below zero, so the two share a panel.
    return [
        each._replace(name="max_climb", values=-each.values, bound=-each.bound)
        if each.name == "max_descent"
        else each
        for each in uses
    ]


def _panel(uses: list[LimitUse], times: Floats, situation: Situation) -> Panel:
    """For one quantity, which may have two bounds. One that has a bound for each joint is shown in
    percent of those."""
    name, values, bound, _, unit, _ = uses[0]
    title = _title(name)
    if values.ndim == 1:
        curve = Curve("", values, tuple(float(each.bound) for each in uses))
        return Panel(title + f" ({unit})" * bool(unit), (curve,), (times,))
    names = map(printable, axis_names(situation.scene))
    curves = tuple(
        Curve(name, 100 * np.abs(share), (100.0,))
        for name, share in zip(names, (values / bound).T, strict=True)
    )
    return Panel(f"{title} (% of limit)", curves, (times,) * len(curves))


def _title(key: str) -> str:
    return key.removeprefix("max_").replace("_", " ")


def _fleet_panels(situation: Situation) -> Iterator[Panel]:
    """Of each limit, the most that any robot uses of its own."""
    times, most = np.linspace(0, situation.duration, _FLEET_SAMPLES), dict[str, Floats]()
    for robot in situation.robots:
        for use in _uses(robot, times.clip(0, robot.duration)):
            most[use.name] = np.maximum(most.get(use.name, 0.0), use.shares)
    for name, shares in most.items():
        curve = Curve("most of any robot", 100 * shares, (100.0,))
        yield Panel(f"{_title(name)} (% of limit)", (curve,), (times,))


def _keep_panels(situation: Situation, times: Floats) -> Iterator[Panel]:
    """A step's rule is shown while it holds."""
    history, motion = situation.derived(CellHistory), situation.motion
    assert motion is not None
    readings: dict[Keep, Floats] = {}
    for period, rows in history.split(times):
        for keep in (*situation.scene.keep, *(period.step.keep if period.step else ())):
            values = readings.setdefault(keep, np.full(len(times), np.nan))
            values[rows] = _reading(keep, history.robot_in(period.state), motion(times[rows]))
    for keep, values in list(readings.items())[:_MOST_KEEPS]:
        link = printable(keep.link or history.robot.tool or "")[:24]
        title = f"keep: {link}'s angle (rad)" if keep.axis else f"keep: {link}'s room (m)"
        title = "keep: the joints' room" if keep.joints else title
        yield Panel(title, (Curve("", values, (keep.within or 0.0,)),), (times,))


def _reading(keep: Keep, robot: Robot, values: Floats) -> Floats:
    """The angle of an axis, or else how far inside its set or its ranges each posture is."""
    if keep.axis is None or keep.along is None:
        constraint = constraint_of(robot, keep)
        assert isinstance(constraint, SmoothConstraint)
        return np.asarray(constraint.depths(values).min(axis=1))
    kinematics = robot._kinematics
    poses = kinematics.link_pose(kinematics.frames(values), robot._link_or_tool(keep.link, ()))
    return np.asarray(np.arccos((poses[:, :3, :3] @ keep.axis @ keep.along).clip(-1, 1)))
