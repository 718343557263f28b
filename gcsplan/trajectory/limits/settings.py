"""The limits, smoothness and end states that a user asks for."""

from dataclasses import dataclass, fields
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.trajectory.limits.derivative import Bound, derivative_limit, gauge
from gcsplan.trajectory.limits.protocol import Rates

BOUND_NAMES = {1: "max_velocity", 2: "max_acceleration", 3: "max_jerk"}
# Within this range, durations and their fourth powers stay far from overflow and underflow.
_SMALLEST, _LARGEST = 1e-30, 1e30
# A value read off another trajectory can be this share beyond its bound.
AT_THE_LIMIT = 1e-6


@dataclass(frozen=True, eq=False, init=False)
class Limits:
    """Bounds on a trajectory's derivatives, its smoothness, and how it starts and ends.

    A number bounds the Euclidean norm, a list bounds each axis, and None bounds nothing.
    Derivatives up to the order `continuity` (1 to 4) have no jumps. The velocities at the ends and
    the acceleration at the start are zero unless given; the start may be beyond the bounds. A
    `duration` asks for the smoothest curve rather than the fastest.
    """

    max_velocity: Bound | None
    max_acceleration: Bound | None
    max_jerk: Bound | None
    continuity: int
    start_velocity: Floats | None
    goal_velocity: Floats | None
    duration: float | None
    start_acceleration: Floats | None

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
    ) -> None:
        if isinstance(continuity, bool) or not (
            isinstance(continuity, Real) and continuity in (1, 2, 3, 4)
        ):
            raise InputError("continuity must be 1, 2, 3 or 4", ("continuity",))
        speed = _bound(max_velocity, "max_velocity")
        vars(self).update(
            max_velocity=speed,
            max_acceleration=_bound(max_acceleration, "max_acceleration"),
            max_jerk=_bound(max_jerk, "max_jerk"),
            continuity=int(continuity),
            start_velocity=end_rate(start_velocity, "start_velocity"),
            goal_velocity=_goal_velocity(goal_velocity, speed),
            duration=None if duration is None else float(_positive(duration, "duration", 0)),
            start_acceleration=end_rate(start_acceleration, "start_acceleration"),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Limits) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        values = (getattr(self, field.name) for field in fields(self))
        return tuple(tuple(each) if isinstance(each, np.ndarray) else each for each in values)

    @property
    def _bounds(self) -> dict[int, Bound]:
        """The bounds that were given, by the order of the derivative."""
        given = {order: getattr(self, name) for order, name in BOUND_NAMES.items()}
        return {order: bound for order, bound in given.items() if bound is not None}

    @property
    def _rates(self) -> Rates:
        return Rates(derivative_limit(BOUND_NAMES[k], k, each) for k, each in self._bounds.items())

    @property
    def _continuity(self) -> int:
        """A jump in acceleration would be an infinite jerk, so a bound on jerk rules it out."""
        return max(self.continuity, 1 if self.max_jerk is None else 2)

    def _check_dimension(self, dimension: int) -> None:
        """Refuse lists that do not have one entry an axis."""
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and len(value) != dimension:
                raise InputError(
                    f"{name} has dimension {len(value)}, but the scene has dimension {dimension}",
                    (name,),
                )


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


def end_rate(value: ArrayLike | None, name: str) -> Floats | None:
    """A velocity or an acceleration at an end, checked. None and the number 0 give None."""
    if value is None or (isinstance(value, Real) and float(value) == 0):
        return None
    rate = finite_array(value, name, 1)
    if np.abs(rate).max() > _LARGEST:
        raise InputError(f"{name} must be at most {_LARGEST:g} in size", (name,))
    return rate


def _goal_velocity(value: ArrayLike | None, speed: Bound | None) -> Floats | None:
    if (velocity := end_rate(value, name := "goal_velocity")) is None:
        return None
    if isinstance(speed, np.ndarray) and len(speed) != len(velocity):
        raise InputError(
            f"{name} has dimension {len(velocity)}, but max_velocity has {len(speed)}", (name,)
        )
    if speed is not None and (share := float(gauge(velocity, speed))) > 1 + AT_THE_LIMIT:
        raise InputError(f"{name} is {share:.7g} times what max_velocity allows", (name,))
    return velocity
