"""Checks of a trajectory from a moving start, against the scene and the old trajectory alone."""

import itertools

import numpy as np
from smoothing_oracle import sampled, share_used

BOUNDS = ("max_velocity", "max_acceleration", "max_jerk")
SLIVER = 0.02  # seconds


def assert_within_limits(trajectory, limits):
    values = sampled(trajectory)
    for order, name in enumerate(BOUNDS, 1):
        if (bound := getattr(limits, name)) is not None:
            assert share_used(values[order], bound) <= 1 + 1e-5, f"it exceeds {name}"


def assert_continuous(trajectory, limits, scales=None):
    """`scales` has the size of each derivative, if the trajectory is too short to show it."""
    values = sampled(trajectory)
    if trajectory.segments[0].duration < SLIVER:  # its control points cannot hold its derivatives
        for order in range(1, len(values)):
            values[order, 0] = trajectory.derivative(np.nextafter(trajectory.knots[1], 0), order)
    for order in range(limits.continuity + 1):
        size = max(np.abs(values[order]).max(), 0 if scales is None else scales[order])
        jump = np.abs(values[order, 1:, 0] - values[order, :-1, -1]).max(initial=0)
        assert jump <= (1e-4 if order else 1e-7) * size, f"derivative {order} jumps"


def assert_in_regions(trajectory, scene):
    """Each segment lies in the scene's region of its name, and passes through no wall."""
    regions = dict(zip(scene.names, scene.regions, strict=True))
    size = max(np.max(each.upper - each.lower) for each in scene.regions)
    for segment, points in zip(trajectory.segments, sampled(trajectory, 1)[0], strict=True):
        region, turns = regions[segment.region], np.zeros(points.shape[1])
        for axis in scene.periodic:
            middle = (region.lower[axis] + region.upper[axis]) / 2
            turns[axis] = round((points[:, axis].mean() - middle) / (2 * np.pi))
        outside = region._violation(points - 2 * np.pi * turns).max()
        assert outside <= 1e-6 * size + 1e-14 * np.abs(points).max(), "it strays"


def sizes_of(trajectory):
    return np.abs(sampled(trajectory)).max(axis=(1, 2, 3))


def assert_handed_over(old, t, new, limits, scales=None):
    """The new trajectory begins in the state that the old one has at `t`."""
    scales = sizes_of(old) if scales is None else scales
    for order in range(limits.continuity + 1):
        jump = np.abs(new.derivative(0, order) - old.derivative(t, order)).max()
        allowed = (1e-8, 1e-5, 1e-3)[min(order, 2)] * scales[order]
        assert jump <= allowed, f"derivative {order} jumps at the hand-over"


def assert_flown(plan, scene, scales=None):
    assert plan.trajectory_status == "found", plan.message
    assert_within_limits(plan.trajectory, scene.trajectory)
    assert_continuous(plan.trajectory, scene.trajectory, scales)
    if scene.regions is not None:
        assert_in_regions(plan.trajectory, scene)


def regions_entered(trajectory):
    return [name for name, _ in itertools.groupby(each.region for each in trajectory.segments)]
