"""A spline's constraints as rows and cones, a few groups a piece, for `kernels/barrier.py`."""

import functools
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, ragged_ranges
from gcsplan.geometry.box import box_normals
from gcsplan.kernels.barrier import COUNT, FACE, FORMULA, IS_CONE, PIECE, ROW, TERMS, WIDTH, Rows
from gcsplan.trajectory.limits import Faces
from gcsplan.trajectory.solvers.model import Model
from gcsplan.trajectory.solvers.spline import Spline

_EARLY_FREEDOM = 10.0


class Formulas(NamedTuple):
    """The arrays of these names in `riccati.Chain`, and each formula's number by the order of its
    derivative and the number of its control point."""

    weights: Floats
    powers: Ints
    shares: Floats
    numbers: dict[tuple[int, int], int]


@functools.cache
def formulas(continuity: int, degree: int) -> Formulas:
    """Each control point of each derivative up to one above the continuity, by integration. Those
    of the highest, which may jump, are multiplied by the duration: its bounds are then linear."""
    variables = np.eye(degree + 1)
    points = {continuity + 1: (degree - continuity) * variables[continuity + 1 :]}
    for order in range(continuity, -1, -1):
        points[order] = np.cumsum([variables[order], *points[order + 1] / (degree - order)], axis=0)
    ends = [(order, degree - order) for order in range(continuity + 1)]
    others = [(order, k) for order, each in points.items() for k in range(len(each))]
    keys = list(dict.fromkeys(ends + others))
    weights = np.array([points[order][k] for order, k in keys])
    powers = np.minimum(np.arange(degree + 1), continuity) - np.minimum(
        np.array(keys)[:, :1], continuity
    )
    shares = np.array([k / degree for _, k in keys])
    return Formulas(weights, powers, shares, {key: row for row, key in enumerate(keys)})


class RowTable:
    """Collects the groups of rows of one spline, in the model's units."""

    def __init__(self, model: Model, spline: Spline) -> None:
        self._model, self._spline = model, spline
        self.formulas = formulas(spline.continuity, spline.degree)
        self._groups: list[Ints] = []
        self._normals: list[Floats] = []
        self._offsets: list[Floats] = []
        self._face_count = 0
        self._stay_in_sets()
        everywhere = np.ones(len(spline.durations), dtype=bool)
        for order, faces in model.rate_faces:
            self._bound(order, faces, everywhere)
        self._keep_straight()

    def imply(self, order: int, faces: Faces) -> None:
        """A bound of the optimiser's own, which must not keep a start from undoing its
        acceleration in time."""
        is_early = np.zeros(len(self._spline.durations), dtype=bool)
        if order > self._spline.continuity and self._model.task.start[1:].any():
            is_early[:order] = True
            self._bound(order, faces._replace(offsets=_EARLY_FREEDOM * faces.offsets), is_early)
        self._bound(order, faces, ~is_early)

    def _stay_in_sets(self) -> None:
        """A knot lies between the control points beside it, so it matters only where the set
        changes."""
        spline, number = self._spline, self.formulas.numbers
        regions, degree = spline.regions, spline.degree
        pieces, steps = np.arange(len(regions)), np.diff(regions)
        shared, before = ragged_ranges(regions[:-1], steps + (steps > 0))
        sets = np.concatenate([self._stored(each) for each in self._model.set_faces])
        self._add(before + 1, number[0, 0], sets[shared])
        for point in range(1, degree):
            free = self._unfixed(0, point)
            self._add(pieces[free], number[0, point], sets[regions[free]])

    def _unfixed(self, order: int, point: int) -> slice:
        """The pieces in which no end of the task fixes that control point. A fixed one gets no
        rows: on a boundary, their multipliers would grow without end."""
        task, spline = self._model.task, self._spline
        first, last = (
            order + away <= spline.continuity and not end[order : order + away].any()
            for end, away in ((task.start, point), (task.end, spline.degree - order - point))
        )
        return slice(int(first), -1 if last else None)

    def _bound(self, order: int, faces: Faces, chosen: Bools) -> None:
        """The control points of that derivative lie within the faces, in the chosen pieces."""
        continuity, last = self._spline.continuity, self._spline.degree - order
        numbers = [self.formulas.numbers[order, point] for point in range(last + 1)]
        if order > continuity:
            pieces = np.flatnonzero(chosen & ~self._model.straight[self._spline.regions])
            normals = np.column_stack([faces.normals, -faces.offsets])
            normals = normals / self._spline.durations[pieces, None, None]
            stored = self._stored(Faces(normals, np.zeros(normals.shape[:2]), faces.is_cone))
            for number in numbers:
                self._add(pieces, number, stored)
            return
        stored = self._stored(faces)
        for point, number in enumerate(numbers):
            free, wanted = self._unfixed(order, point), np.zeros_like(chosen)
            wanted[free] = chosen[free]
            if point == 0:  # a knot is the end of the piece before
                wanted[1:] &= ~chosen[:-1]
            if point == last and order < continuity:  # it lies between its neighbours
                wanted[:-1] &= ~chosen[1:]
            self._add(np.flatnonzero(wanted), number, stored)

    def _keep_straight(self) -> None:
        spline, d = self._spline, self._spline.values.shape[1]
        if len(pieces := np.flatnonzero(self._model.straight[spline.regions])):
            stored = self._stored(Faces(box_normals(d), np.zeros(2 * d)))
            for (order, point), number in self.formulas.numbers.items():
                if order > 1 and (point == 0 or order > spline.continuity):
                    self._add(pieces, number, stored)

    def _stored(self, faces: Faces, terms: int = 1) -> Ints:
        """Keep the faces of one group, or of several along a first axis. Returns those groups, with
        no piece or formula yet."""
        count, width = faces.normals.shape[-2:]
        groups = np.empty((faces.offsets.size // count, 8), dtype=np.intp)
        groups[:, TERMS], groups[:, WIDTH], groups[:, IS_CONE] = terms, width, faces.is_cone
        groups[:, FACE], groups[:, COUNT] = self._face_count + count * np.arange(len(groups)), count
        self._normals.append(faces.normals.reshape(-1, width))
        self._offsets.append(faces.offsets.ravel())
        self._face_count += faces.offsets.size
        return groups

    def _add(self, pieces: Ints, formula: int, stored: Ints) -> None:
        groups = np.empty((len(pieces), 8), dtype=np.intp)
        groups[:] = stored
        groups[:, PIECE], groups[:, FORMULA] = pieces, formula
        self._groups.append(groups)

    def rows(self) -> Rows:
        """The table, with arrays for the iterate."""
        groups = np.concatenate(self._groups)
        groups = groups[groups[:, PIECE].argsort(kind="stable")]
        groups[:, ROW] = groups[:, COUNT].cumsum() - groups[:, COUNT]
        normals = np.zeros((self._face_count, max(each.shape[1] for each in self._normals)))
        done = 0
        for each in self._normals:
            normals[done : done + len(each), : each.shape[1]] = each
            done += len(each)
        iterate = np.zeros((10, int(groups[:, COUNT].sum())))
        return Rows(groups, normals, np.concatenate(self._offsets), *iterate)
