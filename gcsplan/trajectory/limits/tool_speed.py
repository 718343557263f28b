"""The speed of a point on an arm, such as its tool's origin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, dots, norms
from gcsplan.robot.link_frame import AXIS, POINT, LinkFrame
from gcsplan.trajectory.limits.protocol import Faces, StateLimit

_NUDGE = 1e-6  # radians, for a derivative by differences


@dataclass(frozen=True, eq=False)
class ToolSpeed(StateLimit):
    """‖J(q) v‖ ≤ bound, for the Jacobian J of the frame's origin p."""

    frame: LinkFrame
    bound: float
    name: str = "max_tool_speed"
    order, unit, reach = 1, "m/s", 0.5

    def reading(self, states: Floats) -> tuple[Floats, float]:
        flat = states.reshape(-1, *states.shape[-2:])
        return self._speeds(flat[:, 0], flat[:, 1]).reshape(states.shape[:-2]), self.bound

    def tangents(self, states: Floats) -> Faces:
        """Second derivatives commute, so ∂(J v)/∂q is the rate of J along v."""
        points, velocities = states[:, 0], states[:, 1]
        speeds = np.maximum(norms(velocities), 1e-300)[:, None]
        here = self.frame.states(points)[2][:, :3]
        ahead = self.frame.states(points + _NUDGE * velocities / speeds)[2][:, :3]
        rates = (ahead - here) * speeds[..., None] / _NUDGE
        normals, offsets = np.zeros((len(states), 4, states[0].size)), np.ones((len(states), 4))
        normals[:, 1:] = np.concatenate([rates, here], axis=2) / self.bound
        offsets[:, 1:] = dots(rates, points[:, None]) / self.bound
        return Faces(normals, offsets, is_cone=True)

    def upper_shares(self, hulls: Sequence[Floats], durations: Floats) -> Floats:
        """Over a time h, the point's velocity strays from its chord by at most h² / 8 times its
        jerk. A third derivative of p is a second one that a joint turns, which bounds that jerk."""
        ends = np.maximum(*(self._speeds(hulls[0][:, k], hulls[1][:, k]) for k in (0, -1)))
        sizes = [np.abs(each).max(axis=1) for each in hulls[1:4]]
        speeds, accelerations, jerks = sizes + [0 * sizes[0]] * (3 - len(sizes))
        first, second = self.frame.first, self.frame.second[POINT]
        turning = speeds @ first[AXIS]
        jerk = jerks @ first[POINT] + 3 * dots(
            speeds @ second, accelerations + turning[:, None] * speeds
        )
        return np.asarray((ends + jerk * durations**2 / 8) / self.bound)

    def _speeds(self, points: Floats, velocities: Floats) -> Floats:
        return norms(dots(self.frame.states(points)[2][:, :3], velocities[:, None]))
