"""A world in any dimension, as overlapping polytopes.

The obstacles are indexed once. A query gets a chain of regions along its best route, or along
several. Without a query, regions fill the free space. Neither covers all of it, so finding no path
proves nothing.
"""

import copy
import math
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.cover import Cover, Progress, proof_note, silent
from gcsplan.freespace.growth.chains import NO_WAY, End, chain_along, chain_of, chained, polytopes
from gcsplan.freespace.growth.corridor import Corridor, CorridorProblem
from gcsplan.freespace.growth.filling import fill, free_samples
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.growth.routes import best_corridors, distinct
from gcsplan.freespace.growth.workspace import Workspace
from gcsplan.freespace.guides.lattice import LatticeGuides, lattice_serves
from gcsplan.freespace.guides.roadmaps import RoadmapGuides
from gcsplan.freespace.guides.sampled_roadmap import PIECES_IN_DETAIL, Roadmap, build_roadmap
from gcsplan.freespace.obstacles.mesh import Mesh
from gcsplan.freespace.timing import OutOfTimeError, check_time, in_time
from gcsplan.freespace.world import World
from gcsplan.geometry import ConvexSet, Point

_DENSITIES = (1, 4)  # the second is sampled only for a query that the first does not serve


class SpaceDecomposition:
    """A `Decomposition`. Its roadmaps are sampled when a query first needs them.

    If not `is_thorough`, they serve only to add further routes, and not where the lattice fails.
    """

    def __init__(
        self,
        world: World,
        weights: Floats | None,
        progress: Progress,
        deadline: Deadline,
        is_thorough: bool = True,
    ) -> None:
        self._is_thorough = is_thorough
        self._obstacles = in_time(ObstacleIndex, (world,), _seconds_to_index(world), deadline)
        self._weights = np.ones(world.dimension) if weights is None else weights
        self._roadmaps: dict[int, Roadmap] = {}
        self._before: SpaceDecomposition | None = None  # whose roadmap has all edges of this one's
        self._filled: Cover | None = None
        self._latest: tuple[object, Cover | None] = None, None
        progress(1.0)

    def cover(
        self,
        start: ConvexSet | None,
        goal: ConvexSet | None,
        deadline: Deadline,
        several: bool = False,
    ) -> Cover:
        if start is None or goal is None:
            return self.whole(start, goal, deadline, silent)
        ends = [end.center.tolist() if isinstance(end, Point) else end for end in (start, goal)]
        latest_query, cover = self._latest
        if cover is None or (ends, several) != latest_query:
            chains, blocked, length = self._chains(start, goal, deadline, several)
            is_rough = deadline.expired
            cover = replace(
                chained(self._obstacles, chains, is_rough), blocked=blocked, length=length
            )
            if not is_rough:
                self._latest = (ends, several), cover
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
            regions = fill(self._obstacles, self._roadmap(1, deadline), deadline, progress)
            filled = Cover(polytopes(self._obstacles, regions), note=proof_note(len(regions)))
            self._filled = None if deadline.expired else filled
        if start is None and goal is None:
            return filled
        chains, blocked, _ = self._chains(start, goal, deadline, False)
        first = chains[0] if chains else []
        sets = filled.sets + polytopes(self._obstacles, first, len(filled.sets))
        note = proof_note(len(sets)) if chains else NO_WAY
        return Cover(sets, None, False, note, blocked, bool(chains))

    def changed(
        self, world: World, weights: Floats | None, kept: Bools, lasts: bool
    ) -> "SpaceDecomposition":
        other = copy.copy(self)
        other._obstacles = self._obstacles.changed(world, kept, lasts)
        other._weights = np.ones(world.dimension) if weights is None else weights
        other._before = None if lasts or not kept.all() else self
        other._roadmaps, other._filled, other._latest = {}, None, (None, None)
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
        self, start: ConvexSet | None, goal: ConvexSet | None, deadline: Deadline, several: bool
    ) -> tuple[list[list[Region]], str, float]:
        """The regions along each route or around a lone end, why an end is blocked, and the
        length of the first route."""
        given = {"start": start, "goal": goal}
        ends = [End(self._obstacles, role, end) for role, end in given.items() if end is not None]
        if not all(len(end.points) for end in ends):
            return [], "; ".join(end.fault for end in ends if end.fault), math.inf
        if len(ends) == 1:
            return [ends[0].around()], "", math.inf
        first, last = ends
        space = Workspace(self._obstacles)
        task = CorridorProblem(space, self._weights, first.place, last.place, deadline)
        found = self.corridors(task, first.points, last.points, several)
        length = task.length(found[0].waypoints) if found else math.inf
        return [chain_of(each, first, last) for each in found], "", length

    def corridors(
        self, task: CorridorProblem, starts: Floats, goals: Floats, several: bool
    ) -> list[Corridor]:
        """From one of the free points `starts` to one of `goals`, by ever more costly searches.

        The first is the best that is found without `several`.
        """
        obstacles, weights, deadline = self._obstacles, self._weights, task.deadline
        check_time(deadline)
        found, is_settled = _straight(task, np.array([starts[0], goals[0]])), True
        if not found and lattice_serves(obstacles):
            guides = LatticeGuides(obstacles, weights, starts, goals, deadline)
            if guides.is_fine or not self._is_thorough or obstacles.count > PIECES_IN_DETAIL:
                found = best_corridors(task, guides)[:1]
                is_settled = guides.is_fine or not self._is_thorough
        if (is_settled and not several) if found else not self._is_thorough:
            if not found:
                check_time(deadline)
            return found
        try:
            for density in _DENSITIES:
                routes = RoadmapGuides(
                    obstacles, self._roadmap(density, deadline), weights, starts, goals
                )
                found += best_corridors(task, routes)
                if found:
                    break
                check_time(deadline)
        except OutOfTimeError:
            if not found:
                raise
        if not is_settled:
            found.sort(key=lambda each: task.length(each.waypoints))
        return distinct(task, found)

    def _roadmap(self, density: int, deadline: Deadline) -> Roadmap:
        if density in self._roadmaps:
            return self._roadmaps[density]
        if self._before is None or density > 1:
            roadmap = build_roadmap(self._obstacles, density, deadline)
        else:
            added = self._obstacles.since(len(self._before.index().world.obstacles))
            roadmap = self._before._roadmap(density, deadline).without(added)
        return self._roadmaps.setdefault(density, roadmap)


def _straight(task: CorridorProblem, line: Floats) -> list[Corridor]:
    """The line between ends that are points, if it is free."""
    are_points = isinstance(task.start, Point) and isinstance(task.goal, Point)
    if are_points and task.space.clear(line[:1], line[1:])[0]:
        regions = task.space.grow(line, task.deadline)
        if regions and not (blocked := task.space.blocked(line, regions)).any():
            return [Corridor(line, regions, blocked)]
    return []


def _seconds_to_index(world: World) -> float:
    """Roughly. A mesh takes longest, for its topology."""
    faces = sum(len(each.triangles) for each in world.obstacles if isinstance(each, Mesh))
    each_piece = 3e-7 if world.dimension in (2, 3) else 1e-5
    return each_piece * world._complexity(0) + 1e-5 * faces + 1e-3 * len(world.obstacles)
