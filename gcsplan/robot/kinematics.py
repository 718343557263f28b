"""A robot as frames that each turn about z or slide along it, with its links fixed to them."""

from collections.abc import Mapping, Sequence

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.errors import InputError
from gcsplan.geometry.placement import pose_matrix
from gcsplan.geometry.solids import frames_along
from gcsplan.kernels.arm.tables import GAIN, OFFSET, PARENT, SLIDES, SPAN, VARIABLE
from gcsplan.robot.formats.description import MOVING_TYPES, Description
from gcsplan.robot.limits import JointLimits


class Kinematics:
    """`joints` and `mounts` are those of a Cell. `links` has each link's frame and pose in it.

    The `variables` move; any other joint stands at its value in `held`.
    """

    def __init__(
        self,
        tree: Description,
        variables: Sequence[str],
        held: Mapping[str, float],
        limits: JointLimits | None = None,
    ) -> None:
        limits = limits or JointLimits(tree)
        self.links = {tree.root: (0, np.eye(4))}
        joints, mounts = [(0, 0, 0)], [[*np.eye(3).ravel(), 0, 0, 0, 0, 0, 0]]
        aligned = frames_along(np.array([joint.axis for joint in tree.joints.values()]))
        for joint, turn in zip(tree.joints.values(), aligned, strict=True):
            frame, pose = self.links[joint.parent]
            pose = pose @ joint.origin
            if joint.kind in MOVING_TYPES:
                leader, gain, offset = tree.leader_of(joint.name)
                slides, onto_z = joint.kind == "prismatic", pose_matrix(turn, 0.0)
                mount = pose @ onto_z
                if leader in variables and gain:
                    travel = (
                        _travel(joint.name, limits.range(leader, soft=False), gain, offset)
                        if slides
                        else 0.0
                    )
                    span = float(norms(mount[:3, 3])) + travel
                    joints.append((frame, slides, variables.index(leader)))
                    mounts.append([*mount[:3, :3].ravel(), *mount[:3, 3], gain, offset, span])
                    frame, pose = len(joints) - 1, onto_z.T
                else:
                    value = np.array(gain * held.get(leader, 0.0) + offset)
                    pose = mount @ _motions(value, slides) @ onto_z.T
            self.links[joint.child] = frame, pose
        self.joints, self.mounts = np.array(joints, dtype=np.intp), np.array(mounts, dtype=float)
        self._size = len(variables)

    def frames(self, values: Floats) -> Floats:
        """For joint values (…, variables), the poses (…, frames, 4, 4) in the root's frame."""
        poses = np.empty((*values.shape[:-1], len(self.joints), 4, 4))
        poses[..., 0, :, :] = np.eye(4)
        for frame in range(1, len(self.joints)):
            joint, mount = self.joints[frame], self.mounts[frame]
            value = mount[GAIN] * values[..., joint[VARIABLE]] + mount[OFFSET]
            still = poses[..., joint[PARENT], :, :] @ pose_matrix(
                mount[:9].reshape(3, 3), mount[9:12]
            )
            poses[..., frame, :, :] = still @ _motions(value, joint[SLIDES])
        return poses

    def link_pose(self, frames: Floats, link: str) -> Floats:
        frame, pose = self.links[link]
        return np.asarray(frames[..., frame, :, :] @ pose)

    def above(self, frame: int) -> list[int]:
        """This frame and its parents, less the root's."""
        return [frame, *self.above(self.joints[frame, PARENT])] if frame else []

    def reach(self, frame: int) -> float:
        """How far the frame's origin can get from the root's."""
        return float(self.mounts[self.above(frame), SPAN].sum())

    def jacobian(self, frames: Floats, link: str, point: Floats) -> Floats:
        """(…, 6, variables): the velocity of the link's point at `point`, and its turning."""
        jacobian = np.zeros((*frames.shape[:-3], 6, self._size))
        for frame in self.above(self.links[link][0]):
            axis = self.mounts[frame, GAIN] * frames[..., frame, :3, 2]
            column = jacobian[..., self.joints[frame, VARIABLE]]
            if self.joints[frame, SLIDES]:
                column[..., :3] += axis
            else:
                column[..., :3] += np.cross(axis, point - frames[..., frame, :3, 3])
                column[..., 3:] += axis
        return jacobian

    def speed_bounds(self, link: str, point: Floats) -> Floats:
        """(2, variables): at most how far a unit of each moves a link's point, and turns it."""
        frame, pose = self.links[link]
        bounds, lever = np.zeros((2, self._size)), float(norms(pose[:3, :3] @ point + pose[:3, 3]))
        for each in self.above(frame):
            effect = np.array([1.0, 0.0] if self.joints[each, SLIDES] else [lever, 1.0])
            bounds[:, self.joints[each, VARIABLE]] += abs(self.mounts[each, GAIN]) * effect
            lever += self.mounts[each, SPAN]
        return bounds


def _travel(name: str, ends: tuple[float, float], gain: float, offset: float) -> float:
    travel = max(abs(gain * limit + offset) for limit in ends)
    if not np.isfinite(travel):
        raise InputError(f"the prismatic joint {name!r} has no end to its travel")
    return travel


def _motions(values: Floats, slides: bool) -> Floats:
    motions = np.zeros((*values.shape, 4, 4)) + np.eye(4)
    if slides:
        motions[..., 2, 3] = values
    else:
        cosine, sine = np.cos(values), np.sin(values)
        motions[..., 0, 0], motions[..., 0, 1] = cosine, -sine
        motions[..., 1, 0], motions[..., 1, 1] = sine, cosine
    return motions
