"""One smoothing problem, and the check of a trajectory against it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.bezier import basis
from gcsplan.tolerances import NEGLIGIBLE
from gcsplan.trajectory.compliance import BOUND_TOLERANCE, excess
from gcsplan.trajectory.curve import Trajectory, trusted_segment
from gcsplan.trajectory.limits import Limit, Limits, RateLimit, Rates, StateLimit
from gcsplan.trajectory.yaw import Turning

# The largest jump of a continuous derivative, as a share of its largest value.
JUMP_TOLERANCE = 5e-5
_END_TOLERANCE = 1e-6  # of a velocity at an end, as a share of the largest
_STRAY_TOLERANCE = 1e-8  # of a control point outside its set, as a share of the path's extent
# As a share of a set's size. A waypoint farther out is not there by rounding.
_LARGEST_MISFIT = 1e-7


class Stretch(NamedTuple):
    """The trajectory takes at least `seconds` from waypoint `first` to waypoint `last`."""

    first: int
    last: int
    seconds: float


@dataclass(frozen=True, eq=False)
class SmoothingProblem:
    """Go from the first waypoint to the last through `sets`; set k holds waypoints k and k + 1.

    - `state` and `end_state` (continuity + 1, d) have the derivatives at the start and the goal
      from row 1 on, in place of those of `limits`.
    - `pins[k]` is a set that holds waypoint k, and must hold the knot between sets k − 1 and k.
      That is the end of the last segment in a set before k; a set of no length may get none.
    - `local_limits[k]` hold in set k, besides `limits`.
    - A set or a pin may have one more axis than the waypoints: the seconds since the start. `times`
      then has a rough time for each waypoint.
    - `stretches` do not overlap. `smooth` makes them from `turning`, if that is given: it has
      headings at pinned waypoints, and the trajectory leaves time to turn between them.
    - If it `is_coarse`, a few per cent of the duration are traded for half the work: for a short
      part of a long trajectory. With the `times` of an old one, the optimiser starts from that.
    """

    names: tuple[str, ...]
    sets: tuple[ConvexSet, ...]
    waypoints: Floats
    limits: Limits
    state: Floats | None = None
    pins: Mapping[int, ConvexSet] = field(default_factory=dict)
    local_limits: Mapping[int, tuple[Limit, ...]] = field(default_factory=dict)
    times: Floats | None = None
    end_state: Floats | None = None
    stretches: tuple[Stretch, ...] = ()
    turning: Turning | None = None
    is_coarse: bool = False

    @property
    def rates(self) -> Rates:
        """The rate limits that hold throughout."""
        return self.limits._rates

    @cached_property
    def scopes(self) -> dict[Limit, Bools]:
        """Each limit, and the sets in which it holds."""
        scopes = {limit: np.ones(len(self.sets), dtype=bool) for limit in self.limits._bounds}
        for index, limits in self.local_limits.items():
            for limit in limits:
                scopes.setdefault(limit, np.zeros(len(self.sets), dtype=bool))[index] = True
        return scopes

    @cached_property
    def state_limits(self) -> tuple[StateLimit, ...]:
        return tuple(limit for limit in self.scopes if isinstance(limit, StateLimit))

    def rates_in(self, index: int) -> Rates:
        """The rate limits in a set, with those that roughly stand for its state limits."""
        limits = (*self.limits._bounds, *self.local_limits.get(index, ()))
        return Rates.among(limits, self.waypoints[index : index + 2].mean(axis=0))

    @property
    def dimension(self) -> int:
        return int(self.waypoints.shape[1])

    @property
    def continuity(self) -> int:
        return self.limits._continuity

    @cached_property
    def start(self) -> Floats:
        """The derivatives 1 to `continuity` at the start."""
        state = start_state(self.limits, self.waypoints[0]) if self.state is None else self.state
        return state[1:]

    @cached_property
    def end(self) -> Floats:
        """The same at the goal."""
        if self.end_state is not None:
            return self.end_state[1:]
        rates = np.zeros_like(self.start)
        rates[0] = 0 if self.limits.goal_velocity is None else self.limits.goal_velocity
        return rates

    @cached_property
    def end_velocities(self) -> Floats:
        return np.array([self.start[0], self.end[0]])

    @cached_property
    def at_rest(self) -> bool:
        return not (self.start.any() or self.end.any())

    @cached_property
    def timed(self) -> Bools:
        """Which sets have the clock for an axis."""
        return np.array([each.dimension > self.dimension for each in self.sets])

    @cached_property
    def has_clock(self) -> bool:
        return any(each.dimension > self.dimension for each in (*self.sets, *self.pins.values()))

    @property
    def may_slow(self) -> bool:
        """Whether a trajectory keeps its ends and stays in its sets when it is slowed down."""
        return self.at_rest and not self.has_clock

    @cached_property
    def resolution(self) -> float:
        """The spacing of floating-point numbers at the path's coordinates."""
        return float(np.spacing(np.abs(self.waypoints).max()))

    @cached_property
    def size(self) -> float:
        """The path's extent or, if it has none, that of the room it has to turn or dodge in."""
        extent, first = float(np.ptp(self.waypoints, axis=0).max()), self.sets[0]
        room = 0.0 if self.may_slow else float((first.upper - first.lower)[: self.dimension].max())
        return extent if extent > NEGLIGIBLE * room else room

    @cached_property
    def misfits(self) -> Floats:
        """How far each set's own waypoints lie outside it, by the rounding of the path."""
        return _misfits(self.sets, self.waypoints)

    @cached_property
    def pin_misfits(self) -> dict[int, float]:
        """The same for each pin."""
        found, most = dict.fromkeys(self.pins, 0.0), _LARGEST_MISFIT * self.size
        for index, pin in self.pins.items():
            if pin.dimension == self.dimension:
                found[index] = min(max(float(pin._violation(self.waypoints[index])), 0.0), most)
        return found

    @cached_property
    def tolerance(self) -> float:
        """How far a control point may lie outside its set."""
        return _tolerance(self.size, self.misfits, self.resolution)

    def slowdown_needed(self, trajectory: Trajectory, places: Ints) -> float:
        """The factor on all durations at which the tightest rate limit or stretch is just met.
        `places` has the number of each segment's set."""
        needed = [0.0]
        for limit, scope in self.scopes.items():
            if isinstance(limit, RateLimit):
                points = trajectory._control_points(limit.order)[scope[places]]
                used = limit.gauge(points).max(initial=0)
                needed.append(float(used) ** (1 / limit.order))
        for first, last, seconds in self.stretches:
            if taken := trajectory._durations[(first <= places) & (places < last)].sum():
                needed.append(seconds / taken)
        return max(needed)

    def fault(self, trajectory: Trajectory) -> str:
        """What is wrong with the trajectory, or "". A Bézier curve lies in the convex hull of its
        control points, and so do its derivatives in theirs: the answer covers every instant."""
        points = trajectory._control_points(0)
        if not np.isfinite(points).all():
            return "a control point is not finite"
        if np.abs(points[[0, -1], [0, -1]] - self.waypoints[[0, -1]]).max() > self.tolerance:
            return "it misses the start or the goal"
        if len(places := self.places(trajectory)) < len(points):
            return f"it leaves region {trajectory.segments[len(places)].region}"
        return (
            self._missed_knot(trajectory, places)
            or self._excess(trajectory, places)
            or self._wrong_end(trajectory)
            or self._jump(trajectory)
        )

    def places(self, trajectory: Trajectory) -> Ints:
        """The number of each segment's set, up to the first segment that is not in its set."""
        points = trajectory._control_points(0)
        if self.has_clock:
            shares = np.linspace(0, 1, points.shape[1])
            clocks = trajectory.knots[:-1, None] + trajectory._durations[:, None] * shares
            points = np.concatenate([points, clocks[..., None]], axis=2)
        owners, counts, first = [segment.region for segment in trajectory.segments], [], 0
        for name, region in zip(self.names, self.sets, strict=True):
            last = first
            while last < len(owners) and owners[last] == name:
                last += 1
            violations = region._violation(points[first:last, :, : region.dimension]).max(axis=1)
            # On a periodic axis the next set can be another copy with the same name.
            counts.append(int(np.append(violations > self.tolerance, True).argmax()))
            first += counts[-1]
        return np.arange(len(counts)).repeat(counts)

    def _missed_knot(self, trajectory: Trajectory, places: Ints) -> str:
        points = trajectory._control_points(0)
        for index, pin in self.pins.items():
            knot = places.searchsorted(index)
            point = np.append(
                points[knot - 1, -1] if knot else points[0, 0], trajectory.knots[knot]
            )
            if pin._violation(point[: pin.dimension]) > self.tolerance + self.pin_misfits[index]:
                return f"it misses the pin at waypoint {index}"
        for first, last, seconds in self.stretches:
            begin, end = trajectory.knots[places.searchsorted([first, last])]
            if end - begin < seconds * (1 - BOUND_TOLERANCE):
                return f"it is too quick from waypoint {first} to {last}"
        return ""

    def _excess(self, trajectory: Trajectory, places: Ints) -> str:
        for limit, scope in self.scopes.items():
            chosen = [trajectory.segments[index] for index in np.flatnonzero(scope[places])]
            if chosen and excess(trajectory if scope.all() else Trajectory(chosen), [limit]):
                return f"it exceeds {limit.name}"
        return ""

    def _wrong_end(self, trajectory: Trajectory) -> str:
        for order, wanted in enumerate(np.stack([self.start, self.end], axis=1), 1):
            points = trajectory._control_points(order)
            error, size = np.abs(points[[0, -1], [0, -1]] - wanted).max(), np.abs(points).max()
            if error > (JUMP_TOLERANCE if order > 1 else _END_TOLERANCE) * size:
                wrong = f"derivative {order}" if order > 1 else "velocity"
                return f"it has the wrong {wrong} at an end"
        return ""

    def _jump(self, trajectory: Trajectory) -> str:
        if _largest_jump(trajectory._control_points(0)) > self.tolerance:
            return "its position jumps"
        orders = range(1, self.continuity + 1)
        return next(
            (f"derivative {k} jumps" for k in orders if not is_continuous(trajectory, k)), ""
        )


def start_state(limits: Limits, point: Floats) -> Floats:
    """The point and the derivatives that the limits ask for there, (continuity + 1, d)."""
    state = np.zeros((limits._continuity + 1, len(point)))
    given = (point, limits.start_velocity, limits.start_acceleration)
    for row, value in zip(state, given, strict=False):
        row[:] = 0 if value is None else value
    return state


def containment_tolerance(sets: tuple[ConvexSet, ...], waypoints: Floats) -> float:
    """How far a control point may lie outside its set, on a route with these waypoints."""
    size, resolution = np.ptp(waypoints, axis=0).max(), np.spacing(np.abs(waypoints).max())
    sizes = np.array([(each.upper - each.lower).max() for each in sets])
    misfits = np.minimum(_misfits(sets, waypoints), _LARGEST_MISFIT * sizes)
    return _tolerance(float(size), misfits, float(resolution))


def _tolerance(size: float, misfits: Floats, resolution: float) -> float:
    return _STRAY_TOLERANCE * size + 2 * float(misfits.max()) + 8 * resolution


def _misfits(sets: tuple[ConvexSet, ...], waypoints: Floats) -> Floats:
    """A set with a clock has none: the waypoints' times are only a guess."""
    worst = [
        each._violation(waypoints[k : k + 2]).max() if each.dimension == waypoints.shape[1] else 0
        for k, each in enumerate(sets)
    ]
    return np.maximum(worst, 0.0)


def is_continuous(trajectory: Trajectory, order: int) -> bool:
    """Whether that derivative has no jump between segments."""
    points = trajectory._control_points(order)
    return _largest_jump(points) <= JUMP_TOLERANCE * float(np.abs(samples(points)).max())


def _largest_jump(points: Floats) -> float:
    return float(np.abs(points[1:, 0] - points[:-1, -1]).max(initial=0))


def samples(points: Floats) -> Floats:
    """A few values of each curve, which reach nearly as far as it does and no farther."""
    return basis(points.shape[1] - 1, np.linspace(0, 1, 6)) @ points


def slowed(trajectory: Trajectory, factor: float) -> Trajectory:
    if factor == 1:
        return trajectory
    return Trajectory(
        trusted_segment(each.region, each.duration * factor, each.control_points, each.yaw)
        for each in trajectory.segments
    )
