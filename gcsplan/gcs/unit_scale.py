"""The shift and scale that bring a path to unit size for the solver."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.gcs.terms import Distance
from gcsplan.geometry import Box, ConvexSet
from gcsplan.tolerances import CONTAINMENT, EPSILON

_MOST_NUDGES = 30
SETTLED = 1e-6  # of the tolerance: a point this near its sets is left where it is


@dataclass(frozen=True, eq=False)
class UnitScale:
    """The solver's x stands for origin + unit · x."""

    origin: Floats
    unit: float

    @staticmethod
    def around(points: Floats) -> "UnitScale":
        lower, upper = points.min(axis=0), points.max(axis=0)
        least = 1e6 * EPSILON * float(np.abs(points).max())
        return UnitScale((lower + upper) / 2, max(float((upper - lower).max()), least) or 1.0)

    @staticmethod
    def across(sets: Sequence[ConvexSet]) -> "UnitScale":
        """Around the smallest set and the near sides of the rest, whose centres may be far off."""
        lower, upper = np.array([(each.lower, each.upper) for each in sets]).swapaxes(0, 1)
        smallest = (upper - lower).max(axis=1).argmin()
        points = np.clip([[lower[smallest]], [upper[smallest]]], lower, upper).reshape(
            -1, lower.shape[1]
        )
        return UnitScale.around(
            points if np.ptp(points, axis=0).any() else np.vstack([lower, upper])
        )

    def suits(self, points: Floats) -> bool:
        fitted = UnitScale.around(points)
        offset = float(np.abs(fitted.origin - self.origin).max())
        return self.unit < 8 * fitted.unit and max(offset, fitted.unit) < 8 * self.unit

    def cost_unit(self, distance: Distance) -> float:
        return self.unit**2 if distance == "squared" else self.unit


def negligible_cost(distance: Distance, touching: float) -> float:
    """A cost that counts as zero, among sets that count as meeting when `touching` apart."""
    return (16 * touching) ** (2 if distance == "squared" else 1)


def tolerance_for(points: Floats) -> float:
    """How far outside its sets a waypoint may lie: 1e-7 of the path's size, and rounding error."""
    return float(CONTAINMENT * np.ptp(points, axis=0).max() + 128 * EPSILON * np.abs(points).max())


def settled(points: Floats, homes: Sequence[ConvexSet]) -> Floats | None:
    """The solver's points (n, d), each moved into its home. None if one stays outside."""
    if all(isinstance(each, Box) for each in homes):
        return np.clip(points, [each.lower for each in homes], [each.upper for each in homes])
    tolerance = tolerance_for(points)
    moved = [settled_point(x, [home], tolerance) for x, home in zip(points, homes, strict=True)]
    return None if any(point is None for point in moved) else np.array(moved)


def settled_point(point: Floats, homes: Sequence[ConvexSet], tolerance: float) -> Floats | None:
    """The point, moved into all of its homes. None if it stays more than `tolerance` outside."""
    for _ in range(_MOST_NUDGES):
        before = point
        # The first set is the last to act, so that a fixed start or goal comes out exactly.
        for each in reversed(homes):
            point = each._nudged(point)
        if np.abs(point - before).max() <= SETTLED * tolerance:
            break
    return point if all(each._violation(point) <= tolerance for each in homes) else None
