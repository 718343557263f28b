"""A lower bound in the plane: the best path through an outline that holds all of free space."""

import math
from collections.abc import Callable

from shapely import MultiPolygon

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.plane.partition import convex_parts
from gcsplan.freespace.timing import check_time, in_time
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.gcs.metric import Metric
from gcsplan.geometry import ConvexSet, Polytope
from gcsplan.regions.region_space import RegionSpace, RouteOptions

_FIRST_SIDES, _MOST_SIDES = 24, 1536  # chords to a full turn
_SECONDS_A_CORNER = 4e-5
_TOUCHING = 100  # round-offs by which an end may miss the outline
_ROUND_OFF = 1e-9  # of a bound


class OutlineBound:
    """`bound` is at most the cost of any path between the ends within `outer(deadline, sides)`.

    That area holds every free point, since its arcs are chords. Each round has more of them.
    """

    def __init__(
        self,
        outer: Callable[[Deadline, int], MultiPolygon],
        round_off: float,
        start: ConvexSet,
        goal: ConvexSet,
        metric: Metric,
    ) -> None:
        self._outer, self._round_off, self._ends = outer, round_off, (start, goal)
        self._metric, self._sides = metric, _FIRST_SIDES
        self._line: Floats | None = None
        self.bound = 0.0

    def improve(self, cutoff: float, deadline: Deadline) -> bool:
        space = outline_space(
            self._outer(deadline, self._sides), self._round_off, self._metric, deadline
        )
        if space is None:
            return False
        # Chords of angle a shorten an arc by a² / 24; the search need not be much more exact.
        gap = (2 * math.pi / self._sides) ** 2 / 1000
        bound, line = shortest_in_outline(space, *self._ends, gap, deadline)
        if line is not None:
            self._line, self.bound = line, max(self.bound, bound)
        self._sides *= 2
        return line is not None and self._sides <= _MOST_SIDES

    def new_line(self) -> Floats | None:
        line, self._line = self._line, None
        return line


def outline_space(
    area: MultiPolygon, round_off: float, metric: Metric, deadline: Deadline
) -> RegionSpace | None:
    """The area as convex regions; None if it is empty. Raises OutOfTimeError."""
    import shapely

    seconds = _SECONDS_A_CORNER * shapely.get_num_coordinates(area)
    corners, pairs = in_time(convex_parts, (area, round_off), seconds, deadline)
    regions = []
    for each in corners:
        check_time(deadline)
        regions.append(Polytope(vertices=each))
    if not regions:
        return None
    names = tuple(map(str, range(len(regions))))
    return RegionSpace(regions, names, pairs, metric, (), _TOUCHING * round_off)


def shortest_in_outline(
    space: RegionSpace, start: ConvexSet, goal: ConvexSet, gap: float, deadline: Deadline
) -> tuple[float, Floats | None]:
    """A bound on the cost of every path in it, and the best path (n, d); or 0 and None."""
    incumbent = Incumbent(gap, deadline)
    if not (routes := space.routes(start, goal, RouteOptions(), incumbent)):
        return 0.0, None
    return min(incumbent.bound, routes[0].cost) * (1 - _ROUND_OFF), routes[0].waypoints
