"""Regions for all of a world: large ones first, then small ones that join them."""

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.cover import Progress
from gcsplan.freespace.growth.corridor import CorridorProblem, refined
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.growth.regions import inflate
from gcsplan.freespace.growth.workspace import Workspace
from gcsplan.freespace.guides.sampled_roadmap import Roadmap
from gcsplan.geometry import Point
from gcsplan.geometry.distance import span_inside
from gcsplan.shortest_paths import path_trees

_SHARE_TO_COVER = 0.97
_MOST_LARGE_REGIONS = 1000


def free_samples(obstacles: ObstacleIndex, count: int, seed: int) -> Floats:
    """About `count` points spread evenly over the free space, or fewer if little is free."""
    random, found = np.random.default_rng(seed), [np.zeros((0, len(obstacles.free_lower)))]
    while sum(map(len, found)) < count and len(found) < 20:
        points = random.uniform(
            obstacles.free_lower, obstacles.free_upper, (count, len(obstacles.free_lower))
        )
        found.append(points[obstacles.free(points, obstacles.margin)])
    return np.concatenate(found)[:count]


def fill(
    obstacles: ObstacleIndex, roadmap: Roadmap, deadline: Deadline, progress: Progress
) -> list[Region]:
    """Past the deadline, only the regions so far."""
    seeds = free_samples(obstacles, 6000, 0)
    seeds = seeds[np.argsort(-_room(obstacles, seeds), kind="stable")]
    total = len(seeds)
    regions: list[Region] = []
    while len(seeds) > (1 - _SHARE_TO_COVER) * total and len(regions) < _MOST_LARGE_REGIONS:
        if deadline.expired:
            return regions
        region, seeds = inflate(obstacles, seeds[0], seeds), seeds[1:]
        if region is not None:
            regions.append(region)
            seeds = seeds[~region.holds(seeds)]
        progress(0.6 * (1 - len(seeds) / total) ** 4)
    return _joined(obstacles, roadmap, regions, deadline, progress) if regions else []


def _room(obstacles: ObstacleIndex, points: Floats) -> Floats:
    """Each point's clearance, counting the border along the longer axes."""
    widths = obstacles.free_upper - obstacles.free_lower
    borders = (
        np.minimum(points - obstacles.free_lower, obstacles.free_upper - points)
        * widths.max()
        / widths
    )
    return np.asarray(np.minimum(obstacles.nearest(points, obstacles.size / 8)[0], borders.min(1)))


class _Neighbourhood:
    """Which regions are known to meet, mostly because they share a point of the roadmap."""

    def __init__(self, points: Floats, regions: list[Region]) -> None:
        self._points = points
        self.regions: list[Region] = []
        self.holders: list[list[int]] = [[] for _ in points]
        self._neighbours: list[set[int]] = []
        for region in regions:
            self.add(region)

    def add(self, region: Region) -> int:
        index, met = len(self.regions), set()
        self.regions.append(region)
        self._neighbours.append({index})
        for point in np.flatnonzero(region.holds(self._points)):
            met.update(self.holders[point])
            self.holders[point].append(index)
        for other in met:
            self.join(index, other)
        return index

    def join(self, one: int, other: int) -> None:
        self._neighbours[one].add(other)
        self._neighbours[other].add(one)

    def are_close(self, one: int, other: int) -> bool:
        """Whether they meet, or both meet a third."""
        return not self._neighbours[one].isdisjoint(self._neighbours[other])


def _joined(
    obstacles: ObstacleIndex,
    roadmap: Roadmap,
    regions: list[Region],
    deadline: Deadline,
    progress: Progress,
) -> list[Region]:
    """With regions along each short way between two that are not close: a door or a window."""
    known = _Neighbourhood(roadmap.points, regions)
    home = np.array([holders[0] if holders else -1 for holders in known.holders], dtype=np.intp)
    bridges = _bridges(roadmap, home) if (home >= 0).any() else []
    for done, path in enumerate(bridges):
        progress(0.6 + 0.4 * done / len(bridges))
        one, other, guide = int(home[path[0]]), int(home[path[-1]]), roadmap.points[path]
        if deadline.expired or known.are_close(one, other):
            continue
        leaves = span_inside(*(guide[[0, -1]] @ regions[one].A.T - regions[one].b))[1]
        enters = span_inside(*(guide[[0, -1]] @ regions[other].A.T - regions[other].b))[0]
        chain = []
        if enters > leaves:
            task = CorridorProblem(
                Workspace(obstacles),
                np.ones(guide.shape[1]),
                Point(guide[0]),
                Point(guide[-1]),
                deadline,
            )
            corridor = refined(task, guide, 0)
            if corridor is None or not corridor.is_free:
                continue
            chain = [known.add(region) for region in corridor.regions]
        for pair in zip([one, *chain], [*chain, other], strict=True):
            known.join(*pair)
    return known.regions


def _bridges(roadmap: Roadmap, home: Ints) -> list[list[int]]:
    """The shortest way on the roadmap between each two regions that face each other."""
    points, edges = roadmap.points, roadmap.edges
    lengths = norms(points[edges[:, 0]] - points[edges[:, 1]])
    (tails, heads), roots = edges.T, np.flatnonzero(home >= 0)
    (tree,) = path_trees(len(points), tails, heads, lengths, [roots], directed=False)
    nearest = np.where(tree.previous < 0, np.arange(len(points)), tree.previous)
    for _ in range(len(points).bit_length()):
        nearest = nearest[nearest]
    homes = np.sort(home[nearest][edges], axis=1)
    order = np.argsort(tree.distances[edges].sum(axis=1) + lengths, kind="stable")
    order = order[homes[order, 0] != homes[order, 1]]
    shortest = order[np.sort(np.unique(homes[order], axis=0, return_index=True)[1])]
    return [[*reversed(tree.walk(tail)), *tree.walk(head)] for tail, head in edges[shortest]]
