"""What the charts show: each joint against its limits, or the states and controls."""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.trajectory.limits import Limits
from gcsplan.viewer.layers.limits import LIMIT, limit_charts
from gcsplan.viewer.layers.region_layers import printable
from gcsplan.viewer.model.chart_data import Charts, Curve
from gcsplan.viewer.model.drawing import Layer
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.space import Space, axis_names

_DERIVATIVES = ("velocity", "acceleration", "jerk")


def charts_layer(situation: Situation, _: Space) -> Layer:
    """Each axis, and then the panels of all other limits."""
    has_limits = situation.scene.graph is None or (situation.plan and situation.plan.trajectory)
    others = limit_charts(situation, with_rates=False)
    charts = replace(_axis_charts(situation), panels=others.panels, events=others.events)
    return Layer(legend=(LIMIT,) if has_limits else (), charts=charts)


def _axis_charts(situation: Situation) -> Charts:
    plan, scene, motion = situation.plan, situation.scene, situation.motion
    assert plan is not None
    assert motion is not None
    waypoints = motion.waypoints
    names = [printable(name) for name in axis_names(scene)]
    steps = np.arange(len(waypoints), dtype=float)
    ranges = _ranges(situation)
    if plan.controls is not None and len(plan.controls):
        # The last control and mode are repeated, so that their step has a width.
        held = np.minimum(np.arange(len(steps)), len(plan.controls) - 1)
        inputs = [
            Curve(f"a{axis}", values, ranges[len(names) + axis], stepped=True)
            for axis, values in enumerate(plan.controls[held].T)
        ]
        mode = Curve("mode", np.array(plan.modes)[held], stepped=True)
        columns = {"state": _curves(names, waypoints, ranges), "control": (*inputs, mode)}
        return Charts(steps, "step", columns)
    if plan.trajectory is None:
        title = "waypoint" if plan.times is None else "time (s)"
        return Charts(motion.knots, title, {"position": _curves(names, waypoints, ranges)})
    times = motion.sample_times()
    columns = {"position": _curves(names, plan.trajectory(times), ranges)}
    given = plan.trajectory.limits or scene.trajectory or Limits()
    limits = (given.max_velocity, given.max_acceleration, given.max_jerk)
    for order, (title, limit) in enumerate(zip(_DERIVATIVES, limits, strict=True), start=1):
        if order < 3 or limit is not None:
            columns[title] = _rates(names, plan.trajectory.derivative(times, order), limit)
    return Charts(times, "time (s)", columns)


def _curves(names: list[str], values: Floats, limits: list[tuple[float, ...]]) -> tuple[Curve, ...]:
    return tuple(map(Curve, names, values.T, limits))


def _rates(names: list[str], values: Floats, limit: float | Floats | None) -> tuple[Curve, ...]:
    """A limit on the norm bounds each axis too, and gets a row of its own."""
    if limit is None:
        return _curves(names, values, [()] * len(names))
    tops = np.broadcast_to(limit, len(names)).tolist()
    curves = _curves(names, values, [(-top, top) for top in tops])
    if np.ndim(limit) or len(names) == 1:
        return curves
    return (*curves, Curve("norm", np.linalg.norm(values, axis=1), (tops[0],)))


def _ranges(situation: Situation) -> list[tuple[float, ...]]:
    """How far free space reaches along each axis: for an arm, the joint limits."""
    scene = situation.scene
    if scene.graph is not None:
        return [()] * scene.dimension
    bounds = scene._file_kind.bounds(scene)
    boxes = [bounds] if bounds else list(situation.regions.values())
    lower = np.min([box.lower for box in boxes], axis=0)
    upper = np.max([box.upper for box in boxes], axis=0)
    return [() if k in scene.periodic else (lower[k], upper[k]) for k in range(len(lower))]
