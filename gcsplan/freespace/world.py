"""A space given by what is in the way."""

import copy
import itertools
import os
from collections.abc import Iterable, Sequence

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Bools, Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.files import FilePath
from gcsplan.freespace.moving.obstacle import MovingObstacle
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.mesh import Mesh, warn_of_forgotten_scale
from gcsplan.freespace.obstacles.table import kind_of
from gcsplan.freespace.readers.grid import GridMap
from gcsplan.freespace.readers.map_files import load_map
from gcsplan.geometry import Box
from gcsplan.tolerances import ROUND_OFF

MAX_OUTLINE_CORNERS = 5_000_000
_ENDLESS = (
    "a world without bounds or a map has dimension 3 and serves only a robot arm; "
    "any other world needs bounds (lower and upper) or a map"
)
_NOISE = 2e-12  # relative to the world's size


class World:
    """Obstacles inside `bounds` or on a `map`, and the `clearance` to keep from all of them.

    `map` is a GridMap, or the name of a ROS map's YAML file or of a MovingAI file. `lower` and
    `upper` are the corners of the box around the world, before the clearance is taken off. With
    neither bounds nor a map it is all of 3D space, which only a robot arm can plan in. With
    `escape`, a start that is nearer to an obstacle than the clearance leaves it, getting no nearer.
    """

    _left_out: tuple[MovingObstacle, ...] = ()  # of the world whose still part this is
    _all_still: tuple[Obstacle, ...] | None = None  # obstacles among which no mover need be sought

    def __init__(
        self,
        bounds: Box | None = None,
        obstacles: Iterable[Obstacle] = (),
        *,
        clearance: float = 0.0,
        map: GridMap | FilePath | None = None,
        escape: bool = False,
    ) -> None:
        if bounds is not None and not isinstance(bounds, Box):
            raise InputError("bounds must be a Box(lower, upper)", ("bounds",))
        if not (map is None or isinstance(map, GridMap | str | os.PathLike)):
            raise InputError("map must be a GridMap or the name of a file", ("map",))
        if not isinstance(escape, bool | np.bool_):
            raise InputError("escape must be true or false", ("escape",))
        self.bounds, self.escape = bounds, bool(escape)
        self.map = map if map is None or isinstance(map, GridMap) else load_map(map)
        self.clearance = float(finite_array(clearance, "clearance", 0))
        if self.clearance < 0:
            raise InputError("clearance must not be negative", ("clearance",))
        self.lower, self.upper = _extent(bounds, self.map)
        is_endless = bounds is None and map is None
        self.obstacles = checked_obstacles(obstacles, None if is_endless else self.dimension)
        warn_of_forgotten_scale(self.obstacles, self.lower, self.upper)
        # The part of the map that matters.
        self._grid = self.map._cropped(self.lower, self.upper) if self.map and bounds else self.map
        self._map_corners = _outline_corners(self._grid) if self._grid else 0
        if self._flat.all():
            raise InputError("bounds must have some width on at least one axis", ("bounds",))
        widths = np.where(self._flat, np.inf, self.upper - self.lower)
        if widths.min() <= 2 * self.clearance:
            raise InputError(
                f"the world is {widths.min():g} wide on axis {widths.argmin()}, which leaves no "
                f"room for a clearance of {self.clearance:g} on both sides",
                ("clearance" if self.clearance else "bounds",),
            )

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @property
    def _size(self) -> float:
        return float(np.linalg.norm(self.upper - self.lower))

    @property
    def _noise(self) -> float:
        """A length safely above rounding errors, and far below anything that was meant."""
        return _NOISE * self._size + ROUND_OFF * float(np.abs([self.lower, self.upper]).max())

    @property
    def _flat(self) -> Bools:
        """The axes that the bounds pin to one value. No clearance is kept from those bounds."""
        return np.asarray(self.lower == self.upper)

    @property
    def _free_box(self) -> Floats:
        """The lower and upper corner (2, d) of where the robot's centre may be."""
        inset = np.where(self._flat, 0.0, self.clearance)
        return np.array([self.lower + inset, self.upper - inset])

    @property
    def _movers(self) -> tuple[MovingObstacle, ...]:
        return () if self._all_still is self.obstacles else still_and_moving(self.obstacles)[1]

    @property
    def _still(self) -> "World":
        """Without the obstacles that move. Only such a world can be cut into regions."""
        if not self._movers:
            return self
        still, moving = still_and_moving(self.obstacles)
        other = copy.copy(self)
        other.obstacles, other._left_out = still, (*self._left_out, *moving)
        return other

    def _border_distance(self, point: Floats) -> float:
        """From the point to the bounds; negative outside them."""
        gaps = np.minimum(point - self.lower, self.upper - point)
        return float(gaps[~self._flat | (gaps < -self._noise)].min())

    def _with_obstacles(self, added: Sequence[Obstacle]) -> "World":
        other = copy.copy(self)
        other.obstacles = (*self.obstacles, *added)
        return other

    def _changed(self, kept: Bools, added: Sequence[Obstacle]) -> "World":
        """With the obstacles that are `kept`, and then the `added` ones."""
        other = copy.copy(self)
        left = self.obstacles if kept.all() else itertools.compress(self.obstacles, kept.tolist())
        other.obstacles = (*left, *added)
        is_still = not (self._movers or still_and_moving(added)[1])
        other._all_still = other.obstacles if is_still else None
        return other

    def _with_only(self, obstacles: Sequence[Obstacle]) -> "World":
        """The same box and clearance, without the map."""
        other = copy.copy(self)
        other.obstacles, other.map, other._grid = tuple(obstacles), None, None
        return other

    def _with_clearance(self, clearance: float) -> "World":
        other = copy.copy(self)
        other.clearance = clearance
        return other

    def _complexity(self, sides: int) -> int:
        """The corners or faces of all obstacles, with that many `sides` to a curve."""
        return sum(kind_of(each).complexity(each, sides) for each in self.obstacles)

    def __repr__(self) -> str:
        content = f"{len(self.obstacles)} obstacles" + (" and a map" if self.map else "")
        return f"<World: {content}, dimension {self.dimension}, clearance {self.clearance:g}>"


def _extent(bounds: Box | None, grid: GridMap | None) -> tuple[Floats, Floats]:
    if grid is None:
        if bounds is None:
            return np.full(3, -np.inf), np.full(3, np.inf)
        return bounds.lower, bounds.upper
    lower, upper = grid._corners.min(axis=0), grid._corners.max(axis=0)
    if bounds is None:
        return lower, upper
    if bounds.dimension != 2:
        raise InputError(f"bounds have dimension {bounds.dimension}, but a map has 2", ("bounds",))
    if (bounds.lower >= upper).any() or (bounds.upper <= lower).any():
        raise InputError(
            f"bounds lie outside the map, which runs from {lower.tolist()} to {upper.tolist()}",
            ("bounds",),
        )
    return np.maximum(lower, bounds.lower), np.minimum(upper, bounds.upper)


def _outline_corners(grid: GridMap) -> int:
    count = grid._outline_corners()
    if count > MAX_OUTLINE_CORNERS:
        raise InputError(
            f"the outline of the free cells has {count:,} corners, more than the limit of "
            f"{MAX_OUTLINE_CORNERS:,}; crop the map with bounds, or clear its speckle",
            ("map",),
        )
    return count


def shape_of(obstacle: Obstacle) -> Obstacle:
    """The obstacle itself or, if it moves, what is moved."""
    return obstacle.obstacle if isinstance(obstacle, MovingObstacle) else obstacle


def still_and_moving(
    obstacles: Sequence[Obstacle],
) -> tuple[tuple[Obstacle, ...], tuple[MovingObstacle, ...]]:
    """The two sorts. Those without a name whose index changes are copied, and named by that index,
    so that messages still point at the right one."""
    still: list[Obstacle] = []
    moving: list[MovingObstacle] = []
    for index, obstacle in enumerate(obstacles):
        if obstacle.name is None and (moving or isinstance(obstacle, MovingObstacle)):
            obstacle = copy.copy(obstacle)
            obstacle.name = str(index)
        (moving if isinstance(obstacle, MovingObstacle) else still).append(obstacle)  # type: ignore[arg-type]
    return tuple(still), tuple(moving)


def checked_obstacles(given: Iterable[Obstacle], dimension: int | None) -> tuple[Obstacle, ...]:
    """The argument `obstacles` of a world or a query, if each is one and has this dimension.

    None stands for a world without bounds or a map.
    """
    if not isinstance(given, Iterable):
        raise InputError("obstacles must be a list", ("obstacles",))
    obstacles = tuple(given)
    limits.enforce(len(obstacles), limits.MAX_REGIONS, "obstacles", ("obstacles",))
    for index, obstacle in enumerate(obstacles):
        try:
            kind = kind_of(shape_of(obstacle)).form.key
        except InputError as error:
            raise InputError(error.cause, ("obstacles", index)) from None
        if obstacle.dimension != (dimension or 3):
            world = f"the world has dimension {dimension}" if dimension else _ENDLESS
            cause = f"this {kind} has dimension {obstacle.dimension}, but {world}"
            raise InputError(cause, ("obstacles", index))
    points = sum(len(each._track.ends) for each in obstacles if isinstance(each, MovingObstacle))
    limits.enforce(points, limits.MAX_ALL_TRACK_POINTS, "points of all tracks", ("obstacles",))
    faces = sum(len(each.triangles) for each in map(shape_of, obstacles) if isinstance(each, Mesh))
    limits.enforce(faces, limits.MAX_MESH_FACES, "mesh faces", ("obstacles",))
    return obstacles
