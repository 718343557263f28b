"""A smooth trajectory near a timed path, inside convex sets in space and time, and proved."""

import numpy as np

from gcsplan.trajectory import Limits


def smooth_among(reference, forecast, limits, space, deadline, is_sound=None, state=None, rounds=3):
    return None


def ramp_time(limits: Limits) -> float:
    """About the seconds in which the robot gets from rest to full speed."""
    speed = limits.max_velocity
    assert speed is not None
    times = [
        float(np.max(np.divide(speed, bound))) ** (1 / order)
        for order, bound in ((1, limits.max_acceleration), (2, limits.max_jerk))
        if bound is not None
    ]
    return max(times, default=0.0)
