"""Bounds for squared lengths between boxes, by an active-set method on each axis apart.

They bound hundreds of prefixes in the time of one call to the conic solver.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, Ints

_MOST_ITERATIONS = 12


@dataclass(frozen=True, eq=False)
class VertexBoxes:
    """The corners of each vertex's box. The source's is a single point."""

    lower: Floats
    upper: Floats

    def edge_minima(self, tails: Ints, heads: Ints, at_tail: Floats, at_head: Floats) -> Floats:
        """For each edge, the least ‖x′ − x‖² + `at_tail` · x + `at_head` · x′."""
        # Both points can slide together at a linear cost, so one of them is at a side of its box.
        low, high = self.lower[tails], self.upper[tails]
        head_low, head_high = self.lower[heads], self.upper[heads]
        sides, head_sides = np.stack([low, high]), np.stack([head_low, head_high])
        x = np.concatenate([sides, np.clip(head_sides - at_tail / 2, low, high)])
        onward = np.concatenate([np.clip(sides - at_head / 2, head_low, head_high), head_sides])
        costs = (onward - x) ** 2 + at_tail * x + at_head * onward
        return np.asarray(costs.min(axis=0).sum(axis=1))

    def solve_restrictions(
        self, source: int, paths: Sequence[Sequence[int]], slopes: Floats
    ) -> tuple[Floats, Floats]:
        """For the vertices of each path: the least squared length plus slope · (last point).

        Returns lower bounds, and points by place, path and axis. Short paths wait at the source.
        """
        places = 1 + max(map(len, paths))
        vertices = np.array([[source] * (places - len(path)) + list(path) for path in paths]).T
        lower = self.lower[vertices].reshape(places, -1)
        upper = self.upper[vertices].reshape(places, -1)
        x, forces = _taut_strings(lower, upper, slopes.ravel())
        # The dual value at the string's tensions is a bound even if the string has not settled.
        terms = np.minimum(forces * lower, forces * upper).sum(axis=0)
        terms -= (np.diff(x, axis=0) ** 2).sum(axis=0)
        points = np.clip(x, lower, upper).reshape(places, *slopes.shape)
        return terms.reshape(slopes.shape).sum(axis=1), points


def _taut_strings(lower: Floats, upper: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """A primal-dual active-set method on each column. Returns the points and the gradient there."""
    places, count = lower.shape
    x, forces = np.empty((2, count, places))
    live, pinned = np.arange(count), lower == upper
    # The first guess keeps the last point's step all along, as far as the boxes allow.
    string, drift = lower.copy(), slopes / 2
    for place in range(1, places):
        string[place] = np.minimum(
            np.maximum(string[place - 1] - drift, lower[place]), upper[place]
        )
    # −1 where held at the lower side, 1 at the upper, 0 if free
    side = (string == upper).view(np.int8) - ((string == lower) & ~pinned).view(np.int8)
    for _ in range(_MOST_ITERATIONS):
        # A free point is the mean of its neighbours. Thomas's algorithm eliminates from the far
        # end, which leaves each point as `string` plus `pull` times the point before it.
        string, pull = np.where(side < 0, lower, upper) * (side != 0), (side == 0).astype(float)
        string[-1] -= pull[-1] * slopes / 2
        for place in range(places - 2, 0, -1):
            pull[place] /= 2 - pull[place + 1]
            string[place] += pull[place] * string[place + 1]
        for place in range(1, places):
            string[place] += pull[place] * string[place - 1]
        tension = 2 * (string[1:] - string[:-1])
        force = np.concatenate([-tension, slopes[None]])
        force[1:] += tension
        x[live], forces[live] = string.T, force.T
        outside = (string > upper).view(np.int8) - (string < lower).view(np.int8)
        following = outside + side * (pinned | (side * force < 0))
        moving = (following != side).any(axis=0)
        if not moving.any():
            break
        live, slopes = live[moving], slopes[moving]
        side, pinned, lower, upper = (
            each.compress(moving, axis=1) for each in (following, pinned, lower, upper)
        )
    return np.ascontiguousarray(x.T), np.ascontiguousarray(forces.T)
