"""Faces of any number of corners, as triangles that cover what their outlines enclose."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from gcsplan.arrays import LARGEST_NUMBER, Floats, Ints, dots, norms, ragged_ranges
from gcsplan.errors import InputError
from gcsplan.freespace.readers.mesh_text import damaged, limit_faces

_AREA_NOISE = 1e-12  # of a face's area, or of the square of its size
_TWISTED = 1e-2  # of a face's size: how far a corner lies from the face's plane


def corners_of(points: Floats, indices: Ints) -> Floats:
    """`points[indices]`, for indices that a file gives."""
    if indices.size and not 0 <= indices.min() <= indices.max() < len(points):
        raise damaged(f"a face names a vertex that is not among the {len(points):,} listed")
    return points[indices]


def check_finite(points: Floats) -> None:
    if not np.abs(points).max(initial=0) <= LARGEST_NUMBER:
        raise InputError("a vertex is not a finite number")


def fans(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of `counts` corners, the (n, 3) corners of their fans, and each triangle's run."""
    if counts.min(initial=3) < 3:
        raise damaged("a face has fewer than three corners")
    limit_faces(int(counts.sum()) - 2 * len(counts))
    starts = counts.cumsum() - counts
    second, run = ragged_ranges(starts + 1, counts - 2)
    return np.column_stack([starts[run], second, second + 1]), run


def strips(counts: Ints) -> Ints:
    """For runs of `counts` corners, the (n, 3) corners of their strips, all facing one way."""
    fan, _ = fans(counts)
    odd = (fan[:, 1] - fan[:, 0] + 1) % 2
    return np.column_stack([fan[:, 1] - 1 + odd, fan[:, 1] - odd, fan[:, 2]])


def polygon_triangles(corners: Floats, counts: Ints) -> Floats:
    """Triangles (n, 3, 3) for faces whose `corners` follow each other, `counts` to a face.

    They keep their face's direction and share its corners, so a closed mesh stays closed.
    """
    if (counts == 3).all():
        limit_faces(len(counts))
        return corners.reshape(-1, 3, 3)
    check_finite(corners)
    fan, face = fans(counts)
    triangles, starts = corners[fan], counts.cumsum() - counts
    normals, fits = _fan_test(triangles, counts)
    # A quadrilateral with a dent is a fan from its next corner.
    quads = np.flatnonzero(~fits & (counts == 4))
    turned = corners[starts[quads, None, None] + [[1, 2, 3], [1, 3, 0]]]
    mended = _fan_test(turned.reshape(-1, 3, 3), counts[quads])[1]
    triangles[face.searchsorted(quads[mended])[:, None] + [0, 1]] = turned[mended]
    fits[quads[mended]] = True
    if fits.all():
        return triangles
    others = np.flatnonzero(~fits)
    outlines = [[corners[starts[each] :][: counts[each]]] for each in others]
    parts = _cut_up(outlines, normals[others])
    owners = np.concatenate([face[fits[face]], others.repeat([len(part) for part in parts])])
    return np.concatenate([triangles[fits[face]], *parts])[owners.argsort(kind="stable")]


def holed_triangles(faces: Sequence[Sequence[Floats]]) -> Floats:
    """Triangles (n, 3, 3) for faces that are each an outline and then its holes."""
    rings = [ring for face in faces for ring in face]
    check_finite(np.concatenate(rings))
    fans(np.array([len(ring) for ring in rings]))
    counts = np.array([len(face[0]) for face in faces])
    fanned = np.concatenate([face[0] for face in faces])[fans(counts)[0]]
    return np.concatenate(_cut_up(faces, _fan_test(fanned, counts)[0]))


def _area_vectors(triangles: Floats) -> Floats:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def _fan_test(triangles: Floats, counts: Ints) -> tuple[Floats, Any]:
    """Each face's normal, and whether its fan is the face: no triangle of it is turned over."""
    if not len(counts):
        return np.zeros((0, 3)), np.zeros(0, dtype=bool)
    firsts, areas = (counts - 2).cumsum() - (counts - 2), _area_vectors(triangles)
    normals, sizes = np.add.reduceat(areas, firsts), norms(areas)
    noise = _AREA_NOISE * np.add.reduceat(sizes, firsts)
    # The loops of a figure of eight cancel, so its largest triangle gives the normal.
    for face in np.flatnonzero(norms(normals) < noise):
        normals[face] = areas[firsts[face] + sizes[firsts[face] :][: counts[face] - 2].argmax()]
    normals /= np.maximum(norms(normals), np.finfo(float).tiny)[:, None]
    least = np.minimum.reduceat(dots(areas, normals.repeat(counts - 2, axis=0)), firsts)
    return normals, least >= -noise


def _cut_up(faces: Sequence[Sequence[Floats]], normals: Floats) -> list[Floats]:
    """The triangles of each face, found in the plane across its normal."""
    import shapely

    parts = []
    for rings, normal in zip(faces, normals, strict=True):
        points, across = np.concatenate(rings), np.cross(normal, np.eye(3)[abs(normal).argmin()])
        across /= np.linalg.norm(across) or 1.0
        axes = np.array([across, np.cross(normal, across), normal])
        local = ((points - points[0])[:, None] * axes).sum(axis=2)
        size = float(np.ptp(points, axis=0).max())
        flat = np.split(local[:, :2], np.cumsum([len(ring) for ring in rings])[:-1])
        area = shapely.Polygon(flat[0], flat[1:])
        twisted = not area.is_valid and np.ptp(local[:, 2]) > _TWISTED * size
        found = np.zeros((0, 3, 2)) if twisted else _planar_triangles(area, flat)
        if not len(found):
            parts.append(_filled(rings, size))
            continue
        # Corners are taken back exactly. Only where sides cross is there a new one.
        known = {(x, y): point for (x, y, _), point in zip(local.tolist(), points, strict=True)}
        middle = points[0] + local[:, 2].mean() * normal
        lifted = [
            known[x, y] if (x, y) in known else middle + x * axes[0] + y * axes[1]
            for x, y in found.reshape(-1, 2).tolist()
        ]
        triangles = np.reshape(lifted, (-1, 3, 3))
        over = _area_vectors(triangles) @ normal < 0
        triangles[over] = triangles[over, ::-1]
        parts.append(triangles)
    return parts


def _planar_triangles(area: Any, rings: list[Floats]) -> Floats:
    """Of shape (n, 3, 2); none if they cannot be found."""
    import shapely

    try:
        cells = np.array([area])
        if not area.is_valid:
            # The sides touch or cross, as when a slit joins a hole to the outline.
            sides = shapely.union_all([shapely.linestrings([*ring, ring[0]]) for ring in rings])
            cells = shapely.get_parts(shapely.polygonize([sides]))
            inner = shapely.get_coordinates(shapely.point_on_surface(cells))
            within = np.array([_winding(ring, inner) != 0 for ring in rings])
            cells = cells[within[0] & ~within[1:].any(axis=0)]
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(cells))
    except shapely.errors.GEOSException:
        return np.zeros((0, 3, 2))
    if shapely.area(triangles).sum() < (1 - _AREA_NOISE**0.5) * shapely.area(cells).sum():
        return np.zeros((0, 3, 2))
    return np.asarray(shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3])


def _winding(ring: Floats, points: Floats) -> Ints:
    """How many times the ring runs round each point."""
    corners = ring @ [1, 1j]
    turns = (np.angle((np.roll(corners, -1) - z) * np.conj(corners - z)) for z in points @ [1, 1j])
    return np.array([round(each.sum() / (2 * np.pi)) for each in turns], dtype=np.intp)


def _filled(rings: Sequence[Floats], size: float) -> Floats:
    """The outline's fan, which leaves no gap in it, for a face that has no one inside."""
    triangles = rings[0][fans(np.array([len(rings[0])]))[0]]
    if sum(map(len, rings)) > 4 and norms(_area_vectors(triangles)).sum() > _AREA_NOISE * size**2:
        place = ", ".join(f"{x:.6g}" for x in rings[0][0])
        warnings.warn(
            f"the face with a corner at [{place}] folds over itself, so any opening in it is "
            "taken as closed; export the mesh as triangles",
            stacklevel=2,
        )
    return triangles
