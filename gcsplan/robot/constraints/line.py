"""A tool stays on one piece of a straight course, and turns evenly along it.

How far it has come, the share s, is read from its position. With R(s) the course's rotation there
and R the tool's, the error E = R(s)ᵀ R is near the identity. If s changes by at most ṡ and s̈, and
the piece turns by θ, then a vector E v accelerates by at most (θṡ)² + θs̈ + 2θṡ|Ṙv| + |R̈v|.
"""

import math

import numpy as np

from gcsplan.arrays import Floats, dots, norms
from gcsplan.geometry.solids import frames_along
from gcsplan.robot.constraints.smooth import SmoothConstraint
from gcsplan.robot.course import TURN_TOLERANCE, Course
from gcsplan.robot.link_frame import AXIS, POINT, LinkFrame, rotations_by

_ACROSS, _BEYOND, _TURNED = 0.5, 0.25, 0.42  # the shares of a tolerance that the faces leave
_CHORD = 2 * math.sin(TURN_TOLERANCE / 2)
_NO_TURN = 2e-3  # radians


class OnLine(SmoothConstraint):
    """The features are the position, across the piece and then along it, and up to three angles.

    A piece no longer than twice the tolerance is a turn on the spot: the position says nothing of
    how far that has come, so the tool only has to keep to its arc.
    """

    slack = 0.0

    def __init__(self, frame: LinkFrame, course: Course, piece: int) -> None:
        self._frame, self._tolerance, kind = frame, course.tolerance, course.kind
        self._origin, self._rotation = course.positions[piece], course.rotations[piece]
        step, turn = course.positions[piece + 1] - self._origin, course.turns[piece]
        self._axes, self._length = frames_along(step[None])[0], float(norms(step))
        angle, is_spot = float(norms(turn)), self._length <= 2 * self._tolerance
        self._turn_a_metre = 0 * turn if is_spot else turn / self._length
        self._twist = float(norms(self._turn_a_metre))
        self._arc: tuple[Floats, Floats, float] | None = None
        # Angle k is normals[k] · E vectors[k].
        axis, count = (
            kind.free_axis,
            0 if kind.orientation is None else 2 + (kind.free_axis is None),
        )
        x, y, z = np.eye(3) if axis is None else frames_along(axis[None])[0].T
        if is_spot and angle > _NO_TURN:
            x, y, z = frames_along(turn[None])[0].T
            x, z, count = (x, z, 2) if axis is None else (z, axis, 1)
            swung = x if axis is None else axis
            middle = rotations_by(turn[None] / 2)[0] @ swung
            self._arc = swung, middle, math.cos(angle / 2 + 0.7 * TURN_TOLERANCE)
        self._normals, self._vectors = np.array([x, y, y])[:count], np.array([z, z, x])[:count]
        self._slack_along = min(self._tolerance, TURN_TOLERANCE / max(self._twist, 1e-9))
        self.reach = math.sqrt(min(self._slack_along, TURN_TOLERANCE))

    def depths(self, values: Floats) -> Floats:
        """In the tube; in the tolerance of the turn; and on the spot, short of the arc's ends."""
        rotations, positions, _ = self._frame.states(values)
        local = (positions - self._origin) @ self._axes
        beyond = np.maximum(np.maximum(-local[:, 2], local[:, 2] - self._length), 0.0)
        errors = self._wanted(local).mT @ rotations
        depths = np.ones((len(values), 3))
        depths[:, 0] = self._tolerance - np.hypot(norms(local[:, :2]), beyond)
        depths[:, 1] = _CHORD - self._chords(errors) - self._twist * beyond
        if self._arc is not None:
            depths[:, 2] = errors @ self._arc[0] @ self._arc[1] - self._arc[2]
        return depths

    def accelerations(self, speeds: Floats, accelerations: Floats) -> Floats:
        first, second = self._frame.rates(speeds, accelerations)
        twisting = self._twist * first[:, POINT]
        turning = twisting * (twisting + 2 * first[:, AXIS]) + second[:, AXIS]
        # Once for R(s), and once for the way beyond the piece's ends.
        turning += 2 * self._twist * second[:, POINT]
        counts = len(self._normals) > 0, self._arc is not None
        return np.column_stack([second[:, POINT], turning * counts[0], second[:, AXIS] * counts[1]])

    def features(self, values: Floats) -> tuple[Floats, Floats]:
        rotations, positions, jacobians = self._frame.states(values)
        local, moving = (positions - self._origin) @ self._axes, self._axes.T @ jacobians[:, :3]
        back = self._wanted(local).mT
        turned = self._vectors @ (back @ rotations).mT
        turning = back @ jacobians[:, 3:] - self._turn_a_metre[:, None] * moving[:, 2:]
        return (
            np.concatenate([local, dots(turned, self._normals)], axis=1),
            np.concatenate([moving, np.cross(turned, self._normals) @ turning], axis=1),
        )

    def faces(self, features: Floats, caution: float) -> tuple[Floats, Floats]:
        across, beyond = _ACROSS * self._tolerance, _BEYOND * self._slack_along
        rooms = np.array([across, across, beyond, *[_TURNED * TURN_TOLERANCE] * len(self._normals)])
        axes = np.eye(len(rooms))
        return np.vstack([axes, -axes]), np.concatenate([rooms + self._length * axes[2], rooms])

    def used(self, values: Floats) -> Floats:
        """(n,): the largest share of a tolerance that each posture uses."""
        return np.asarray(1 - (self.depths(values)[:, :2] / [self._tolerance, _CHORD]).min(axis=1))

    def breach(self, values: Floats) -> str:
        depth, link = self.depths(values[None])[0], self._frame.link
        if depth[0] / self._tolerance <= depth[1:].min() / _CHORD:
            off = self._tolerance - depth[0]
            return f"{link} is {off:.3g} from its line, where the tolerance is {self._tolerance:g}"
        return f"{link} is not within {TURN_TOLERANCE:g} rad of an even turn along its line"

    def _wanted(self, local: Floats) -> Floats:
        if self._twist == 0:
            return np.asarray(self._rotation[None])
        return np.asarray(self._rotation @ rotations_by(local[:, 2:] * self._turn_a_metre))

    def _chords(self, errors: Floats) -> Floats:
        """The size of each error: a norm of E − I, which is 2 sin(angle / 2)."""
        if len(self._normals) == 3:
            return np.asarray(np.sqrt(np.maximum(3 - np.trace(errors, axis1=1, axis2=2), 0.0)))
        if len(self._normals) == 2:
            return norms(errors @ self._vectors[0] - self._vectors[0])
        return np.asarray(np.abs(dots(self._vectors @ errors.mT, self._normals)).sum(axis=1))
