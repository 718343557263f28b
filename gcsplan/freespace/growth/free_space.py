"""What regions are grown in. A point is a robot's position, or the values of its joints."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.deadline import Deadline


@dataclass(frozen=True, eq=False)
class Region:
    """The points within the free space's box for which A x ≤ b."""

    A: Floats
    b: Floats

    def excess(self, points: Floats) -> Floats:
        return np.asarray((points @ self.A.T - self.b).max(axis=-1, initial=-np.inf))

    def holds(self, points: Floats) -> Bools:
        return self.excess(points) <= 0

    def bounded(self, lower: Floats, upper: Floats) -> "Region":
        """With rows for the sides of that box."""
        axes = np.eye(len(lower))
        offsets = np.concatenate([self.b, upper, -lower])
        return Region(np.concatenate([self.A, axes, -axes]), offsets)


class FreeSpace(Protocol):
    """All lengths are in the space's own units, and a `line` is an array (n, d) of waypoints."""

    lower: Floats  # the box of all points
    upper: Floats
    round_off: float  # a length that is safely above rounding errors
    inset: float  # how far inside its regions a path is kept
    max_intrusion: float  # how far it may leave them, while it is being pushed out of obstacles
    is_compiled: bool  # whether its own queries load numba, so that other kernels cost no more

    def clear(self, starts: Floats, ends: Floats) -> Bools:
        """Whether each segment is proved free."""

    def grow(self, line: Floats, deadline: Deadline) -> list[Region] | None:
        """A region for each segment, which holds it if it is free. None if one is badly blocked."""

    def with_bends(self, line: Floats, worthwhile: float, is_blocked: bool) -> Floats:
        """The same line, with waypoints added where bending could gain that share of its length."""

    def blocked(self, line: Floats, regions: list[Region]) -> Bools:
        """Which segments, each solved for in its region, are not proved free."""

    def after_collision(self, seeds: Floats, line: Floats) -> "tuple[Floats, FreeSpace]":
        """The regions grown around the line `seeds` gave a shorter `line` that collides. Returns
        the line to grow around next, and the space to do so in, which may be more cautious."""
