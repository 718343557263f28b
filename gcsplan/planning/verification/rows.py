"""Limits on a dense table, which samples a curve and does not say what lies between its rows.

A polynomial through the rows overshoots wherever the sampled curve had a corner in a higher
derivative. So each limit is checked on what any curve through the rows must have: the values in
its column, and averages of that derivative between rows. Most limits are convex sets, so an
average that is outside one proves a fault. The others, such as a torque, are checked at the rows.
"""

from collections.abc import Iterator

import numpy as np

from gcsplan.arrays import Floats, dots
from gcsplan.planning.judge import Fault
from gcsplan.planning.verification.samples import Samples
from gcsplan.trajectory.compliance import BOUND_TOLERANCE
from gcsplan.trajectory.limits import Limit, Limits, RateLimit

DENSE_STEP = 0.1001  # seconds: the longest between the rows of a dense table
_TIME_DIGITS = 1e-14  # a time's relative error, if it was printed with 15 digits


def is_dense(rows: Samples) -> bool:
    """With enough rows for a jerk."""
    return len(rows.times) > 3 and bool(np.diff(rows.times).max() <= DENSE_STEP)


def by_rows(rows: Samples, limits: Limits, found: list[Fault]) -> tuple[list[Fault], list[str]]:
    """The faults that were `found` on the joining curve, with those of the limits replaced by the
    rows' own; and a note for each limit that only the curve passes."""
    own = [fault for limit in limits._bounds for fault in _row_faults(rows, limit)]
    names, passed = {limit.name for limit in limits._bounds}, {fault.limit for fault in own}
    notes = {
        fault.limit: f"{fault.limit} is kept at the rows and on average between them, but not on "
        f"the curve that joins them: {fault.message}"
        for fault in reversed(found)
        if fault.limit in names - passed
    }
    return [*(fault for fault in found if fault.limit not in names), *own], list(notes.values())


def _row_faults(rows: Samples, limit: Limit) -> Iterator[Fault]:
    """The first row at which, or from which on, the limit is passed; in seconds after the first."""
    if isinstance(limit, RateLimit) and not limit.is_least:
        shares = [_disagreement(rows, limit)]
        for values, noise in _averages(rows, limit.order):
            slack = np.maximum(limit.gauge(noise), limit.gauge(-noise))
            shares.append(limit.gauge(values) - slack)
    else:
        shares = [limit.shares(_states(rows, limit.order))]
    if firsts := [
        int(over.argmax()) for each in shares if (over := each > 1 + BOUND_TOLERANCE).any()
    ]:
        first, peak = min(firsts), max(float(each.max()) for each in shares)
        verb = "falls short of" if limit.is_least else "exceeds"
        words = f"it {verb} {limit.name}, and at its peak uses {100 * peak:.6g}% of it"
        yield Fault(float(rows.times[first] - rows.times[0]), words, limit=limit.name)


def _states(rows: Samples, order: int) -> Floats:
    """(n, order + 1, axes) at the rows; or, for each derivative that has no column, half way
    between them, where the slope of the one before stands for it."""
    times, columns = rows.times[:, None], [*rows.states.swapaxes(0, 1)[: rows.orders[0] + 1]]
    del columns[order + 1 :]
    while len(columns) <= order:
        slopes = np.diff(columns[-1], axis=0) / np.diff(times, axis=0)
        times, *columns = ((each[1:] + each[:-1]) / 2 for each in (times, *columns))
        columns.append(slopes)
    return np.stack(columns, axis=1)


def _averages(rows: Samples, order: int) -> Iterator[tuple[Floats, Floats]]:
    """For each column up to that order: its divided differences (n, axes), scaled to be averages
    of that derivative; and their round-off."""
    times = rows.times[:, None]
    for column in range(min(order, rows.orders[0]) + 1):
        values = rows.states[:, column]
        noise = np.zeros_like(values) + 16 * np.spacing(np.abs(values).max())
        for k in range(1, order - column + 1):
            spans = (times[k:] - times[:-k]) / k
            values = np.diff(values, axis=0) / spans
            clock = np.abs(values) * _TIME_DIGITS * np.abs(times).max()
            noise = (noise[1:] + noise[:-1] + clock) / spans
        yield values, noise


def _disagreement(rows: Samples, limit: RateLimit) -> Floats:
    """For each step, at least what share of the limit it takes to make a column fit the next.

    Over a step h, the mean slope differs from the mean of the slopes at its ends by h / 8 times
    the difference of two averages of the second derivative.
    """
    steps, column = np.diff(rows.times)[:, None], limit.order - 2
    if not 0 <= column < rows.orders[0] or not limit.is_bounded:
        return np.zeros(len(steps))
    values, slopes = rows.states[:, column], rows.states[:, column + 1]
    misfits = np.diff(values, axis=0) / steps - (slopes[1:] + slopes[:-1]) / 2
    clock = np.abs(slopes).max() * _TIME_DIGITS * np.abs(rows.times).max()
    noise = (32 * np.spacing(np.abs(values).max()) + clock) / steps
    misfits = np.sign(misfits) * (np.abs(misfits) - noise).clip(0)
    widths = limit.support(misfits) + limit.support(-misfits)
    return np.asarray(8 / steps[:, 0] * dots(misfits, misfits) / np.maximum(widths, 1e-300))
