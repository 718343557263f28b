"""The farthest point of a set in each of many directions."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic import ConicForm, Program
from gcsplan.geometry.box import box_normals
from gcsplan.tolerances import NEGLIGIBLE

_LEAST_PIVOT = 1e-8  # among rows of unit length


def conic_extremes(form: ConicForm, directions: Floats) -> Floats:
    """One small conic program a direction. A row is NaN where the solver gave no answer."""
    points = np.full(directions.shape, np.nan)
    for point, direction in zip(points, directions, strict=True):
        program = Program()
        unknowns = program.variables(form.dimension)
        program.contain(form, unknowns)
        program.minimize(unknowns, -direction)
        solution = program.solve()
        if solution.solved:
            point[:] = solution.x[unknowns]
    return points


def polytope_extremes(A: Floats, b: Floats, directions: Floats) -> Floats:
    """The same for A x ≤ b, which lies within the cube [−1, 1]ⁿ.

    A projected polytope takes thousands of linear programs, so the dual simplex method runs on
    all of them at once, starting from corners of the cube.
    """
    count, dimension = directions.shape
    rows = np.concatenate([box_normals(dimension), A])
    limits = np.concatenate([np.ones(2 * dimension), b])
    # Ties, which every projection has, could make the method cycle.
    costs = directions + NEGLIGIBLE * np.random.default_rng(0).normal(size=directions.shape)
    bases = np.arange(dimension) + dimension * (costs < 0)
    points = np.full(directions.shape, np.nan)
    active = np.arange(count)
    for _ in range(50 * dimension):
        inverse = np.linalg.inv(rows[bases[active]])
        corners = np.einsum("kij,kj->ki", inverse, limits[bases[active]])
        excess = corners @ rows.T - limits
        entering, done = excess.argmax(axis=1), excess.max(axis=1) <= NEGLIGIBLE
        points[active[done]] = corners[done]
        multipliers = np.einsum("ki,kij->kj", costs[active], inverse)
        rates = np.einsum("ki,kij->kj", rows[entering], inverse)
        ratios = np.full(rates.shape, np.inf)
        np.divide(multipliers, rates, out=ratios, where=rates > _LEAST_PIVOT)
        bases[active, ratios.argmin(axis=1)] = entering
        active = active[~done & (ratios.min(axis=1) < np.inf)]
        if not len(active):
            break
    stuck = np.isnan(points[:, 0])
    points[stuck] = conic_extremes(ConicForm(-A, b, (("nonneg", len(b)),)), directions[stuck])
    return points
