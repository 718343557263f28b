"""A path through regions, as smoothing takes it."""

from dataclasses import dataclass

from gcsplan.arrays import Floats
from gcsplan.geometry import ConvexSet


@dataclass(frozen=True, eq=False)
class Route:
    """Segment k runs from waypoint k to k + 1 inside set k, which is shifted by whole turns on
    periodic axes so that the waypoints run on without jumps."""

    names: tuple[str, ...]
    sets: tuple[ConvexSet, ...]
    waypoints: Floats
    cost: float
