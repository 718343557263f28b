"""What a type of obstacle must offer. `table.py` lists the types."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol, TypeVar

from gcsplan.arrays import Bools, Floats
from gcsplan.forms import Form
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.geometry.solids import Solids

# Which of some boxes, given by their lower and upper corners, are near enough to matter.
Matters = Callable[[Floats, Floats], Bools]


class Obstacle(Protocol):
    """Something solid, within the box from `lower` to `upper`."""

    name: str | None
    lower: Floats
    upper: Floats

    @property
    def dimension(self) -> int: ...


Solid = TypeVar("Solid", bound=Obstacle)


class ObstacleKind(Generic[Solid]):
    """A type overrides the methods for the dimensions in which it exists."""

    form: Form
    is_convex = True
    # Unless it is a ConvexSet: the attributes that hold points, besides `lower` and `upper`.
    positions: tuple[str, ...]

    def moved(self, obstacle: Solid, shift: Floats) -> Solid:
        """A copy that is shifted by that vector (d,)."""
        other = copy.copy(obstacle)
        for key in ("lower", "upper", *self.positions):
            setattr(other, key, getattr(obstacle, key) + shift)
        return other

    def pieces(self, obstacles: Sequence[Solid], matters: Matters) -> list[Pieces]:
        """Convex pieces that make up the obstacles, or their surface. For all but planar worlds."""
        raise NotImplementedError

    def solids(self, obstacle: Solid, matters: Matters) -> Solids:
        """In space: what an arm keeps clear of."""
        return Solids.joined([group.solids() for group in self.pieces([obstacle], matters)])

    def outline(
        self, obstacle: Solid, sides: int, outside: bool, facing: Sequence[Floats] = ()
    ) -> Any:
        """In the plane: a shapely geometry, which may be a line or a point.

        A curve becomes about `sides` edges `outside` it or inside, exact nearest to the `facing`
        points.
        """
        import shapely

        corners = self.corners(obstacle, sides, outside, facing)
        return shapely.convex_hull(shapely.multipoints(corners))

    def corners(
        self, obstacle: Solid, sides: int, outside: bool, facing: Sequence[Floats]
    ) -> Floats:
        """Points (n, 2) whose hull is the `outline`, for a convex type."""
        raise NotImplementedError

    def facets(self, obstacle: Solid) -> Floats:
        """In space: triangles (n, 3, 3) to draw. A ConvexSet is drawn without them."""
        raise NotImplementedError

    def complexity(self, obstacle: Solid, sides: int) -> int:
        """The corners of its outline, or its faces in space; work is estimated from these."""
        return 4
