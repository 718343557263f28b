"""Points of a piece as formulas in its variables, as `riccati.Chain` evaluates them.

Those of the derivative that may jump are multiplied by the duration, so its bounds are linear.
"""

import functools
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry import bezier

SAMPLES = np.linspace(0, 1, 4)  # the shares of a piece at which state limits have rows


class Formulas(NamedTuple):
    """The arrays of these names in `riccati.Chain`. `numbers` has each control point's formula, by
    the order of its derivative and its number. After those come the states at the `SAMPLES`."""

    weights: Floats
    powers: Ints
    shares: Floats
    numbers: dict[tuple[int, int], int]


@functools.cache
def formulas(continuity: int, degree: int, sampled_orders: int = 0) -> Formulas:
    points = _control_points(continuity, degree)
    ends = [(order, degree - order) for order in range(continuity + 1)]
    others = [(order, k) for order, each in points.items() for k in range(len(each))]
    keys = list(dict.fromkeys(ends + others))
    weights = np.array([points[order][k] for order, k in keys])
    powers = _powers(continuity, degree, np.array([order for order, _ in keys]))
    shares = np.array([k / degree for _, k in keys])
    if sampled_orders:
        more = sample_formulas(continuity, degree, sampled_orders - 1, len(SAMPLES))
        weights, powers = np.vstack([weights, more[0]]), np.vstack([powers, more[1]])
        shares = np.append(shares, SAMPLES.repeat(sampled_orders))
    return Formulas(weights, powers, shares, {key: row for row, key in enumerate(keys)})


@functools.cache
def sample_formulas(continuity: int, degree: int, top: int, count: int) -> tuple[Floats, Ints]:
    """Weights and powers for the derivatives 0 to `top` at each of `count` evenly spaced shares."""
    points, shares = _control_points(continuity, degree), np.linspace(0, 1, count)
    weights = [bezier.basis(degree - order, shares) @ points[order] for order in range(top + 1)]
    powers = _powers(continuity, degree, np.tile(np.arange(top + 1), count))
    return np.stack(weights, axis=1).reshape(-1, degree + 1), powers


def _control_points(continuity: int, degree: int) -> dict[int, Floats]:
    """The weights of each derivative up to one above the continuity, by integration."""
    variables = np.eye(degree + 1)
    points = {continuity + 1: (degree - continuity) * variables[continuity + 1 :]}
    for order in range(continuity, -1, -1):
        points[order] = np.cumsum([variables[order], *points[order + 1] / (degree - order)], axis=0)
    return points


def _powers(continuity: int, degree: int, orders: Ints) -> Ints:
    own = np.minimum(np.arange(degree + 1), continuity)
    return np.asarray(np.maximum(own - orders[:, None], 0))
