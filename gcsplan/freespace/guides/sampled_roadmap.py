"""A graph of sampled points, which shows where regions are worth growing. It proves nothing.

Its edges may come a little nearer to obstacles than the clearance. That widens the passages which
a robot only just fits; the regions grown there then show whether it does.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.timing import check_time

LENIENCE = 0.85  # the share of the clearance that edges keep
PIECES_IN_DETAIL = 250  # with more, there are too few samples for each
_SAMPLES_OF_A_PIECE, _LEAST_SAMPLES = 40, 1500
_STEP_SECONDS = 0.2  # between looks at the clock


@dataclass(frozen=True, eq=False)
class Roadmap:
    points: Floats
    edges: Ints  # pairs of points, either way

    def without(self, obstacles: ObstacleIndex) -> "Roadmap":
        """Less the edges that these obstacles block."""
        starts, ends = self.points[self.edges.T]
        clear = obstacles.clear(starts, ends, LENIENCE * obstacles.margin)
        return Roadmap(self.points, self.edges[clear & (obstacles.enclosing(starts) < 0)])


def build_roadmap(obstacles: ObstacleIndex, density: int, deadline: Deadline) -> Roadmap:
    """Points spread over the bounds, and as many again just off the obstacles' edges."""
    from scipy.spatial import KDTree

    random = np.random.default_rng(density)
    count = density * max(
        _SAMPLES_OF_A_PIECE * min(obstacles.count, PIECES_IN_DETAIL), _LEAST_SAMPLES
    )
    spread = random.uniform(
        obstacles.free_lower, obstacles.free_upper, (count, len(obstacles.free_lower))
    )
    rims = obstacles.boundary_samples(count * 3 // 2, random)
    directions = random.normal(size=rims.shape)
    spacing = float(np.median(KDTree(spread).query(spread[:200], [2])[0]))
    offsets = 1.1 * obstacles.margin + spacing / 2 * random.random(len(rims)) ** 2
    rims += directions * (offsets / norms(directions))[:, None]
    spread, rims = (
        np.concatenate(
            [_settled(obstacles, points[rows]) for rows in _steps(len(points), deadline)]
        )
        for points in (spread, rims)
    )
    points = np.concatenate([spread, rims])
    # Points at the rims crowd each other, so each also looks for spread ones.
    found = [_neighbours(points, points, 11), _neighbours(points, spread, 7)]
    first, second = np.sort(np.concatenate(found), axis=1).T
    edges = np.column_stack(np.divmod(np.unique(first * len(points) + second), max(len(points), 1)))
    edges, kept = edges[edges[:, 0] != edges[:, 1]], []
    for rows in _steps(len(edges), deadline):
        some = edges[rows]
        clear = obstacles.clear(points[some[:, 0]], points[some[:, 1]], LENIENCE * obstacles.margin)
        kept.append(some[clear])
    return Roadmap(points, np.concatenate(kept))


def _steps(count: int, deadline: Deadline) -> Iterator[slice]:
    """At least one slice of the rows, each as large as can be handled in a moment."""
    first, size = 0, 250
    while True:
        check_time(deadline)
        began, last = time.monotonic(), min(first + size, count)
        yield slice(first, last)
        if last == count:
            return
        first, size = last, size * (2 if time.monotonic() - began < _STEP_SECONDS / 2 else 1)


def _settled(obstacles: ObstacleIndex, points: Floats) -> Floats:
    """Those that can be pushed free: well clear if there is room, and else into the gap."""
    points = obstacles.pushed(points, 1.1 * obstacles.margin, 2)
    points = obstacles.pushed(points, obstacles.margin, 4)
    return np.asarray(points[obstacles.free(points, (1 + LENIENCE) / 2 * obstacles.margin)])


def _neighbours(points: Floats, among: Floats, count: int) -> Ints:
    from scipy.spatial import KDTree

    count = min(count * max(1, points.shape[1] // 2), len(among))
    if not count:
        return np.zeros((0, 2), dtype=np.intp)
    nearest = KDTree(among).query(points, count)[1]
    return np.column_stack([np.arange(len(points)).repeat(count), np.ravel(nearest)])
