"""What a Crazyflie's pieces must keep of a plan besides its regions: the steps and the heading.
Also whether a Crazyflie could fly them."""

import math
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.errors import InputError
from gcsplan.geometry import bezier
from gcsplan.planning.plan import Plan
from gcsplan.trajectory import Trajectory
from gcsplan.trajectory.compliance import sampled_states
from gcsplan.trajectory.limits.body_rate import BodyRate
from gcsplan.trajectory.limits.thrust import GRAVITY, thrust_vectors
from gcsplan.trajectory.refit import DEGREE, RefitCurves
from gcsplan.trajectory.yaw import yaw_curves

# Generous for the strongest model, the brushless one, with nothing on board.
_MOST_THRUST = 3.5 * GRAVITY
_MOST_TURN_RATE = math.radians(1000)
_SLOWDOWNS = 1.03 ** np.arange(25)  # tried in turn, where fewer pieces make a turn too quick


def step_knots(plan: Plan, trajectory: Trajectory) -> list[int]:
    """The inner knots at which a step is reached or left, or its straight part begins."""
    times = [t for each in plan.steps or () for t in (each.straight_time, each.time, each.until)]
    knots = {_knot_at(trajectory, t) for t in times if t is not None}
    return sorted(knots - {0, len(trajectory.segments)})


def line_speeds(plan: Plan, trajectory: Trajectory) -> Floats:
    """For each segment of a straight part, the most speed that the part has; else infinity."""
    speeds = np.full(len(trajectory.segments), np.inf)
    for each in plan.steps or ():
        if each.straight_time is not None and each.time is not None:
            part = slice(_knot_at(trajectory, each.straight_time), _knot_at(trajectory, each.time))
            speeds[part] = norms(trajectory._control_points(1)[part]).max(initial=0) or np.inf
    return speeds


def _knot_at(trajectory: Trajectory, t: float) -> int:
    return int(np.abs(trajectory.knots - t).argmin())


def with_heading(
    plan: Plan, trajectory: Trajectory, fit: RefitCurves
) -> tuple[RefitCurves, Floats]:
    """The pieces, perhaps slowed down, and the control points of each one's heading, (pieces,
    DEGREE + 1). Where the plan's own curve does not fit, it has the same heading at each step."""
    if (heading := trajectory._heading) is None:
        return fit, np.zeros((len(fit.durations), DEGREE + 1))
    points = heading._control_points(0)
    if len(fit.durations) == len(points) and points.shape[1] <= DEGREE + 1:
        return fit, bezier.elevated(points, DEGREE)[..., 0]
    pieces: Ints = np.append(fit.owners, len(fit.durations))
    knots = [0, *step_knots(plan, trajectory), len(points)]
    angles = {int(pieces[k]): float(trajectory.yaw(trajectory.knots[k])) for k in knots}
    most = (trajectory.limits and trajectory.limits.max_yaw_rate) or math.inf
    rate = float(trajectory.yaw(0, 1))
    for factor in _SLOWDOWNS[: 1 if rate or trajectory.velocity(0).any() else None]:
        if curves := yaw_curves(factor * fit.durations, angles, rate, most, DEGREE):
            elevated = [bezier.elevated(each[:, None], DEGREE)[:, 0] for each in curves]
            return replace(fit, durations=factor * fit.durations), np.array(elevated)
    raise InputError(
        f"in {len(fit.durations)} pieces of degree {DEGREE} the heading cannot turn within "
        "max_yaw_rate; allow more, or plan from rest"
    )


def why_unflyable(flight: Trajectory) -> str:
    """What no Crazyflie can do of a flight in x, y, z and yaw, as far as samples show, or ""."""
    states = sampled_states(flight, 3)
    thrusts = thrust_vectors(states[..., 2, :])
    body_rate = BodyRate(1.0).reading(states)[0].max()
    yaw_rate, thrust = np.abs(states[..., 1, 3]).max(), norms(thrusts).max()
    needs = [
        (thrust > _MOST_THRUST, f"a thrust of {thrust / GRAVITY:.3g} times its weight", "thrust"),
        (thrusts[..., 2].min() < 0, "flight upside down", "max_tilt"),
        (body_rate > _MOST_TURN_RATE, f"a body rate of {_degrees(body_rate)}", "max_body_rate"),
        (yaw_rate > _MOST_TURN_RATE, f"a yaw rate of {_degrees(yaw_rate)}", "max_yaw_rate"),
    ]
    if not (found := [(words, key) for is_needed, words, key in needs if is_needed]):
        return ""
    words, keys = (" and ".join(each) for each in zip(*found, strict=True))
    return f"no Crazyflie can fly this, as it needs {words}; plan with {keys} in trajectory"


def _degrees(rate: float) -> str:
    return f"{math.degrees(rate):,.0f}°/s"
