"""A trajectory in fewer pieces of a higher degree, for a controller with little memory.

A piece spans several of the old segments. The part of it that takes each one's place must keep to
that segment's region and to the limits, and with the timing fixed that is one convex program.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.conic import Program
from gcsplan.geometry import ConvexSet, bezier
from gcsplan.tolerances import CONTAINMENT, SOLVER_NOISE
from gcsplan.trajectory.compliance import excess as exceeded
from gcsplan.trajectory.corridor import RegionConstraints
from gcsplan.trajectory.curve import Trajectory, trusted_segment
from gcsplan.trajectory.limits import Limit, NormLimit, Rates, StateLimit
from gcsplan.trajectory.linear import Linear
from gcsplan.trajectory.problem import samples

_CONTINUITY = 3
DEGREE = 2 * _CONTINUITY + 1
# As a share of the mean. Across shorter pieces the program would be badly conditioned.
_SHORTEST_PIECE = 0.05
_MOST_SLOWDOWN, _SLOWER = 2.0, 1.02
_ROUNDS, _SAMPLES = 3, np.linspace(0, 1, 16)  # of tangents to a state limit, and where on a piece
_FIT_SHARES = np.linspace(0, 1, 40)
_STATE_PRICE = 1e-9  # of squared derivatives at the knots, in the units of the fit
_ROUGHNESS_PRICE = 1e-6  # of squared jerk, likewise


@dataclass(frozen=True, eq=False)
class RefitCurves:
    """Bézier curves. Old segment k is the part between the two `shares[k]` of piece `owners[k]`."""

    durations: Floats
    points: Floats
    owners: Ints
    shares: Floats

    def slowed(self, factor: float) -> "RefitCurves":
        return replace(self, durations=factor * self.durations)

    @property
    def trajectory(self) -> Trajectory:
        return Trajectory(
            trusted_segment("", *each) for each in zip(self.durations, self.points, strict=True)
        )


def refitted(
    trajectory: Trajectory,
    sets: tuple[ConvexSet, ...],
    most: int,
    pinned: Sequence[int] = (),
    speeds: Floats | None = None,
) -> RefitCurves | None:
    """At most `most` pieces with continuous jerk, slowed down if the limits call for it.

    `sets` has each segment's region. The caller checks that the result is inside them. The knots
    that are `pinned` stay where they are, and at rest if they are so. `speeds` has a further limit
    for each segment, or infinity.
    """
    if len(kept := kept_knots(trajectory, most, pinned)) > most + 1:
        return None
    limits, found, near = _limits(trajectory), [], trajectory
    speeds = np.full(len(sets), np.inf) if speeds is None else speeds
    # Slowing down would change the velocity at a moving end.
    is_moving = trajectory.velocity([0, trajectory.duration]).any()
    for _ in range(_ROUNDS if any(isinstance(each, StateLimit) for each in limits) else 1):
        if (fit := _fitted(trajectory, sets, kept, pinned, speeds, near)) is None:
            break
        near = fit.trajectory
        found.append(
            _within_limits(fit, limits, speeds, 1 + SOLVER_NOISE if is_moving else _MOST_SLOWDOWN)
        )
    return min(filter(None, found), key=lambda each: each.durations.sum(), default=None)


def _fitted(
    trajectory: Trajectory,
    sets: tuple[ConvexSet, ...],
    kept: Ints,
    pinned: Sequence[int],
    speeds: Floats,
    near: Trajectory,
) -> RefitCurves | None:
    """Pieces between the `kept` knots that pass the limits by as little as they can. State limits
    count by their tangents along the curve `near`."""
    knots, owners = trajectory.knots[kept], np.repeat(np.arange(len(kept) - 1), np.diff(kept))
    durations, origin = np.diff(knots), trajectory(0)
    spans = np.column_stack([trajectory.knots[:-1], trajectory.knots[1:]])
    shares = (spans - knots[owners, None]) / durations[owners, None]
    time = float(durations.mean())
    length = time * (float(np.abs(trajectory._control_points(1)).max()) or 1.0)

    # The unknowns are the derivatives at the knots, so the pieces join by construction.
    program, shape = Program(), (len(kept), _CONTINUITY + 1, trajectory.dimension)
    states, fixed, free = program.variables(*shape), np.zeros(shape), np.ones(shape, dtype=bool)
    fixed[:, 0] = (trajectory(knots) - origin) / length
    fixed[:, 1] = trajectory.velocity(knots) * time / length
    is_pinned = np.isin(kept, pinned)
    is_still = is_pinned & (norms(fixed[:, 1]) <= SOLVER_NOISE)
    free[[0, -1], :3] = free[is_pinned, 0] = free[is_still] = False
    fixed[is_still, 1] = 0
    hermite = bezier.hermite(_CONTINUITY, durations / time)

    def parts(order: int) -> Linear:
        whole = bezier.derivative(hermite, durations / time, order)[owners]
        matrices = bezier.restriction(DEGREE - order, *shares.T) @ whole
        return _combinations(matrices, *(_windows(each)[owners] for each in (fixed, free, states)))

    padding = np.full(len(sets), CONTAINMENT * length)
    corridor = RegionConstraints(sets, origin, length, padding)
    corridor.contain(program, parts(0), np.arange(len(sets)).repeat(DEGREE + 1))
    rates, excess = Rates.among(_limits(trajectory)), program.variables(1)
    program.require("nonneg", np.ones((1, 1)), excess, 0.0)
    program.minimize(excess)
    for limit in rates:
        order, faces = limit.order, limit.faces(trajectory.dimension)
        scaled = faces._replace(normals=faces.normals * length / time**order)
        rows = parts(order).require_within(program, scaled)
        program.add(rows, excess, np.broadcast_to(order * faces.offsets, rows.shape))
    for other in (each for each in _limits(trajectory) if isinstance(each, StateLimit)):
        orders, times = (
            range(other.order + 1),
            (knots[:-1, None] + durations[:, None] * _SAMPLES).ravel(),
        )
        faces = other.tangents(np.stack([near.derivative(times, k) for k in orders], axis=1))
        weights = [
            bezier.basis(DEGREE - k, _SAMPLES) @ bezier.derivative(hermite, durations, k)
            for k in orders
        ]
        matrices = length * np.stack(weights, axis=2).reshape(len(durations), -1, DEGREE + 1)
        sampled = _combinations(matrices, *map(_windows, (fixed, free, states))).regrouped(
            len(times)
        )
        offsets = faces.offsets - faces.normals[..., : len(origin)] @ origin
        rows = sampled.require_within(program, faces._replace(offsets=offsets))
        program.add(rows[:, :1] if faces.is_cone else rows, excess, 1.0)
    for speed in set(speeds[np.isfinite(speeds)].tolist()):
        faces = NormLimit("", 1, speed * time / length).faces(trajectory.dimension)
        rows = parts(1)[(speeds == speed).repeat(DEGREE)].require_within(program, faces)
        program.add(rows[:, 0], excess, 1.0)
    # Among the curves that are as fast, a smooth one near the original.
    jerks = bezier.energy_factor(DEGREE - 3) @ bezier.derivative(hermite, durations / time, 3)
    rough = _combinations(jerks, *map(_windows, (fixed, free, states))).as_variables(program)
    for columns, price in (
        (states[:, :2], 1e-1),
        (states, _STATE_PRICE),
        (rough, _ROUGHNESS_PRICE),
    ):
        program.minimize_quadratic(np.array([[price / len(kept)]]), columns.reshape(-1, 1))
    if not (solution := program.solve()).solved:
        return None

    points = length * hermite @ _windows(fixed + free * solution.x[states])
    return RefitCurves(durations, origin + points, owners, shares)


def _within_limits(
    fit: RefitCurves, limits: Sequence[Limit], speeds: Floats, most_slowdown: float
) -> RefitCurves | None:
    """The fit, slowed down until it is proved to keep the limits."""

    def parts(order: int) -> Floats:
        derived = bezier.derivative(fit.points, fit.durations, order)[fit.owners]
        return bezier.restriction(DEGREE - order, *fit.shares.T) @ derived

    rates = Rates.among(limits)
    needed = (float(rates.gauge(k, parts(k)).max()) ** (1 / k) for k in rates.orders)
    slowdown = max(1.0, float((norms(parts(1)) / speeds[:, None]).max()), *needed)
    others = [limit for limit in limits if limit not in rates]
    while slowdown <= most_slowdown:
        slower = replace(fit, durations=fit.durations * slowdown)
        if not (others and exceeded(slower.trajectory, others)):
            return slower
        slowdown *= _SLOWER
    return None


def _windows(at_knots: NDArray[Any]) -> NDArray[Any]:
    """For each piece, the entries of the knots at both of its ends."""
    return np.concatenate([at_knots[:-1], at_knots[1:]], axis=1)


def _combinations(matrices: Floats, fixed: Floats, free: Bools, columns: Ints) -> Linear:
    """The rows of `matrices @ (fixed + free · x[columns])`, matrix after matrix."""
    slopes = matrices[:, :, None] * free.transpose(0, 2, 1)[:, None]
    spread = np.broadcast_to(columns.transpose(0, 2, 1)[:, None], slopes.shape)
    flat = (-1, *slopes.shape[2:])
    return Linear((matrices @ fixed).reshape(flat[:2]), slopes.reshape(flat), spread.reshape(flat))


def _limits(trajectory: Trajectory) -> Sequence[Limit]:
    """Its limits or, if they are not known, the speed and acceleration that it reaches."""
    if trajectory.limits is not None:
        return trajectory.limits._bounds
    peaks = {k: norms(samples(trajectory._control_points(k))).max() for k in (1, 2)}
    return [NormLimit("", order, float(peak)) for order, peak in peaks.items() if peak]


def kept_knots(trajectory: Trajectory, most: int, pinned: Sequence[int]) -> Ints:
    """Drop knots one by one, each time the one across which a single polynomial fits best."""
    knots, last = trajectory.knots, len(trajectory.segments)
    shortest = _SHORTEST_PIECE * trajectory.duration / min(most, last)
    fit = bezier.basis(DEGREE - 1, _FIT_SHARES)
    residual = np.eye(len(fit)) - fit @ np.linalg.pinv(fit)
    sides = {knot: (knot - 1, knot + 1) for knot in range(last + 1)}

    def candidate(knot: int) -> tuple[bool, float, int, tuple[int, int]]:
        begin, end = knots[list(sides[knot])]
        velocities = trajectory.velocity(begin + (end - begin) * _FIT_SHARES)
        roomy = bool(min(knots[knot] - begin, end - knots[knot]) >= shortest)
        return roomy, float(np.abs(residual @ velocities).max()), knot, sides[knot]

    queue = sorted(map(candidate, set(range(1, last)) - set(pinned)))
    while queue:
        roomy, _, knot, seen = heapq.heappop(queue)
        if sides.get(knot) != seen:
            continue
        if roomy and len(sides) <= most + 1:
            break
        before, after = sides.pop(knot)
        sides[before], sides[after] = (sides[before][0], after), (before, sides[after][1])
        for neighbour in {before, after} - {0, last, *pinned}:
            heapq.heappush(queue, candidate(neighbour))
    return np.array(list(sides))
