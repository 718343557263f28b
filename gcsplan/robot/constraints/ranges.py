"""Joints stay within ranges that are narrower than their limits."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.robot.constraints.smooth import SmoothConstraint, margin_for


class JointRanges(SmoothConstraint):
    """The features are the values of the joints `names`, each within its row of `ranges` (f, 2)."""

    def __init__(self, joints: Sequence[str], names: Sequence[str], ranges: Floats) -> None:
        self._names, (self._lower, self._upper) = names, ranges.T
        self._chosen = np.eye(len(joints))[[joints.index(name) for name in names]]

    def depths(self, values: Floats) -> Floats:
        chosen = values @ self._chosen.T
        return np.asarray(np.minimum(chosen - self._lower, self._upper - chosen))

    def accelerations(self, speeds: Floats, accelerations: Floats) -> Floats:
        return accelerations @ self._chosen.T

    def features(self, values: Floats) -> tuple[Floats, Floats]:
        return values @ self._chosen.T, np.tile(self._chosen, (len(values), 1, 1))

    def faces(self, features: Floats, caution: float) -> tuple[Floats, Floats]:
        margin = margin_for(float((self._upper - self._lower).min()) / 2, caution, 1e-4)
        axes = np.eye(len(self._names))
        return np.vstack([axes, -axes]), np.concatenate([self._upper, -self._lower]) - margin

    def breach(self, values: Floats) -> str:
        depths = self.depths(values[None])[0]
        worst = int(depths.argmin())
        return (
            f"{self._names[worst]} is {max(-depths[worst], 0):.3g} outside the range "
            f"{self._lower[worst]:g} to {self._upper[worst]:g} that it must keep"
        )
