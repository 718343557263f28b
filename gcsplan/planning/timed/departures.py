"""The earliest way on any graph of moves, whose blocked times are found as the search needs them.

The search takes every departure for safe at first. Where the way that it returns meets a mover, the
interval of departures that are as bad is measured and blocked, and the search runs again. A move
may be any curve, so this serves arms, and robots that must come to rest at each vertex.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.track import Track
from gcsplan.planning.timed.search import earliest_on_graph

_SAMPLES = 24  # departures that are tried at once
_GROWTH = 1.5  # of the step between them, from each batch to the next
_PRECISION = 0.05  # of the first step, to which the end of a block is found
_MOST_SEARCHES = 600
_PATIENCE = 8  # searches, after which all edges are looked at in one go
_SURVEYED, _EDGES_AT_ONCE = 48, 200  # departures of each


class Moves(NamedTuple):
    """Edge k leads from `points[tails[k]]` to `points[heads[k]]`, in the order of the tails.

    `motion(k)` is its track from time 0, or None if it has none. `durations[k]` is a guess at how
    long that takes, and should not be more.
    """

    points: Floats
    tails: Ints
    heads: Ints
    durations: Floats
    motion: Callable[[int], Track | None]


class Visit(NamedTuple):
    """Leave at `start_time` or later, and arrive by `latest` at a goal that stays free for `stay`
    seconds."""

    start_time: float
    stay: float = math.inf
    latest: float = math.inf


def earliest_moves(
    moves: Moves, goals: Sequence[int], visit: Visit, forecast: Forecast, deadline: Deadline
) -> Track | None:
    """A motion from vertex 0 that is proved clear of the movers, with its waits."""
    points, tails, heads, durations, motion = moves
    motion, durations = functools.cache(motion), durations.copy()
    first = tails.searchsorted(np.arange(len(points) + 1))
    edge_of = {
        pair: edge for edge, pair in enumerate(zip(tails.tolist(), heads.tolist(), strict=True))
    }
    taken, closed = np.zeros((0, 3)), np.zeros((0, 3))  # blocks of vertices, and of edges
    for count in range(_MOST_SEARCHES):
        if deadline.expired:
            break
        if count == _PATIENCE and len(tails) > 1:
            closed = np.concatenate(
                [closed, _surveyed(moves, durations, visit, forecast, deadline)]
            )
        blocks = np.concatenate([closed, *_of_their_edges(taken, tails, heads, durations)])
        found = earliest_on_graph(
            first, heads, durations, taken, blocks, 0, goals, visit.start_time, visit.stay, deadline
        )
        if found is None or found[1][-1] > visit.latest:
            break
        vertices, times = found[0].tolist(), [*found[1].tolist(), found[1][-1] + visit.stay]
        parts, is_sound = [], True
        for at, (here, there) in enumerate(
            zip(vertices, [*vertices[1:], vertices[-1]], strict=True)
        ):
            leaves, arrives = times[at : at + 2]
            if here == there:
                rest = Track.resting(points[here], leaves, arrives)
                if conflict := forecast.first_conflict(rest):
                    instant = Track.resting(points[here], 0.0, 0.0)
                    block = _blocked(instant, conflict.time, visit, forecast, _step(durations))
                    taken, is_sound = np.vstack([taken, [here, *block]]), False
                parts += [rest] if at + 1 < len(vertices) and arrives > leaves else []
            elif (move := motion(edge := edge_of[here, there])) is None:
                closed, is_sound = np.vstack([closed, [edge, -math.inf, math.inf]]), False
            elif durations[edge] != move.ends[-1]:
                durations[edge], is_sound = move.ends[-1], False
            elif forecast.touches(move := move.delayed(leaves)).any():
                block = _blocked(
                    move.delayed(-leaves), leaves, visit, forecast, durations[edge] / 16
                )
                closed, is_sound = np.vstack([closed, [edge, *block]]), False
            else:
                parts.append(move)
        if is_sound:
            return Track.joined(parts) if parts else Track.resting(points[0], times[0], times[0])
    return None


def delayed(track: Track, visit: Visit, forecast: Forecast, deadline: Deadline) -> Track | None:
    """The same motion after the least wait at its start with which it is clear."""
    move, edge = track.delayed(-track.begins[0]), np.zeros(1, dtype=np.intp)
    moves = Moves(track.corners[[0, -1]], edge, edge + 1, move.ends[-1:], lambda _: move)
    return earliest_moves(moves, [1], visit, forecast, deadline)


def _surveyed(
    moves: Moves, durations: Floats, visit: Visit, forecast: Forecast, deadline: Deadline
) -> Floats:
    """Blocks of all edges, from evenly spaced departures, with each move taken at an even speed."""
    first, blocks = visit.start_time, [np.zeros((0, 3))]
    last = min(visit.latest, forecast.settled, first + _SURVEYED * float(np.median(durations)) / 4)
    times, step = np.linspace(first, last, _SURVEYED, retstep=True)
    for begin in range(0, len(durations) if step > 0 else 0, _EDGES_AT_ONCE):
        if deadline.expired:
            break
        some = slice(begin, begin + _EDGES_AT_ONCE)
        ends = moves.points[np.column_stack([moves.tails[some], moves.heads[some]])]
        leaves, arrives = np.tile(times, len(ends)), (durations[some, None] + times).ravel()
        bad = forecast.touches(Track(leaves, arrives, ends.repeat(_SURVEYED, axis=0)))
        changes = np.diff(bad.reshape(-1, _SURVEYED), axis=1, prepend=False, append=False)
        edges, places = np.nonzero(changes)
        spans = first + step * (places.reshape(-1, 2) - np.array([1, 0]))
        blocks.append(np.column_stack([begin + edges[::2], spans]))
    return np.concatenate(blocks)


def _step(durations: Floats) -> float:
    return float(np.median(durations)) / 16 if len(durations) else 0.0


def _of_their_edges(
    taken: Floats, tails: Ints, heads: Ints, durations: Floats
) -> tuple[Floats, Floats]:
    """The departures that would leave a vertex while it is taken, and that would arrive then."""
    (blocks, leaving), (others, arriving) = (
        np.nonzero(taken[:, :1] == ends) for ends in (tails, heads)
    )
    return (
        np.column_stack([leaving, taken[blocks, 1:]]),
        np.column_stack([arriving, taken[others, 1:] - durations[arriving, None]]),
    )


def _blocked(
    move: Track, bad: float, visit: Visit, forecast: Forecast, step: float
) -> tuple[float, float]:
    """An open interval of departures round a `bad` one. Those at its ends are clear, and those that
    were tried between them are not."""

    def are_clear(departures: Floats) -> Bools:
        count = len(move.begins)
        many = move.some(np.tile(np.arange(count), len(departures))).delayed(
            departures.repeat(count)
        )
        return np.asarray(~forecast.touches(many).reshape(-1, count).any(axis=1))

    def end(stride: float, last: float, precision: float) -> float:
        near = bad
        if stride < 0 and bad <= last:
            return -math.inf
        while not (clear := are_clear(tried := near + stride * np.arange(1, _SAMPLES + 1))).any():
            near, stride = float(tried[-1]), _GROWTH * stride
            if (near - last) * stride > 0:
                return math.copysign(math.inf, stride)
        while abs(stride) > precision:
            stride /= _SAMPLES
            far = float(tried[clear.argmax()])
            near = float(np.append(near, tried)[clear.argmax()])
            tried = np.linspace(near, far, _SAMPLES + 1)[1:]
            clear = np.append(are_clear(tried[:-1]), True)
        return float(tried[clear.argmax()])

    step = max(step, 1e-6 * max(forecast.settled - visit.start_time, 1.0))
    # The earliest departure is nearly always the one after a block, so only that end is refined.
    return end(-step, visit.start_time, math.inf), end(step, forecast.settled, _PRECISION * step)
