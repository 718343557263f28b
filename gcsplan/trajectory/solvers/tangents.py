"""The rows of a state limit, which are written anew at each step of the optimiser."""

from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.kernels.barrier import Rows
from gcsplan.trajectory.limits import Faces, StateLimit
from gcsplan.trajectory.solvers.formulas import SAMPLES, sample_formulas
from gcsplan.trajectory.solvers.model import Model

_BETWEEN = 4  # intervals between two samples, at which the limit is watched
_CLOSE_SAMPLES = 33
_MOST_MARGIN = 0.3


@dataclass(eq=False)
class Tangents:
    """The limit holds at sample `samples[i]` of piece `pieces[owners[i]]`, by the faces from
    `first_face` on. Each piece has a margin for what its curve bulges between the samples."""

    model: Model
    limit: StateLimit
    pieces: Ints
    owners: Ints
    samples: Ints
    margins: Floats
    first_face: int = 0

    def faces(self, x: Floats, h: Floats) -> Faces:
        """On the vector of `kernels/barrier.py`, in the model's units."""
        model, top = self.model, self.limit.order
        states = self._states(x, h, len(SAMPLES))[self.owners, self.samples]
        normals, offsets, is_cone = self.limit.tangents(states)
        normals = normals.reshape(*offsets.shape, *states.shape[1:])
        offsets = offsets - normals[:, :, 0] @ model.task.waypoints[0]
        offsets[:, : 1 if is_cone else None] -= self.margins[self.owners, None]
        scaled, by_duration = normals * model.units[: top + 1, None], np.zeros_like(offsets)
        if top > model.task.continuity:  # its formula is the derivative times the duration
            durations = h[self.pieces[self.owners], None]
            used = np.einsum("nrd,nd->nr", normals[:, :, top], states[:, top])
            offsets, by_duration = offsets - used, -used / durations
            scaled[:, :, top] /= durations[..., None]
        flat = np.concatenate([scaled.reshape(*offsets.shape, -1), by_duration[..., None]], axis=2)
        return Faces(flat, offsets, is_cone)

    def rewrite(self, rows: Rows, x: Floats, h: Floats) -> None:
        normals, offsets, _ = self.faces(x, h)
        own = slice(self.first_face, self.first_face + offsets.size)
        rows.normals[own, : normals.shape[2]] = normals.reshape(offsets.size, -1)
        rows.offsets[own] = offsets.ravel()

    def measure_bulges(self, x: Floats, h: Floats) -> None:
        states = self._states(x, h, _BETWEEN * (len(SAMPLES) - 1) + 1)
        shares = self.limit.shares(states)
        bulges = shares.max(axis=1) - shares[:, ::_BETWEEN].max(axis=1)
        self.margins = self.limit.margin + np.minimum(bulges, _MOST_MARGIN)

    def peaks(self, x: Floats, h: Floats) -> Floats:
        """The most of the limit that close samples of each piece use."""
        return np.asarray(self.limit.shares(self._states(x, h, _CLOSE_SAMPLES)).max(axis=1))

    def _states(self, x: Floats, h: Floats, count: int) -> Floats:
        """(pieces, count, order + 1, d) in the scene's units, evenly spaced along each piece."""
        model, top = self.model, self.limit.order
        weights, powers = sample_formulas(model.task.continuity, x.shape[1] - 1, top, count)
        durations = h[self.pieces, None, None]
        states = (weights * durations**powers) @ x[self.pieces]
        states = states.reshape(len(durations), count, top + 1, -1)
        if top > model.task.continuity:
            states[:, :, top] /= durations
        states *= model.units[: top + 1, None]
        states[:, :, 0] += model.task.waypoints[0]
        return np.asarray(states)
