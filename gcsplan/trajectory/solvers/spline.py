"""Splines held as derivatives at the knots, which stays well conditioned as pieces shrink.

With continuity c and degree d, `values` has for each knot the derivatives 0 to c, and then the
d − c − 1 inner control points of the next piece's derivative c. Every control point of a piece is
a sum of these, each times a power of the piece's duration.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.geometry import bezier


@dataclass(frozen=True, eq=False)
class Formula:
    """For a piece of duration h, point r is Σ_j weights[r, j] · h^powers[r, j] · window[j]."""

    weights: Floats
    powers: Floats

    def matrices(self, durations: Floats) -> Floats:
        return np.asarray(self.weights * durations[:, None, None] ** self.powers)


@dataclass(frozen=True, eq=False)
class Spline:
    """A curve, if the two ends of each piece agree. Piece i lies in set `regions[i]`."""

    continuity: int
    degree: int
    regions: Ints
    durations: Floats
    values: Floats

    @property
    def windows(self) -> Ints:
        """For each piece, the rows of `values` that it depends on."""
        width = self.degree + self.continuity + 1
        return np.arange(len(self.durations))[:, None] * self.degree + np.arange(width)

    @property
    def orders(self) -> Ints:
        """For each row of `values`, the order of the derivative that it holds."""
        return np.minimum(np.arange(len(self.values)) % self.degree, self.continuity)

    def control_points(self, order: int) -> Formula:
        """Those of a derivative, up to one order above the continuity."""
        return _formulas(self.continuity, self.degree)[order]

    def evaluate(self, formula: Formula) -> Floats:
        """The formula's points, as (piece, point, axis)."""
        return formula.matrices(self.durations) @ self.values[self.windows]

    def states_and_controls(self) -> Floats:
        """The variables of `kernels/riccati.py`, (knots, degree + 1, d)."""
        top, windows = self.continuity, self.values[self.windows]
        x = np.zeros((len(windows) + 1, self.degree + 1, self.values.shape[1]))
        x[:-1, : top + 1], x[-1, : top + 1] = windows[:, : top + 1], self.values[-top - 1 :]
        x[:-1, top + 1 :] = np.diff(windows[:, [*range(top, self.degree), -1]], axis=1)
        return x

    def with_controls(self, x: Floats) -> "Spline":
        """The inverse of `states_and_controls`."""
        top, blocks = self.continuity, x[:, :-1].copy()
        blocks[:, top:] = blocks[:, top:].cumsum(axis=1)
        return replace(self, values=blocks.reshape(-1, x.shape[2])[: len(self.values)])

    def slowed(self, factor: float) -> "Spline":
        """The same shape, in that many times the duration."""
        values = self.values / factor ** self.orders[:, None]
        return replace(self, durations=self.durations * factor, values=values)

    def halved(self, chosen: Bools) -> "Spline":
        """The same curve with a new knot in the middle of each chosen piece."""
        counts, top = 1 + chosen, self.continuity
        owners = np.repeat(np.arange(len(counts)), counts)
        begin = np.append(False, owners[1:] == owners[:-1]) / 2
        parts = [
            bezier.restriction(self.degree - order, begin, begin + 1 / counts[owners])
            @ self.evaluate(self.control_points(order))[owners]
            for order in range(top + 1)
        ]
        blocks = np.concatenate([*(part[:, :1] for part in parts[:-1]), parts[-1][:, :-1]], axis=1)
        values = np.concatenate([*blocks, self.values[-top - 1 :]])
        durations = (self.durations / counts)[owners]
        return replace(self, regions=self.regions[owners], durations=durations, values=values)

    def merged(self, shortest: float) -> "Spline":
        """Roughly the same curve, without the knots inside a set that leave a shorter piece."""
        times = np.append(0.0, self.durations.cumsum())
        region_ends = times[self.regions.searchsorted(self.regions, side="right")]
        kept = [0]
        for knot in range(1, len(self.durations)):
            room = min(times[knot] - times[kept[-1]], region_ends[knot] - times[knot])
            if room >= shortest or self.regions[knot] != self.regions[knot - 1]:
                kept.append(knot)
        blocks = self.values[self.windows[kept, : self.degree]]
        values = np.concatenate([*blocks, self.values[-self.continuity - 1 :]])
        durations = np.add.reduceat(self.durations, kept)
        return replace(self, regions=self.regions[kept], durations=durations, values=values)

    def elevated(self, degree: int) -> "Spline":
        """The same curve with a higher degree."""
        order = self.continuity
        top = bezier.elevated(self.evaluate(self.control_points(order)), degree - order)
        blocks = np.concatenate([self.values[self.windows[:, :order]], top[:, :-1]], axis=1)
        values = np.concatenate([*blocks, self.values[-order - 1 :]])
        return replace(self, degree=degree, values=values)


@functools.cache
def _formulas(continuity: int, degree: int) -> dict[int, Formula]:
    identity = np.eye(degree + continuity + 1)
    orders = np.minimum(np.arange(len(identity)) % degree, continuity).astype(float)
    points = np.concatenate([identity[continuity:degree], identity[-1:]])
    weights = {continuity: points, continuity + 1: bezier.derivative(points, 1.0)}
    for order in reversed(range(continuity)):
        # Each half is integrated from its own end, so that few terms enter each point.
        steps, half = points / len(points), len(points) // 2
        forward = np.cumsum([identity[order], *steps[:half]], axis=0)
        backward = np.cumsum([identity[degree + order], *-steps[half:][::-1]], axis=0)[::-1]
        points = weights[order] = np.concatenate([forward, backward[1:]])
    return {order: Formula(each, (each != 0) * (orders - order)) for order, each in weights.items()}
