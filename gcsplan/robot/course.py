"""The straight lines that a tool is to follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.geometry.placement import quaternion_of
from gcsplan.geometry.solids import frames_along
from gcsplan.robot.link_frame import rotations_by
from gcsplan.robot.pose import Pose

TURN_TOLERANCE = 0.01  # radians by which the tool may be off its even turn


@dataclass(frozen=True, eq=False)
class Course:
    """Piece k leads from `positions[k]` to `positions[k + 1]`. At the share s of it, the rotation
    is `rotations[k]` · exp(s · `turns[k]`), for a rotation vector in the tool's own frame.

    `kind` is an exact pose that says which point of which link follows it, and how much of the
    orientation counts. At a corner that is a key of `postures`, the arm has those joint values.
    """

    kind: Pose
    positions: Floats
    rotations: Floats
    turns: Floats
    tolerance: float
    postures: Mapping[int, Floats] = field(default_factory=dict)

    @staticmethod
    def through(
        kind: Pose,
        corners: Sequence[Floats],
        tolerance: float,
        postures: Mapping[int, Floats] | None = None,
    ) -> "Course":
        """From the corners' 4 by 4 poses. Each turn is the least that will do."""
        rotations, turns = [corners[0][:3, :3]], []
        for corner in corners[1:]:
            turns.append(_least_turn(kind, rotations[-1].T @ corner[:3, :3]))
            rotations.append(rotations[-1] @ rotations_by(turns[-1][None])[0])
        positions = np.array([each[:3, 3] for each in corners])
        return Course(
            kind, positions, np.array(rotations), np.array(turns), tolerance, postures or {}
        )

    def __len__(self) -> int:
        return len(self.turns)

    @property
    def lengths(self) -> Floats:
        return norms(np.diff(self.positions, axis=0))

    def poses(self, shares: Floats) -> Floats:
        """(n, 4, 4), at these shares from 0 to the number of pieces."""
        pieces = np.minimum(shares.astype(np.intp), len(self) - 1)
        within, found = (shares - pieces)[:, None], np.zeros((len(shares), 4, 4))
        found[:, :3, :3] = self.rotations[pieces] @ rotations_by(within * self.turns[pieces])
        found[:, :3, 3] = (1 - within) * self.positions[pieces] + within * self.positions[
            pieces + 1
        ]
        found[:, 3, 3] = 1.0
        return found

    def backwards(self) -> "Course":
        return Course(
            self.kind, self.positions[::-1], self.rotations[::-1], -self.turns[::-1], self.tolerance
        )


def _least_turn(kind: Pose, rotation: Floats) -> Floats:
    if kind.orientation is None:
        return np.zeros(3)
    if (axis := kind.free_axis) is None:
        quaternion = quaternion_of(rotation)
        about, angle = quaternion[:3], 2 * np.arctan2(norms(quaternion[:3]), quaternion[3])
    else:
        about = np.cross(axis, rotation @ axis)
        angle = np.arctan2(norms(about), axis @ rotation @ axis)
        about = about if norms(about) > 1e-9 else frames_along(axis[None])[0, :, 0]
    return np.asarray(about * angle / max(float(norms(about)), 1e-300))
