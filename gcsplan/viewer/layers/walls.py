"""Thin walls: where two regions share a side, and `connections` does not join them."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import Box, ConvexSet
from gcsplan.geometry.collection import SetCollection
from gcsplan.geometry.intersections import meetings
from gcsplan.regions.region_graph import nearby_pairs
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import Entry, Layer, bodies, segments
from gcsplan.viewer.model.projection import project_intersection
from gcsplan.viewer.model.shapes import Shape, box_shape, spanned_axes
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.space import Space

_MOST_SOLVED_WALLS = 2000
_FLAT = 1e-5  # a thickness, relative to the shape's size


def walls_layer(situation: Situation, space: Space) -> Layer:
    sets = SetCollection(list(situation.regions.values()))
    pairs, count = nearby_pairs(sets), len(sets)
    joined = np.sort(situation.edges, axis=1)
    pairs = pairs[~np.isin(pairs @ [count, 1], joined @ [count, 1])]
    lower, upper = sets.lower[pairs].max(axis=1), sets.upper[pairs].min(axis=1)
    spanned = (upper - lower > sets.tolerance).sum(axis=1)
    boxed = np.array([isinstance(region, Box) for region in sets.sets])[pairs].all(axis=1)
    sides = boxed & (spanned == len(space.axes) - 1)
    others = pairs[~boxed & (spanned >= len(space.axes) - 1)]
    others = others[meetings(sets, others)[0]][:_MOST_SOLVED_WALLS] if len(others) else others
    found = (_side(sets.sets[first], sets.sets[second], space) for first, second in others)
    shapes = [shape for shape in found if shape is not None]
    if not shapes and not sides.any():
        return Layer()
    corners: Floats = space.points(np.stack([lower[sides], upper[sides]], axis=1))
    if space.frame.flat:
        ends = np.concatenate([corners, *(shape.points[None] for shape in shapes)])
        width = float(np.clip(45 / len(ends) ** 0.45, 1.2, 3.5))
        return Layer((segments(ends, style.OBSTACLE, width),), (Entry("line", style.INK, "wall"),))
    shapes += [box_shape(*pair) for pair in corners]
    marks = bodies(shapes, style.faded(style.STONE, 0.3), style.faded(style.OBSTACLE, 0.6), 0.9)
    return Layer(marks, (Entry("patch", style.STONE, "wall"),))


def _side(first: ConvexSet, second: ConvexSet, space: Space) -> Shape | None:
    """Regions that overlap with no connection cross like a bridge and a road, with no wall."""
    shape = project_intersection([first, second], space.axes)
    is_side = shape and len(spanned_axes(shape.points, _FLAT)[0]) == len(space.axes) - 1
    return shape if is_side else None
