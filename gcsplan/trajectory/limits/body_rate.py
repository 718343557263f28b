"""A multirotor's body rate: how fast the direction of its thrust turns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.geometry import bezier
from gcsplan.trajectory.limits.derivative import NormLimit
from gcsplan.trajectory.limits.protocol import Faces, RateLimit, StateLimit
from gcsplan.trajectory.limits.thrust import GRAVITY, least_squares, thrust_vectors

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]  # the axes in a cross product
_LEAST_SQUARE = 1e-12  # of a thrust that has a direction


@dataclass(frozen=True)
class BodyRate(StateLimit):
    """With c the acceleration plus gravity and j the jerk, ‖c × j‖ / ‖c‖² ≤ bound."""

    bound: float
    name, order, unit = "max_body_rate", 3, "rad/s"

    def reading(self, states: Floats) -> tuple[Floats, float]:
        thrusts, jerks = thrust_vectors(states[..., 2, :]), states[..., 3, :3]
        squares = np.maximum(np.square(thrusts).sum(axis=-1), _LEAST_SQUARE)
        return norms(np.cross(thrusts, jerks)) / squares, self.bound

    def tangents(self, states: Floats) -> Faces:
        """‖c × j‖ ≤ bound · ‖c‖², with the product and the square replaced by their tangents."""
        thrusts, jerks = thrust_vectors(states[:, 2]), states[:, 3, :3]
        squares = np.maximum(np.square(thrusts).sum(axis=1), _LEAST_SQUARE)[:, None]
        normals = np.zeros((len(states), 4, *states.shape[1:]))
        normals[:, 0, 2, :3] = -2 * thrusts / squares
        rows, scale = np.arange(1, 4), 1 / (self.bound * squares)
        for order, other in ((2, -jerks * scale), (3, thrusts * scale)):
            normals[:, rows, order, _NEXT] = other[:, _LAST]
            normals[:, rows, order, _LAST] = -other[:, _NEXT]
        room = np.column_stack([np.ones(len(states)), np.cross(thrusts, jerks) * scale])
        offsets = room + np.einsum("nrkd,nkd->nr", normals, states)
        return Faces(normals.reshape(len(states), 4, -1), offsets, is_cone=True)

    def upper_shares(self, hulls: Sequence[Floats], durations: Floats) -> Floats:
        c, j = thrust_vectors(hulls[2]), hulls[3][..., :3]
        turns = bezier.product(c[..., _NEXT], j[..., _LAST])
        turns -= bezier.product(c[..., _LAST], j[..., _NEXT])
        # Where the thrust may vanish it may also reverse, which is a turn in no time.
        squares = least_squares(c)
        rates = norms(turns).max(axis=-1) / np.maximum(squares, _LEAST_SQUARE)
        return np.where(squares > _LEAST_SQUARE, rates / self.bound, np.inf)

    def at_rest(self, point: Floats) -> Iterable[RateLimit]:
        return [NormLimit(self.name, 3, self.bound * GRAVITY)]
