"""What can be seen from a point of a floor plan, by passing fans of rays through portals."""

import heapq
import math
from collections.abc import Container, Iterator

from gcsplan.regions.planar.navmesh import Corner, NavMesh, Point2

_WIDEST_FAN = 2.1  # well under a half turn, so that angles within a fan never wrap
Fans = list[tuple[float, float]]


class Sight:
    """The rays from `eye` that are within `half` of the direction `axis`.

    Doubt is always settled in favour of seeing, so lengths found with it are lower bounds.
    """

    def __init__(self, mesh: NavMesh, eye: Corner, axis: float, half: float) -> None:
        self.mesh, self.eye, self.half = mesh, eye, half
        self._cos, self._sin = math.cos(axis), math.sin(axis)
        self._margin = 8 * mesh.tolerance

    @staticmethod
    def covering(mesh: NavMesh, eye: Corner, first: float, last: float) -> list["Sight"]:
        count = max(1, math.ceil((last - first) / _WIDEST_FAN))
        half = (last - first) / count / 2
        return [Sight(mesh, eye, first + (2 * k + 1) * half, half + 1e-12) for k in range(count)]

    def sees(self, x: float, y: float, fans: Fans, near: float) -> bool:
        """Whether a point of a region is seen, given what `regions` yielded for that region."""
        dx, dy = x - self.eye.x, y - self.eye.y
        length = math.hypot(dx, dy)
        if length <= self._margin:
            return near <= self._margin
        if length < near - self._margin:
            return False
        angle = math.atan2(dy * self._cos - dx * self._sin, dx * self._cos + dy * self._sin)
        blur = self._margin / length
        return any(low - blur <= angle <= high + blur for low, high in fans)

    def regions(self, closed: Container[int]) -> Iterator[tuple[int, Fans, float]]:
        """Regions, each with rays that newly reach it and a distance before which none does.

        That distance keeps a ray along a thin wall from going through a door and then back.
        """
        links, walled, half = self.mesh.links, self.mesh.graph.walled, self.half
        reached = {region: [(-half, half)] for region in self.eye.regions}
        waiting = {region: [(-half, half)] for region in reached if region not in closed}
        heap = sorted((0.0, region) for region in waiting)
        outlines: dict[int, tuple[float, float, float, float]] = {}
        while heap:
            near, region = heapq.heappop(heap)
            if (fans := waiting.pop(region, None)) is None:
                continue
            if len(fans) > 1:
                fans = _merged(fans)
            yield region, fans, near if walled else 0.0
            for other, portal in links[region].items():
                if other in closed or other in self.eye.regions:
                    continue
                if (outline := outlines.get(portal)) is None:
                    outline = outlines[portal] = self._outline(self.mesh.portal(portal))
                first, last, nearest, farthest = outline
                if last < fans[0][0] or first > fans[-1][1] or (walled and farthest < near):
                    continue
                fresh = [
                    (max(low, first), min(high, last))
                    for low, high in fans
                    if low < last and high > first
                ]
                if known := reached.get(other):
                    fresh = _without(fresh, known)
                if fresh:
                    reached[other] = _merged(known + fresh) if known else fresh
                    waiting[other] = waiting.get(other, []) + fresh
                    heapq.heappush(heap, (max(near, nearest), other))

    def _outline(self, points: tuple[Point2, ...]) -> tuple[float, float, float, float]:
        """The first and last angle of a portal, and bounds on its least and greatest distance."""
        eye_x, eye_y, cos, sin = self.eye.x, self.eye.y, self._cos, self._sin
        angles, lengths = [], []
        for x, y in points:
            dx, dy = x - eye_x, y - eye_y
            angles.append(math.atan2(dy * cos - dx * sin, dx * cos + dy * sin))
            lengths.append(math.hypot(dx, dy))
        first, last, nearest = min(angles), max(angles), min(lengths)
        blur = self._margin / (nearest + 1e-300)
        nearest *= math.cos(min(last - first, math.pi) / 2)
        if last - first > math.pi:
            # The portal passes behind the eye, so at most one of its ends is in front.
            left = min(angle for angle in angles if angle > 0)
            right = max(angle for angle in angles if angle <= 0)
            first, last = (left, math.pi) if left < -right else (-math.pi, right)
        return first - blur, last + blur, nearest, max(lengths) + self._margin


def _merged(fans: Fans) -> Fans:
    merged: Fans = []
    for low, high in sorted(fans):
        if merged and low <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], high)
        else:
            merged.append((low, high))
    return merged


def _without(fans: Fans, known: Fans) -> Fans:
    """Both are sorted and disjoint."""
    left = []
    for low, high in fans:
        for begin, end in known:
            if end > low and begin < high:
                if begin > low:
                    left.append((low, begin))
                low = end
        if low < high:
            left.append((low, high))
    return left
