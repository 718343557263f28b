"""Point clouds as obstacles: a ball around every point."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array, norms
from gcsplan.errors import InputError
from gcsplan.files import FilePath
from gcsplan.forms import Form
from gcsplan.freespace.obstacles.box import BoxPieces
from gcsplan.freespace.obstacles.ellipsoid import BallKind
from gcsplan.freespace.obstacles.kind import Matters, ObstacleKind
from gcsplan.freespace.obstacles.oriented_box import _turn
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.geometry import Ball
from gcsplan.geometry.placement import length_of

_FACED_DISCS = 4  # the nearest to a start or goal, whose outlines are exact towards it


class PointCloud:
    """Balls of `radius` around `points`: an array (n, 3) or (n, 2), or the name of a `file`.

    The file is PCD, PLY, NPY, LAS, LAZ, or text such as XYZ and CSV. Points with a NaN are skipped.
    The rest are multiplied by `scale`, turned by `rotation` and moved by `position`, as a Mesh is;
    the radius is not scaled. In the plane, `rotation` is [yaw]. `points` holds the result.

    With `self_filter`, the points within that distance of an arm at its start are its own, and are
    dropped. A Scene that has a start holds a copy without them.
    """

    def __init__(
        self,
        points: ArrayLike | FilePath | None = None,
        radius: float = 0.0,
        scale: ArrayLike = 1.0,
        position: ArrayLike | None = None,
        rotation: ArrayLike | None = None,
        *,
        file: FilePath | None = None,
        name: str | None = None,
        self_filter: float | None = None,
    ) -> None:
        from gcsplan.freespace.readers.cloud_files import load_points, measured_points

        if (points is None) == (file is None):
            raise InputError("a cloud takes either points or a file")
        source = points if file is None else file
        self.name, self.radius = name, length_of(radius, "radius")
        self.self_filter = None if self_filter is None else length_of(self_filter, "self_filter")
        self._unfiltered: PointCloud | None = None  # what this is a copy of, less a robot's points
        self.file: Path | None = None
        if isinstance(source, str | os.PathLike):
            self.file, found = Path(os.path.abspath(source)), load_points(source)
        elif file is None:
            found = measured_points(source)  # type: ignore[arg-type]
        else:
            raise InputError("file must be the name of a file", ("file",))
        self.dimension = count = found.shape[1]
        self.scale = _vector([scale] * count if np.isscalar(scale) else scale, "scale", count)  # type: ignore[arg-type]
        if not self.scale.all():
            raise InputError("scale must not be zero", ("scale",))
        self.position = _vector([0] * count if position is None else position, "position", count)
        self.rotation = np.eye(count) if rotation is None else _turn(rotation, count)
        if not np.array_equal(matrix := self.rotation * self.scale, np.eye(count)):
            found = found @ matrix.T
        found += self.position
        self.points: Floats = found
        self.points.flags.writeable = False
        columns = found.T if len(found) else self.position[:, None]
        extent = [[each.min() for each in columns], [each.max() for each in columns]]
        least, most = finite_array(extent, "scale", 2)
        self.lower, self.upper = least - self.radius, most + self.radius

    def _points_that(self, matter: Matters) -> Floats:
        kept = np.empty(len(self.points), dtype=bool)
        for first in range(0, len(kept), block := 100_000):
            some = self.points[first : first + block]
            kept[first : first + block] = matter(some - self.radius, some + self.radius)
        return self.points if kept.all() else self.points.compress(kept, axis=0)


def awaits_filter(obstacle: object) -> bool:
    """Whether it is a cloud with a `self_filter` that still holds the robot's own points."""
    is_asked = isinstance(obstacle, PointCloud) and obstacle.self_filter is not None
    return is_asked and getattr(obstacle, "_unfiltered", None) is None


def _vector(given: ArrayLike, name: str, dimension: int) -> Floats:
    vector = finite_array(given, name, 1)
    if len(vector) != dimension:
        cause = f"{name} has {len(vector)} numbers, but the points have {dimension}"
        raise InputError(cause, (name,))
    return vector


def _arguments(cloud: PointCloud) -> dict[str, Any]:
    whole = cloud._unfiltered or cloud
    keys = ["points"] if cloud.file is None else ["file", "scale", "position", "rotation"]
    keys += ["radius"] if cloud.self_filter is None else ["radius", "self_filter"]
    return {key: getattr(whole, key) for key in keys}


class PointCloudKind(ObstacleKind[PointCloud]):
    positions = ("points", "position")
    form = Form(
        "cloud",
        PointCloud,
        "Balls of radius around the points in a PCD, PLY, XYZ, CSV, NPY, LAS or LAZ file, or "
        "around those listed: scaled, then turned, then moved.",
        optional={
            "file": "file",
            "points": "matrix",
            "radius": "length",
            "scale": "scale",
            "position": "vector",
            "rotation": "turn",
            "self_filter": "length",
        },
        one_of=("file", "points"),
        arguments=_arguments,
    )
    is_convex = False

    def pieces(self, obstacles: Sequence[PointCloud], matters: Matters) -> list[Pieces]:
        groups: list[Pieces] = []
        for owner, cloud in enumerate(obstacles):
            points = cloud._points_that(matters)
            groups.append(BoxPieces(points, points, cloud.radius))
            groups[-1].owners = np.full(len(points), owner)
        return groups

    def outline(
        self, obstacle: PointCloud, sides: int, outside: bool, facing: Sequence[Floats] = ()
    ) -> Any:
        import shapely

        points, radius = np.unique(obstacle.points, axis=0), obstacle.radius
        if not (radius and len(points)):
            return shapely.multipoints(points) if len(points) else shapely.MultiPoint()
        disc = BallKind().corners(Ball([0, 0], radius), sides, outside, ())
        discs = np.asarray(shapely.polygons(points[:, None] + disc))
        for point in facing:
            for at in norms(points - point).argsort()[:_FACED_DISCS]:
                discs[at] = BallKind().outline(Ball(points[at], radius), sides, outside, facing)
        return shapely.union_all(discs)

    def complexity(self, obstacle: PointCloud, sides: int) -> int:
        return len(obstacle.points) * (max(sides, 1) if obstacle.radius else 1)
