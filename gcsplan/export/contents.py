"""What the formats need from a plan, or the reason why it is not there."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.planning.plan import Plan
from gcsplan.trajectory import Segment, Trajectory

# Samples times axes. Writing YAML takes a kilobyte of memory a number.
MOST_COORDINATES = 500_000
_MOMENT = 1e-3  # seconds, for a path that does not move


def trajectory_of(plan: Plan) -> Trajectory:
    """Raises InputError, with the reason, if there is none."""
    if plan.trajectory is not None:
        return plan.trajectory
    if plan.cost is None:
        raise InputError(
            f"there is nothing to export: the plan's status is {plan.status}"
            + f" ({plan.message})" * bool(plan.message)
        )
    if not crosses_regions(plan) and plan.times is None:
        raise InputError("only plans through regions or a world have a trajectory to export")
    _, said, reason = plan.message.partition("no trajectory: ")
    advice = "solve the scene again, without --no-smooth"
    if said or plan.trajectory_status is not None:
        advice = reason or plan.message
    raise InputError(f"the plan has no trajectory: {advice}")


def is_on_a_clock(plan: Plan) -> bool:
    """Whether it was planned among things that move, so that it has no regions and fixed times."""
    return plan.path is None and plan.regions is None and plan._kind in ("world", "robot")


def motion_of(plan: Plan) -> Trajectory:
    """The trajectory, or else the straight legs between waypoints that have times."""
    if plan.trajectory is not None or plan.times is None or plan.trajectory_status is not None:
        return trajectory_of(plan)
    points, seconds = np.asarray(plan.waypoints), np.diff(plan.times)
    legs = [Segment("", seconds[k], points[k : k + 2]) for k in np.flatnonzero(seconds)]
    return Trajectory(legs or [Segment("", _MOMENT, points[[0, 0]])])


def crosses_regions(plan: Plan) -> bool:
    """Whether the straight lines between the waypoints are free."""
    if plan.path is None or plan.waypoints is None:
        return False
    return len(plan.waypoints) == len(plan.path) + 1


def has_free_regions(plan: Plan) -> bool:
    """Whether every curve in the plan's regions is free. A saved plan says so only in words."""
    from gcsplan.planning.kinds.robot import UNPROVED_REGIONS
    from gcsplan.planning.motion.replanning import OLD_REGIONS

    return OLD_REGIONS not in plan.message and UNPROVED_REGIONS not in plan.message


def sample_times(trajectory: Trajectory, dt: float) -> Floats:
    step = float(finite_array(dt, "dt", 0))
    most = MOST_COORDINATES // trajectory.dimension
    if 0 < step * most < trajectory.duration:
        raise InputError(
            f"a sample every {step:g} s for {trajectory.duration:g} s makes more than the limit "
            f"of {most:,}; choose a larger dt",
            ("dt",),
        )
    return trajectory.sample(step)[0]


def axis_names(plan: Plan, names: Sequence[str] | None) -> list[str] | None:
    if names is None:
        return None if plan.axes is None else list(plan.axes)
    count, listed = motion_of(plan).dimension, [] if isinstance(names, str) else list(names)
    named = all(isinstance(name, str) and name for name in listed)
    if not named or len(listed) != count or len(set(listed)) != count:
        raise InputError(f"there must be {count} different names, one an axis", ("names",))
    return listed


def yaw_name(axes: Sequence[str]) -> str:
    """A name for the planned heading that no axis has."""
    name = "yaw"
    while name in axes:
        name = f"planned_{name}"
    return name
