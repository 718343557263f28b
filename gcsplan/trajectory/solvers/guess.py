"""The spline that the optimisation starts from: where its knots are, and roughly how it moves."""

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.tolerances import NEGLIGIBLE
from gcsplan.trajectory.limits import StateLimit
from gcsplan.trajectory.problem import SmoothingProblem
from gcsplan.trajectory.solvers.model import RAMP, Model
from gcsplan.trajectory.solvers.pace import Pace
from gcsplan.trajectory.solvers.spline import Spline

# A piece's usual duration for each axis. The jerk can switch only at a knot, so
# pieces of 0.4 lose about 1% of the duration; but with many axes, each piece is dear.
_PIECE_AN_AXIS, _COARSER = 0.05, 4
_MOST_FINE_PIECES, _PLAIN_PIECE = 50, 0.4  # with more pieces than that, they grow to this duration
_MOST_LEVERAGE = 1e3  # of a piece over its neighbour: the ratio of durations, to the continuity
_LEAST_REGION_TIME = 0.01
_BRIEF = 0.04  # a region that is crossed in less time gets one piece, unless it may need to stop
# Long routes get coarser pieces, to stay quick: this many a region on average, and some to spare.
_PIECES_A_REGION, _SPARE_PIECES = 3, 60
_PIECES_A_PIN = 6  # besides: between two pins in open space, all of the time is spent turning
# Under an arm's limits, a region whose pieces would last longer than this gets even ones instead,
# each as long as this share of the limits' reach: the speed there follows the posture alone.
_SLOW_PIECE, _PIECE_A_REACH = 0.2, 0.4


def first_guess(model: Model, pace: Pace, least_pieces: int) -> Spline:
    """A spline of the least degree that has the task's continuity. It need not be feasible."""
    top, kept = model.task.continuity, np.flatnonzero(~model.skipped)
    times = pace.durations[kept] / model.time
    times[0] += pace.durations[: kept[0]].sum() / model.time
    times[-1] += pace.durations[kept[-1] + 1 :].sum() / model.time
    if model.cautious:  # time enough to stop at each waypoint
        times = np.maximum(times, 2 * np.sqrt(np.diff(pace.arcs)[kept] / model.length))
    times = np.where(
        model.straight[kept], times + NEGLIGIBLE, np.maximum(times, _LEAST_REGION_TIME)
    )
    piece = (
        _PIECE_AN_AXIS * max(model.task.dimension, 2.4) * (_COARSER if model.task.is_coarse else 1)
    )
    counts = np.where(
        model.straight[kept], 1, _piece_counts(times, piece, least_pieces, model.task)
    )
    # Under a limit that changes with the position there is no cruising.
    varies = np.zeros(len(model.skipped), dtype=bool)
    for limit in model.task.state_limits:
        varies |= model.task.scopes[limit] & (limit.reach < np.inf)
    parts = [
        _piece_durations(time, count, top, is_even)
        for time, count, is_even in zip(times, counts, varies[kept], strict=True)
    ]
    machine = [each.reach for each in model.task.limits._machine if isinstance(each, StateLimit)]
    if machine and not (model.task.has_clock or model.task.pins):
        lengths = np.diff(pace.arcs)[kept] / (_PIECE_A_REACH * min(machine))
        needed = np.ceil(lengths).clip(least_pieces).astype(np.intp)
        for k in np.flatnonzero((times > counts * _SLOW_PIECE) & (needed < counts)).tolist():
            first, last = [0.5] * (k == 0), [0.5] * (k == len(kept) - 1)  # to start and stop in
            parts[k] = np.array([*first, *[times[k] / needed[k]] * needed[k], *last])
    # Acceleration takes a piece for each further order of continuity to build up from zero.
    parts[0] = np.append(np.full(top - 1, min(RAMP, parts[0][0])), parts[0])
    parts[-1] = np.append(parts[-1], np.full(top - 1, min(RAMP, parts[-1][-1])))
    ends = [region + part.cumsum() / part.sum() for region, part in zip(kept, parts, strict=True)]
    positions, velocities = pace.states(np.concatenate([[0.0], *ends]))
    values = np.zeros((len(positions), top + 1, positions.shape[1]))
    values[:, 0], values[:, 1] = positions / model.length, velocities / pace.speed
    regions, durations = kept.repeat([len(part) for part in parts]), np.concatenate(parts)
    spline = Spline(top, top + 1, regions, durations, np.concatenate(values))
    np.maximum(durations, model.floors(spline), out=durations)
    return model.with_ends(spline)


def _piece_counts(times: Floats, piece: float, least: int, task: SmoothingProblem) -> Ints:
    continuity, for_pins = task.continuity, _PIECES_A_PIN * len(task.pins)
    while True:
        counts = np.clip(np.ceil(times / piece), least, 3 + 2 * continuity).astype(np.intp)
        most = _SPARE_PIECES + max(least + 0.5, _PIECES_A_REGION) * len(times)
        if counts.sum() - for_pins <= (most if piece >= _PLAIN_PIECE else _MOST_FINE_PIECES):
            break
        piece = piece * 1.2 if piece >= _PLAIN_PIECE else min(piece * 1.2, _PLAIN_PIECE)
    counts[(times < _BRIEF) & (least <= 2)] = 1
    counts[[0, -1]] = np.maximum(counts[[0, -1]], continuity + 1)
    return counts if len(counts) > 1 else np.maximum(counts, 4 * continuity + 1)


def _piece_durations(time: float, count: int, continuity: int, is_even: bool) -> Floats:
    """Short pieces at both ends of a long region, in which to turn, and a long one to cruise."""
    durations = np.full(count, min(time / count, 0.5))
    if is_even and time > count:
        return np.concatenate([durations[:2], np.full(count, time / count), durations[:2]])
    cruise = time - durations.sum() + durations[0]
    # Its end hangs on the power `continuity` of its duration, which must not swamp a neighbour's.
    ratio, steps = _MOST_LEVERAGE ** (1 / continuity), [durations[0]]
    while cruise > (ratio + 2) * steps[-1] * 1.5:
        steps.append(min(ratio * steps[-1], cruise / 4))
        cruise -= 2 * steps[-1]
    middle = count // 2
    return np.concatenate(
        [durations[:middle], steps[1:], [cruise], steps[:0:-1], durations[middle + 1 :]]
    )
