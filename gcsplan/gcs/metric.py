"""A scene's cost, as a plain distance in stretched coordinates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.gcs.terms import Distance, distances
from gcsplan.geometry import ConvexSet


@dataclass(frozen=True, eq=False)
class Metric:
    """A step d costs the `distance` of scale · d."""

    distance: Distance
    scale: Floats

    def cost(self, waypoints: Floats) -> float:
        return float(distances(self.distance, np.diff(waypoints, axis=0) * self.scale).sum())

    def stretched(self, place: ConvexSet) -> ConvexSet:
        return place._mapped(self.scale, 0 * self.scale) if self._stretches else place

    @cached_property
    def _stretches(self) -> bool:
        return bool((self.scale != 1).any())
