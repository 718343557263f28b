"""Poses as goals: how far postures are from them, and the linear rows that lead there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, norms
from gcsplan.geometry.solids import frames_along
from gcsplan.robot.constraints.inside import PointInside
from gcsplan.robot.link_frame import LinkFrame, rotation_vectors, skew
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose

_METRES_A_RADIAN = 0.3  # how an error of orientation weighs against one of position
_SPARED = 0.9  # the share of a tolerance that a solution may use
# A tolerance up to these metres and radians is only there for rounding, so the aim is exact.
_EXACT_POSITION, _EXACT_ANGLE = 2e-4, 2e-3


class Rows(NamedTuple):
    """lower ≤ normals · step ≤ upper, in metres: (n, m, d), (n, m) and (n, m). `met` (n,) tells
    which postures are within the tolerances as they stand."""

    normals: Floats
    lower: Floats
    upper: Floats
    met: Bools


def kind_of_pose(pose: Pose) -> tuple[object, ...]:
    """Equal for poses that differ only in position and orientation."""
    arrays = pose.offset, pose.free_axis, pose.orientation_tolerance
    return (
        *(pose.link, pose.region, pose._has_position, pose.orientation is None),
        *(pose.position_tolerance, pose.parameterization),
        *(None if each is None else np.asarray(each).tobytes() for each in arrays),
    )


def is_placed_exactly(pose: Pose) -> bool:
    is_point = pose._has_position and pose.region is None
    return is_point and pose.position_tolerance <= _EXACT_POSITION


def fixed_by(pose: Pose) -> int:
    """How many of the link's six degrees of freedom it fixes."""
    are_exact = np.broadcast_to(pose.orientation_tolerance, 3) <= _EXACT_ANGLE
    angles = 0 if pose.orientation is None else 3 if pose.free_axis is None else 2
    return 3 * is_placed_exactly(pose) + int(are_exact[:angles].sum())


class PoseGoals:
    """Poses of one `kind_of_pose`, at the `targets` (k, 4, 4)."""

    def __init__(self, robot: Robot, kind: Pose, targets: Floats | Sequence[Floats]) -> None:
        self.robot, self.kind, self.targets = robot, kind, np.asarray(targets)
        self.frame = LinkFrame(robot, kind.link, kind.offset)
        self._inside = None if kind.region is None else PointInside(self.frame, kind.region)
        axis = kind.free_axis
        self._axes = None if axis is None else frames_along(axis[None])[0]

    @property
    def leaves_freedom(self) -> bool:
        """Whether a solution can move and still be one."""
        return fixed_by(self.kind) < len(self.robot.joints)

    def rows(self, values: Floats, which: Ints) -> Rows:
        """For joint values (n, d), each with the index of its target."""
        rotations, positions, jacobians = self.frame.states(values)
        kind, targets, parts = self.kind, self.targets[which], []
        if self._inside is not None:
            parts.append(self._region_rows(self._inside, positions, jacobians[:, :3]))
        elif kind._has_position:
            errors, tolerance = positions - targets[:, :3, 3], kind.position_tolerance
            parts.append(_ball_rows(errors, jacobians[:, :3], tolerance, _EXACT_POSITION))
        if kind.orientation is not None:
            back = targets[:, :3, :3].mT
            *turning, met = self._orientation_rows(back @ rotations, back @ jacobians[:, 3:])
            normals, lower, upper = (_METRES_A_RADIAN * each for each in turning)
            parts.append(Rows(normals, lower, upper, met))
        if len(parts) == 1:
            return parts[0]
        one, other = parts
        normals, lower, upper = (np.hstack(pair) for pair in zip(one[:3], other[:3], strict=True))
        return Rows(normals, lower, upper, one.met & other.met)

    def _region_rows(self, inside: PointInside, positions: Floats, jacobians: Floats) -> Rows:
        assert self.kind.region is not None
        normals, limits = inside.faces(positions, 0.1)
        rooms = limits - (normals @ positions[..., None])[..., 0]
        met = self.kind.region._violation(positions) <= min(self.kind.position_tolerance, 1e-6)
        return Rows(normals @ jacobians, np.full_like(rooms, -np.inf), rooms, met)

    def _orientation_rows(self, turns: Floats, jacobians: Floats) -> Rows:
        """From the link's rotations and angular velocities in the target's frame."""
        tolerance = self.kind.orientation_tolerance
        if self._axes is not None:
            x, y, z = (turns @ self._axes[:, 2] @ self._axes).T
            across = np.hypot(x := x + 1e-150, y)
            errors = np.column_stack([-y, x]) * (np.arctan2(across, z) / across)[:, None]
            return _ball_rows(errors, self._axes.T[:2] @ jacobians, tolerance, _EXACT_ANGLE)
        if np.ndim(tolerance) == 0:
            return _ball_rows(rotation_vectors(turns), jacobians, tolerance, _EXACT_ANGLE)
        is_euler = self.kind.parameterization == "euler"
        angles, rates = _euler_angles(turns, tolerance) if is_euler else _vector_angles(turns)
        room = np.where(
            tolerance >= np.pi, np.inf, _SPARED * tolerance * (tolerance > _EXACT_ANGLE)
        )
        met = (np.abs(angles) <= tolerance).all(axis=1)
        return Rows(rates @ jacobians, -room - angles, room - angles, met)


def _ball_rows(errors: Floats, jacobians: Floats, radius: float, exact: float) -> Rows:
    """For errors (n, k) that must be no longer than the radius: a box within that ball, with one
    side towards the error."""
    sizes = norms(errors)
    if radius <= exact:
        return Rows(jacobians, -errors, -errors, sizes <= radius)
    # A reflection takes the first axis to the error's direction, or against it.
    mirror = errors / np.maximum(sizes, 1e-300)[:, None]
    mirror[:, 0] += np.copysign(1.0, mirror[:, 0])
    outer = mirror[:, :, None] * mirror[:, None] / dots(mirror, mirror)[:, None, None]
    axes = np.eye(errors.shape[1]) - 2 * outer
    room = radius * np.array([_SPARED, 0.3, 0.3])[: errors.shape[1]]
    errors = (axes @ errors[..., None])[..., 0]
    return Rows(axes @ jacobians, -room - errors, room - errors, sizes <= radius)


def _vector_angles(turns: Floats) -> tuple[Floats, Floats]:
    """Rotation vectors (n, 3), and the matrices that give their rates from an angular velocity."""
    vectors = rotation_vectors(turns)
    halves, skews = np.maximum(norms(vectors), 1e-3)[:, None, None] / 2, skew(vectors)
    factors = (1 - halves / np.tan(halves)) / (2 * halves) ** 2
    return vectors, np.eye(3) - skews / 2 + factors * skews @ skews


def _euler_angles(turns: Floats, tolerances: Floats) -> tuple[Floats, Floats]:
    """The same for the angles of Rx Ry Rz. Of the two triples, it takes the one that fits best."""
    x = np.arctan2(-turns[:, 1, 2], turns[:, 2, 2])
    y = np.arcsin(turns[:, 0, 2].clip(-1, 1))
    z = np.arctan2(-turns[:, 0, 1], turns[:, 0, 0])
    both = np.array([[x, y, z], [x + np.pi, np.pi - y, z + np.pi]]).mT
    both = (both + np.pi) % (2 * np.pi) - np.pi
    excess = np.maximum(np.abs(both) - tolerances, 0).sum(axis=-1)
    angles = both[excess.argmin(axis=0), np.arange(len(x))]
    (sx, sy, _), (cx, cy, _) = np.sin(angles).T, np.cos(angles).T
    cy, zero = np.copysign(np.maximum(np.abs(cy), 1e-2), cy), 0 * x
    rates = [[zero + 1, sx * sy / cy, -cx * sy / cy], [zero, cx, sx], [zero, -sx / cy, cx / cy]]
    return angles, np.transpose(rates, (2, 0, 1))
