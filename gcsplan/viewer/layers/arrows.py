"""Arrows, all in two meshes."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.tolerances import SOLVER_NOISE
from gcsplan.viewer.model.drawing import Mark, Surface, ViewBox, segments
from gcsplan.viewer.model.style import Color


def arrows(ends: Floats, color: Color, width: float, frame: ViewBox) -> tuple[Mark, ...]:
    """From an array of shape (count, 2, 3). Heads are triangles in the plane, cones in space."""
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1, keepdims=True)
    real = lengths[:, 0] > SOLVER_NOISE * frame.size
    if not real.any():
        return ()
    tails, tips, lengths = ends[real, 0], ends[real, 1], lengths[real]
    along = (tips - tails) / lengths
    head = np.minimum(frame.size * (0.009 + 0.002 * width), 0.6 * lengths)
    necks = tips - head * along
    across = np.cross(along, np.where(np.abs(along[:, 2:]) < 0.9, [0, 0, 1], [1, 0, 0]))
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    sides = 2 if frame.flat else 6
    turn = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None, None]
    rim = necks + 0.36 * head * (np.cos(turn) * across + np.sin(turn) * np.cross(along, across))
    if frame.flat:
        rim[..., 2] = 0.0
    points = np.concatenate([tips[None], rim]).swapaxes(0, 1).reshape(-1, 3)
    fan = np.array([(0, 1 + k, 1 + (k + 1) % sides) for k in range(1 if frame.flat else sides)])
    triangles = (fan + (sides + 1) * np.arange(len(tips))[:, None, None]).reshape(-1, 3)
    heads = Surface(points, triangles, np.full(len(tips), len(fan)), color)
    return segments(np.stack([tails, necks], axis=1), color, width), heads
