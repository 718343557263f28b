"""ROS 2 messages as dictionaries, in the form that `set_message_fields` takes."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from gcsplan.arrays import Floats, Ints, finite_array, norms, ragged_ranges
from gcsplan.errors import InputError
from gcsplan.export import contents
from gcsplan.export.placement import placement_of
from gcsplan.geometry import bezier
from gcsplan.planning.plan import Plan
from gcsplan.trajectory import Trajectory
from gcsplan.trajectory.curve import trusted_segment
from gcsplan.trajectory.problem import is_continuous

Message = dict[str, Any]

_NANOSECONDS = 10**9
_LONGEST_SECONDS = 2**31 - 1
# How far the controller's curve may be from ours, as a share of each derivative's largest value.
_INTERPOLATION_ERROR = (1e-8, 1e-6, 1e-5)
_MOST_SAMPLES_A_SEGMENT = 64
_HARMLESS_ACCELERATION = 1e-3  # of the largest
_BRIEF = 1e-4  # of the duration: only a shorter step may be left out
_STANDING = 1e-9  # of the path's extent: a step that gives no heading
_PATH_DT = 0.05
_SPACING = 0.1  # metres; nav2's controllers lose a path whose poses are far apart
_MOST_DEFAULT_POSES = 50_000


def joint_trajectory_message(
    plan: Plan, dt: float | None = None, names: Sequence[str] | None = None, frame: str = ""
) -> Message:
    """A trajectory_msgs/JointTrajectory, from which the controller's splines rebuild the curve."""
    trajectory = contents.trajectory_of(plan)
    if (joints := contents.axis_names(plan, names)) is None:
        joints = [f"joint{axis + 1}" for axis in range(trajectory.dimension)]
        _warn(
            "the plan names no axes, so the joints are joint1, joint2, …; a controller accepts "
            "only its own names: give them as names, or as the scene's axes"
        )
    if trajectory.has_yaw:
        joints, trajectory = [*joints, contents.yaw_name(joints)], _with_yaw_as_axis(trajectory)
    if trajectory.velocity(trajectory.duration).any():
        _warn(
            "the trajectory does not end at rest, which joint_trajectory_controller rejects "
            "unless allow_nonzero_velocity_at_trajectory_end is set"
        )
    # Given accelerations, the controller would make them continuous, and so change the curve.
    may_jump = trajectory.limits is not None and trajectory.limits._continuity == 1
    order = 1 if may_jump or not is_continuous(trajectory, 2) else 2
    times, stamps = _stamped(trajectory, _interpolation_times(trajectory, order), dt)
    values = np.stack([trajectory.derivative(times, k) for k in range(order + 1)], axis=1).tolist()
    points = [
        {
            "positions": state[0],
            "velocities": state[1],
            "accelerations": state[2] if order == 2 else [],
            "effort": [],
            "time_from_start": _time(stamp),
        }
        for state, stamp in zip(values, stamps, strict=True)
    ]
    return {"header": _header(frame), "joint_names": joints, "points": points}


def _with_yaw_as_axis(trajectory: Trajectory) -> Trajectory:
    assert trajectory._heading is not None
    curves = trajectory._control_points(0), trajectory._heading._control_points(0)
    degree = max(each.shape[1] for each in curves) - 1
    points = np.concatenate([bezier.elevated(each, degree) for each in curves], axis=2)
    durations = trajectory._durations
    return Trajectory(trusted_segment("", *each) for each in zip(durations, points, strict=True))


def path_message(
    plan: Plan,
    dt: float | None = None,
    frame: str = "map",
    height: float | None = None,
    spacing: float | None = None,
) -> Message:
    """A nav_msgs/Path. Neighbouring poses share a region, so the line between them is free."""
    yaws = None
    if plan.trajectory is None and contents.crosses_regions(plan):
        positions, stamps = _along_waypoints(np.asarray(plan.waypoints), dt, spacing)
    else:
        trajectory = contents.motion_of(plan)
        times, stamps = _along_trajectory(trajectory, dt, spacing)
        positions, yaws = trajectory(times), trajectory.yaw(times) if trajectory.has_yaw else None
    placement = placement_of(plan, positions.shape[1], height)
    placed = placement.poses(positions)
    positions = placed[:, :3]
    yaws = placed[:, 3] if placement.has_yaw else yaws
    halves = (_headings(positions) if yaws is None else yaws) / 2
    turns = np.column_stack([0 * halves, 0 * halves, np.sin(halves), np.cos(halves)]) + 0.0
    poses = [
        {
            "header": _header(frame, stamp),
            "pose": {
                "position": dict(zip("xyz", position, strict=True)),
                "orientation": dict(zip("xyzw", turn, strict=True)),
            },
        }
        for position, turn, stamp in zip(positions.tolist(), turns.tolist(), stamps, strict=True)
    ]
    return {"header": _header(frame), "poses": poses}


def _along_waypoints(
    waypoints: Floats, dt: float | None, spacing: float | None
) -> tuple[Floats, list[int]]:
    """Such a path has no times. Given `dt`, it gets those of moving at 1 m/s."""
    lengths = norms(np.diff(waypoints, axis=0))
    step = _spacing(spacing, float(lengths.sum()), waypoints.shape[1])
    if dt is not None:
        step = min(step, _spacing(dt, float(lengths.sum()), waypoints.shape[1], "dt"))
    counts = _steps(lengths, step)
    positions = _divided(waypoints, counts)
    if dt is None:
        return positions, [0] * len(positions)
    times = _divided(np.append(0.0, lengths.cumsum()), counts)
    return positions, _ticks(times).tolist()


def _along_trajectory(
    trajectory: Trajectory, dt: float | None, spacing: float | None
) -> tuple[Floats, list[int]]:
    times, stamps = _stamped(trajectory, trajectory.knots, _PATH_DT if dt is None else dt)
    lengths = norms(np.diff(trajectory(times), axis=0))
    step = _spacing(spacing, float(lengths.sum()), trajectory.dimension)
    # The speed varies within a step, so one division may not be enough.
    while lengths.max(initial=0) > step:
        count = len(times)
        times, stamps = _stamped(trajectory, _divided(times, _steps(lengths, step).clip(1)), None)
        lengths = norms(np.diff(trajectory(times), axis=0))
        if len(times) <= count:  # they are a nanosecond apart
            break
    return times, stamps


def _spacing(given: float | None, length: float, dimension: int, key: str = "spacing") -> float:
    """The longest step along a path of that length, if it makes few enough poses."""
    most = contents.MOST_COORDINATES // dimension
    if given is None:
        if length <= _SPACING * _MOST_DEFAULT_POSES:
            return _SPACING
        wider = length / _MOST_DEFAULT_POSES
        _warn(f"the path is {length:g} long, so its poses are up to {wider:.3g} apart; see spacing")
        return wider
    if (step := float(finite_array(given, key, 0))) <= 0:
        raise InputError(f"{key} must be positive", (key,))
    if step * most < length:
        raise InputError(
            f"a pose every {step:g} for a length of {length:g} makes more than the limit of "
            f"{most:,}; choose a larger {key}",
            (key,),
        )
    return step


def _steps(lengths: Floats, step: float) -> Ints:
    return np.ceil(lengths / step).astype(np.intp)


def _divided(values: Floats, counts: Ints) -> Floats:
    """The rows, with each interval between two of them cut into that many equal parts."""
    part, interval = ragged_ranges(0 * counts, counts)
    shares = (part / counts[interval]).reshape(-1, *[1] * (values.ndim - 1))
    between = values[interval] + shares * np.diff(values, axis=0)[interval]
    return np.concatenate([between if len(between) else values[:1], values[-1:]])


def _interpolation_times(trajectory: Trajectory, order: int) -> Floats:
    """The knots and, in segments of a higher degree than the controller's, enough times between."""
    points = trajectory._control_points(0)
    degree, durations = points.shape[1] - 1, np.diff(trajectory.knots)
    counts = np.ones(len(points))
    if degree > 2 * order + 1:
        # Hermite's error in derivative k is below (the next derivative) · h^(top − k) / factor.
        top = 2 * order + 2
        roughness = np.abs(trajectory._control_points(top)).max(axis=(1, 2))
        factors = (384, 124) if order == 1 else (46080, 13416, 1920)
        for k, (factor, share) in enumerate(zip(factors, _INTERPOLATION_ERROR, strict=False)):
            values = trajectory._control_points(k)
            allowed = share * (float(np.ptp(values, axis=(0, 1)).max()) or 1.0)
            needed = durations * (roughness / (factor * allowed)) ** (1 / (top - k))
            counts = np.clip(np.ceil(needed), counts, _MOST_SAMPLES_A_SEGMENT)
    parts = [
        begin + duration * np.arange(count) / count
        for begin, duration, count in zip(trajectory.knots, durations, counts, strict=False)
    ]
    times = np.concatenate([*parts, [trajectory.duration]])
    # Over the moment in a sliver, the rounding of positions would pass for a large acceleration.
    noise = 60 * np.spacing(np.abs(points).max())
    harmless = _HARMLESS_ACCELERATION * (np.abs(trajectory._control_points(2)).max() or np.inf)
    brief = np.diff(times) < min(np.sqrt(noise / harmless), _BRIEF * trajectory.duration)
    return np.delete(times, np.flatnonzero(brief[:-1]) + 1)


def _stamped(trajectory: Trajectory, needed: Floats, dt: float | None) -> tuple[Floats, list[int]]:
    """The `needed` times and one every `dt`: in seconds, and as increasing whole nanoseconds."""
    times = needed
    if dt is not None:
        regular = contents.sample_times(trajectory, dt)
        # A spline over next to no time would amplify rounding.
        after = needed.searchsorted(regular).clip(1, len(needed) - 1)
        room = np.minimum(regular - needed[after - 1], needed[after] - regular)
        times = np.append(needed, regular[room > dt / 100])
    # The end is rounded up, so that it is reached and the last velocity is exact.
    ticks = np.unique(_ticks(times))
    times = np.append(ticks[:-1] / _NANOSECONDS, trajectory.duration)
    return times, ticks.tolist()


def _ticks(times: Floats) -> Ints:
    """Rounded up to nanoseconds, unless they are whole ones but for round-off."""
    if times.max() >= _LONGEST_SECONDS:
        raise InputError(f"a ROS time holds at most {_LONGEST_SECONDS:,} s")
    return np.ceil(np.nextafter(times * _NANOSECONDS, 0)).astype(np.int64)


def _headings(positions: Floats) -> Floats:
    """The yaw towards the next position; where there is no way to go, the last one stays."""
    steps = np.diff(positions[:, :2], axis=0)
    moving = np.flatnonzero(np.abs(steps).max(axis=1) > _STANDING * np.ptp(positions, axis=0).max())
    if not len(moving):
        return np.zeros(len(positions))
    latest = np.maximum(moving.searchsorted(np.arange(len(positions)), side="right") - 1, 0)
    return np.asarray(np.arctan2(steps[:, 1], steps[:, 0])[moving[latest]])


def _time(nanoseconds: int) -> dict[str, int]:
    return dict(zip(("sec", "nanosec"), divmod(nanoseconds, _NANOSECONDS), strict=True))


def _header(frame: str, nanoseconds: int = 0) -> dict[str, Any]:
    return {"stamp": _time(nanoseconds), "frame_id": str(frame)}


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)
