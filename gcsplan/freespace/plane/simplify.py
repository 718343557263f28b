"""Fewer vertices for an area, by only ever giving up thin pieces of it.

A shortest path bends only around obstacles, so filling a shallow pocket, such as a step of a pixel
staircase, leaves every shortest path outside it as it was. Sharpening an obstacle's corner does
lengthen paths, so it is done only where there is much open space for each unit of extra length.
Neither closes a passage. Both work in rounds, each on many vertices that are not neighbours.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely import MultiPolygon

from gcsplan.arrays import Bools, Floats, Ints, ragged_ranges
from gcsplan.freespace.plane.rings import Rings, cross, left_normals, lengths, offsets_to_segments

_SPACE_PER_DETOUR = 200.0


def without_pockets(
    area: MultiPolygon, depth: float, radius: float, noise: float, spared: Sequence[Any] = ()
) -> MultiPolygon:
    """Fill pockets up to `depth`, where that hinders no robot of `radius` outside them, nor one
    at a `spared` shape."""
    if area.is_empty:
        return area
    original = rings = Rings.around(area)
    source, untried = np.arange(len(rings.points)), np.ones(len(rings.points), dtype=bool)
    while True:
        chords = rings.points[rings.after] - rings.points[rings.before]
        heights = cross(rings.edges[rings.before], chords) / np.maximum(lengths(chords), 1e-300)
        straight = (np.abs(heights) <= noise / 8) & (np.abs(rings.turns) < 1)
        shallow = (heights > 0) & (heights <= depth)
        tips = _apart(rings, untried & (shallow | straight) & (rings.sizes > 4), heights, 1)
        if not len(tips):
            return area if rings is original else _if_valid(rings, area)
        untried[tips] = False
        depths = _depths(original, source[rings.before[tips]], source[rings.after[tips]])
        tried = (depths <= depth) & ~straight[tips]
        pockets, room = tips[tried], 2 * (radius + depths[tried]) * 1.05
        corners = np.column_stack([rings.before[pockets], pockets, rings.after[pockets]])
        free = _has_room(rings, corners, room)
        for shape in spared:
            triangles = shapely.polygons(rings.points[corners])
            free &= ~shapely.dwithin(triangles, shape, 1.05 * radius + 8 * noise)
        filled = np.concatenate([tips[straight[tips]], pockets[free]])
        if len(filled):
            untried[rings.before[filled]] = untried[rings.after[filled]] = True
            rings, kept = _without(rings, filled, rings.points)
            source, untried = source[kept], untried[kept]


def with_sharper_corners(area: MultiPolygon, depth: float, most_detour: float) -> MultiPolygon:
    """Replace edges of obstacles by extending their neighbours, by up to `depth` into the area.

    No vertex lengthens the way around it by more than `most_detour`.
    """
    if area.is_empty:
        return area
    rings = Rings.around(area)
    detours, bulges = np.zeros((2, len(rings.points)))
    untried = np.ones(len(rings.points), dtype=bool)
    while True:
        after, sides = rings.after, lengths(rings.edges)
        first, second = -rings.turns, -rings.turns[after]
        convex = (first > 0) & (second > 0) & (first + second < 1.6) & (rings.sizes > 4)
        # The law of sines, in the triangle of the edge and the new vertex.
        diameter = sides / np.sin(np.where(convex, first + second, 1.0))
        ahead, behind = diameter * np.sin(second), diameter * np.sin(first)
        detour = ahead + behind - sides + detours + detours[after]
        bulge = ahead * np.sin(first) + np.maximum(bulges, bulges[after])
        small = convex & (detour <= most_detour) & (bulge <= depth)
        edges = _apart(rings, untried & small, detour, 2)
        if not len(edges):
            return _if_valid(rings, area)
        untried[edges] = False
        room = np.maximum(4 * bulge[edges], _SPACE_PER_DETOUR * detour[edges])
        edges = edges[_has_room(rings, np.column_stack([edges, after[edges]]), room)]
        if len(edges):
            incoming, points = rings.edges[rings.before[edges]], rings.points.copy()
            points[edges] += incoming * (ahead[edges] / lengths(incoming))[:, None]
            detours[edges], bulges[edges] = detour[edges], bulge[edges]
            untried[edges] = untried[rings.before[edges]] = True
            rings, kept = _without(rings, after[edges], points)
            detours, bulges, untried = detours[kept], bulges[kept], untried[kept]


def _apart(rings: Rings, wanted: Bools, costs: Floats, reach: int) -> Ints:
    """Some of the wanted vertices, cheap ones first, more than `reach` steps from each other."""
    vertices = np.flatnonzero(wanted)
    # Scrambling nearly equal costs lets a whole arc be thinned at once.
    scramble = (vertices * 0.6180339887498949) % 1
    rank = np.full(len(wanted), np.inf)
    rank[vertices] = np.log2(np.maximum(costs[vertices], 1e-300)) // 2 + scramble
    for steps in (*range(-reach, 0), *range(1, reach + 1)):
        vertices = vertices[rank[vertices] <= rank[rings.stepped(vertices, steps)]]
    return vertices


def _depths(original: Rings, starts: Ints, ends: Ints) -> Floats:
    """How far the original outline strays from each chord."""
    counts = (ends - starts) % original.sizes[starts]
    steps, chord = ragged_ranges(np.zeros_like(counts), counts)
    points = original.points[original.stepped(starts[chord], steps)]
    gaps = offsets_to_segments(points, original.points[starts[chord]], original.points[ends[chord]])
    return np.maximum.reduceat(lengths(gaps), np.cumsum(counts) - counts)


def _has_room(rings: Rings, chains: Ints, room: Floats) -> Bools:
    """Whether nothing lies between each chain of vertices and its chord, or `room` before that."""
    if not len(chains):
        return np.zeros(0, dtype=bool)
    points = rings.points[chains]
    ends = points[:, [-1, 0]]
    outward = left_normals(ends[:, 0] - ends[:, 1]) * room[:, None]
    fronts = np.asarray(shapely.polygons(np.concatenate([points, ends + outward[:, None]], axis=1)))
    chain, edge = rings.tree.query(fronts)
    foreign = (chains[chain] != edge[:, None]).all(axis=1) & (rings.after[edge] != chains[chain, 0])
    chain, edge = chain[foreign], edge[foreign]
    shapely.prepare(fronts)
    hit = shapely.intersects(fronts[chain], rings.tree.geometries[edge])
    return ~np.isin(np.arange(len(chains)), chain[hit])


def _without(rings: Rings, vertices: Ints, points: Floats) -> tuple[Rings, Ints]:
    kept = np.delete(np.arange(len(points)), vertices)
    return Rings(points[kept], rings.ring[kept], rings.polygon), kept


def _if_valid(rings: Rings, otherwise: MultiPolygon) -> MultiPolygon:
    """Changes made in one round do not see each other, and might cross."""
    area = rings.area()
    return area if area.is_valid else otherwise
