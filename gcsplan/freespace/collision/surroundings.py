"""The obstacles within an arm's reach."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.freespace.collision.solid_trees import box_tree
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.pieces import Pieces
from gcsplan.freespace.obstacles.table import kind_of
from gcsplan.geometry.solids import Solids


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
                self.surfaces += [(owner, group) for group in groups]
            parts += [each.moved(poses[owner]) for each in found] if poses else found
            owners += [owner] * len(found)
        counts = np.array([len(part) for part in parts], dtype=np.intp)
        self.forest = box_tree(Solids.joined(parts), np.repeat(owners, counts).astype(np.intp))

    def as_given(self, owner: int, points: Floats) -> Floats:
        """Points (n, 3) of the root's frame, in the coordinates of that obstacle."""
        if not self.poses:
            return points
        return np.asarray((points - self.poses[owner][:3, 3]) @ self.poses[owner][:3, :3])

    def _matters(self, lower: Floats, upper: Floats) -> Bools:
        return norms(np.maximum(0.0, np.maximum(lower, -upper))) <= self.reach
