"""A frame that is fixed to a link: where it is, and bounds on how it can move."""

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, dots, norms
from gcsplan.geometry.placement import pose_matrix
from gcsplan.kernels import compiled
from gcsplan.kernels.arm.inverse import link_states
from gcsplan.kernels.arm.tables import GAIN, SLIDES, SPAN, VARIABLE
from gcsplan.robot.model import Robot

POINT, AXIS = 0, 1  # the columns of bounds: for the frame's origin, and for a unit vector in it


class LinkFrame:
    """It has the link's axes, and its origin at the link's point `offset`.

    `first[POINT, j]` bounds |∂p/∂qⱼ| for that origin p, and `second[POINT, j, k]` bounds
    |∂²p/∂qⱼ∂qₖ|, over all postures. `first[AXIS]` and `second[AXIS]` do so for any unit vector.
    """

    def __init__(self, robot: Robot, link: str, offset: ArrayLike = (0, 0, 0)) -> None:
        self.link, kinematics = link, robot._kinematics
        self._joints, self._mounts = kinematics.joints, kinematics.mounts
        self._frame, place = kinematics.links[link]
        self._place = np.ascontiguousarray(place @ pose_matrix(np.eye(3), offset))
        chain = np.array(kinematics.above(self._frame), dtype=np.intp)  # the nearest joint first
        joints, mounts = self._joints[chain], self._mounts[chain]
        turns = 1.0 - joints[:, SLIDES]
        levers = norms(self._place[:3, 3]) + mounts[:, SPAN].cumsum() - mounts[:, SPAN]
        effects = np.array([np.where(turns, levers, 1.0), turns])
        gains = np.eye(len(robot.joints))[joints[:, VARIABLE]] * np.abs(mounts[:, GAIN, None])
        # Of two joints, the one nearer the root turns the motion that the other gives.
        order = np.arange(len(chain))
        pairs = effects[:, np.minimum.outer(order, order)] * turns[np.maximum.outer(order, order)]
        self.first, self.second = effects @ gains, gains.T @ pairs @ gains

    def states(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """For joint values (n, d): rotations (n, 3, 3), positions (n, 3), and Jacobians (n, 6, d),
        with the velocity above the angular velocity. All are in the root's frame."""
        count, size = values.shape
        found, jacobians = np.empty((count, 3, 4)), np.zeros((count, 6, size))
        poses = np.zeros((len(self._joints), 12))
        poses[0, 0:9:4] = 1.0
        points = np.array(values, dtype=float, order="C")
        compiled(link_states)(
            self._joints,
            self._mounts,
            int(self._frame),
            self._place,
            points,
            poses,
            found,
            jacobians,
        )
        return found[..., :3], found[..., 3], jacobians

    def pose(self, values: Floats) -> Floats:
        """4 by 4, for joint values (d,)."""
        (rotation,), (position,), _ = self.states(values[None])
        return pose_matrix(rotation, position)

    def rates(self, speeds: Floats, accelerations: Floats) -> tuple[Floats, Floats]:
        """From bounds (n, d) on the joints' speeds and accelerations, those (n, 2) of the origin
        and of a unit vector."""
        return speeds @ self.first.T, accelerations @ self.first.T + dots(
            speeds @ self.second, speeds
        ).T


def rotation_vectors(rotations: Floats) -> Floats:
    """The axis times the angle, for rotations (n, 3, 3). At exactly half a turn only the angle
    is right."""
    flat = rotations.reshape(-1, 9)
    sines = flat[:, [7, 2, 3]] - flat[:, [5, 6, 1]] + 1e-150
    size = norms(sines)
    return np.asarray(sines * (np.arctan2(size, flat[:, ::4].sum(axis=1) - 1) / size)[:, None])


def rotations_by(vectors: Floats) -> Floats:
    """Rotations (n, 3, 3) from rotation vectors (n, 3), by Rodrigues's formula."""
    angles, skews = norms(vectors)[:, None, None] / np.pi, skew(vectors)
    return np.asarray(
        np.eye(3) + np.sinc(angles) * skews + np.sinc(angles / 2) ** 2 / 2 * skews @ skews
    )


def skew(vectors: Floats) -> Floats:
    """The matrices (…, 3, 3) that take the cross product with these vectors (…, 3)."""
    return np.asarray(vectors @ _CROSS).reshape(*vectors.shape, 3)


_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).mT.reshape(3, 9)
