"""What the interior-point method minimises. Each cost is about as large as the duration."""

import functools
from typing import ClassVar, Protocol

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import bezier
from gcsplan.tolerances import SOLVER_NOISE
from gcsplan.trajectory.solvers.formulas import formulas
from gcsplan.trajectory.solvers.model import RAMP, Model
from gcsplan.trajectory.solvers.rows import RowTable

_EFFORT = 3e-3  # the price of squared acceleration: axes with time to spare do not wander
_TOP_DAMPING = 1e-5  # keeps the pivots of unbounded derivatives positive


@functools.cache
def order_weights(continuity: int, dimension: int) -> Floats:
    """One over the usual square of each entry of a state. Each order above acceleration is larger
    than the one before, by one over a short time."""
    return (RAMP ** np.maximum(2.0 * np.arange(continuity + 1) - 4, 0)).repeat(dimension)


class Objective(Protocol):
    fixes_duration: ClassVar[bool]

    def add_rows(self, model: Model, table: RowTable) -> None:
        """Any constraints that it needs in order to have a minimum."""

    def add_terms(self, x: Floats, h: Floats, hessians: Floats, gradients: Floats) -> None:
        """Add a convex model of the cost to each piece's Hessian and gradient by (x, h), where x
        (pieces, rows, d) has the derivatives and controls of `kernels/riccati.py`."""


class LeastTime:
    """The duration, and a little effort."""

    fixes_duration: ClassVar[bool] = False

    def add_rows(self, model: Model, table: RowTable) -> None:
        for order, faces in model.implied_faces:
            table.imply(order, faces)

    def add_terms(self, x: Floats, h: Floats, hessians: Floats, gradients: Floats) -> None:
        d = x.shape[2]
        # At continuity 1, row 2 is the change in velocity and not the acceleration.
        effort = _EFFORT * (h if x.shape[1] > 3 else 1 / h)[:, None]
        diagonals, weights = np.einsum("nii->ni", hessians), order_weights(x.shape[1] - 2, d)
        diagonals[:, 2 * d : -1] += _TOP_DAMPING * np.append(weights[2 * d :], weights[-d:])
        diagonals[:, 2 * d : 3 * d] += effort
        gradients[:, 2 * d : 3 * d] += effort * x[:, 2]
        gradients[:, -1] += 1


class LeastEnergy:
    """The integral of the square of derivative `order`, on pieces of degree 2 · order − 1.

    On one piece it is h^power · Σ_axes xᵀ G x, with a power of −1 or 1.
    """

    fixes_duration: ClassVar[bool] = True

    def __init__(self, continuity: int, order: int) -> None:
        table = formulas(continuity, 2 * order - 1)
        points = table.weights[[table.numbers[order, k] for k in range(order)]]
        root = bezier.energy_factor(order - 1) @ points
        self._order, self._gram, self._power = order, root.T @ root, 2 * (continuity - order) + 1

    def add_rows(self, model: Model, table: RowTable) -> None:
        pass

    def energies(self, x: Floats, h: Floats) -> Floats:
        return np.asarray(h**self._power * (x * (self._gram @ x)).sum(axis=(1, 2)))

    def add_terms(self, x: Floats, h: Floats, hessians: Floats, gradients: Floats) -> None:
        power, scales, energies = self._power, h**self._power, self.energies(x, h)
        slopes = 2 * scales[:, None] * (self._gram @ x).reshape(len(h), -1)
        # The integral falls with the power 2 · order − 1 of the time, so a second costs about 1.
        price = h.sum() / (2 * self._order - 1) / max(energies.sum(), SOLVER_NOISE**2)
        gradients[:, :-1] += price * slopes
        gradients[:, -1] += price * power * energies / h
        curvature = np.kron(self._gram, np.eye(x.shape[2]))
        hessians[:, :-1, :-1] += 2 * price * scales[:, None, None] * curvature
        # Exact at the power −1, where it is convex; at 1 the last entry is raised until it is.
        hessians[:, -1, :-1] += price * power * slopes / h[:, None]
        hessians[:, -1, -1] += 2 * price * energies / h**2
