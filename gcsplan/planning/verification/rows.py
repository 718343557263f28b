"""Limits on a dense table, which samples a curve and does not say what lies between its rows.

A polynomial through the rows overshoots wherever the sampled curve had a corner in a higher
derivative. So each limit is checked on what any curve through the rows must have: the values in
its column, and averages of that derivative between rows. A limit is a convex set, so an average
that is outside it proves a fault.
"""

from collections.abc import Iterator

import numpy as np

from gcsplan.arrays import Floats, dots
from gcsplan.planning.judge import PAST_A_LIMIT, Fault
from gcsplan.planning.verification.samples import Samples
from gcsplan.trajectory.limits import RateLimit

DENSE_STEP = 0.1001  # seconds: the longest between the rows of a dense table
_TIME_DIGITS = 1e-14  # a time's relative error, if it was printed with 15 digits


def is_dense(rows: Samples) -> bool:
    """With enough rows for a jerk."""
    return len(rows.times) > 3 and bool(np.diff(rows.times).max() <= DENSE_STEP)


def row_faults(rows: Samples, limit: RateLimit) -> Iterator[Fault]:
    """The first row at which, or from which on, the limit is passed; in seconds after the first."""
    shares = [_disagreement(rows, limit)]
    for values, noise in _averages(rows, limit.order):
        shares.append(limit.gauge(values) - np.maximum(limit.gauge(noise), limit.gauge(-noise)))
    if firsts := [int(over.argmax()) for each in shares if (over := each > 1 + PAST_A_LIMIT).any()]:
        first, peak = min(firsts), max(float(each.max()) for each in shares)
        words = f"it exceeds {limit.name}, and at its peak uses {100 * peak:.6g}% of it"
        yield Fault(float(rows.times[first] - rows.times[0]), words, limit=limit.name)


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
