"""A trajectory: Bézier curves, one after another in time."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, Ints, finite_array
from gcsplan.errors import InputError
from gcsplan.geometry import bezier
from gcsplan.trajectory.limits import Limits

if TYPE_CHECKING:
    from scipy.interpolate import BPoly

_MOST_SAMPLES = 10_000_000
_HIGHEST_DEGREE = 30
# Times this near each other, as a share of the duration, differ only by rounding.
_SAME_TIME = 1e-12
_SAME_SAMPLE = 1e-6  # the share of a step within which the end needs no sample of its own
_STATED_DURATION = 1e-6  # how far a file's duration may be from its segments', relatively


@dataclass(frozen=True, eq=False)
class Segment:
    """A Bézier curve, linear in time, that lasts `duration` and lies in the named region.

    `yaw`, if it has a heading, has the control points of that, as a second curve in radians.
    """

    region: str
    duration: float
    control_points: Floats
    yaw: Floats | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.region, str):
            raise InputError("region must be a name, as text", ("region",))
        duration = float(finite_array(self.duration, "duration", 0))
        if duration <= 0:
            raise InputError(f"duration must be positive, not {duration:g}", ("duration",))
        points = finite_array(self.control_points, "control_points", 2)
        yaw = None if self.yaw is None else finite_array(self.yaw, "yaw", 1)
        for name, each in (("control_points", points), ("yaw", yaw)):
            if each is not None and len(each) > _HIGHEST_DEGREE + 1:
                cause = f"a segment has at most {_HIGHEST_DEGREE + 1} control points"
                raise InputError(cause, (name,))
        vars(self).update(duration=duration, control_points=points, yaw=yaw)


@dataclass(frozen=True, eq=False)
class Sliver(Segment):
    """What is left of a segment just before its end. It is too short for its control points to
    resolve its derivatives, so it keeps them as `rates` (orders, d), at its beginning."""

    rates: Floats

    def derivative_points(self, order: int, degree: int) -> Floats:
        if not len(rates := self.rates[order : order + degree + 1]):
            return np.zeros((degree + 1, self.rates.shape[1]))
        differences, binomials = bezier.taylor(rates, self.duration)
        return bezier.elevated(binomials @ differences, degree)


def trusted_segment(
    region: str, duration: float, control_points: Floats, yaw: Floats | None = None
) -> Segment:
    """Without the checks, which on a long route take longer than computing the segments."""
    segment = object.__new__(Segment)
    vars(segment).update(
        region=region, duration=float(duration), control_points=control_points, yaw=yaw
    )
    control_points.flags.writeable = False
    return segment


def renamed(segment: Segment, region: str) -> Segment:
    return _twin(segment, region=region)


def with_yaw_points(segment: Segment, yaw: Floats) -> Segment:
    yaw.flags.writeable = False
    return _twin(segment, yaw=yaw)


def _twin(segment: Segment, **changes: Any) -> Segment:
    twin = object.__new__(type(segment))
    vars(twin).update(vars(segment), **changes)
    return twin


class Trajectory:
    """Position as a function of time, from 0 to `duration`.

    A time is a number, which gives one point, or an array, which gives one more axis. Before 0
    and after the end the position holds and the derivatives are zero. `knots` are the times at
    which `segments` begin and end, and `limits` are those that it was made under, if known.
    """

    def __init__(self, segments: Iterable[Segment], limits: Limits | None = None) -> None:
        self.segments, self.limits = tuple(segments), limits
        if not self.segments:
            raise InputError("a trajectory needs at least one segment", ("segments",))
        self.dimension = int(self.segments[0].control_points.shape[1])
        for index, segment in enumerate(self.segments):
            if segment.control_points.shape[1] != self.dimension:
                raise InputError(
                    f"control_points have dimension {segment.control_points.shape[1]}, "
                    f"but those of the first segment have {self.dimension}",
                    ("segments", index, "control_points"),
                )
        if limits is not None:
            limits._check_dimension(self.dimension)
        self._durations = np.array([segment.duration for segment in self.segments])
        self.duration = math.fsum(self._durations)
        self.knots = np.minimum(np.append(0.0, np.cumsum(self._durations)), self.duration)
        self.knots[-1] = self.duration
        self.knots.flags.writeable = False
        self._by_order: dict[int, Floats] = {}
        sizes = {len(segment.control_points) for segment in self.segments}
        self._is_uniform = len(sizes) == 1 and not isinstance(self.segments[0], Sliver)

    def __repr__(self) -> str:
        return f"<Trajectory of {self.duration:.6g} s in {len(self.segments)} segments>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trajectory) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.duration)

    def __call__(self, t: ArrayLike) -> Floats:
        return self.derivative(t, 0)

    def velocity(self, t: ArrayLike) -> Floats:
        return self.derivative(t, 1)

    def acceleration(self, t: ArrayLike) -> Floats:
        return self.derivative(t, 2)

    @property
    def has_yaw(self) -> bool:
        """Whether a heading was planned along with the position."""
        return self._heading is not None

    def yaw(self, t: ArrayLike, order: int = 0) -> Floats:
        """The heading in radians from the first axis, or a derivative of it. It runs on past ±π
        without a jump, and is 0 if none was planned."""
        if self._heading is None:
            return np.zeros(self.derivative(t, order).shape[:-1])[()]
        return self._heading.derivative(t, order)[..., 0][()]

    @cached_property
    def _heading(self) -> "Trajectory | None":
        """The heading as a trajectory with one axis."""
        if any(each.yaw is None for each in self.segments):
            return None
        return Trajectory(
            trusted_segment("", each.duration, np.reshape(each.yaw, (-1, 1)))  # type: ignore[arg-type]
            for each in self.segments
        )

    def derivative(self, t: ArrayLike, order: int = 1) -> Floats:
        """The derivative of that order; where it jumps, its value just after."""
        if not isinstance(order, Integral) or order < 0:
            raise InputError(f"order must be a whole number from 0 up, not {order!r}")
        try:
            times = np.asarray(t, dtype=float)
        except (TypeError, ValueError):
            times = np.array(np.nan)
        if np.isnan(times).any():
            raise InputError("a time must be a number, or an array of numbers")
        index = self._segment_at(times)
        shares = np.clip((times - self.knots[index]) / self._durations[index], 0, 1)
        shares = np.where(times >= self.duration, 1.0, shares)
        points = self._control_points(order)
        weights = bezier.basis(points.shape[1] - 1, shares)
        values: Floats = np.einsum("...k,...kn->...n", weights, points[index])
        if order:
            values[np.abs(times / self.duration - 0.5) > 0.5 + _SAME_TIME] = 0
        return values

    def sample(self, dt: float) -> tuple[Floats, Floats]:
        """The times 0, dt, 2 dt, … and the end, and the position at each."""
        step = float(finite_array(dt, "dt", 0))
        if step <= 0:
            raise InputError(f"dt must be positive, not {step:g}", ("dt",))
        if self.duration > _MOST_SAMPLES * step:
            raise InputError(
                f"dt = {step:g} gives more than {_MOST_SAMPLES:,} samples in {self.duration:g} s; "
                "choose a larger one",
                ("dt",),
            )
        count = max(1, math.ceil(self.duration / step - _SAME_SAMPLE))
        times = np.append(np.arange(count) * step, self.duration)
        return times, self(times)

    def to_bpoly(self) -> "BPoly[np.float64]":
        """The same curve as a `scipy.interpolate.BPoly`, which is NaN outside its times."""
        from scipy.interpolate import BPoly

        coefficients = self._control_points(0).transpose(1, 0, 2).copy()
        return BPoly(coefficients, self.knots.copy(), extrapolate=False)

    def to_dict(self) -> dict[str, Any]:
        """The `trajectory` entry of a plan file."""
        segments = [
            {
                "region": segment.region,
                "duration": segment.duration,
                "control_points": segment.control_points.tolist(),
            }
            for segment in self.segments
        ]
        for entry, segment in zip(segments, self.segments if self.has_yaw else (), strict=False):
            entry["yaw"] = np.asarray(segment.yaw).tolist()
        limits = self.limits and {
            name: np.asarray(value).tolist() for name, value in self.limits._given().items()
        }
        return {"duration": self.duration, "limits": limits, "segments": segments}

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Trajectory":
        """The exact inverse of `to_dict`."""
        if not isinstance(document, Mapping) or not isinstance(document.get("segments"), list):
            raise InputError("a trajectory must have a list of segments")
        segments = [_read_segment(*each) for each in enumerate(document["segments"])]
        if len({each.yaw is None for each in segments}) > 1:
            index = [each.yaw is None for each in segments].index(True)
            raise InputError("yaw is missing, though other segments have it", ("segments", index))
        trajectory = cls(segments, _read_limits(document.get("limits")))
        stated = float(finite_array(document.get("duration", trajectory.duration), "duration", 0))
        if not math.isclose(stated, trajectory.duration, rel_tol=_STATED_DURATION):
            raise InputError(
                f"duration is {stated:g}, but the segments add up to {trajectory.duration:g}",
                ("duration",),
            )
        return trajectory

    def _state(self, t: float, orders: int) -> Floats:
        """The position and its derivatives (orders, d) at one time from 0 to the duration."""
        index = int(self._segment_at(t))
        gone = float((t - self.knots[index]) / self._durations[index])
        share, state = 1.0 if t >= self.duration else min(max(gone, 0.0), 1.0), []
        for order in range(orders):
            points = self._control_points(order)[index]
            n = len(points) - 1
            weights = [math.comb(n, k) * share**k * (1 - share) ** (n - k) for k in range(n + 1)]
            state.append(np.dot(weights, points))
        return np.array(state)

    def _segment_at(self, t: ArrayLike) -> Ints:
        """The number of each time's segment: at a knot the later one, and outside the nearest."""
        return np.asarray(self.knots[1:-1].searchsorted(np.asarray(t), side="right"))

    def _control_points(self, order: int) -> Floats:
        """Those of a derivative, as (segment, point, axis), raised to one common degree."""
        if order not in self._by_order and self._is_uniform:
            self._by_order[order] = (
                bezier.derivative(self._control_points(order - 1), self._durations)
                if order
                else np.array([each.control_points for each in self.segments], dtype=float)
            )
        if order not in self._by_order:
            counts = np.array([len(segment.control_points) for segment in self.segments])
            degree = max(0, int(counts.max()) - 1 - order)
            stacked = np.empty((len(counts), degree + 1, self.dimension))
            for count in set(counts.tolist()):
                chosen = np.flatnonzero(counts == count)
                points = np.array([self.segments[index].control_points for index in chosen])
                derived = bezier.derivative(points, self._durations[chosen], order)
                stacked[chosen] = bezier.elevated(derived, degree)
            if order and isinstance(first := self.segments[0], Sliver):
                stacked[0] = first.derivative_points(order, degree)
            self._by_order[order] = stacked
        return self._by_order[order]


def _read_limits(entry: Any) -> Limits | None:
    try:
        if isinstance(entry, Mapping) and "_machine" in entry:
            raise TypeError
        return None if entry is None else Limits(**entry)
    except TypeError:
        raise InputError("limits must have the keys of a scene's trajectory", ("limits",)) from None
    except InputError as error:
        raise InputError(error.cause, ("limits", *error.key)) from None


def _read_segment(index: int, entry: object) -> Segment:
    names = ("region", "duration", "control_points")
    if not isinstance(entry, Mapping) or any(name not in entry for name in names):
        raise InputError(
            "a segment must have region, duration and control_points", ("segments", index)
        )
    try:
        return Segment(*(entry[name] for name in names), yaw=entry.get("yaw"))
    except InputError as error:
        raise InputError(error.cause, ("segments", index, *error.key)) from None
