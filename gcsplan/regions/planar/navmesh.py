"""The points at which a shortest path among polygons can bend, found as a search asks for them."""

import math
from dataclasses import dataclass

import numpy as np

from gcsplan.geometry.intersections import meetings
from gcsplan.geometry.polygons import common_corners, is_polygon
from gcsplan.regions.region_graph import RegionGraph, nearby_pairs

TURN = 2 * math.pi
_ANGLE_NOISE = 1e-9
Point2 = tuple[float, float]


@dataclass(frozen=True, eq=False, slots=True)
class Corner:
    """A point, and the `regions` that hold it and are joined there.

    The free directions run anticlockwise from `begin` through `span`. Where they are not one such
    fan, as at a pinch, `span` is None.
    """

    x: float
    y: float
    regions: tuple[int, ...]
    begin: float = 0.0
    span: float | None = None

    def onward(self, from_x: float, from_y: float) -> tuple[float, float] | None:
        """The first and last direction in which a taut path from that point can go on."""
        if self.span is None:
            return 0.0, TURN
        slack = 1e-6
        back = (math.atan2(from_y - self.y, from_x - self.x) - self.begin + slack) % TURN - slack
        if (back < slack and self.span > TURN - 2 * slack) or back > self.span + slack:
            return 0.0, TURN  # along a thin wall, on either side of it
        if back <= self.span - math.pi + slack:
            return self.begin + back + math.pi - 2 * slack, self.begin + self.span + slack
        if back >= math.pi - slack:
            return self.begin - slack, self.begin + back - math.pi + 2 * slack
        return None


class NavMesh:
    """A region graph of polygons in plain Python numbers, which are quicker one at a time."""

    def __init__(self, graph: RegionGraph) -> None:
        self.graph, self.links, self.tolerance = graph, graph.links, graph.sets.tolerance
        self._boxes = np.hstack([graph.sets.lower, graph.sets.upper]).tolist()
        self._points, owners = common_corners(graph.sets, graph.pairs)
        self._cuts = owners.searchsorted(np.arange(len(graph.pairs) + 1)).tolist()
        self._sides: dict[int, list[list[float]]] = {}
        self._portals: dict[int, tuple[Point2, ...]] = {}
        self._at: dict[tuple[float, float, int], Corner | None] = {}
        self._of_region: dict[int, tuple[Corner, ...]] = {}

    @staticmethod
    def of(graph: RegionGraph) -> "NavMesh | None":
        """None unless all regions are polygons and every wall is thin.

        Regions that overlap without a portal are separate storeys, and a path between them can
        turn back anywhere on a portal's side, not only at a corner.
        """
        sets = graph.sets
        if sets.dimension != 2 or not (sets.all_boxes or all(map(is_polygon, sets.sets))):
            return None
        if graph.walled:
            pairs = nearby_pairs(sets)
            overlap = sets.upper[pairs].min(axis=1) - sets.lower[pairs].max(axis=1)
            flat = (sets.upper - sets.lower).min(axis=1) <= sets.tolerance
            pairs = pairs[(overlap.min(axis=1) > sets.tolerance) | flat[pairs].any(axis=1)]
            pairs = pairs[graph.present[pairs].all(axis=1)]
            pairs = pairs[[second not in graph.links[first] for first, second in pairs.tolist()]]
            meet, points = meetings(sets, pairs)
            depth = sets.worst(pairs[meet].ravel(), points[meet].repeat(2, axis=0))[0]
            if (depth < -4 * sets.tolerance).any():
                return None
        return NavMesh(graph)

    def portal(self, number: int) -> tuple[Point2, ...]:
        """The portal's corners."""
        if (points := self._portals.get(number)) is None:
            found = self._points[self._cuts[number] : self._cuts[number + 1]].tolist()
            found = found or [self.graph.points[number].tolist()]
            points = self._portals[number] = tuple(dict.fromkeys(map(tuple, found)))
        return points

    def corners(self, region: int) -> tuple[Corner, ...]:
        if (found := self._of_region.get(region)) is None:
            points = dict.fromkeys(
                p for number in self.links[region].values() for p in self.portal(number)
            )
            corners = dict.fromkeys(self._corner(x, y, region) for x, y in points)
            found = self._of_region[region] = tuple(filter(None, corners))
        return found

    def _corner(self, x: float, y: float, region: int) -> Corner | None:
        column, row = x // self.tolerance, y // self.tolerance
        if (column, row, region) not in self._at:
            touched = self.star(x, y, region, stop_inside=True)
            corner = self._classify(x, y, touched)
            for each in touched:
                self._at[column, row, each] = corner
        return self._at[column, row, region]

    def star(
        self, x: float, y: float, region: int, stop_inside: bool = False
    ) -> dict[int, list[float]]:
        """The regions joined to this one at the point, each with the directions of the outward
        normals of its sides through the point."""
        margin = 3 * self.tolerance
        touched = {region: self._normals(x, y, region) or []}
        waiting = [region] if touched[region] or not stop_inside else []
        while waiting:
            for other in self.links[waiting.pop()]:
                left, bottom, right, top = self._boxes[other]
                near = left - margin <= x <= right + margin and bottom - margin <= y <= top + margin
                if (
                    near
                    and other not in touched
                    and (normals := self._normals(x, y, other)) is not None
                ):
                    touched[other] = normals
                    if stop_inside and not normals:
                        return touched
                    waiting.append(other)
        return touched

    def _normals(self, x: float, y: float, region: int) -> list[float] | None:
        if (sides := self._sides.get(region)) is None:
            sides = self._sides[region] = self._sides_of(region)
        margin, normals = 3 * self.tolerance, []
        for a, b, offset, direction in sides:
            beyond = a * x + b * y - offset
            if beyond > margin:
                return None
            if beyond >= -margin:
                normals.append(direction)
        return normals

    def _sides_of(self, region: int) -> list[list[float]]:
        if self.graph.sets.is_box[region]:
            left, bottom, right, top = self._boxes[region]
            rows = [[1.0, 0.0, right], [0.0, 1.0, top], [-1.0, 0.0, -left], [0.0, -1.0, -bottom]]
        else:
            (A,), (b,) = self.graph.sets.halfspaces(np.array([region]))
            rows = np.column_stack([A, b]).tolist()
        return [[*row, math.atan2(row[1], row[0])] for row in rows]

    def _classify(self, x: float, y: float, touched: dict[int, list[float]]) -> Corner | None:
        """None if the free directions leave nothing to bend round."""
        if not all(touched.values()):
            return None
        irregular = Corner(x, y, tuple(touched))
        fans = {region: _fan(normals) for region, normals in touched.items()}
        if any(end - begin < 1e-7 for begin, end in fans.values()):
            return irregular
        first = next(iter(fans))
        joined, waiting = {first: fans.pop(first)}, [first]
        while waiting:
            region = waiting.pop()
            low, high = joined[region]
            for other in [each for each in fans if each in self.links[region]]:
                begin, end = fans[other]
                turns = TURN * math.floor((high + _ANGLE_NOISE - begin) / TURN)
                if end + turns >= low - _ANGLE_NOISE:
                    joined[other] = begin + turns, end + turns
                    del fans[other]
                    waiting.append(other)
        if fans:
            return irregular
        low, high = min(joined.values())[0], max(end for _, end in joined.values())
        if high - low <= math.pi + _ANGLE_NOISE or high - low > TURN + _ANGLE_NOISE:
            return None
        if high - low >= TURN - _ANGLE_NOISE:
            firsts = [each for each, (begin, _) in joined.items() if begin <= low + _ANGLE_NOISE]
            lasts = [each for each, (_, end) in joined.items() if end >= high - _ANGLE_NOISE]
            if any(one in self.links[other] for one in firsts for other in lasts):
                return None
        return Corner(x, y, irregular.regions, low, high - low)


def _fan(normals: list[float]) -> tuple[float, float]:
    """The first and last direction that point behind all of the sides with these normals."""
    offsets = [(normal - normals[0] + math.pi) % TURN - math.pi for normal in normals]
    return normals[0] + math.pi / 2 + max(offsets), normals[0] + 3 * math.pi / 2 + min(offsets)
