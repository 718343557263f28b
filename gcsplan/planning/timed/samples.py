"""Graphs of straight moves between random free points near a path, in any dimension."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.freespace.growth.free_space import FreeSpace
from gcsplan.freespace.moving.track import Track
from gcsplan.planning.timed.departures import Moves

# The number of random points in each graph, and how far they scatter, as a share of the space.
_ROUNDS = ((0, 0.0), (40, 0.06), (160, 0.12), (600, 0.25))
_NEIGHBOURS = 10
_POINTS_ON_A_LINE = 6

# How a robot goes straight from one point to another, from time 0; None if it cannot.
Straight = Callable[[Floats, Floats], Track | None]
LeastTime = Callable[[Floats], Floats]  # about that of each of some steps (n, d), and no more


def sampled_moves(
    space: FreeSpace,
    ends: Floats,
    lines: list[Floats],
    straight: Straight,
    least_time: LeastTime,
) -> Iterator[Moves]:
    """Ever larger graphs. They hold the free polylines `lines`. Their first vertices are the
    `ends` (k, d), but one that repeats an earlier one has no edges."""
    random, chains = np.random.default_rng(0), [_with_more_points(line) for line in lines]
    points, along = np.concatenate([ends, *chains]), [np.zeros((0, 2), dtype=np.intp)]
    first_copy = (points[:, None] == points).all(axis=2).argmax(axis=1)
    for first, last in itertools.pairwise(len(ends) + np.cumsum([0, *map(len, chains)])):
        # Each point is joined to the next few, so that the robot need not stop at all of them.
        pairs = np.argwhere(np.triu(np.tri(last - first, k=2 * _POINTS_ON_A_LINE), 1))
        along.append(first_copy[first + pairs])
    is_used = first_copy == np.arange(len(points))
    # The start and the goals are where a robot may have to dodge, so they get the most samples.
    centres = np.concatenate([points, ends[:2].repeat(len(points) // 4 + 1, axis=0)])
    for count, scatter in _ROUNDS:
        spread = scatter * (space.upper - space.lower) * random.uniform(0.1, 1, (count, 1))
        new = random.normal(random.choice(centres, count), spread).clip(space.lower, space.upper)
        points = np.concatenate([points, new[space.clear(new, new)] if count else new])
        used = np.flatnonzero(np.append(is_used, np.ones(len(points) - len(is_used), dtype=bool)))
        apart = np.array([least_time(points[used] - points[at]) for at in used])
        nearest = used[apart.argsort(axis=1)[:, 1 : _NEIGHBOURS + 1]]
        pairs = np.column_stack([used.repeat(nearest.shape[1]), nearest.ravel()])
        pairs = np.unique(np.sort(np.concatenate([pairs, *along]), axis=1), axis=0)
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        pairs = pairs[space.clear(points[pairs[:, 0]], points[pairs[:, 1]])]
        tails, heads = np.unique(np.concatenate([pairs, pairs[:, ::-1]]), axis=0).T
        yield _moves(points, tails, heads, straight, least_time)


def _moves(
    points: Floats, tails: Ints, heads: Ints, straight: Straight, least_time: LeastTime
) -> Moves:
    durations = least_time(points[heads] - points[tails])
    return Moves(
        points, tails, heads, durations, lambda k: straight(points[tails[k]], points[heads[k]])
    )


def _with_more_points(line: Floats) -> Floats:
    lengths = norms(np.diff(line, axis=0))
    counts = np.ceil(_POINTS_ON_A_LINE * lengths / (lengths.sum() or 1.0)).astype(int)
    legs = (np.linspace(line[at], line[at + 1], n, endpoint=False) for at, n in enumerate(counts))
    return np.concatenate([*legs, line[-1:]])
