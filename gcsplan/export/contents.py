"""What the formats need from a plan, or the reason why it is not there."""

from collections.abc import Sequence

from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.planning.plan import Plan
from gcsplan.trajectory import Trajectory

# Samples times axes. Writing YAML takes a kilobyte of memory a number.
MOST_COORDINATES = 500_000


def trajectory_of(plan: Plan) -> Trajectory:
    """Raises InputError, with the reason, if there is none."""
    if plan.trajectory is not None:
        return plan.trajectory
    if plan.cost is None:
        raise InputError(
            f"there is nothing to export: the plan's status is {plan.status}"
            + f" ({plan.message})" * bool(plan.message)
        )
    if not crosses_regions(plan):
        raise InputError("only plans through regions or a world have a trajectory to export")
    _, said, reason = plan.message.partition("no trajectory: ")
    advice = "solve the scene again, without --no-smooth"
    if said or plan.trajectory_status is not None:
        advice = reason or plan.message
    raise InputError(f"the plan has no trajectory: {advice}")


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
    count, listed = trajectory_of(plan).dimension, [] if isinstance(names, str) else list(names)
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
