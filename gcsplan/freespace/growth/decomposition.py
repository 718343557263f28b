"""A world in any dimension but two, as overlapping polytopes.

The obstacles are indexed and a roadmap is sampled once. A query gets a chain of regions along each
of its best routes. Without a query, regions fill the free space. Neither covers all of it, so
finding no path proves nothing.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.cover import Cover, Progress, proof_note, silent
from gcsplan.freespace.growth.chains import NO_WAY, End, chain_along, chain_of, chained, polytopes
from gcsplan.freespace.growth.corridor import CorridorProblem
from gcsplan.freespace.growth.filling import fill, free_samples
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.growth.roadmap import Roadmap, build_roadmap
from gcsplan.freespace.growth.roadmap_guides import RoadmapGuides
from gcsplan.freespace.growth.routes import best_corridors
from gcsplan.freespace.growth.workspace import Workspace
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.timing import check_time, in_time
from gcsplan.freespace.world import World
from gcsplan.geometry import ConvexSet, Point

_DENSITIES = (1, 4)  # the second is sampled only for a query that the first does not serve


class SpaceDecomposition:
    def __init__(
        self, world: World, weights: Floats | None, progress: Progress, deadline: Deadline
    ) -> None:
        seconds = 1e-5 * world._complexity(0) + 1e-3 * len(world.obstacles)
        self._obstacles = in_time(ObstacleIndex, (world,), seconds, deadline)
        self._weights = np.ones(world.dimension) if weights is None else weights
        progress(0.1)
        self._roadmaps = {1: build_roadmap(self._obstacles, 1, deadline, progress)}
        self._filled: Cover | None = None
        self._latest: tuple[object, Cover | None] = None, None
        progress(1.0)

    def cover(self, start: ConvexSet | None, goal: ConvexSet | None, deadline: Deadline) -> Cover:
        if start is None or goal is None:
            return self.whole(start, goal, deadline, silent)
        query = [end.center.tolist() if isinstance(end, Point) else end for end in (start, goal)]
        latest_query, cover = self._latest
        if cover is None or query != latest_query:
            chains, blocked = self._chains(start, goal, deadline)
            is_rough = deadline.expired
            cover = replace(chained(self._obstacles, chains, is_rough), blocked=blocked)
            if not is_rough:
                self._latest = query, cover
        return cover

    def cover_along(
        self, start: ConvexSet, goal: ConvexSet, line: Floats, deadline: Deadline
    ) -> Cover:
        return chain_along(self._obstacles, self._weights, (start, goal), line, deadline)

    def whole(
        self,
        start: ConvexSet | None,
        goal: ConvexSet | None,
        deadline: Deadline,
        progress: Progress,
    ) -> Cover:
        filled = self._filled
        if filled is None:
            regions = fill(self._obstacles, self._roadmaps[1], deadline, progress)
            filled = Cover(polytopes(self._obstacles, regions), note=proof_note(len(regions)))
            self._filled = None if deadline.expired else filled
        if start is None and goal is None:
            return filled
        chains, blocked = self._chains(start, goal, deadline)
        sets = filled.sets + polytopes(
            self._obstacles, chains[0] if chains else [], len(filled.sets)
        )
        note = proof_note(len(sets)) if chains else NO_WAY
        return Cover(sets, None, False, note, blocked, bool(chains))

    def with_obstacles(self, added: Sequence[Obstacle]) -> "SpaceDecomposition":
        other = copy.copy(self)
        other._obstacles = self._obstacles.with_obstacles(added)
        only = ObstacleIndex(self._obstacles.world._with_only(added))
        other._roadmaps = {1: self._roadmaps[1].without(only)}
        other._filled, other._latest = None, (None, None)
        return other

    def index(self, window: Floats | None = None) -> ObstacleIndex:
        return self._obstacles

    def covered_share(self, cover: Cover) -> float:
        """Estimated on other samples than those that the regions were grown for."""
        samples = left = free_samples(self._obstacles, 10_000, 1)
        for region in cover.sets:
            left = left[region._violation(left) > 0]
        return 1 - len(left) / len(samples) if len(samples) else 0.0

    def _chains(
        self, start: ConvexSet | None, goal: ConvexSet | None, deadline: Deadline
    ) -> tuple[list[list[Region]], str]:
        """The regions along each route or around a lone end, and why an end is blocked."""
        obstacles = self._obstacles
        given = {"start": start, "goal": goal}
        ends = [End(obstacles, role, end) for role, end in given.items() if end is not None]
        if not all(len(end.points) for end in ends):
            return [], "; ".join(end.fault for end in ends if end.fault)
        if len(ends) == 1:
            return [ends[0].around()], ""
        first, last = ends
        space = Workspace(obstacles)
        task = CorridorProblem(space, self._weights, first.place, last.place, deadline)
        for density in _DENSITIES:
            roadmap = self._roadmap(density, deadline)
            guides = RoadmapGuides(obstacles, roadmap, self._weights, first.points, last.points)
            if corridors := best_corridors(task, guides):
                return [chain_of(each, first, last) for each in corridors], ""
            check_time(deadline)
        return [], ""

    def _roadmap(self, density: int, deadline: Deadline) -> Roadmap:
        if density not in self._roadmaps:
            self._roadmaps[density] = build_roadmap(self._obstacles, density, deadline, silent)
        return self._roadmaps[density]
