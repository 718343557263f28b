"""An obstacle that moves, as an arm has to keep clear of it.

The obstacle is mounted on three slides along the world's axes, whose values are its offset. The
joints and the offset together follow one Bézier curve, so the arm's own proof and planes apply.
"""

import copy
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.freespace.collision.arm import Arm, Checker, reach_of
from gcsplan.freespace.collision.constraint import Collisions
from gcsplan.freespace.collision.postures import inside_obstacles
from gcsplan.freespace.collision.surroundings import Surroundings
from gcsplan.freespace.moving.movers import Faces, label_of
from gcsplan.freespace.moving.obstacle import MovingObstacle
from gcsplan.freespace.moving.track import Track
from gcsplan.kernels.arm.tables import FRAME, GAIN, OWNER, PARENT, SLIDES, VARIABLE

_TRUST, _CAUTION = 0.3, 0.5  # of the planes; with less caution they are made for pairs farther off
# A frame slides along its own z axis. Three of these turns put that along x, y and z in turn.
_TURN = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])


class ArmMover:
    """A `Mover` for one thread. Each of the arm's bodies keeps its entry of `gaps` from it."""

    reaches: Floats | None = None

    def __init__(
        self,
        arm: Arm,
        mover: MovingObstacle,
        track: Track,
        gaps: Floats,
        spare: float,
    ) -> None:
        shape, count = mover.obstacle, len(arm.bodies)
        self.labels, self.tracks = [label_of(mover)], [track]
        self.sizes: Floats = np.array([norms(shape.upper - shape.lower) / 2 + 0.1])
        around = [Surroundings([shape], np.inf)]
        self._arm = arm = Arm(arm.robot, arm.bodies, around, arm.clearance + spare)
        arm.gaps[:, count] = gaps + spare * (gaps >= 0)
        self._collisions = Collisions(arm, _on_slides(arm))

    def touches(self, bodies: Ints, curves: Floats, offsets: Floats) -> Bools:
        touching = self._collisions.faults(np.concatenate([curves, offsets], axis=2)) >= 0
        if self._arm.surroundings[0].surfaces:
            for row in np.flatnonzero(~touching):
                touching[row] = self._encloses(curves[row, 0], offsets[row, 0])
        return touching

    def faces(self, bodies: Ints, legs: Floats, offsets: Floats) -> tuple[Faces, Bools]:
        together = np.concatenate([legs, offsets], axis=2)
        normals, limits, owners = self._collisions.tangents(together, _TRUST, _CAUTION)
        return Faces(owners, normals[:, :-3], normals[:, -3:], limits), np.zeros(len(legs), bool)

    def _encloses(self, values: Floats, offset: Floats) -> bool:
        """Whether a body is wholly inside a closed mesh, whose surface it does not touch."""
        arm, around, pose = copy.copy(self._arm), copy.copy(self._arm.surroundings[0]), np.eye(4)
        pose[:3, 3] = offset
        arm.surroundings, around.poses = (around,), (pose,)
        return inside_obstacles(arm, values) is not None


def movers_round(
    arm: Arm, obstacles: Sequence[MovingObstacle], gaps: Floats, spare: float, start_time: float
) -> list[ArmMover]:
    """The obstacles as the arm meets them, on a clock that reads 0 at `start_time`. Body b keeps
    `gaps[b, k]` from obstacle k, and `spare` metres more if that is the clearance."""
    reach, found = np.full(3, reach_of(arm.robot, arm.bodies) + arm.clearance + spare + 0.01), []
    for mover, own in zip(obstacles, gaps.T, strict=True):
        track = mover._track_within(-reach, reach).delayed(-start_time)
        lower = track.points.min(axis=1) + mover.obstacle.lower
        upper = track.points.max(axis=1) + mover.obstacle.upper
        if (is_near := ((lower < reach) & (upper > -reach)).all(axis=1)).any():
            found.append(ArmMover(arm, mover, track.some(is_near), own, spare))
    return found


def _on_slides(arm: Arm) -> Checker:
    """Of each body against the arm's only obstacle, whose offset is three more variables."""
    forest, count = arm.forest, len(arm.bodies)
    pairs = [(body, root) for body in forest.roots[:count][::-1] for root in forest.roots[count:]]
    checker = Checker(arm, np.array(pairs, dtype=np.intp).reshape(-1, 2))
    cell, variables = checker.cell, len(arm.robot.joints)
    frames = len(cell.joints)
    joints, mounts = (
        np.zeros((3, cell.joints.shape[1]), np.intp),
        np.zeros((3, cell.mounts.shape[1])),
    )
    joints[:, PARENT], joints[:, SLIDES] = (0, frames, frames + 1), 1
    joints[:, VARIABLE] = variables + np.arange(3)
    mounts[:, :9], mounts[:, GAIN] = _TURN.ravel(), 1.0
    nodes, poses = cell.nodes.copy(), np.zeros((len(cell.poses), frames + 3, 12))
    nodes[nodes[:, OWNER] == count, FRAME] = frames + 2
    poses[:, 0] = cell.poses[:, 0]
    checker.cell = cell._replace(
        joints=np.concatenate([cell.joints, joints]),
        mounts=np.concatenate([cell.mounts, mounts]),
        nodes=nodes,
        poses=poses,
        rates=np.zeros((frames + 4, frames + 3, 2)),
        values=np.zeros((len(cell.values), variables + 3)),
    )
    return checker
