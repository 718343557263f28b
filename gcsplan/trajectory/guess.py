"""The spline that the optimisation starts from: where its knots are, and roughly how it moves."""

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.tolerances import NEGLIGIBLE
from gcsplan.trajectory.model import RAMP, Model
from gcsplan.trajectory.pace import Pace
from gcsplan.trajectory.spline import Spline

_USUAL_PIECE = 0.4
_LEAST_REGION_TIME = 0.01
_BRIEF = 0.04  # a region that is crossed in less time gets one piece, unless it may need to stop
# Long routes get coarser pieces, to stay quick: this many a region on average, and some to spare.
_PIECES_A_REGION, _SPARE_PIECES = 3, 60


def first_guess(model: Model, pace: Pace, least_pieces: int) -> Spline:
    """A spline of the least degree that has the task's continuity. It need not be feasible."""
    top, kept = model.task.continuity, np.flatnonzero(~model.skipped)
    times = pace.durations[kept] / model.time
    times[0] += pace.durations[: kept[0]].sum() / model.time
    times[-1] += pace.durations[kept[-1] + 1 :].sum() / model.time
    times = np.where(
        model.straight[kept], times + NEGLIGIBLE, np.maximum(times, _LEAST_REGION_TIME)
    )
    counts = np.where(model.straight[kept], 1, _piece_counts(times, least_pieces, top))
    parts = [_piece_durations(time, count) for time, count in zip(times, counts, strict=True)]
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


def _piece_counts(times: Floats, least: int, continuity: int) -> Ints:
    piece = _USUAL_PIECE
    while True:
        counts = np.clip(np.ceil(times / piece), least, 3 + 2 * continuity).astype(np.intp)
        if counts.sum() <= _SPARE_PIECES + max(least + 0.5, _PIECES_A_REGION) * len(times):
            break
        piece *= 1.2
    counts[(times < _BRIEF) & (least <= 2)] = 1
    counts[[0, -1]] = np.maximum(counts[[0, -1]], continuity + 1)
    return counts if len(counts) > 1 else np.maximum(counts, 4 * continuity + 1)


def _piece_durations(time: float, count: int) -> Floats:
    """Short pieces at both ends of a long region, in which to turn, and a long one to cruise."""
    durations = np.full(count, min(time / count, 0.5))
    durations[count // 2] += time - durations.sum()
    return durations
