"""Ruling out edges by Dijkstra's algorithm over a lattice of points in each vertex's box.

Move each point of a path at random to a corner of its lattice cell, so that its mean stays. An edge
of length d then has a mean square of at most d² + σ², where σ² adds up the squared half-sides of
both cells. The weight √(length² − σ²) is concave in that square, so its mean is at most d. Hence
some path of corners along the same edges weighs no more than the path. It loses about σ² / 2d an
edge.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, Ints, dots, norms, ragged_ranges
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.gcs.network import ConicGraph
from gcsplan.shortest_paths import path_trees

_FEWEST_EDGES = 1500  # a relaxation of fewer is solved sooner
_ARCS_AN_EDGE, _MOST_ARCS = 250, 2_000_000
_WORK_AN_ARC = 1e-4  # in the units in which solver steps yield their work
_FINER = 0.95  # from one spacing that is tried to the next
_WORTH_A_ROUND = 0.75  # the share of the edges that may be left
_ROUNDING = 1e-9  # of a sum of weights
_FLAT = 1e-6  # of the spacing; so thin a side gets no second layer of points


class _Lattices(NamedTuple):
    """Vertex v has `counts[v]` points along the axes, `steps[v]` apart."""

    counts: Ints
    steps: Floats

    def variances(self, network: ConicGraph) -> Floats:
        """σ² of each edge."""
        own = dots(self.steps, self.steps) / 4
        return np.asarray(own[network.tails] + own[network.heads])


def thinned(network: ConicGraph, incumbent: Incumbent) -> Generator[float, None, ConicGraph]:
    """Without edges that cannot beat the best path, in rounds that get finer as fewer are left."""
    arcs = min(_ARCS_AN_EDGE * len(network.tails), _MOST_ARCS)
    while network.extents and len(network.tails) > _FEWEST_EDGES and incumbent.best:
        if (lattices := _affordable(network, arcs)) is None:
            break
        yield _WORK_AN_ARC * arcs
        to_beat, through = incumbent.to_beat, least_through(network, lattices) * network.cost_unit
        incumbent.raise_bound(min(float(through.min()), to_beat), "search")
        network = network.restricted(kept := through < to_beat)
        if kept.mean() > _WORTH_A_ROUND:
            break
    return network


def _affordable(network: ConicGraph, arcs: int) -> _Lattices | None:
    """The finest lattices with at most that many arcs, if they are fine enough for most edges."""
    assert network.extents is not None
    assert network.least is not None
    sides, found = network.extents.upper - network.extents.lower, None
    spacing = float(sides[network.heads].max())
    while spacing:
        cells = np.ceil(sides / spacing - _FLAT)
        sizes = (cells + 1).prod(axis=1)
        if sizes[network.tails] @ sizes[network.heads] > arcs:
            break
        found = _Lattices(cells.astype(np.intp) + 1, sides / np.maximum(cells, 1))
        spacing *= _FINER
    if found is None:
        return None
    return found if np.mean(network.least**2 > found.variances(network)) > 0.5 else None


def least_through(network: ConicGraph, lattices: _Lattices) -> Floats:
    """For each edge, at most the length of any path that takes it."""
    assert network.extents is not None
    assert network.least is not None
    tails, heads = network.tails, network.heads
    is_used = np.bincount(np.append(tails, heads), minlength=len(lattices.counts)) > 0
    counts = np.where(is_used[:, None], lattices.counts, 1)
    sizes = counts.prod(axis=1)
    firsts = sizes.cumsum() - sizes
    number, owner = ragged_ranges(0 * sizes, sizes)
    strides = counts.cumprod(axis=1) // counts
    places = number[:, None] // strides[owner] % counts[owner]
    points = network.extents.lower[owner] + places * lattices.steps[owner]

    leaving, edge = ragged_ranges(firsts[tails], sizes[tails])
    fans = sizes[heads[edge]]
    entering, leaving = ragged_ranges(firsts[heads[edge]], fans)[0], leaving.repeat(fans)
    arcs = sizes[tails] * sizes[heads]
    first_arcs = arcs.cumsum() - arcs
    squares = np.zeros(len(entering))
    for axis in points.T.copy():
        squares += (axis.take(entering) - axis.take(leaving)) ** 2
    gaps, variances = network.least, lattices.variances(network)
    is_free = (tails == network.source) | (heads == network.target)
    weights = np.sqrt(np.maximum(squares - variances.repeat(arcs), 0.0))
    # Where that root could be of a negative number: no point has moved by more than a diagonal.
    is_near, diagonals = (gaps**2 <= variances) & ~is_free, norms(lattices.steps)
    near, edge = ragged_ranges(first_arcs[is_near], arcs[is_near])
    moved = (diagonals[tails] + diagonals[heads])[is_near][edge]
    weights[near] = np.maximum(np.sqrt(squares[near]) - moved, gaps[is_near][edge])
    weights[is_free.repeat(arcs)] = 0.0

    source, target = ([[firsts[end]]] for end in (network.source, network.target))
    before = path_trees(len(points), leaving, entering, weights, source)[0].distances
    after = path_trees(len(points), entering, leaving, weights, target)[0].distances
    least = np.minimum.reduceat(before[leaving] + weights + after[entering], first_arcs)
    # A side without a second layer moves each point of a path by no more than its width.
    moves = 2 * math.fsum(norms(lattices.steps * (counts == 1))[is_used])
    return np.asarray(least * (1 - _ROUNDING) - moves)
