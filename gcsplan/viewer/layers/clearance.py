"""The clearance over time as panels of a chart, and the closest approach in the scene."""

from functools import cached_property

import numpy as np

from gcsplan.viewer.layers.region_layers import printable
from gcsplan.viewer.model import style
from gcsplan.viewer.model.arm_distances import ArmDistances
from gcsplan.viewer.model.chart_data import Curve, Panel
from gcsplan.viewer.model.distances import ROBOTS, Distances, WorldDistances
from gcsplan.viewer.model.drawing import Entry, Label, Layer, Pin, segments
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.space import Space


class _Measured:
    """Each sort of distance is worked out when it is first wanted."""

    def __init__(self, situation: Situation) -> None:
        self._of: ArmDistances | WorldDistances
        if situation.scene.robot is None:
            self._of = WorldDistances(situation)
        else:
            self._of = ArmDistances(situation)

    @cached_property
    def moving(self) -> list[Distances]:
        return _finite(list(self._of.moving()))

    @cached_property
    def still(self) -> list[Distances]:
        own = [] if isinstance(self._of, WorldDistances) else [self._of.to_itself()]
        return _finite([self._of.to_obstacles(), *own])


def has_clearance(situation: Situation) -> bool:
    return situation.scene.kind in ("world", "robot") and situation.has_motion


def clearance_panels(situation: Situation) -> tuple[Panel, ...]:
    if not has_clearance(situation):
        return ()
    measured, unit = situation.derived(_Measured), " (m)" * (situation.scene.kind == "robot")
    found = [*measured.still, *measured.moving]
    apart = [each for each in found if each.sort == ROBOTS]
    groups = {
        f"clearance{unit}": [each for each in found if each.sort != ROBOTS],
        "separation" + " (% of the least)" * any(each.is_percent for each in apart): apart,
    }
    return tuple(
        Panel(title, tuple(map(_curve, group)), tuple(each.times for each in group), _top(group))
        for title, group in groups.items()
        if group
    )


def closest_layer(situation: Situation, space: Space) -> Layer:
    """To each sort of thing that moves, or else to the obstacles. A still shows the first."""
    measured = situation.derived(_Measured)
    found = measured.moving or measured.still[:1]
    ends, labels, legend, moments = [], [], [], []
    for each in found:
        at = int(each.nearest.values.argmin())
        value, time = f"{each.nearest.values[at]:.3g}", float(each.times[at])
        value += "%" * each.is_percent
        ends.append(space.points(each.nearest.points[at]))
        labels.append(
            Label(
                f"closest: {value}",
                ends[-1].mean(axis=0)[None],
                style.RED,
                11.0,
                margin=30,
                boxed=True,
            )
        )
        names = " and ".join(printable(name)[:40] for name in each.nearest.names[at] if name)
        names = f"between {names}" if each.nearest.names[at, 0] else f"to {names}"
        clock = situation.asked.start_time + time
        when = f", at {clock:.2f} s" * (situation.time_unit == "s")
        value += " of the separation" * each.is_percent
        legend.append(Entry("ring", style.RED, f"closest: {value}, {names}{when}"))
        moments.append(time / (situation.duration or 1.0))
    if not found:
        return Layer()
    pins = tuple(Pin("ring", pair.mean(axis=0), style.RED) for pair in ends)
    marks = (segments(np.array(ends), style.RED, 2.0),)
    return Layer(marks, tuple(legend), tuple(labels), pins, moment=moments[0])


def _finite(found: list[Distances]) -> list[Distances]:
    return [each for each in found if np.isfinite(each.nearest.values).any()]


def _top(group: list[Distances]) -> float:
    """What is far off must not flatten the part of the chart that matters."""
    usual = min(np.percentile(each.nearest.values.clip(max=1e300), 75) for each in group)
    least = max(each.nearest.values.min() for each in group)
    return float(max(3 * usual, 1.5 * least, 5 * max(each.required for each in group)))


def _curve(distances: Distances) -> Curve:
    values = distances.nearest.values
    name = "" if distances.sort == ROBOTS else distances.sort
    return Curve(name, np.where(np.isfinite(values), values, np.nan), (distances.required,))
