"""The obstacles within an arm's reach."""

import copy
import itertools
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.freespace.collision.batches import first_merged
from gcsplan.freespace.collision.solid_trees import box_tree
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.freespace.obstacles.table import kind_of
from gcsplan.geometry.solids import Solids
from gcsplan.kernels.arm.tables import CENTER, OWNER

_FAR = 1e12  # metres
_MOST_TREES = 4  # each is checked against each link


class Surroundings:
    """A tree of all that comes within `reach` metres of the root link's origin.

    `surfaces` are the pieces, by their owner, that may have an inside beyond themselves. With
    `poses`, each obstacle is moved by its 4 by 4 matrix; the pieces stay where they were given.
    """

    def __init__(
        self, obstacles: Sequence[Obstacle], reach: float, poses: Sequence[Floats] = ()
    ) -> None:
        self.obstacles, self.poses = tuple(obstacles), tuple(poses)
        self.reach = np.inf if poses else reach
        self.surfaces: list[tuple[int, Pieces]] = []
        parts, owners = [], []
        for owner, obstacle in enumerate(obstacles):
            if not self._matters(obstacle.lower, obstacle.upper):
                continue
            if (kind := kind_of(obstacle)).is_convex:
                found = [kind.solids(obstacle, self._matters)]
            else:
                groups = kind.pieces([obstacle], self._matters)
                found = [group.solids() for group in groups if len(group.owners)]
                self.surfaces += [(owner, group) for group in groups if group.has_inside]
            parts += [each.moved(poses[owner]) for each in found] if poses else found
            owners += [owner] * len(found)
        counts = np.array([len(part) for part in parts], dtype=np.intp)
        self.forest = box_tree(Solids.joined(parts), np.repeat(owners, counts).astype(np.intp))
        self.count = self._leaves = int(counts.sum())  # of solids, and of those once in the tree

    def only(self, kept: Bools) -> "Surroundings":
        """With some of the obstacles. The solids of the others are put far out of reach, which
        spares building the tree again until they are most of it."""
        if kept.all():
            return self
        obstacles, nodes = tuple(itertools.compress(self.obstacles, kept)), self.forest.nodes.copy()
        gone = np.flatnonzero(~kept[nodes[: self._leaves, OWNER]])
        sizes, other = self.forest.sizes.copy(), copy.copy(self)
        other.count -= int(np.count_nonzero(sizes[gone, CENTER] != _FAR))
        if 2 * other.count <= self._leaves:
            return Surroundings(obstacles, self.reach)
        sizes[gone, CENTER] = _FAR
        # What is gone still needs an owner, and any will do.
        owners = np.append(np.maximum(kept.cumsum() - 1, 0), -1)
        nodes[:, OWNER] = owners[nodes[:, OWNER]]
        other.obstacles, other.forest = obstacles, self.forest._replace(nodes=nodes, sizes=sizes)
        other.surfaces = [(int(owners[at]), each) for at, each in self.surfaces if kept[at]]
        return other

    def as_given(self, owner: int, points: Floats) -> Floats:
        """Points (n, 3) of the root's frame, in the coordinates of that obstacle."""
        if not self.poses:
            return points
        return np.asarray((points - self.poses[owner][:3, 3]) @ self.poses[owner][:3, :3])

    def _matters(self, lower: Floats, upper: Floats) -> Bools:
        return norms(np.maximum(0.0, np.maximum(lower, -upper))) <= self.reach


def changed_surroundings(
    old: Sequence[Surroundings], kept: Bools, added: Sequence[Obstacle], reach: float
) -> list[Surroundings]:
    """With those of their obstacles that are `kept`, and then the added ones, in few trees."""
    shares = np.split(kept, np.cumsum([len(each.obstacles) for each in old]))
    left = [each.only(own) for each, own in zip(old, shares, strict=False) if own.any()]
    if not added:
        return left
    count = sum(kind_of(each).complexity(each, 1) for each in added)
    first = first_merged([each.count for each in left], count, _MOST_TREES)
    older = (obstacle for each in left[first:] for obstacle in each.obstacles)
    return [*left[:first], Surroundings([*older, *added], reach)]
