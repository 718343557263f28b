"""One smoothing problem, and the check of a trajectory against it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.bezier import basis
from gcsplan.tolerances import NEGLIGIBLE
from gcsplan.trajectory.curve import Trajectory, trusted_segment
from gcsplan.trajectory.limits import Bound, Limits, Rates, gauge
from gcsplan.trajectory.limits.settings import BOUND_NAMES

# The largest jump of a continuous derivative, as a share of its largest value.
JUMP_TOLERANCE = 5e-5
# Only a trajectory with a moving end needs this: slowing it down would change that velocity.
_BOUND_TOLERANCE = 2e-6
_END_TOLERANCE = 1e-6  # of a velocity at an end, as a share of the largest
_STRAY_TOLERANCE = 1e-8  # of a control point outside its set, as a share of the path's extent
# As a share of a set's size. A waypoint farther out is not there by rounding.
_LARGEST_MISFIT = 1e-7


@dataclass(frozen=True, eq=False)
class SmoothingProblem:
    """Go from the first waypoint to the last through `sets`; set k holds waypoints k and k + 1.

    `state` (orders, d) has the start's derivatives from row 1 on, in place of those of `limits`.
    """

    names: tuple[str, ...]
    sets: tuple[ConvexSet, ...]
    waypoints: Floats
    limits: Limits
    state: Floats | None = None

    @property
    def bounds(self) -> dict[int, Bound]:
        return self.limits._bounds

    @cached_property
    def rates(self) -> Rates:
        return self.limits._rates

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
        rates = np.zeros_like(self.start)
        rates[0] = 0 if self.limits.goal_velocity is None else self.limits.goal_velocity
        return rates

    @cached_property
    def end_velocities(self) -> Floats:
        return np.array([self.start[0], self.end[0]])

    @cached_property
    def at_rest(self) -> bool:
        return not (self.end_velocities.any() or self.start.any())

    @cached_property
    def resolution(self) -> float:
        """The spacing of floating-point numbers at the path's coordinates."""
        return float(np.spacing(np.abs(self.waypoints).max()))

    @cached_property
    def size(self) -> float:
        """The path's extent or, if it has none, that of the room it has to turn round in."""
        extent = float(np.ptp(self.waypoints, axis=0).max())
        room = 0.0 if self.at_rest else float((self.sets[0].upper - self.sets[0].lower).max())
        return extent if extent > NEGLIGIBLE * room else room

    @cached_property
    def misfits(self) -> Floats:
        """How far each set's own waypoints lie outside it, by the rounding of the path."""
        return _misfits(self.sets, self.waypoints)

    @cached_property
    def tolerance(self) -> float:
        """How far a control point may lie outside its set."""
        return _tolerance(self.size, self.misfits, self.resolution)

    def slowdown_needed(self, trajectory: Trajectory) -> float:
        """The factor on all durations at which the tightest bound is just met."""
        return max(
            (
                float(gauge(trajectory._control_points(order), bound).max()) ** (1 / order)
                for order, bound in self.bounds.items()
            ),
            default=0.0,
        )

    def fault(self, trajectory: Trajectory) -> str:
        """What is wrong with the trajectory, or "". A Bézier curve lies in the convex hull of its
        control points, and so do its derivatives in theirs: the answer covers every instant."""
        return self._stray(trajectory) or self._excess(trajectory) or self._jump(trajectory)

    def _stray(self, trajectory: Trajectory) -> str:
        points = trajectory._control_points(0)
        if not np.isfinite(points).all():
            return "a control point is not finite"
        if np.abs(points[[0, -1], [0, -1]] - self.waypoints[[0, -1]]).max() > self.tolerance:
            return "it misses the start or the goal"
        owners = [segment.region for segment in trajectory.segments]
        first = 0
        for name, region in zip(self.names, self.sets, strict=True):
            last = first
            while last < len(owners) and owners[last] == name:
                last += 1
            outside = region._violation(points[first:last]).max(axis=1) > self.tolerance
            # On a periodic axis the next set can be another copy with the same name.
            first += int(np.append(outside, True).argmax())
        return "" if first == len(owners) else f"it leaves region {owners[first]}"

    def _excess(self, trajectory: Trajectory) -> str:
        if name := excess(trajectory, self.bounds):
            return f"it exceeds {name}"
        velocities = trajectory._control_points(1)[[0, -1], [0, -1]]
        speed = np.abs(trajectory._control_points(1)).max()
        if np.abs(velocities - self.end_velocities).max() > _END_TOLERANCE * speed:
            return "it has the wrong velocity at an end"
        for order, wanted in enumerate(self.start[1:], 2):
            points = trajectory._control_points(order)
            if np.abs(points[0, 0] - wanted).max() > JUMP_TOLERANCE * np.abs(points).max():
                return f"it starts with the wrong derivative {order}"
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
    worst = [each._violation(waypoints[k : k + 2]).max() for k, each in enumerate(sets)]
    return np.maximum(worst, 0.0)


def excess(
    trajectory: Trajectory, bounds: dict[int, Bound], tolerance: float = _BOUND_TOLERANCE
) -> str:
    """The name of a bound that a control point of its derivative exceeds, or ""."""
    for order, bound in bounds.items():
        if gauge(trajectory._control_points(order), bound).max() > 1 + tolerance:
            return BOUND_NAMES[order]
    return ""


def peak_shares(trajectory: Trajectory, bounds: dict[int, Bound]) -> dict[str, float]:
    """By the name of each bound, the most of it that samples of the trajectory use."""
    return {
        BOUND_NAMES[order]: float(gauge(samples(trajectory._control_points(order)), bound).max())
        for order, bound in bounds.items()
    }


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
        trusted_segment(each.region, each.duration * factor, each.control_points)
        for each in trajectory.segments
    )
