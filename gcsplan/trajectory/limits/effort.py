"""The torques and forces of an arm's joints."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import bezier
from gcsplan.robot.dynamics import Dynamics
from gcsplan.trajectory.limits.protocol import Faces, StateLimit

_SPANS = 8  # into which a proof cuts each curve at once
_SHARES = np.linspace(0, 1, _SPANS + 1)


@dataclass(frozen=True, eq=False)
class Effort(StateLimit):
    """|M(q) a + C(q, v) v + g(q)| ≤ bound, for each joint."""

    dynamics: Dynamics
    bound: Floats
    name, order, reach = "max_effort", 2, 0.5

    @property
    def unit(self) -> str:  # type: ignore[override]
        return " or ".join(dict.fromkeys(map(self.dynamics.unit, range(len(self.bound)))))

    def reading(self, states: Floats) -> tuple[Floats, Floats]:
        efforts = self.dynamics.efforts(states.reshape(-1, *states.shape[-2:]))
        return efforts.reshape(*states.shape[:-2], len(self.bound)), self.bound

    def tangents(self, states: Floats) -> Faces:
        efforts, slopes = self.dynamics.linearised(states, 3)
        normals = slopes.reshape(*efforts.shape, -1) / self.bound[:, None]
        fixed = efforts / self.bound - (normals @ states.reshape(len(states), -1, 1))[..., 0]
        return Faces(np.hstack([normals, -normals]), np.hstack([1 - fixed, 1 + fixed]))

    def upper_shares(self, hulls: Sequence[Floats], durations: Floats) -> Floats:
        """Over a time h, an effort strays from its chord by at most h² / 8 times its second
        derivative."""
        states = [bezier.basis(each.shape[1] - 1, _SHARES) @ each for each in hulls[:3]]
        sampled = np.abs(self.reading(np.stack(states, axis=2))[0]).max(axis=1)
        rates = np.zeros((4, *sampled.shape))
        for rate, hull in zip(rates, hulls[1:], strict=False):
            rate[:] = np.abs(hull).max(axis=1)
        sags = self.dynamics.curvatures(rates) * (durations[:, None] / _SPANS) ** 2 / 8
        return np.asarray(((sampled + sags) / self.bound).max(axis=1))
