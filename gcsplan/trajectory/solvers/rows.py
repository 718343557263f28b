"""A spline's constraints as rows and cones, a few groups a piece, for `kernels/barrier.py`."""

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, ragged_ranges
from gcsplan.geometry.box import box_normals
from gcsplan.kernels.barrier import COUNT, FACE, FORMULA, IS_CONE, PIECE, ROW, TERMS, WIDTH, Rows
from gcsplan.trajectory.limits import Faces, StateLimit
from gcsplan.trajectory.solvers.formulas import SAMPLES, formulas
from gcsplan.trajectory.solvers.model import Model
from gcsplan.trajectory.solvers.spline import Spline
from gcsplan.trajectory.solvers.tangents import Tangents

_EARLY_FREEDOM = 10.0


class RowTable:
    """Collects the groups of rows of one spline, in the model's units.

    `carried` is that of `riccati.Chain`. Its first clock, if `has_clock`, is the time since the
    start; its last, if the task has stretches, is the time since the stretch began.
    """

    def __init__(self, model: Model, spline: Spline, has_clock: bool) -> None:
        self._model, self._spline, task = model, spline, model.task
        self._sampled_orders = max((limit.order + 1 for limit in task.state_limits), default=0)
        self.formulas = formulas(spline.continuity, spline.degree, self._sampled_orders)
        self.carried = np.ones((len(spline.durations), has_clock + bool(task.stretches)))
        self.tangents: list[Tangents] = []
        self._groups: list[Ints] = []
        self._normals: list[Floats] = []
        self._offsets: list[Floats] = []
        self._face_count = 0
        self._stay_in_sets()
        self._pass_pins()
        self._last_long_enough()
        for order, faces, scope in model.rate_faces:
            self._bound(order, faces, scope[spline.regions])
        for limit in task.state_limits:
            self._sample(limit, (task.scopes[limit] & ~model.straight)[spline.regions])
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
        timed = self._model.task.timed[regions]
        pieces, steps = np.arange(len(regions)), np.diff(regions)
        shared, before = ragged_ranges(regions[:-1], steps + (steps > 0))
        sets = np.concatenate([self._stored(each) for each in self._model.set_faces])
        self._add(before + 1, number[0, 0], sets[shared])
        for point in range(1, degree):
            free = timed.copy()  # no end fixes a point's time
            free[self._unfixed(0, point)] = True
            self._add(pieces[free], number[0, point], sets[regions[free]])
        if timed[-1]:
            self._add(pieces[-1:], number[0, degree], sets[regions[-1:]])

    def _pass_pins(self) -> None:
        spline, d = self._spline, self._model.task.dimension
        for index, faces in self._model.pin_faces.items():
            knot = int(spline.regions.searchsorted(index))
            if 0 < knot < len(spline.regions):
                self._add(np.array([knot]), self.formulas.numbers[0, 0], self._stored(faces))
            elif knot and faces.normals.shape[1] > d:
                end = self.formulas.numbers[0, spline.degree]
                self._add(np.array([knot - 1]), end, self._stored(faces))

    def _last_long_enough(self) -> None:
        model, spline = self._model, self._spline
        width = model.task.dimension + 1 + self.carried.shape[1]
        for first, last, seconds in model.task.stretches:
            begin, end = spline.regions.searchsorted([first, last])
            self.carried[max(begin - 1, 0) : begin, -1] = 0
            faces = Faces(-np.eye(1, width, width - 1), np.array([-seconds / model.time]))
            self._add(
                np.array([end - 1]), self.formulas.numbers[0, spline.degree], self._stored(faces)
            )

    def _sample(self, limit: StateLimit, chosen: Bools) -> None:
        """The limit's tangents hold at the samples of the chosen pieces."""
        spline, wanted = self._spline, np.ones((len(chosen), len(SAMPLES)), dtype=bool)
        if limit.order <= spline.continuity:  # a knot needs one sample, and an end none
            wanted[:, 0], wanted[-1, -1] = np.append(False, ~chosen[:-1]), False
        if not len(pieces := np.flatnonzero(chosen)):
            return
        owners, samples = wanted[pieces].nonzero()
        margins = np.full(len(pieces), limit.margin)
        tangents = Tangents(self._model, limit, pieces, owners, samples, margins, self._face_count)
        faces = tangents.faces(spline.states_and_controls(), spline.durations)
        numbers = len(self.formulas.numbers) + samples * self._sampled_orders
        self._add(pieces[owners], numbers, self._stored(faces, limit.order + 1))
        self.tangents.append(tangents)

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

    def _add(self, pieces: Ints, formula: int | Ints, stored: Ints) -> None:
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
