"""The obstacles, less all that could hide the robots' way from a camera above it.

What is cut away lies in a wide cone over some point of the way, or higher than all of it. That does
not depend on the view, so the window and the web page show the same as the camera turns.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import Dots, Entry, Layer, Lines, Mark, Surface, segments
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.space import Space, every_place

_SLOPE = math.tan(math.radians(15))  # of the cones; nothing hides the way from a steeper view
_WAY_POINTS, _AT_ONCE = 300, 4000
_HEADROOM = 0.05  # of the frame's height, kept above the way's highest point
_FINEST, _MOST_HALVINGS, _MOST_TRIANGLES = 1 / 60, 7, 40_000
_HIDDEN_SHARE, _HIDING = 0.3, 1 / 150  # of the way, and a dot's reach as a share of the frame

Field = Callable[[Floats], Floats]


def cutaway_layer(whole: Layer, situation: Situation, space: Space) -> Layer:
    frame, way = space.frame, _way(situation, space)
    top = way[:, 2].max() + _HEADROOM * (frame.upper[2] - frame.lower[2])

    def excess(points: Floats) -> Floats:
        """How far each point lies above the cut."""
        heights = [np.zeros(0)]
        for first in range(0, len(points), _AT_ONCE):
            some = points[first : first + _AT_ONCE, None]
            across = np.hypot(some[..., 0] - way[:, 0], some[..., 1] - way[:, 1])
            heights.append((way[:, 2] + _SLOPE * across).min(axis=1))
        return np.asarray(points[:, 2] - np.minimum(np.concatenate(heights), top))

    lowest, finest = float(way[:, 2].min()), _FINEST * frame.size
    marks = [cut for mark in whole.marks for cut in _cut(mark, excess, (lowest, top), finest)]
    legend = (*whole.legend, Entry("line", style.OBSTACLE, "cut away above the path"))
    return replace(whole, marks=tuple(marks), legend=legend)


def hides_the_way(whole: Layer, situation: Situation, space: Space) -> bool:
    """Whether much of the way has dots straight above it, as it has under a scanned roof."""
    dots = [mark.points for mark in whole.marks if isinstance(mark, Dots)]
    if not dots or not (situation.has_motion or any(situation.ends)):
        return False
    from scipy.spatial import KDTree

    points, way = np.concatenate(dots), _way(situation, space)
    near = KDTree(points[:, :2]).query_ball_point(way[:, :2], _HIDING * space.frame.size)
    roofed = [
        (points[rows, 2] > height).any() for rows, height in zip(near, way[:, 2], strict=True)
    ]
    return bool(np.mean(roofed) > _HIDDEN_SHARE)


def _way(situation: Situation, space: Space) -> Floats:
    """Points (n, 3) of every robot's motion; with none, its places; or else the frame's middle."""
    found, count = [], max(_WAY_POINTS // len(situation.robots), 10)
    for robot in situation.robots:
        if motion := robot.motion:
            found.append(space.points(motion(np.linspace(0, motion.duration, count))))
        else:
            spots = map(space.spot, (*robot.ends, *every_place(robot)))
            found += [spot[None] for spot in spots if spot is not None]
    points = np.concatenate(found or [(space.frame.lower + space.frame.upper)[None] / 2])
    return points[:: 1 + len(points) // (4 * _WAY_POINTS)]


def _cut(mark: Mark, excess: Field, heights: tuple[float, float], finest: float) -> list[Mark]:
    """The cut lies between the two `heights`, and is followed to within `finest`."""
    match mark:
        case Dots():
            return [replace(mark, points=mark.points[excess(mark.points) <= 0])]
        case Lines():
            ends = _refined(mark.points[mark.edges], heights, finest)
            ends = _clipped_segments(ends, excess(ends.reshape(-1, 3)).reshape(-1, 2))
            return [replace(segments(ends, style.INK, mark.width), colors=mark.colors[:1])]
        case Surface():
            corners = _refined(mark.points[mark.triangles], heights, finest)
            kept, rim = _clipped_triangles(corners, excess(corners.reshape(-1, 3)).reshape(-1, 3))
            faces = np.arange(3 * len(kept)).reshape(-1, 3)
            color = (*mark.color[:3], max(mark.color[3], 110))
            surface = Surface(kept.reshape(-1, 3), faces, np.array([len(faces)]), color)
            return [surface, segments(rim, style.OBSTACLE, 1.3)]
    return [mark]


def _refined(cells: Floats, heights: tuple[float, float], finest: float) -> Floats:
    """Segments or triangles (n, 2 or 3, 3). Those that may be cut are halved along their longest
    side, as seen from above, until that is short."""
    done = []
    for _ in range(2 * _MOST_HALVINGS):
        sides = norms((np.roll(cells, -1, axis=1) - cells)[..., :2])
        may_be_cut = (cells[..., 2].max(axis=1) > heights[0]) & (
            cells[..., 2].min(axis=1) < heights[1]
        )
        is_long = may_be_cut & (sides.max(axis=1) > finest)
        if not 0 < is_long.sum() < _MOST_TRIANGLES:
            break
        done.append(cells[~is_long])
        cells = _rolled(cells[is_long], sides[is_long].argmax(axis=1))
        first, second = cells.copy(), cells.copy()
        first[:, 1] = second[:, 0] = cells[:, :2].mean(axis=1)
        cells = np.concatenate([first, second])
    return np.concatenate([*done, cells])


def _rolled(cells: Floats, firsts: Ints) -> Floats:
    """Each row turned round, so that it begins at its entry `firsts`."""
    order = (firsts[:, None] + np.arange(cells.shape[1])) % cells.shape[1]
    return np.asarray(cells[np.arange(len(cells))[:, None], order])


def _crossings(cells: Floats, excess: Floats, other: int) -> Floats:
    """Where the side from each cell's first corner to that `other` one meets the cut."""
    shares = excess[:, 0] / (excess[:, 0] - excess[:, other])
    return np.asarray(cells[:, 0] + shares[:, None] * (cells[:, other] - cells[:, 0]))


def _clipped_segments(ends: Floats, excess: Floats) -> Floats:
    above = (excess > 0).sum(axis=1)
    firsts = excess[above == 1].argmin(axis=1)
    cut, own = _rolled(ends[above == 1], firsts), _rolled(excess[above == 1], firsts)
    return np.concatenate(
        [ends[above == 0], np.stack([cut[:, 0], _crossings(cut, own, 1)], axis=1)]
    )


def _clipped_triangles(corners: Floats, excess: Floats) -> tuple[Floats, Floats]:
    """What is left of them, and the segments along which they were cut."""
    above = (excess > 0).sum(axis=1)
    kept, rims = [corners[above == 0]], []
    for count in (1, 2):
        # The corner that is alone on its side comes first.
        firsts = (excess[above == count] * (1 if count == 1 else -1)).argmax(axis=1)
        cut, own = _rolled(corners[above == count], firsts), _rolled(excess[above == count], firsts)
        left, right = _crossings(cut, own, 1), _crossings(cut, own, 2)
        pieces = [(cut[:, 0], left, right)]
        if count == 1:
            pieces = [(left, cut[:, 1], cut[:, 2]), (left, cut[:, 2], right)]
        kept += [np.stack(piece, axis=1) for piece in pieces]
        rims.append(np.stack([left, right], axis=1))
    return np.concatenate(kept), np.concatenate(rims)
