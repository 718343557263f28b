"""A graph of straight moves that keep the clearance from a world that stands still."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.world import World

# In steps, by the number of axes that are not flat: 2, 16 and 26 neighbours on the lattice.
_REACH = {1: 1.1, 2: 2.3, 3: 1.8}
_SPARSE_REACH = 1.5  # 2, 8 and 18 neighbours
_PUSHES = 3


class Roadmap(NamedTuple):
    """Vertex v lies at `points[v]`, and its neighbours are `targets[first[v] : first[v + 1]]`.

    They are in rising order, and every edge is there in both directions. `ends` has the vertex of
    each end that was asked for, and `step` is the lattice's spacing.
    """

    points: Floats
    first: Ints
    targets: Ints
    ends: Ints
    step: float

    @property
    def sources(self) -> Ints:
        return np.repeat(np.arange(len(self.points)), np.diff(self.first))


def lattice_step(world: World, wanted: float, most_vertices: float) -> float:
    """About the `wanted` spacing, or more if the lattice would have more vertices than the most.
    On a map it is a whole number of cells, or a whole fraction of one."""
    widths = np.ptp(world._free_box, axis=0)[~world._flat]
    step = max(wanted, float(widths.max()) / most_vertices)
    while (widths / step + 1).prod() > most_vertices:
        step *= 1.05
    if world._grid is None:
        return step
    cells = step / world._grid.resolution
    return world._grid.resolution * (round(cells) if cells > 0.67 else 1 / round(1 / cells))


def lattice_roadmap(
    index: ObstacleIndex,
    step: float,
    ends: Floats,
    lines: Sequence[Floats] = (),
    is_sparse: bool = False,
) -> Roadmap:
    """A lattice, the free points `ends` (k, d), and the free polylines `lines`, all joined to their
    neighbours. Lattice points that are too near an obstacle are pushed away from it, so that a
    passage has vertices even where the robot only just fits. A sparse one has fewer edges."""
    from scipy.spatial import KDTree

    margin, same = index.margin - index.round_off, 8 * index.round_off
    lattice, places = _lattice(index.world, step)
    is_free = index.free(lattice, margin)
    pushed = index.pushed(lattice[~is_free], index.margin, _PUSHES)
    pushed = pushed[index.free(pushed, margin)]
    pushed = pushed[np.unique(np.round(pushed / (0.4 * step)), axis=0, return_index=True)[1]]
    lattice, places = lattice[is_free], places[is_free]
    chains = [_subdivided(line, step) for line in lines]
    given = np.concatenate([ends, *chains])
    points = np.concatenate([given, lattice, pushed])
    # Of points that coincide the first stands for all, so the ends keep their exact places.
    twins, vertex = KDTree(points).query_pairs(same, output_type="ndarray"), np.arange(len(points))
    np.minimum.at(vertex, twins[:, 1], twins[:, 0])
    kept, vertex = np.unique(vertex, return_inverse=True)
    points, on_lattice = points[kept], vertex[len(given) : len(given) + len(lattice)]
    reach = _SPARSE_REACH if is_sparse else _REACH[int(np.count_nonzero(~index.world._flat))]
    pairs = KDTree(points).query_pairs(reach * step, output_type="ndarray")
    # A move over another lattice point is two moves already.
    place = np.full((len(points), points.shape[1]), -1)
    place[on_lattice] = places
    is_double = ((place[pairs[:, 0]] - place[pairs[:, 1]]) % 2 == 0).all(axis=1)
    pairs = pairs[~(is_double & (place[pairs, 0] >= 0).all(axis=1))]
    pairs = pairs[index.clear(points[pairs[:, 0]], points[pairs[:, 1]], margin)]
    tails, heads = np.concatenate([pairs, pairs[:, ::-1]]).T
    order = (tails * len(points) + heads).argsort()
    first = tails[order].searchsorted(np.arange(len(points) + 1))
    return Roadmap(points, first, heads[order].astype(np.intp), vertex[: len(ends)], step)


def wrong_lanes(roadmap: Roadmap, index: ObstacleIndex, width: float) -> tuple[Bools, Bools]:
    """In the plane, the edges that leave no lane of this width free on their left, where oncoming
    robots could pass; and those of which that is true in the other direction."""
    starts, ends = roadmap.points[roadmap.sources], roadmap.points[roadmap.targets]
    left = (ends - starts)[:, ::-1] * [-1, 1] * (width / norms(ends - starts))[:, None]
    beside, margin = np.array([starts + left, ends + left]), index.margin - index.round_off
    is_open = (np.abs(beside - beside.clip(*index.world._free_box)) <= index.round_off).all((0, 2))
    for first, last in (beside, (starts, beside[0])):
        is_open[is_open] = index.clear(first[is_open], last[is_open], margin)
    reverse = np.lexsort((roadmap.sources, roadmap.targets))
    return ~is_open, ~is_open[reverse]


def _lattice(world: World, step: float) -> tuple[Floats, Ints]:
    """Its points, and their places along its axes. On a map it meets the centres of cells."""
    if (grid := world._grid) is not None:
        cells = step / grid.resolution
        axes = [np.arange(0.5 % cells, size, cells) for size in grid.blocked.shape[::-1]]
    else:
        lower, upper = world._free_box
        counts = [math.ceil(width / step - 1e-9) + 1 for width in upper - lower]
        axes = [np.linspace(*each) for each in zip(lower, upper, counts, strict=True)]
    places = np.indices([len(axis) for axis in axes]).reshape(len(axes), -1).T
    points = np.column_stack([axis[at] for axis, at in zip(axes, places.T, strict=True)])
    return points if grid is None else grid._to_world(points), places


def _subdivided(line: Floats, step: float) -> Floats:
    """The polyline's points, and more on its legs, at most a step apart."""
    counts = (norms(np.diff(line, axis=0)) // step).astype(int) + 1
    legs = [np.linspace(line[at], line[at + 1], n, endpoint=False) for at, n in enumerate(counts)]
    return np.concatenate([*legs, line[-1:]])
