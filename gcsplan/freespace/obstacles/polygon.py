"""Polygons in the plane, convex or not."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gcsplan import limits
from gcsplan.arrays import Floats, Ints, finite_array
from gcsplan.errors import InputError, Key
from gcsplan.forms import Form
from gcsplan.freespace.obstacles.capsule import Capsules
from gcsplan.freespace.obstacles.kind import Matters, ObstacleKind
from gcsplan.freespace.obstacles.pieces import Pieces


class Polygon:
    """A polygon in the plane, convex or not, with its `vertices` and those of its `holes` in order.

    Where an outline crosses itself, all that it encloses is solid. Two vertices make a thin wall.
    """

    dimension = 2

    def __init__(
        self, vertices: ArrayLike, holes: Iterable[ArrayLike] = (), *, name: str | None = None
    ) -> None:
        self.name = name
        self.vertices = _outline(vertices, ("vertices",), 2)
        self.holes = tuple(_outline(hole, ("holes", at), 3) for at, hole in enumerate(holes))
        self.lower, self.upper = self.vertices.min(axis=0), self.vertices.max(axis=0)
        for index, hole in enumerate(self.holes):
            if (hole < self.lower).any() or (hole > self.upper).any():
                raise InputError("this hole reaches outside its polygon", ("holes", index))


class PolygonSides(Capsules):
    """The sides of shapely geometries, whose insides are solid."""

    def __init__(self, shapes: Sequence[Any]) -> None:
        import shapely

        parts, owners = shapely.get_parts(shapes, return_index=True)
        parts, nested = shapely.get_parts(parts, return_index=True)
        lines = np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)
        lines, part = shapely.get_parts(lines, return_index=True)
        points, line = shapely.get_coordinates(lines, return_index=True)
        # A lone point is a side from itself to itself.
        is_lone = np.bincount(line)[line] == 1
        tails = np.flatnonzero(np.append(line[1:] == line[:-1], False) | is_lone)
        heads = tails + ~is_lone[tails]
        super().__init__(np.stack([points[tails], points[heads]], 1), np.zeros(len(tails)))
        self.owners, self._tree = owners[nested][part][line[tails]], shapely.STRtree(shapes)

    def enclosing(self, points: Floats) -> Ints:
        import shapely

        found = np.full(len(points), -1)
        inside, owners = self._tree.query(np.asarray(shapely.points(points)), "within")
        found[inside] = owners
        return found


class PolygonKind(ObstacleKind[Polygon]):
    positions = ("vertices",)
    form = Form(
        "polygon",
        Polygon,
        "An outline in the plane, with its vertices in order. Two make a thin wall.",
        {"vertices": "matrix"},
        {"holes": "matrices"},
    )
    is_convex = False

    def moved(self, obstacle: Polygon, shift: Floats) -> Polygon:
        other = super().moved(obstacle, shift)
        other.holes = tuple(hole + shift for hole in obstacle.holes)
        return other

    def pieces(self, obstacles: Sequence[Polygon], matters: Matters) -> list[Pieces]:
        return [PolygonSides([self.outline(each, 0, True) for each in obstacles])]

    def outline(
        self, obstacle: Polygon, sides: int, outside: bool, facing: Sequence[Floats] = ()
    ) -> Any:
        """All that the outline encloses, less the holes. One without area is still a wall."""
        import shapely

        holes = shapely.union_all([_enclosed(hole) for hole in obstacle.holes])
        solid = shapely.difference(_enclosed(obstacle.vertices), holes)
        line = shapely.linestrings([*obstacle.vertices, obstacle.vertices[0]])
        return solid if shapely.covers(solid, line) else shapely.GeometryCollection([solid, line])

    def complexity(self, obstacle: Polygon, sides: int) -> int:
        return sum(map(len, [obstacle.vertices, *obstacle.holes]))


def _enclosed(vertices: Floats) -> Any:
    import shapely

    line = shapely.node(shapely.linestrings([*vertices, vertices[0]]))
    faces = shapely.union_all(shapely.get_parts(shapely.polygonize([line])))
    return shapely.MultiPolygon() if faces.is_empty else faces


def _outline(given: ArrayLike, key: Key, fewest: int) -> Floats:
    points = finite_array(given, str(key[0]), 2)
    if points.shape[1] != 2 or len(points) < fewest:
        raise InputError(f"an outline needs at least {fewest} vertices, each [x, y]", key)
    limits.enforce(len(points), limits.MAX_EDGES, "vertices", key)
    return points
