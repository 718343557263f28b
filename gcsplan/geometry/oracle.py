"""Sets known only by a separation oracle (remark 5.9 of the paper)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from gcsplan.arrays import Floats, finite_array
from gcsplan.conic import ConicForm, Program
from gcsplan.errors import InputError
from gcsplan.geometry.base import ConvexSet
from gcsplan.geometry.box import Box
from gcsplan.tolerances import CONTAINMENT, NEGLIGIBLE, SOLVER_NOISE

Oracle = Callable[[Floats], tuple[ArrayLike, float] | None]

_MOST_CUTS_FOR_A_POINT = 1000
_HALVINGS = 40


class OracleSet(ConvexSet):
    """The part of the box from `lower` to `upper` that `separate` accepts.

    `separate(x)` returns None if x is in the set, and else (a, b) with a·x > b and a·y ≤ b for
    every y in it. The set needs an interior; `center`, a point well inside, is found if not given.
    It can be a graph's vertex or a mode's domain, where cutting planes close in on it.
    """

    _is_exact = False

    def __init__(
        self,
        separate: Oracle,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        center: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        if not callable(separate):
            raise InputError("separate must be a function of a point", ("separate",))
        self.name, self.separate, self._box = name, separate, Box(lower, upper)
        self.lower, self.upper = self._box.lower, self._box.upper
        if center is None:
            self.center = accepted_point(self, self._ask)
            return
        self.center = finite_array(center, "center", 1)
        if not self._box.contains(self.center) or self._ask(self.center):
            raise InputError("center must be a point of the set", ("center",))

    def __repr__(self) -> str:
        return f"<OracleSet {self.name!r} of dimension {self.dimension}>"

    def _error(self, cause: str) -> InputError:
        return InputError(cause, item=self.name and f"set {self.name!r}")

    def _ask(self, point: Floats) -> list[Floats]:
        """The oracle's cut, if any, as (a, −b) with a of unit length."""
        answer = self.separate(point.copy())
        if answer is None:
            return []
        try:
            normal, limit = answer
            cut = np.append(np.asarray(normal, dtype=float), -float(limit))
        except (TypeError, ValueError):
            cut = np.zeros(0)
        if len(cut) != len(point) + 1 or not np.isfinite(cut).all() or not cut[:-1].any():
            raise self._error(
                f"the oracle must return None or (a, b), with a nonzero a of size {len(point)}"
            )
        cut /= np.linalg.norm(cut[:-1])
        if cut[:-1] @ point + cut[-1] < -self._noise:
            raise self._error(f"the oracle's a·x ≤ b does not cut off x = {point.tolist()}")
        return [cut]

    @property
    def _noise(self) -> float:
        return NEGLIGIBLE * float(np.abs([self.lower, self.upper]).max())

    def _boundary(self, point: Floats) -> tuple[Floats, list[Floats]]:
        """The last point of the set on the way from its centre, and the cut just beyond it."""
        inside, outside, cuts = self.center, point, self._ask(point)
        if not cuts:
            return point, []
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            if found := self._ask(middle):
                outside, cuts = middle, found
            else:
                inside = middle
        if cuts[0][:-1] @ inside + cuts[0][-1] > self._noise:
            raise self._error(
                f"the oracle cuts off {inside.tolist()}, which it also accepts; is the set convex?"
            )
        return inside, cuts

    def _cuts(self, point: Floats) -> list[Floats]:
        return self._boundary(self._box._nudged(point))[1]

    def _nudged(self, point: Floats) -> Floats:
        return self._boundary(self._box._nudged(point))[0]

    def _violation(self, points: Floats) -> Floats:
        beyond = [
            max((cut[:-1] @ point + cut[-1] for cut in self._ask(point)), default=0.0)
            for point in self._box._nudged(points).reshape(-1, self.dimension)
        ]
        outside_box = self._box._violation(points)
        return np.asarray(np.maximum(outside_box, np.reshape(beyond, points.shape[:-1])))

    def _conic_form(self, origin: Floats, unit: float) -> ConicForm:
        return self._box._conic_form(origin, unit)

    def _mapped(self, scale: Floats, shift: Floats) -> "OracleSet":
        box, center = self._box._mapped(scale, shift), scale * self.center + shift
        oracle = partial(_mapped_oracle, self, scale, shift)
        return OracleSet(oracle, box.lower, box.upper, center=center, name=self.name)


def _mapped_oracle(
    original: OracleSet, scale: Floats, shift: Floats, point: Floats
) -> tuple[Floats, float] | None:
    for cut in original._ask((point - shift) / scale):
        return cut[:-1] / scale, float(cut[:-1] / scale @ shift - cut[-1])
    return None


def accepted_point(outer: ConvexSet, cuts_at: Callable[[Floats], list[Floats]]) -> Floats:
    """A point of the set's conic form with no cuts: the Chebyshev centre of all cuts so far."""
    origin, extent = (outer.lower + outer.upper) / 2, outer.upper - outer.lower
    unit, size = float(extent.max()) or 1.0, outer.dimension
    sides = np.eye(size)[extent > SOLVER_NOISE * unit]
    normals, slack = np.vstack([sides, -sides]), np.tile(sides @ extent, 2) / (2 * unit)
    for _ in range(_MOST_CUTS_FOR_A_POINT):
        program = Program()
        unknowns = program.variables(size + 1)
        program.contain(outer._conic_form(origin, unit), unknowns[:-1])
        program.require("nonneg", -np.column_stack([normals, np.ones(len(slack))]), unknowns, slack)
        program.require("nonneg", -np.ones((1, 1)), unknowns[-1:], 1.0)
        program.minimize(unknowns[-1:], -1.0)
        solution = program.solve()
        if not solution.solved or solution.value > CONTAINMENT:
            break
        point = origin + unit * solution.x[:size]
        cuts = np.reshape(cuts_at(point), (-1, size + 1))
        if not len(cuts):
            return np.asarray(point)
        normals = np.vstack([normals, cuts[:, :-1]])
        slack = np.append(slack, -(cuts[:, :-1] @ origin + cuts[:, -1]) / unit)
    raise InputError(
        "the oracle accepts no point that could be found: the set is empty or has no interior",
        item=outer.name and f"set {outer.name!r}",
    )
