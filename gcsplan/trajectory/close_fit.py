"""A trajectory in fewer pieces that is at the same place at the same time, to within a hair.

A motion among things that move is proved on its own clock, and has no regions to roam in. So this
fit is by least squares, with the times kept, and the acceleration but not the jerk continuous.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.geometry import bezier
from gcsplan.trajectory.curve import Trajectory
from gcsplan.trajectory.limits import Limits
from gcsplan.trajectory.refit import DEGREE, RefitCurves, kept_knots

_SMOOTH = 2  # derivatives that are continuous
_SHARES = (1 - np.cos(np.linspace(0.03, np.pi - 0.03, 64))) / 2  # of a piece, for its samples
_ROUNDS, _MOST_SWAPS = 16, 30
# To pass a limit by the first share weighs as much as to stray by the tolerance.
_EXCESS, _INSIDE = 0.01, 1 - 2e-4


def close_fit(
    trajectory: Trajectory, most: int, pinned: Sequence[int], tolerance: float
) -> RefitCurves | None:
    """At most `most` pieces, with knots at the `pinned` ones, that are proved to stay within the
    tolerance of the trajectory at every time. They keep its limits as nearly as that allows."""
    if len(kept := kept_knots(trajectory, most, pinned)) > most + 1:
        return None
    kept = _better_knots(trajectory, kept, most, pinned, tolerance)
    best = None
    for fit in itertools.islice(_fits(trajectory, kept, tolerance), _ROUNDS):
        if not deviations(fit, trajectory).max() <= tolerance:
            break
        best = fit
    return best


def _better_knots(
    trajectory: Trajectory, kept: Ints, most: int, pinned: Sequence[int], tolerance: float
) -> Ints:
    """One at a time, a knot moves from where the fit is best to where it is worst."""
    errors, staying = deviations(next(_fits(trajectory, kept, tolerance)), trajectory), [*pinned]
    for _ in range(_MOST_SWAPS):
        unused = np.setdiff1d(np.arange(len(errors)), kept)
        worst, spans = np.maximum.reduceat(errors, kept[:-1]), np.diff(trajectory.knots[kept])
        prices = (worst[1:] + worst[:-1]) * (spans[1:] + spans[:-1])
        movable = [each for each in kept[1:-1][prices.argsort()].tolist() if each not in staying]
        if errors.max() <= tolerance / 3 or not len(unused) or not movable:
            break
        added = unused[np.maximum(errors[unused - 1], errors[unused]).argmax()]
        other = np.union1d(np.setdiff1d(kept, movable[: max(len(kept) - most, 0)]), added).astype(
            np.intp
        )
        found = deviations(next(_fits(trajectory, other, tolerance)), trajectory)
        if norms(found) < norms(errors):
            kept, errors = other, found
        else:
            staying.append(movable[0])
    return kept


def _fits(trajectory: Trajectory, kept: Ints, tolerance: float) -> Iterator[RefitCurves]:
    """The nearest with these knots, and then others that keep the limits ever better."""
    from scipy.interpolate import BSpline

    knots, origin = trajectory.knots[kept], trajectory(0.0)
    repeats = np.full(len(knots), DEGREE - _SMOOTH)
    repeats[[0, -1]] = DEGREE + 1
    basis = BSpline(knots.repeat(repeats), np.eye(repeats.sum() - DEGREE - 1), DEGREE)
    times = (knots[:-1, None] + np.diff(knots)[:, None] * _SHARES).ravel()
    rows = [basis(times, order) for order in range(4)]
    # The coefficients at both ends give the states there exactly.
    fixed, orders = np.zeros((basis.c.shape[0], len(origin))), range(_SMOOTH + 1)
    for time, own in ((0.0, slice(_SMOOTH + 1)), (knots[-1], slice(-_SMOOTH - 1, None))):
        state = [trajectory.derivative(time, k) - origin * (k == 0) for k in orders]
        fixed[own] = np.linalg.solve(np.array([basis(time, k)[own] for k in orders]), state)
    free = slice(_SMOOTH + 1, -_SMOOTH - 1)
    matrix, wanted = rows[0] / tolerance, (trajectory(times) - origin) / tolerance
    rates = (trajectory.limits or Limits())._rates
    while True:
        coefficients = fixed.copy()
        normal = matrix[:, free].T @ matrix[:, free]
        coefficients[free] = np.linalg.solve(normal, matrix[:, free].T @ (wanted - matrix @ fixed))
        yield _pieces(BSpline(basis.t, coefficients, DEGREE), trajectory, kept)
        count = len(matrix)
        # Each peak beyond a limit is asked back inside it.
        for order in rates.orders:
            values = rows[order] @ coefficients
            used = np.pad(rates.gauge(order, values), 1)
            peaks = np.flatnonzero(
                (used[1:-1] > 1) & (used[1:-1] >= np.maximum(used[2:], used[:-2]))
            )
            inside = values[peaks] * (_INSIDE / used[peaks + 1, None])
            weights = 1 / (_EXCESS * norms(inside))[:, None]
            matrix = np.concatenate([matrix, weights * rows[order][peaks]])
            wanted = np.concatenate([wanted, weights * inside])
        if len(matrix) == count:
            return


def deviations(fit: RefitCurves, trajectory: Trajectory) -> Floats:
    """For each old segment, at least the greatest distance between the two at any one time."""
    parts = bezier.restriction(DEGREE, *fit.shares.T) @ fit.points[fit.owners]
    degree = max(DEGREE, trajectory._control_points(0).shape[1] - 1)
    apart = bezier.elevated(parts, degree) - bezier.elevated(trajectory._control_points(0), degree)
    for _ in range(3):
        apart = np.concatenate(bezier.split(apart))
    return np.asarray(norms(apart).max(axis=1).reshape(-1, len(parts)).max(axis=0))


def _pieces(spline: Callable[[Floats], Floats], trajectory: Trajectory, kept: Ints) -> RefitCurves:
    knots, owners = trajectory.knots[kept], np.repeat(np.arange(len(kept) - 1), np.diff(kept))
    durations, nodes = np.diff(knots), (1 - np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2
    values = spline(knots[:-1, None] + durations[:, None] * nodes)
    points = np.linalg.solve(bezier.basis(DEGREE, nodes), values) + trajectory(0.0)
    spans = np.array([*itertools.pairwise(trajectory.knots)])
    return RefitCurves(
        durations, points, owners, (spans - knots[owners, None]) / durations[owners, None]
    )
