"""The collision shapes of links and of what they carry, as convex solids."""

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gcsplan.arrays import Floats, dots, norms
from gcsplan.errors import InputError
from gcsplan.freespace.readers.addresses import resolve_address
from gcsplan.freespace.readers.mesh_files import load_triangles
from gcsplan.geometry.distance import shares_along
from gcsplan.geometry.solids import Solids
from gcsplan.robot.formats.description import Geometry
from gcsplan.tolerances import PILED_ROUND_OFF

_MOST_CORNERS = 160  # of a hull; one with more is replaced by a simpler one around it
_MOST_SHELLS = 32


@dataclass(frozen=True, eq=False)
class Part:
    """Solids in a link's frame. One that only encloses a mesh keeps those `triangles`.

    It is `exact` if it is their convex hull and no larger.
    """

    solids: Solids
    triangles: Floats | None = None
    exact: bool = True

    def moved(self, pose: Floats) -> "Part":
        triangles = (
            None if self.triangles is None else self.triangles @ pose[:3, :3].T + pose[:3, 3]
        )
        return replace(self, solids=self.solids.moved(pose), triangles=triangles)

    @property
    def can_tighten(self) -> bool:
        return self.triangles is not None and len(self.triangles) > 1

    def tighter(self) -> list["Part"]:
        """Parts that still enclose every triangle, with less to spare."""
        assert self.triangles is not None
        if not self.exact:
            return [hull_part(self.triangles, simplify=False)]
        middles = self.triangles.mean(axis=1)
        order = middles[:, np.ptp(middles, axis=0).argmax()].argsort()
        return [
            hull_part(self.triangles[half], simplify=False) for half in np.array_split(order, 2)
        ]


def link_parts(
    link: str, geometries: Sequence[Geometry], urdf: Path, packages: Mapping[str, Path]
) -> list[Part]:
    """Raises InputError for a mesh that cannot be read, with the link and the folders searched."""
    parts, balls = [], [each for each in geometries if each.kind == "sphere"]
    if balls:
        centers, radii = [each.origin[:3, 3] for each in balls], [each.size[0] for each in balls]
        parts.append(Part(Solids.boxes(centers, 0.0, radii)))
    for geometry in geometries:
        size = geometry.size
        if geometry.kind == "sphere":
            continue
        if geometry.kind == "box":
            found = [Part(Solids.boxes([0, 0, 0], np.divide(size, 2)))]
        elif geometry.kind == "cylinder":
            found = [Part(Solids.cylinders([0, 0, 0], [0, 0, 1], size[:1], size[1:]))]
        elif geometry.kind == "capsule":
            found = [Part(Solids.boxes([0, 0, 0], [0, 0, size[1] / 2], size[0]))]
        elif geometry.triangles is not None:
            found = mesh_parts(geometry.triangles * size)
        else:
            try:
                file = resolve_address(geometry.address, urdf.parent, packages)
                stamp = os.stat(file)
                found = _file_parts(file, size, stamp.st_mtime_ns, stamp.st_ctime_ns, stamp.st_size)
            except (InputError, OSError) as error:
                raise InputError(
                    str(error), (), f"link {link!r}", str(urdf), geometry.line
                ) from None
        parts += [part.moved(geometry.origin) for part in found]
    return parts


@functools.lru_cache(maxsize=128)
def _file_parts(file: Path, scale: tuple[float, ...], *stamp: int) -> list[Part]:
    """Many scenes with one robot read each mesh once, while it is unchanged."""
    return mesh_parts(load_triangles(file) * scale)


def mesh_parts(triangles: Floats) -> list[Part]:
    """A hull for each connected shell, since a file often holds a convex decomposition."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    rows = np.ascontiguousarray(triangles.reshape(-1, 3) + 0.0).view("V24")
    corners = np.unique(rows, return_inverse=True)[1].reshape(-1, 3)
    links = np.ones(corners.size), (corners.ravel(), np.roll(corners, 1, axis=1).ravel())
    count, shells = connected_components(coo_array(links, (corners.max() + 1,) * 2), directed=False)
    # Only shells that are closed: the hulls of a surface's scraps would leave its inside out.
    sides = np.sort(np.column_stack(links[1]), axis=1) @ [corners.size, 1]
    if count > _MOST_SHELLS or (np.unique(sides, return_counts=True)[1] % 2).any():
        return [hull_part(triangles)]
    return [hull_part(triangles[shells[corners[:, 0]] == shell]) for shell in range(count)]


def hull_part(triangles: Floats, simplify: bool = True) -> Part:
    from scipy.spatial import ConvexHull, QhullError

    points, radius = triangles.reshape(-1, 3), 0.0
    try:
        points = points[ConvexHull(points - points[0]).vertices] if len(points) > 12 else points
        if simplify and len(points) > _MOST_CORNERS:
            points, radius = _fewer_corners(points)
    except QhullError:  # a flat mesh
        points = np.unique(points, axis=0)
    return Part(
        replace(Solids.hulls(points[None]), radii=np.array([radius])), triangles, radius == 0
    )


def _fewer_corners(points: Floats) -> tuple[Floats, float]:
    """Some of a hull's corners, and a radius by which their own hull, grown, holds the rest."""
    from scipy.spatial import ConvexHull

    local = points - points.mean(axis=0)
    kept = np.unique(
        [*local.argmin(axis=0), *local.argmax(axis=0), *range(0, len(local), len(local) // 16)]
    )
    for rounds_left in reversed(range(12)):
        hull = ConvexHull(local[kept])
        heights = local @ hull.equations[:, :3].T + hull.equations[:, 3]
        if not rounds_left or len(kept) >= _MOST_CORNERS:
            break
        worst = heights.max(axis=0).argsort()[::-1][
            : min(len(kept) // 2, _MOST_CORNERS - len(kept))
        ]
        kept = np.union1d(kept, heights.argmax(axis=0)[worst])
    # Each point outside is measured against the faces that it is highest above.
    outside = np.flatnonzero(heights.max(axis=1) > 0)
    faces = heights[outside].argpartition(-4, axis=1)[:, -4:]
    corners = local[kept][hull.simplices[faces]] - local[outside, None, None]
    sides = np.roll(corners, -1, axis=-2) - corners
    to_sides = norms(corners + shares_along(np.zeros(3), corners, sides)[..., None] * sides).min(
        axis=-1
    )
    turns = dots(np.cross(corners, sides), hull.equations[faces, None, :3])
    is_over = (turns > 0).all(axis=-1) | (turns < 0).all(axis=-1)
    distances = np.where(
        is_over, np.abs(np.take_along_axis(heights[outside], faces, axis=1)), to_sides
    )
    return points[kept], float(distances.min(axis=1).max(initial=0.0)) + PILED_ROUND_OFF
