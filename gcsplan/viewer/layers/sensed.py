"""Clouds and OctoMaps as dots, thinned to what a picture can show and coloured by height."""

import itertools

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.freespace.obstacles.cloud import PointCloud
from gcsplan.freespace.obstacles.octomap import Boxes, OctoMap
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import Dots, Entry, Layer
from gcsplan.viewer.model.space import Space

MOST_DOTS = 60_000
_MOST_UNKNOWN_DOTS = 8_000
_DOTS_ACROSS = 250  # the diagonal of the bounds, at the finest
_PIXELS_ACROSS = 650  # the same diagonal, in a typical picture
_SMALLEST, _LARGEST = 1.6, 6.0  # a dot's size in pixels
_BANDS = 12
_LOW, _HIGH = (214, 206, 192, 255), (62, 88, 74, 255)


def sensed_layer(obstacle: OctoMap | PointCloud, bounds: Floats, space: Space) -> Layer:
    """What lies within `bounds` (2, d). Of unknown space, the dots show where it begins."""
    pitch = float(norms(bounds[1] - bounds[0])) / _DOTS_ACROSS
    if isinstance(obstacle, PointCloud):
        finest = pitch if obstacle.dimension == 3 else pitch / 4
        points, spacing = _thinned(_within(obstacle.points, bounds), bounds, finest, MOST_DOTS)
        spacing, unknown = max(spacing, 2 * obstacle.radius), points[:0]
    else:
        # Whole numbers of cells, since any other lattice would show as stripes.
        side = np.abs(obstacle._cell)
        side = side * 2.0 ** np.round(np.log2(pitch / side))
        points, unknown = _surface_cells(obstacle, bounds, side)
        while len(points) > MOST_DOTS:
            points, unknown = _surface_cells(obstacle, bounds, side := 2 * side)
        spacing = float(side.max())
    size = _PIXELS_ACROSS * spacing / space.frame.size
    # A few dots must be large to be seen at all.
    size = float(np.clip(max(size, _LARGEST - np.log10(len(points) + 1)), _SMALLEST, _LARGEST))
    if obstacle.dimension == 2:
        return Layer((Dots(space.points(points), style.OBSTACLE, size),))
    shares = (points[:, 2] - bounds[0, 2]) / max(bounds[1, 2] - bounds[0, 2], pitch)
    bands = np.minimum(shares * _BANDS, _BANDS - 1).astype(int)
    colors = np.linspace(_LOW, _HIGH, _BANDS).round().astype(int).tolist()
    marks = [
        Dots(space.points(points[bands == at]), tuple(colors[at]), size) for at in np.unique(bands)
    ]
    legend = [Entry("dot", tuple(colors[_BANDS // 2]), "sensed, darker when higher")]
    if len(unknown := _thinned(unknown, bounds, pitch, _MOST_UNKNOWN_DOTS)[0]):
        marks.insert(0, Dots(space.points(unknown), style.PURPLE, _SMALLEST))
        legend.append(Entry("dot", style.PURPLE, "edge of the unknown"))
    return Layer(tuple(marks), tuple(legend))


def _within(points: Floats, bounds: Floats) -> Floats:
    inside = [(low <= at) & (at <= high) for at, low, high in zip(points.T, *bounds, strict=True)]
    return points.compress(np.logical_and.reduce(inside), axis=0)


def _thinned(points: Floats, bounds: Floats, pitch: float, most: int) -> tuple[Floats, float]:
    """One of the points in each cube of the finest lattice that leaves so few, and its pitch."""
    while True:
        shape = ((bounds[1] - bounds[0]) / pitch).astype(int) + 1
        cubes = np.zeros(len(points), np.intp)
        for column, low, count in zip(points.T, bounds[0], shape, strict=True):
            cubes = cubes * count + ((column - low) / pitch).astype(np.intp)
        chosen = np.full(shape.prod(), -1, np.int32)
        chosen[cubes] = np.arange(len(points))
        points = points[chosen[chosen >= 0]]
        if len(points) <= most:
            return points, pitch
        pitch *= max(1.2, np.sqrt(len(points) / most))


def _surface_cells(octomap: OctoMap, bounds: Floats, side: Floats) -> tuple[Floats, Floats]:
    """The centres of the occupied and of the unknown cells that border on free ones.

    A cell has the sides `side` (3,), and is occupied if any part of it is.
    """
    corners = np.array(list(itertools.product(*bounds.T)))
    local = (corners - octomap.position) @ octomap.rotation
    first = np.floor(local.min(axis=0) / side) - 1
    shape = (np.ceil(local.max(axis=0) / side) + 1 - first).astype(int)

    def filled(boxes: Boxes) -> Bools:
        lower, upper = (np.round(each / side - first, 6).clip(0, shape) for each in boxes)
        ends = np.array([np.floor(lower), np.ceil(upper)], dtype=np.intp)
        steps = np.zeros(shape + 1, np.int32)
        for x, y, z in np.ndindex(2, 2, 2):
            sign = np.int32((-1) ** (x + y + z))
            np.add.at(steps, (ends[x, :, 0], ends[y, :, 1], ends[z, :, 2]), sign)
        for axis in range(3):
            steps.cumsum(axis, out=steps)
        return steps[:-1, :-1, :-1] > 0

    occupied = filled(octomap._occupied)
    unknown = np.zeros_like(occupied)
    if octomap.unknown == "blocked":
        unknown = (filled(octomap._unseen) | ~filled(octomap._extent)) & ~occupied
    free = np.pad(~occupied & ~unknown, 1)
    beside = [np.roll(free, step, axis) for axis in range(3) for step in (-1, 1)]
    is_border = np.logical_or.reduce(beside)[1:-1, 1:-1, 1:-1]
    centers = (
        (np.argwhere(cells & is_border) + first + 0.5) * side for cells in (occupied, unknown)
    )
    solid, unseen = (_within(at @ octomap.rotation.T + octomap.position, bounds) for at in centers)
    return solid, unseen
