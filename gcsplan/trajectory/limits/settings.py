"""The limits, smoothness and end states that a user asks for."""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.trajectory.limits.body_rate import BodyRate
from gcsplan.trajectory.limits.derivative import Bound, derivative_limit
from gcsplan.trajectory.limits.protocol import Limit, Rates
from gcsplan.trajectory.limits.thrust import GRAVITY, LeastThrust, MostThrust
from gcsplan.trajectory.limits.tilt import Tilt
from gcsplan.trajectory.limits.vertical import VerticalSpeed

BOUND_NAMES = {1: "max_velocity", 2: "max_acceleration", 3: "max_jerk"}
MULTIROTOR_KEYS = ("thrust", "max_tilt", "max_body_rate", "max_climb", "max_descent")
ARM_KEYS = ("max_effort", "max_tool_speed")
# Under a body rate the thrust keeps this upward part, since with none it has no direction.
_LEAST_LIFT = 0.1 * GRAVITY
# Within this range, durations and their fourth powers stay far from overflow and underflow.
_SMALLEST, _LARGEST = 1e-30, 1e30
_LARGEST_ANGLE = 1e6  # radians, which still resolves a heading
# A value read off another trajectory can be this share beyond its bound.
AT_THE_LIMIT = 1e-6


@dataclass(frozen=True, eq=False, init=False)
class Limits:
    """Bounds on a trajectory's derivatives, its smoothness, and how it starts and ends.

    A number bounds the Euclidean norm, a list bounds each axis, and None bounds nothing.
    Derivatives up to the order `continuity` (1 to 4) have no jumps. The velocities at the ends and
    the acceleration at the start are zero unless given; the start may be beyond the bounds. A
    `duration` asks for the smoothest curve rather than the fastest.

    For a multirotor, in metres, seconds and radians, with the third axis up: `thrust` is the least
    and the most norm of the acceleration plus gravity, `max_tilt` that vector's angle from upright,
    and `max_body_rate` how fast its direction turns. `max_climb` and `max_descent` are vertical
    speeds. The heading begins at `start_yaw`, and turns no faster than `max_yaw_rate`.

    For an arm: `max_effort` has each joint's most torque or force, or is "urdf" for those of the
    robot's files; and `max_tool_speed` is that of its tool's origin.
    """

    max_velocity: Bound | None
    max_acceleration: Bound | None
    max_jerk: Bound | None
    continuity: int
    start_velocity: Floats | None
    goal_velocity: Floats | None
    duration: float | None
    start_acceleration: Floats | None
    thrust: tuple[float, float] | None
    max_tilt: float | None
    max_body_rate: float | None
    max_climb: float | None
    max_descent: float | None
    max_yaw_rate: float | None
    start_yaw: float | None
    max_effort: Floats | Literal["urdf"] | None
    max_tool_speed: float | None
    # Limits that the planner builds from a robot and what it holds, such as its torques.
    _machine: tuple[Limit, ...] = field(repr=False)

    def __init__(
        self,
        max_velocity: ArrayLike | None = None,
        max_acceleration: ArrayLike | None = None,
        max_jerk: ArrayLike | None = None,
        continuity: int = 2,
        start_velocity: ArrayLike | None = None,
        goal_velocity: ArrayLike | None = None,
        duration: float | None = None,
        start_acceleration: ArrayLike | None = None,
        *,
        thrust: ArrayLike | None = None,
        max_tilt: float | None = None,
        max_body_rate: float | None = None,
        max_climb: float | None = None,
        max_descent: float | None = None,
        max_yaw_rate: float | None = None,
        start_yaw: float | None = None,
        max_effort: ArrayLike | None = None,
        max_tool_speed: float | None = None,
        _machine: tuple[Limit, ...] = (),
    ) -> None:
        if isinstance(continuity, bool) or not (
            isinstance(continuity, Real) and continuity in (1, 2, 3, 4)
        ):
            raise InputError("continuity must be 1, 2, 3 or 4", ("continuity",))
        vars(self).update(
            max_velocity=_bound(max_velocity, "max_velocity"),
            max_acceleration=_bound(max_acceleration, "max_acceleration"),
            max_jerk=_bound(max_jerk, "max_jerk"),
            continuity=int(continuity),
            start_velocity=end_rate(start_velocity, "start_velocity"),
            goal_velocity=end_rate(goal_velocity, "goal_velocity"),
            duration=_number(duration, "duration"),
            start_acceleration=end_rate(start_acceleration, "start_acceleration"),
            thrust=_thrust(thrust),
            max_tilt=_tilt(max_tilt),
            max_body_rate=_number(max_body_rate, "max_body_rate"),
            max_climb=_number(max_climb, "max_climb"),
            max_descent=_number(max_descent, "max_descent"),
            max_yaw_rate=_number(max_yaw_rate, "max_yaw_rate"),
            start_yaw=_angle(start_yaw, "start_yaw"),
            max_effort=_efforts(max_effort),
            max_tool_speed=_number(max_tool_speed, "max_tool_speed"),
            _machine=tuple(_machine),
        )
        self._check_goal_velocity()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Limits) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        values = self._given().items()
        return tuple(
            (k, tuple(each) if isinstance(each, np.ndarray) else each) for k, each in values
        )

    def _given(self) -> dict[str, Any]:
        """The keys of a scene's `trajectory` that have a value."""
        names = (each.name for each in fields(self) if not each.name.startswith("_"))
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    @cached_property
    def _bounds(self) -> tuple[Limit, ...]:
        """Every limit on the position's derivatives."""
        found: list[Limit] = [
            derivative_limit(name, order, bound)
            for order, name in BOUND_NAMES.items()
            if (bound := getattr(self, name)) is not None
        ]
        for name, sign in (("max_climb", 1), ("max_descent", -1)):
            if speed := getattr(self, name):
                found.append(VerticalSpeed(name, sign, speed))
        least, most = self.thrust or (0.0, None)
        if most:
            found.append(MostThrust(most))
        if lift := max(least, _LEAST_LIFT if self.max_body_rate else 0.0):
            found.append(LeastThrust(least, lift))
        if self.max_tilt:
            found.append(Tilt(self.max_tilt))
        if self.max_body_rate:
            found.append(BodyRate(self.max_body_rate))
        return (*found, *self._machine)

    @cached_property
    def _rates(self) -> Rates:
        return Rates.among(self._bounds)

    @property
    def _has_fastest(self) -> bool:
        """Whether a trajectory cannot be as quick as one likes, whichever way it goes."""
        return self._rates.bounds(1, 2, 3)

    @property
    def _needs_arm(self) -> bool:
        """Whether it has keys that act only once the planner has built `_machine` from them."""
        return self.max_effort is not None or self.max_tool_speed is not None

    @property
    def _continuity(self) -> int:
        """A jump in acceleration would be an infinite jerk or body rate, so those rule it out."""
        return max(self.continuity, 1 if self.max_jerk is self.max_body_rate is None else 2)

    def _check_dimension(self, dimension: int) -> None:
        """Refuse lists that do not have one entry an axis, and flight with no height."""
        for name, value in self._given().items():
            if isinstance(value, np.ndarray) and len(value) != dimension:
                raise InputError(
                    f"{name} has dimension {len(value)}, but the scene has dimension {dimension}",
                    (name,),
                )
            if name in MULTIROTOR_KEYS and dimension < 3:
                raise InputError(
                    f"{name} needs a third axis that points up, but the scene has dimension "
                    f"{dimension}",
                    (name,),
                )

    def _refuse_arm_keys(self) -> None:
        for name in ARM_KEYS:
            if getattr(self, name) is not None:
                raise InputError(f"{name} needs a robot arm, and this scene has none", (name,))

    def _check_goal_velocity(self) -> None:
        if (velocity := self.goal_velocity) is None:
            return
        name, speed = "goal_velocity", self.max_velocity
        if isinstance(speed, np.ndarray) and len(speed) != len(velocity):
            raise InputError(
                f"{name} has dimension {len(velocity)}, but max_velocity has {len(speed)}", (name,)
            )
        for limit in self._rates:
            if limit.order > 1 or (limit.name in MULTIROTOR_KEYS and len(velocity) < 3):
                continue
            if (share := float(limit.gauge(velocity))) > 1 + AT_THE_LIMIT:
                raise InputError(f"{name} is {share:.7g} times what {limit.name} allows", (name,))


def _positive(value: ArrayLike, name: str, ndim: int) -> Floats:
    array = finite_array(value, name, ndim)
    if array.min() <= 0:
        raise InputError(f"{name} must be positive, not {array.min():g}", (name,))
    if array.min() < _SMALLEST or array.max() > _LARGEST:
        raise InputError(f"{name} must be between {_SMALLEST:g} and {_LARGEST:g}", (name,))
    return array


def _bound(value: ArrayLike | None, name: str) -> Bound | None:
    if value is None:
        return None
    if isinstance(value, list | tuple) or np.ndim(value):
        return _positive(value, name, 1)
    return float(_positive(value, name, 0))


def _efforts(value: ArrayLike | None) -> Floats | str | None:
    if value is None or (isinstance(value, str) and value == "urdf"):
        return value
    if not (isinstance(value, list | tuple) or np.ndim(value)):
        cause = "max_effort must be urdf, or a list with a number for each joint"
        raise InputError(cause, ("max_effort",))
    return _positive(value, "max_effort", 1)


def end_rate(value: ArrayLike | None, name: str) -> Floats | None:
    """A velocity or an acceleration at an end, checked. None and the number 0 give None."""
    if value is None or (isinstance(value, Real) and float(value) == 0):
        return None
    rate = finite_array(value, name, 1)
    if np.abs(rate).max() > _LARGEST:
        raise InputError(f"{name} must be at most {_LARGEST:g} in size", (name,))
    return rate


def _number(value: ArrayLike | None, name: str) -> float | None:
    return None if value is None else float(_positive(value, name, 0))


def _angle(value: float | None, name: str) -> float | None:
    if value is not None and abs(value := float(finite_array(value, name, 0))) > _LARGEST_ANGLE:
        raise InputError(f"{name} must be at most {_LARGEST_ANGLE:g} in size", (name,))
    return value


def _tilt(value: float | None) -> float | None:
    if (tilt := _number(value, "max_tilt")) is not None and tilt > math.pi / 2:
        hint = f"; {tilt:g}° is {math.radians(tilt):.4g}" if 2 * math.pi < tilt <= 90 else ""
        raise InputError(
            f"max_tilt is in radians and at most π/2, not {tilt:g}{hint}", ("max_tilt",)
        )
    return tilt


def _thrust(value: ArrayLike | None) -> tuple[float, float] | None:
    if value is None:
        return None
    key = ("thrust",)
    if np.ndim(value) != 1 or len(pair := finite_array(value, "thrust", 1).tolist()) != 2:
        raise InputError("thrust must be two numbers, the least and the most in m/s²", key)
    least, most = pair
    if not 0 <= least <= most <= _LARGEST:
        cause = f"thrust must be [least, most] with 0 ≤ least ≤ most ≤ {_LARGEST:g}"
        raise InputError(f"{cause}, not [{least:g}, {most:g}]", key)
    if most <= GRAVITY:
        cause = f"the most thrust, {most:g} m/s², must be above gravity, {GRAVITY:g}"
        raise InputError(f"{cause}, or it could not climb; thrust is force over mass", key)
    if least >= GRAVITY:
        cause = f"the least thrust, {least:g} m/s², must be below gravity, {GRAVITY:g}"
        raise InputError(f"{cause}, or it could not descend; thrust is force over mass", key)
    return least, most
