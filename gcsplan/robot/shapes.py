"""The collision shapes of links and of what they carry, as convex solids."""

import functools
import heapq
import itertools
import math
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
_POINTS_AT_ONCE = 16_384
# A hull will not do if it adds this many m³ to its mesh, and that share of its own volume.
_DEEP_POCKETS = ((1e-3, 0.5), (1e-2, 0.2), (1e-1, 0.0))
_MOST_PATCHES = 256


@dataclass(frozen=True, eq=False)
class Part:
    """Solids in a link's frame. One that only encloses a mesh keeps those `triangles`.

    It is `exact` if it is their convex hull and no larger. If it is `hollow`, its solids cover only
    their surface, and whether something is wholly inside them has to be tested apart.
    """

    solids: Solids
    triangles: Floats | None = None
    exact: bool = True
    hollow: bool = False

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
        if self.hollow:
            return _patches(self.triangles)
        if not self.exact:
            return [hull_part(self.triangles, simplify=False)]
        return [hull_part(half, simplify=False) for half in _halves(self.triangles)]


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
        elif geometry.kind == "ellipsoid":
            found = [Part(Solids.ellipsoids([0, 0, 0], size, np.eye(3)))]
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
        return [_cover(triangles)]
    apart = [triangles[shells[corners[:, 0]] == shell] for shell in range(count)]
    # A shell that faces the other way from one around it is the wall of a cavity.
    boxes = [(each.min(axis=(0, 1)), each.max(axis=(0, 1)), _volume(each)) for each in apart]
    for (lower, upper, volume), (least, most, inner) in itertools.permutations(boxes, 2):
        is_cavity = volume * inner < 0 and (lower < least).all() and (most < upper).all()
        if is_cavity and abs(inner) >= _DEEP_POCKETS[0][0] and (whole := _cover(triangles)).hollow:
            return [whole]
    return [_cover(each) for each in apart]


def _volume(triangles: Floats) -> float:
    """Negative if the faces turn inwards; only a guess if the surface is open."""
    first, second, third = (triangles - triangles.mean(axis=(0, 1))).swapaxes(0, 1)
    return float(dots(first, np.cross(second, third)).sum() / 6)


def _cover(triangles: Floats) -> Part:
    """The mesh's hull. But that of a guard, a frame or a fork would fill the very space that it is
    built to leave free, so those get the hulls of patches of their surface."""
    from scipy.spatial import ConvexHull, QhullError

    part = hull_part(triangles)
    try:
        whole = ConvexHull(part.solids.corners).volume
    except QhullError:  # a sheet, which may have a window
        whole = 0.0
    empty = whole - abs(_volume(triangles))
    is_deep = any(empty >= max(least, share * whole) for least, share in _DEEP_POCKETS)
    if not is_deep and (whole or len(triangles) < 3):
        return part
    return Part(
        Solids.joined([each.solids for each in _patches(triangles)]), triangles, False, True
    )


def _patches(triangles: Floats) -> list[Part]:
    """The widest patch is halved until there are enough, or each is one triangle."""
    patches, numbers = [(-math.inf, 0, triangles)], itertools.count(1)
    while len(patches) < _MOST_PATCHES and len(patches[0][2]) > 1:
        for half in _halves(heapq.heappop(patches)[2]):
            width = float(np.ptp(half, axis=(0, 1)).max()) if len(half) > 1 else -1.0
            heapq.heappush(patches, (-width, next(numbers), half))
    return [hull_part(patch) for _, _, patch in patches]


def _halves(triangles: Floats) -> list[Floats]:
    middles = triangles.mean(axis=1)
    order = middles[:, np.ptp(middles, axis=0).argmax()].argsort()
    return [triangles[half] for half in np.array_split(order, 2)]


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
    # The corners are chosen among a sample; the radius is measured on all.
    sample = np.random.default_rng(0).permutation(len(local))[:_POINTS_AT_ONCE]
    for rounds_left in reversed(range(12)):
        hull = ConvexHull(local[kept])
        if not rounds_left or len(kept) >= _MOST_CORNERS:
            break
        heights = local[sample] @ hull.equations[:, :3].T + hull.equations[:, 3]
        worst = heights.max(axis=0).argsort()[::-1][
            : min(len(kept) // 2, _MOST_CORNERS - len(kept))
        ]
        kept = np.union1d(kept, sample[heights.argmax(axis=0)[worst]])
    faces, blocks = local[kept][hull.simplices], range(0, len(local), _POINTS_AT_ONCE)
    radius = max(
        _farthest_outside(local[first : first + _POINTS_AT_ONCE], faces, hull.equations)
        for first in blocks
    )
    return points[kept], radius + PILED_ROUND_OFF


def _farthest_outside(points: Floats, faces: Floats, planes: Floats) -> float:
    """At most how far a point is from the hull with these faces (n, 3, 3) in planes (n, 4)."""
    heights = points @ planes[:, :3].T + planes[:, 3]
    outside = heights.max(axis=1) > 0
    points, heights = points[outside], heights[outside]
    # Each point is measured against the faces that it is highest above.
    highest = heights.argpartition(-4, axis=1)[:, -4:]
    corners = faces[highest] - points[:, None, None]
    sides = np.roll(corners, -1, axis=-2) - corners
    to_sides = norms(corners + shares_along(np.zeros(3), corners, sides)[..., None] * sides)
    turns = dots(np.cross(corners, sides), planes[highest, None, :3])
    is_over = (turns > 0).all(axis=-1) | (turns < 0).all(axis=-1)
    to_planes = np.abs(np.take_along_axis(heights, highest, axis=1))
    return float(np.where(is_over, to_planes, to_sides.min(axis=-1)).min(axis=1).max(initial=0.0))
