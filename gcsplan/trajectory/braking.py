"""Braking in closed form, from any state: what every trajectory from a moving start falls back on.

The highest bounded derivative is held at constant levels, with short edges between them that keep
the curve as smooth as asked. The levels then follow from the final velocity by a linear equation.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import bezier
from gcsplan.geometry.box import box_normals
from gcsplan.trajectory.compliance import excess
from gcsplan.trajectory.curve import Segment, Trajectory, trusted_segment
from gcsplan.trajectory.cutting import last_share, split
from gcsplan.trajectory.limits import AT_THE_LIMIT, Limit, Limits, NormLimit, RateLimit, Rates
from gcsplan.trajectory.problem import JUMP_TOLERANCE

# Tried in turn: the share of the limits to use, and the edges as a share of the time to brake.
_ATTEMPTS = ((0.9995, 1e-2), (0.99, 1e-3), (0.95, 1e-4), (0.8, 1e-4))
_SHARP_ATTEMPT = (1 - 1e-6, 1e-5)
# Then, of what stands for a state limit near the start, which may be far from true further on.
_STATE_SHARES = (0.95, 0.8, 0.6, 0.4, 0.25, 0.1)
# With no bound on acceleration or jerk, it stops within this share of the room that it has.
_FREE_STOP = 1e-3
_RISE_SHARES = np.geomspace(1e-3, 1, 400)  # of the longest that the acceleration can take to turn
# Control points overstate the speed on a long piece, so one with constant jerk is cut up.
_PARTS_OF_A_RISE = 4
_LEAST_PART = 2e-3  # of a piece that is cut


class _Bounds(NamedTuple):
    """A share of the rate limits, and one of those that stand for the state limits."""

    rates: Rates
    stand_ins: Rates
    share: float
    stand_in_share: float

    def gauge(self, order: int, vectors: Floats) -> Floats:
        own = self.rates.gauge(order, vectors) / self.share
        return np.maximum(own, self.stand_ins.gauge(order, vectors) / self.stand_in_share)

    def least(self, order: int, dimension: int) -> float:
        """The least size that the derivative may have along an axis."""
        return 1 / float(self.gauge(order, box_normals(dimension)).max())

    @property
    def top(self) -> int:
        """The highest derivative that is bounded."""
        return 3 if self.rates.bounds(3) or self.stand_ins.bounds(3) else 2


def braking(
    state: Floats,
    limits: Limits,
    room: float,
    target: Floats | None,
    sharp: bool = False,
    before: Trajectory | None = None,
) -> list[Segment]:
    """From `state` (continuity + 1, d), position first, to the steady velocity `target`, or to rest
    if that is None. It is a straight line if all of these are parallel. `room` is a typical length.

    It breaks a limit only if the state does, or is bound to. If `sharp`, it leaves no margin.
    Otherwise rounding makes no jump that shows against the trajectory `before`, which it continues.
    """
    change = state[1] - (0.0 if target is None else target)
    rates, others = (
        limits._rates,
        [each for each in limits._bounds if not isinstance(each, RateLimit)],
    )
    stand_ins = Rates.among(others, state[0])
    if not rates.bounds(2, 3):
        own = float(np.linalg.norm(state[2:3]))
        free = max(float(change @ change) / (_FREE_STOP * room), 2 * own)
        rates = rates.plus(NormLimit("", 2, free))
    known = range(1, len(state)) if before and not sharp else ()
    sizes = {k: float(np.abs(before._control_points(k)).max()) for k in known if before}
    sound: list[Segment] = []
    attempts = (_SHARP_ATTEMPT,) * sharp + _ATTEMPTS
    for stand_in_share, (share, edges) in itertools.product(
        _STATE_SHARES if others else [1], attempts
    ):
        segments = _profile(
            state, change, _Bounds(rates, stand_ins, share, stand_in_share), edges, sizes
        )
        if target is None:
            segments[-1] = _ending_at_rest(segments[-1], len(state))
        whole = Trajectory(segments)
        if not excess(whole, limits._bounds):
            return segments
        # Gentler braking cannot help a state that is too fast.
        if not excess(whole, [each for each in limits._bounds if each.order > 1]):
            sound = sound or segments
            if is_too_fast(state, limits):
                break
    return sound or segments


def breaks_needlessly(segments: Sequence[Segment], state: Floats, limits: Limits) -> bool:
    """Whether they pass a limit on acceleration, jerk or effort that the state keeps. No start
    forces that, as it may with a speed."""
    kept: list[Limit] = [
        limit
        for limit in limits._rates
        if limit.order >= len(state)
        or (limit.order > 1 and limit.gauge(state[limit.order]) <= 1 + AT_THE_LIMIT)
    ]
    efforts = [each for each in limits._machine if each.order > 1]
    kept += [each for each in efforts if each.shares(state[None]) <= 1 + AT_THE_LIMIT]
    return bool(excess(Trajectory(segments), kept))


def is_too_fast(state: Floats, limits: Limits) -> bool:
    """Whether one of the state's derivatives is beyond its limit."""
    known = (limit for limit in limits._bounds if limit.order < len(state))
    return any(limit.shares(state[None, : limit.order + 1]) > 1 + AT_THE_LIMIT for limit in known)


def until_within(segments: Sequence[Segment], limits: Limits) -> list[Segment]:
    """The beginning of a braking curve, up to where the rest of it keeps to the limits."""

    def breaks(segment: Segment) -> bool:
        return bool(excess(Trajectory([segment]), limits._bounds, tolerance=0.0))

    last = max((k for k, each in enumerate(segments) if breaks(each)), default=0)
    share = last_share(lambda share: breaks(split(segments[last], share)[1]))
    # An edge is not cut: it is short already, and the state within it is wild. Nor is a part much
    # shorter than an edge, in which rounding would show.
    has_jerk = any(limit.order == 3 for limit in limits._bounds)
    edges = [each for each in segments if len(each.control_points) > 3 + has_jerk]
    if any(each is segments[last] for each in edges):
        share = 1.0
    shortest = min((each.duration / 2 for each in edges), default=0.0)
    share = max(share, shortest / segments[last].duration, _LEAST_PART)
    return [*segments[:last], split(segments[last], share)[0] if share < 0.999 else segments[last]]


def _profile(
    state: Floats, change: Floats, bounds: _Bounds, edges: float, sizes: dict[int, float]
) -> list[Segment]:
    top, d = bounds.top, state.shape[1]
    acceleration = state[2] if len(state) > 2 else np.zeros(d)
    holds = _holds(change, acceleration, bounds)
    peak = float(np.abs(acceleration).max() + bounds.least(top, d) * sum(holds) ** (top - 2))
    shortest = _shortest_edge(state, peak, bounds, sizes)
    edge = max(edges * sum(holds), shortest) * (len(state) > top)
    if top == 2:  # the drift during the first edge is known, so the time can be exact
        drift = _integrated(_levels(state, 2, [1.0], edge, [0.0]), state, 2)[1][1, :d] - state[1]
        holds = [float(bounds.gauge(2, -change - drift))]
    # An edge counts half towards each of the levels beside it.
    holds = [max(hold - edge, edge or shortest) for hold in holds]
    pieces, end = _integrated(_levels(state, top, holds, edge, [1.0, 0.0, 1.0]), state, top)
    end[1, :d] -= state[1] - change
    unknown = slice(d, d + top - 1)
    levels = np.linalg.solve(end[1:top, unknown], -end[1:top, :d])
    return [
        trusted_segment("", duration, state[0] + points[:, :d] + points[:, unknown] @ levels)
        for duration, points in pieces
    ]


def _holds(change: Floats, acceleration: Floats, bounds: _Bounds) -> list[float]:
    """How long the acceleration is held; or with a bound on jerk, how long it takes to turn against
    the velocity, stays there, and takes to die away."""
    if bounds.top == 2:
        return [float(bounds.gauge(2, -change))]
    longest = 2 * bounds.gauge(3, acceleration) + math.sqrt(bounds.gauge(3, change))
    rises = 1.5 * longest * _RISE_SHARES
    left = change + acceleration * rises[:, None] / 2
    # The peak acceleration is −left / spans, where a span is rise / 2 + stay + fall / 2.
    spans = rises / 4 + np.sqrt(rises**2 / 16 + bounds.gauge(3, left) / 2)
    spans = np.maximum(spans, bounds.gauge(2, -left))
    peaks = -left / spans[:, None]
    first = int((bounds.gauge(3, peaks - acceleration) <= rises).argmax())
    fall = float(bounds.gauge(3, peaks[first]))
    return [float(rises[first]), float(spans[first] - (rises[first] + fall) / 2), fall]


def _shortest_edge(
    state: Floats, acceleration: float, bounds: _Bounds, sizes: dict[int, float]
) -> float:
    """In a shorter piece, the rounding of positions would show in a derivative: against its bound,
    or as a jump against its entry of `sizes`."""
    resolution = np.spacing(np.abs(state[0]).max() + state[1] @ state[1] / acceleration)
    degree = max(2 * len(state) - bounds.top - 1, bounds.top)

    def noise(order: int) -> float:
        """In that derivative of a piece that lasts 1, as a multiple of what is allowed."""
        return float(math.perm(degree, order) * 2**order * resolution / JUMP_TOLERANCE)

    # The derivatives above a bounded one grow as an edge shrinks, and so hide more rounding.
    highest = noise(max(len(state) - 1, bounds.top))
    needed = [math.sqrt(highest / acceleration)]
    if bounds.top == 3:
        needed.append(math.cbrt(highest / bounds.least(3, state.shape[1])))
    return max(needed + [math.pow(noise(k) / size, 1 / k) for k, size in sizes.items() if size])


def _levels(
    state: Floats, top: int, holds: Sequence[float], edge: float, heights: Sequence[float]
) -> Iterator[tuple[float, Floats]]:
    """The durations and control points of derivative `top`. After the state's axes come two more
    columns, for the two unknown levels."""
    d, smoothness = state.shape[1], len(state) - top
    levels = np.zeros((len(holds) + 1, d + 2))
    for k in range(0, len(holds), 2):
        levels[k, d + k // 2] = heights[k]
    before = np.pad(state[top:], ((0, 0), (0, 2)))
    for k, level in enumerate(levels):
        if smoothness > 0:
            after = np.zeros_like(before)
            after[0] = level
            matrix = bezier.hermite(smoothness - 1, np.array([edge]))[0]
            yield edge, matrix @ np.concatenate([before, after])
            before = after
        if k < len(holds):
            parts = _PARTS_OF_A_RISE if top == 3 and k == 0 and holds[0] > 50 * edge else 1
            yield from [(holds[k] / parts, level[None])] * parts


def _integrated(
    pieces: Iterator[tuple[float, Floats]], state: Floats, top: int
) -> tuple[list[tuple[float, Floats]], Floats]:
    """The pieces' positions from the state's on, and the derivatives below `top` at the end."""
    current, result = np.pad(state[:top], ((0, 0), (0, 2))), []
    current[0] = 0
    for duration, points in pieces:
        for order in reversed(range(top)):
            steps = np.concatenate([current[order : order + 1], points * duration / len(points)])
            points = steps.cumsum(axis=0)
            current[order] = points[-1]
        result.append((duration, points))
    return result, current


def _ending_at_rest(segment: Segment, orders: int) -> Segment:
    points = segment.control_points.copy()
    points[-orders:] = points[-1]
    return trusted_segment(segment.region, segment.duration, points)
