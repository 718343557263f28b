"""Bézier curves on [0, 1]. Control points lie along the last axis but one."""

import functools
import math

import numpy as np

from gcsplan.arrays import Floats


def basis(degree: int, shares: Floats) -> Floats:
    """The Bernstein polynomials, along a new last axis."""
    index, share = np.arange(degree + 1), shares[..., None]
    binomials = np.array([math.comb(degree, k) for k in range(degree + 1)], dtype=float)
    return np.asarray(binomials * share**index * (1 - share) ** (degree - index))


def derivative(points: Floats, durations: Floats | float, order: int = 1) -> Floats:
    """Control points of a derivative in time, for curves that last `durations`."""
    for _ in range(order):
        degree = points.shape[-2] - 1
        if degree == 0:
            return np.zeros_like(points)
        points = np.diff(points, axis=-2) * degree / np.asarray(durations)[..., None, None]
    return points


def elevated(points: Floats, degree: int) -> Floats:
    """The same curves with a higher degree. Equal neighbours stay exactly equal."""
    for count in range(points.shape[-2], degree + 1):
        shares = np.arange(1, count)[:, None] / count
        inner = points[..., 1:, :] - shares * np.diff(points, axis=-2)
        points = np.concatenate([points[..., :1, :], inner, points[..., -1:, :]], axis=-2)
    return points


def restriction(degree: int, begin: Floats, end: Floats) -> Floats:
    """Matrices from a curve's control points to those of its part from `begin` to `end`."""
    rows = np.zeros((len(begin), degree + 1, degree + 1))
    rows[..., 0] = 1
    for step in range(degree):
        # Point k of the part is the blossom at k copies of `end`, the others being `begin`.
        share = np.where(np.arange(degree + 1) > step, end[:, None], begin[:, None])[..., None]
        rows = rows * (1 - share) + np.roll(rows, 1, axis=-1) * share
    return rows


@functools.cache
def to_monomials(degree: int) -> Floats:
    """The matrix from control points to polynomial coefficients, constant term first."""
    span = range(degree + 1)
    return np.array(
        [[math.comb(degree, k) * math.comb(k, j) * (-1.0) ** (k - j) for j in span] for k in span]
    )


@functools.cache
def energy_factor(degree: int) -> Floats:
    """The matrix F for which the integral of a curve's square is ‖F @ control points‖²."""
    nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
    return np.asarray(np.sqrt(weights / 2)[:, None] * basis(degree, (nodes + 1) / 2))
