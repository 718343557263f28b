"""From a query's ends and its routes to a cover made of chains of regions."""

import itertools
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.cover import Cover, proof_note
from gcsplan.freespace.growth.corridor import Corridor, CorridorProblem, refined
from gcsplan.freespace.growth.ends import admitting, free_points, why_blocked
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.growth.regions import grow, polytope_of
from gcsplan.freespace.growth.workspace import Workspace
from gcsplan.geometry import ConvexSet, Point, Polytope

NO_WAY = (
    "no way between the obstacles was found, but the computed regions do not cover all free "
    "space, so a narrow one may exist"
)
_MOST_ROUNDS = 20  # of shortening a given line


class End:
    """A start or goal (`role`), with some free `points` of it. If there are none, `fault` may say
    why. A route ends in `place`, and the regions of `entry` lead there from a point that touches an
    obstacle."""

    def __init__(self, obstacles: ObstacleIndex, role: str, given: ConvexSet) -> None:
        self._obstacles, self._given = obstacles, given
        self.points, self.place, self.fault = free_points(obstacles, given), given, ""
        self.entry: list[Region] = []
        if isinstance(given, Point) and not len(self.points):
            self.fault = why_blocked(obstacles, role, given.center)
        elif isinstance(given, Point) and (self.points[0] != given.center).any():
            self.place, self.entry = Point(self.points[0]), self.around()

    def around(self) -> list[Region]:
        """One region that meets it, if there is one."""
        region = grow(self._obstacles, self.points[0], self.points[0])
        return [] if region is None else [admitting(self._obstacles, region, self._given.center)]


def chain_of(corridor: Corridor, start: End, goal: End) -> list[Region]:
    return [*start.entry, *corridor.regions, *goal.entry]


def chained(obstacles: ObstacleIndex, chains: Sequence[Sequence[Region]], is_rough: bool) -> Cover:
    """Each region is joined to the next of its chain alone."""
    regions = [region for chain in chains for region in chain]
    lasts = np.array([*itertools.accumulate(map(len, chains))], dtype=np.intp) - 1
    tails = np.delete(np.arange(len(regions)), lasts)
    note = proof_note(len(regions), chained=True) if regions else NO_WAY
    if is_rough and regions:
        note += "; time ran out while they were refined, so the path may be needlessly long"
    pairs = np.column_stack([tails, tails + 1])
    return Cover(polytopes(obstacles, regions), pairs, note=note, joins_ends=bool(regions))


def chain_along(
    obstacles: ObstacleIndex,
    weights: Floats,
    ends: tuple[ConvexSet, ConvexSet],
    line: Floats,
    deadline: Deadline,
) -> Cover:
    """`Decomposition.cover_along`."""
    start, goal = End(obstacles, "start", ends[0]), End(obstacles, "goal", ends[1])
    if not (len(start.points) and len(goal.points)):
        return chained(obstacles, [], False)
    line = line.clip(obstacles.free_lower, obstacles.free_upper)
    for at, end in ((0, start), (-1, goal)):
        if isinstance(end.place, Point):
            line[at] = end.place.center
    task = CorridorProblem(Workspace(obstacles), weights, start.place, goal.place, deadline)
    corridor = refined(task, line, _MOST_ROUNDS)
    chains = [chain_of(corridor, start, goal)] if corridor and corridor.is_free else []
    return chained(obstacles, chains, deadline.expired)


def polytopes(
    obstacles: ObstacleIndex, regions: Sequence[Region], first: int = 0
) -> tuple[Polytope, ...]:
    """Within the free box, and named by numbers from `first` on."""
    box = obstacles.free_lower, obstacles.free_upper
    return tuple(polytope_of(each.bounded(*box), str(at)) for at, each in enumerate(regions, first))
