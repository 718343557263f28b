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


def split(points: Floats, shares: Floats | float = 0.5) -> tuple[Floats, Floats]:
    """The curves (..., n, d) before and after `shares` (...), by de Casteljau's algorithm.
    Both parts hold the point there: it ends the first and begins the second."""
    before, after = np.empty((2, *points.shape))
    last, share = points[..., -1:, :], np.asarray(shares)[..., None, None]
    offsets = points - last  # small numbers round less, and equal points stay equal
    for k in range(points.shape[-2]):
        before[..., k, :], after[..., -1 - k, :] = offsets[..., 0, :], offsets[..., -1, :]
        offsets = offsets[..., :-1, :] + share * (offsets[..., 1:, :] - offsets[..., :-1, :])
    before, after = before + last, after + last
    before[..., 0, :] = points[..., 0, :]
    return before, after


def derivative(points: Floats, durations: Floats | float, order: int = 1) -> Floats:
    """Control points of a derivative in time, for curves that last `durations`."""
    for _ in range(order):
        degree = points.shape[-2] - 1
        if degree == 0:
            return np.zeros_like(points)
        points = np.diff(points, axis=-2) * degree / np.asarray(durations)[..., None, None]
    return points


def product(first: Floats, second: Floats) -> Floats:
    """Control points of the product of two curves, axis by axis."""
    m, n = first.shape[-2] - 1, second.shape[-2] - 1
    points = np.zeros((*first.shape[:-2], m + n + 1, first.shape[-1]))
    for i in range(m + 1):
        weights = [
            math.comb(m, i) * math.comb(n, k) / math.comb(m + n, i + k) for k in range(n + 1)
        ]
        points[..., i : i + n + 1, :] += np.array(weights)[:, None] * first[..., [i], :] * second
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


def hermite(order: int, durations: Floats) -> Floats:
    """Matrices to the control points of curves of degree 2 · order + 1, from the derivatives 0 to
    `order` at the beginning, followed by those at the end."""
    span, degree = np.arange(order + 1), 2 * order + 1
    half = np.array([[math.comb(k, j) / math.perm(degree, j) for j in span] for k in span])
    whole = np.block([[half, 0 * half], [0 * half, half[::-1] * (-1.0) ** span]])
    return np.asarray(whole * durations[:, None, None] ** np.tile(span, 2))


def monomials(points: Floats, degree: int) -> Floats:
    """The curves' coefficients of the powers from 0 to `degree`, in place of control points."""
    orders = range(degree + 1)
    return np.stack([derivative(points, 1.0, k)[..., 0, :] / math.factorial(k) for k in orders], -2)


@functools.cache
def energy_factor(degree: int) -> Floats:
    """The matrix F for which the integral of a curve's square is ‖F @ control points‖²."""
    nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
    return np.asarray(np.sqrt(weights / 2)[:, None] * basis(degree, (nodes + 1) / 2))


def taylor(rates: Floats, duration: float) -> tuple[Floats, Floats]:
    """For the curve that begins with these derivatives (orders, d): the forward differences of its
    control points, and the matrix that sums those to the points."""
    orders = range(len(rates))
    factors = [duration**k / math.perm(len(rates) - 1, k) for k in orders]
    binomials = np.array([[math.comb(i, k) for k in orders] for i in orders], dtype=float)
    return rates * np.array(factors)[:, None], binomials
