"""An axis of a link stays within an angle of a direction, as a full cup must."""

import math

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.geometry.solids import frames_along
from gcsplan.robot.constraints.smooth import SmoothConstraint, margin_for
from gcsplan.robot.link_frame import AXIS, LinkFrame, skew

_SIDES = 8  # of the pyramid that stands for the cone
_WIDE = 1.4  # radians; from here on the set is taken as a half-space, and not as a cone


class AxisWithin(SmoothConstraint):
    """The feature is the unit `axis`, seen in a frame whose z is the unit vector `along`."""

    def __init__(self, frame: LinkFrame, axis: Floats, along: Floats, within: float) -> None:
        self._frame, self._axis, self._along, self._within = frame, axis, along, within
        self._axes, self.reach = frames_along(along[None])[0], math.sqrt(within)

    def depths(self, values: Floats) -> Floats:
        angles = self._angles(values)[:, None]
        if self._within >= _WIDE:
            return np.cos(angles) - math.cos(self._within)
        return np.sin(np.maximum(self._within - angles, -math.pi / 2))

    def accelerations(self, speeds: Floats, accelerations: Floats) -> Floats:
        return self._frame.rates(speeds, accelerations)[1][:, AXIS, None]

    def features(self, values: Floats) -> tuple[Floats, Floats]:
        rotations, _, jacobians = self._frame.states(values)
        axes = rotations @ self._axis
        return axes @ self._axes, -self._axes.T @ skew(axes) @ jacobians[:, 3:]

    def faces(self, features: Floats, caution: float) -> tuple[Floats, Floats]:
        """The first face touches the cone on the side to which the axis leans. The others lie
        within it."""
        angle = self._within - margin_for(self._within, caution, 4e-3)
        if self._within >= _WIDE:
            return np.array([[0.0, 0.0, -1.0]]), np.array([-math.cos(angle)])
        sides = (
            np.arctan2(features[:, 1:2], features[:, :1]) + np.arange(_SIDES) * math.tau / _SIDES
        )
        slopes = math.tan(angle) * np.where(np.arange(_SIDES), math.cos(math.pi / _SIDES), 1.0)
        return np.stack([np.cos(sides), np.sin(sides), 0 * sides - slopes], axis=-1), 0 * slopes

    def breach(self, values: Floats) -> str:
        angle = float(self._angles(values[None])[0])
        return (
            f"the axis {_written(self._axis)} of {self._frame.link} is {angle:.4g} rad from "
            f"{_written(self._along)}, which is {max(angle - self._within, 0):.3g} more than the "
            f"{self._within:g} that keep allows"
        )

    def _angles(self, values: Floats) -> Floats:
        axes = self._frame.states(values)[0] @ self._axis @ self._axes
        return np.asarray(np.arctan2(norms(axes[:, :2]), axes[:, 2]))


def _written(vector: Floats) -> str:
    return f"[{', '.join(f'{each + 0.0:g}' for each in vector.round(3))}]"
