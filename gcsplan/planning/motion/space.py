"""What a kind of scene has to offer for a vehicle to move in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.planning.motion.paths import PathFinder
from gcsplan.planning.request import Request
from gcsplan.regions.region_space import RegionSpace
from gcsplan.regions.route import Route


class MotionSpace(PathFinder, Protocol):
    """A curve is the control points (n, d) of a Bézier curve, in the scene's coordinates."""

    def along(self, line: Floats, request: Request, deadline: Deadline) -> Route | None:
        """Convex regions that hold the polyline (n, d), with waypoints on it, and names that stand
        for no other region in this query. None if the line is not proved free."""

    def regions(self, request: Request, deadline: Deadline) -> RegionSpace | None:
        """What `paths` searches for this request, if its bounds speak of fixed regions."""

    def is_free(self, curves: Sequence[Floats], request: Request, deadline: Deadline) -> bool:
        """Whether curves of an earlier plan of this planner are proved free under this request."""

    def mended(
        self, route: Route, curves: Sequence[Floats], request: Request, deadline: Deadline
    ) -> Route | None:
        """`route` itself if these curves through its sets are proved free. Otherwise the same
        names and waypoints with smaller sets, to smooth again; None if that is undecided."""
