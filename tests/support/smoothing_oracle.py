"""A check of a trajectory that shares no code with the smoother: scipy's polynomials, sampled."""

import numpy as np
from scipy.interpolate import BPoly

from gcsplan import Limits

SHARES = np.linspace(0, 1, 41)


def sampled(trajectory, orders=5):
    """Derivatives from order 0 up, as (order, segment, sample, axis)."""
    rows = []
    for segment in trajectory.segments:
        first = segment.control_points[0]
        curve = BPoly((segment.control_points - first)[:, None], [0, 1])
        rows.append([curve.derivative(k)(SHARES) / segment.duration**k for k in range(orders)])
        rows[-1][0] += first
    return np.array(rows).swapaxes(0, 1)


def share_used(vectors, bound):
    if np.ndim(bound):
        return np.abs(vectors / bound).max()
    return np.linalg.norm(vectors, axis=-1).max() / bound


def assert_valid(plan, limits: Limits):
    """Inside the regions, within the limits, continuous, and with the right ends."""
    trajectory = plan.trajectory
    assert trajectory is not None, plan.message
    values = sampled(trajectory)
    tolerance = 1e-6 * np.ptp(values[0], axis=(0, 1)).max() + 1e-14 * np.abs(values[0]).max()
    if limits.start_velocity is limits.goal_velocity is limits.start_acceleration is None:
        places = [plan.path.index(segment.region) for segment in trajectory.segments]
        assert places == sorted(places)
    for segment, points in zip(trajectory.segments, values[0], strict=True):
        assert plan.regions[segment.region]._violation(points).max() <= tolerance, "it strays"
    assert np.abs(values[0, [0, -1], [0, -1]] - plan.waypoints[[0, -1]]).max() <= tolerance
    for given, reached in (
        (limits.start_velocity, values[1, 0, 0]),
        (limits.goal_velocity, values[1, -1, -1]),
    ):
        if given is None:
            assert not reached.any(), "it is not exactly at rest"
        else:
            assert np.abs(reached - given).max() <= 1e-5 * np.abs(values[1]).max()
    bounds = (limits.max_velocity, limits.max_acceleration, limits.max_jerk)
    for order, bound in enumerate(bounds, 1):
        if bound is not None:
            assert share_used(values[order], bound) <= 1 + 1e-5, f"derivative {order} is too large"
    for order in range(limits.continuity + 1):
        jump = np.abs(values[order, 1:, 0] - values[order, :-1, -1]).max(initial=0)
        allowed = 1e-4 * np.abs(values[order]).max() if order else tolerance
        assert jump <= allowed, f"derivative {order} jumps"


def energy(trajectory, order):
    """The integral of the squared derivative."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    durations = np.diff(trajectory.knots)[:, None]
    times = trajectory.knots[:-1, None] + durations * (nodes + 1) / 2
    squares = np.square(trajectory.derivative(times, order)).sum(axis=-1)
    return float((squares * weights * durations / 2).sum())
