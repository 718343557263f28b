"""The axes: a frame with ticks in the plane, and a ruled floor with an upright in space."""

import math

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.viewer.model.drawing import Label, Layer, ViewBox, bodies, segments
from gcsplan.viewer.model.shapes import box_shape
from gcsplan.viewer.model.style import CLEAR, FLOOR, GRID, INK, MUTED, RULE, faded

_TICK_TEXT = 11.0


def axes_layer(frame: ViewBox, titles: tuple[str, ...]) -> Layer:
    lower, upper, unit = frame.lower, frame.upper, np.eye(3)
    turn = math.radians(frame.azimuth)
    # The ticks run along the two sides of the floor that face the first view.
    facing = (
        np.array([-1, -1])
        if frame.flat
        else np.where([math.cos(turn) > 0, math.sin(turn) > 0], 1, -1)
    )
    near = np.append(np.where(facing > 0, upper[:2], lower[:2]), lower[2])
    step = _round_step(float((upper - lower).max()) / 9)
    labels: list[Label] = []
    grid, strokes = [np.zeros((0, 2, 3))], []
    for axis, title in enumerate(titles):
        corner = near.copy()
        if axis < 2:
            outward = unit[1 - axis] * facing[1 - axis]
        else:
            outward = np.array([math.sin(turn), -math.cos(turn), 0.0])
            corner[:2] = np.where(outward[:2] > 0, upper[:2], lower[:2])
        values, texts = _ticks(lower[axis], upper[axis], step)
        line = np.tile(corner, (len(values) + 2, 1))
        line[:, axis] = [lower[axis], upper[axis], *values]
        ticks = line[2:]
        strokes += [line[None, :2], np.stack([ticks, ticks + outward * frame.size / 200], axis=1)]
        if axis < 2:
            grid.append(np.stack([ticks, ticks - outward * (upper - lower)], axis=1))
        broad = axis > 0 or not frame.flat
        reach = 20 + (6.5 * max(map(len, texts), default=0) if broad else 8)
        labels.append(Label(title, line[:2].mean(axis=0)[None], INK, 13, outward, reach))
        labels += [
            Label(text, tick[None], MUTED, _TICK_TEXT, outward, 8.0)
            for text, tick in zip(texts, ticks, strict=True)
        ]
    sunken = lower - unit[2] * frame.size * 2e-3 * (not frame.flat)
    floor = box_shape(sunken, np.append(upper[:2], sunken[2]))
    marks = (
        *bodies([floor], *((CLEAR, RULE) if frame.flat else (FLOOR, CLEAR)), 1.0),
        segments(np.concatenate(grid), faded(GRID, 0.6) if frame.flat else GRID, 0.9),
        segments(np.concatenate(strokes), MUTED, 0.9),
    )
    return Layer(marks, labels=tuple(labels))


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= 0.8 * least)


def _ticks(lower: float, upper: float, step: float) -> tuple[Floats, list[str]]:
    step = min(step, _round_step((upper - lower) / 4))
    values = np.arange(math.ceil(lower / step), math.floor(upper / step) + 1) * step + 0.0
    digits = max(6, math.ceil(math.log10(max(abs(lower), abs(upper)) / step)) + 1)
    return values, [f"{value:.{digits}g}".replace("-", "−") for value in values]
