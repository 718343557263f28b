"""The polynomial CSV that Crazyswarm and uav_trajectories upload to a Crazyflie."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from gcsplan.arrays import Floats, norms
from gcsplan.errors import InputError
from gcsplan.export.contents import has_free_regions, is_on_a_clock, trajectory_of
from gcsplan.export.flight_pieces import line_speeds, step_knots, why_unflyable, with_heading
from gcsplan.export.placement import placement_of
from gcsplan.geometry import ConvexSet, bezier
from gcsplan.planning.plan import Plan
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.close_fit import close_fit
from gcsplan.trajectory.compliance import breaches, peak_shares
from gcsplan.trajectory.problem import is_continuous
from gcsplan.trajectory.refit import DEGREE, RefitCurves, refitted

_MOST_PIECES = 31  # of 132 bytes, in a memory of 4,096
_TOLERANCE = 1e-4  # in metres, for leaving a region or jumping between pieces
NOTICEABLE = 1.001  # a factor on the time, or on a limit
_FIT_TOLERANCE = 8e-5  # of a fit on the clock, which leaves the rest to rounding
_HOVER = 1e-3  # seconds, after a single piece


def crazyflie_csv(plan: Plan, height: float | None = None) -> str:
    """A row a piece: its duration, then eight coefficients each for x, y, z and yaw."""
    trajectory = trajectory_of(plan)
    timed = pieces_on_the_clock(plan, trajectory) if is_on_a_clock(plan) else None
    return csv_of(plan, timed, height)


def csv_of(plan: Plan, timed: RefitCurves | None, height: float | None) -> str:
    """From pieces whose times must be kept, or else from a fit within the plan's regions."""
    trajectory = trajectory_of(plan)
    placement = placement_of(plan, trajectory.dimension, height)
    if placement.lacks_height:
        raise InputError("the plan lies in the plane; give a height to fly at", ("height",))
    if trajectory.velocity(trajectory.duration).any():
        raise InputError(
            "a Crazyflie holds still after the last piece, so the trajectory must end at rest; "
            "plan without goal_velocity"
        )
    sets = () if timed else _sets(plan, trajectory)
    pieces, yaws = with_heading(plan, trajectory, timed or _pieces(plan, trajectory, sets))
    if timed:
        _check_timed(plan, timed, pieces)
    durations, coefficients = _in_single_precision(pieces)
    _check_rounding(pieces, durations, coefficients, sets)
    if (total := float(durations.sum())) > NOTICEABLE * trajectory.duration and not timed:
        warnings.warn(
            f"to keep its limits in {len(durations)} pieces, the flight takes {total:.4g} s "
            f"instead of {trajectory.duration:.4g} s",
            stacklevel=4,
        )
    poses = placement.poses(bezier.elevated(pieces.points, DEGREE))
    table = np.zeros((len(durations), 4, DEGREE + 1))
    if not placement.has_yaw:
        poses[..., 3] = yaws
        table[:, 3] = _in_single_precision(replace(pieces, points=yaws[..., None]))[1][..., 0]
    table[:, placement.columns] = coefficients.transpose(0, 2, 1)
    if cause := why_unflyable(replace(pieces, points=poses).trajectory):
        warnings.warn(cause, stacklevel=4)
    if len(durations) == 1:  # which Crazyswarm's loaders fail on, so a moment's hover follows
        durations, table = np.append(durations, _HOVER), np.concatenate([table, 0 * table])
        table[1, :, 0] = poses[0, -1]
    if height is not None:
        if abs(height) * float(np.finfo(np.float32).eps) > _TOLERANCE:
            raise InputError(f"{height:g} m is too high for single precision", ("height",))
        table[:, 2, 0] = height
    columns = [f"{axis}^{power}" for axis in ("x", "y", "z", "yaw") for power in range(DEGREE + 1)]
    rows = np.column_stack([durations, table.reshape(len(table), -1)]) + 0.0
    # Nine digits give back every single-precision number exactly.
    lines = [["duration", *columns], *([f"{value:.9g}" for value in row] for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def pieces_on_the_clock(plan: Plan, trajectory: Trajectory) -> RefitCurves:
    """For a motion among things that move: itself, or a fit that is where it is at every time."""
    pinned = step_knots(plan, trajectory)
    if fit := _as_it_is(trajectory) or close_fit(trajectory, _MOST_PIECES, pinned, _FIT_TOLERANCE):
        return fit
    raise InputError(
        f"a Crazyflie holds {_MOST_PIECES} pieces with continuous acceleration, and no such fit "
        f"was found within {_TOLERANCE:g} m of this trajectory ({len(trajectory.segments)} "
        "segments); plan the flight in shorter legs, with continuity 2 or more"
    )


def needed_slowdown(plan: Plan, fit: RefitCurves) -> float:
    """The factor on its times at which a fit is proved to keep the plan's limits."""
    limits, factor, step = trajectory_of(plan).limits or Limits(), 1.0, 1e-4
    while factor < 2 and any(breaches(fit.slowed(factor).trajectory, limits)):
        factor, step = factor + step, 1.5 * step
    return factor


def _check_timed(plan: Plan, timed: RefitCurves, turned: RefitCurves) -> None:
    if (turned.durations != timed.durations).any():
        raise InputError("in so few pieces the heading cannot turn within max_yaw_rate in time")
    limits = trajectory_of(plan).limits or Limits()
    for name, share in peak_shares(timed.trajectory, limits._bounds).items():
        if share > NOTICEABLE:
            warnings.warn(
                f"in {len(timed.durations)} pieces a flight passes {name} by {share - 1:.1%}; it "
                "cannot be slowed down among moving obstacles, so plan with a lower limit",
                stacklevel=5,
            )


def _as_it_is(trajectory: Trajectory) -> RefitCurves | None:
    points, count = trajectory._control_points(0), len(trajectory.segments)
    if count <= _MOST_PIECES and points.shape[1] <= DEGREE + 1 and is_continuous(trajectory, 2):
        whole = np.tile([0.0, 1.0], (count, 1))
        return RefitCurves(np.diff(trajectory.knots), points, np.arange(count), whole)
    return None


def _sets(plan: Plan, trajectory: Trajectory) -> tuple[ConvexSet, ...]:
    """Each segment's region."""
    regions = plan.regions or {}
    if any(segment.region not in regions for segment in trajectory.segments):
        raise InputError("the plan does not hold its regions, so a flight cannot be checked")
    return tuple(regions[segment.region] for segment in trajectory.segments)


def _pieces(plan: Plan, trajectory: Trajectory, sets: tuple[ConvexSet, ...]) -> RefitCurves:
    """The trajectory as it is if it can be flown so, or else a fit to it."""
    count = len(sets)
    if whole := _as_it_is(trajectory):
        return whole
    if not has_free_regions(plan):
        raise InputError(
            f"this trajectory must be refitted, to at most {_MOST_PIECES} pieces with continuous "
            "acceleration, but only the curve itself is known to be free, and not its regions; "
            "plan the flight afresh"
        )
    pinned, speeds = step_knots(plan, trajectory), line_speeds(plan, trajectory)
    if fit := refitted(trajectory, sets, _MOST_PIECES, pinned, speeds):
        return fit
    if count <= _MOST_PIECES:
        raise InputError(
            "a Crazyflie needs continuous acceleration in pieces of degree 7, and no such fit to "
            "this trajectory was found; plan with continuity 2 or more"
        )
    raise InputError(
        f"a Crazyflie holds {_MOST_PIECES} pieces, and no way was found to fit this trajectory "
        f"({count} segments in {len(set(sets))} regions) into them, "
        "within its regions, steps and limits; "
        "plan the flight in shorter legs"
    )


def _powers(durations: Floats) -> Floats:
    return np.asarray(durations[:, None, None] ** np.arange(DEGREE + 1)[:, None])


def _in_single_precision(pieces: RefitCurves) -> tuple[Floats, Floats]:
    """Durations, and coefficients as (piece, power, axis) for the seconds since a piece began."""
    with np.errstate(all="ignore"):
        durations = pieces.durations.astype(np.float32).astype(float)
        exact, powers = bezier.monomials(pieces.points, DEGREE), _powers(durations)
        rounded = np.zeros_like(exact)
        for power in reversed(range(DEGREE + 1)):
            rounded[:, power] = (exact[:, power] / powers[:, power]).astype(np.float32)
            # Lower powers make up for the rounding, but for a Chebyshev polynomial that is tiny.
            error = exact[:, power] - rounded[:, power] * powers[:, power]
            least = Chebyshev.basis(power, domain=[0, 1]).convert(kind=Polynomial).coef
            exact[:, : power + 1] -= error[:, None] * (least / least[-1])[:, None]
    return durations, rounded


def _check_rounding(
    pieces: RefitCurves, durations: Floats, coefficients: Floats, sets: tuple[ConvexSet, ...]
) -> None:
    """The control points of what the drone will hold bound it at every instant."""
    with np.errstate(all="ignore"):
        to_points = np.linalg.inv(bezier.monomials(np.eye(DEGREE + 1), DEGREE))
        flown = to_points @ (coefficients * _powers(durations))
        parts = bezier.restriction(DEGREE, *pieces.shares.T) @ flown[pieces.owners]
        strays = [each._violation(part).max() for each, part in zip(sets, parts, strict=False)]
        if not sets:  # on the clock: with the fit's own error, and the drift of rounded times
            moved = norms(flown - bezier.elevated(pieces.points, DEGREE)).max()
            speed = norms(bezier.derivative(pieces.points, pieces.durations, 1)).max()
            drift = np.abs((durations - pieces.durations).cumsum()).max()
            strays = [_FIT_TOLERANCE * (len(parts) > len(flown)) + moved + speed * drift]
        error = float(np.max([*strays, *np.abs(flown[1:, 0] - flown[:-1, -1]).max(axis=1)]))
    if not error <= _TOLERANCE:
        raise InputError(
            f"in a Crazyflie's single precision the flight would be {error:.2g} m out of place, "
            f"and {_TOLERANCE:g} m is allowed; plan in metres, near the origin, and in shorter legs"
        )
