"""The shifts and scales that bring a general graph to unit size for the solver."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic import ConicForm
from gcsplan.conic.membership import balanced
from gcsplan.deadline import Deadline
from gcsplan.gcs.general.instance import Instance, padded, spread_of
from gcsplan.gcs.incumbent import Candidate
from gcsplan.gcs.network import ConicGraph
from gcsplan.gcs.terms import EdgeLength
from gcsplan.geometry import Box
from gcsplan.geometry.base import halfspace_form
from gcsplan.geometry.box import box_form
from gcsplan.tolerances import NEGLIGIBLE, PILED_ROUND_OFF

Cuts = dict[int, tuple[Floats, ...]]  # for each set, rows r with r @ (x, 1) ≤ 0 on it

# Limits found by presolve are widened by this much of a unit, so that they leave an interior.
_MARGIN = 1e-4
_SAMPLED_KINDS = 32
_BLOCK_EDGES = 10_000
_LEAST_UNIT = 1e-6  # of an axis, relative to its origin


@dataclass(frozen=True, eq=False)
class Scaling:
    """The solver's x stands for origins[s] + units[s] · x in set s, padded, axis by axis.

    The sets are narrowed by the instance's limits and by the `cuts`.
    """

    instance: Instance
    origins: Floats
    units: Floats
    cost_unit: float
    cuts: Cuts = field(default_factory=dict)

    @staticmethod
    def fitted(
        instance: Instance, near: Sequence[Floats] = (), cuts: Cuts | None = None
    ) -> "Scaling":
        """To the sets, or to their parts `near` the points of a solution that is much smaller."""
        used = np.union1d(instance.tails, instance.heads)
        lower = np.full((len(instance.sets), instance.boxes.shape[2]), np.inf)
        upper = -lower
        np.minimum.at(lower, instance.homes[used], instance.boxes[0, used])
        np.maximum.at(upper, instance.homes[used], instance.boxes[1, used])
        unused = (lower[:, 0] > upper[:, 0])[instance.homes]
        lower[instance.homes[unused]], upper[instance.homes[unused]] = instance.boxes[:, unused]
        origins, units = (lower + upper) / 2, upper - lower
        if near:
            table, middle = padded(near, np.nan), origins.copy()
            middle[:, : table.shape[1]] = np.nanmean(table, axis=0)
            size = np.maximum(4 * spread_of(near), PILED_ROUND_OFF * units)
            origins = np.where(units > size, np.clip(middle, lower, upper), origins)
            units = np.minimum(units, size)
        # A flat axis has no size of its own, and a small unit keeps it from dominating any row.
        flat = units <= NEGLIGIBLE * np.abs(origins)
        units[flat] = (
            units[~flat].min() if not flat.all() else _LEAST_UNIT * np.abs(origins).max() or 1.0
        )
        units = np.maximum(units, _LEAST_UNIT * np.abs(origins))
        scaling = Scaling(instance, origins, units, 1.0)
        return Scaling(instance, origins, units, scaling._typical_cost(), dict(cuts or {}))

    def _typical_cost(self) -> float:
        kinds = list(self.instance.kind_homes)
        sample = kinds[:: len(kinds) // _SAMPLED_KINDS + 1]
        for tried in (sample, kinds):
            costs = [self.instance.lengths[kind].typical(*self._ends(kind)) for kind in tried]
            if any(costs):
                return float(np.median([cost for cost in costs if cost]))
        return 1.0

    def _origin_and_units(self, home: int) -> tuple[Floats, Floats]:
        size = self.instance.sets[home].dimension
        return self.origins[home, :size], self.units[home, :size]

    def _ends(self, kind: int) -> tuple[Floats, Floats]:
        origins, units = zip(
            *map(self._origin_and_units, self.instance.kind_homes[kind]), strict=True
        )
        return np.concatenate(origins), np.concatenate(units)

    def origin_and_units(self, vertex: int) -> tuple[Floats, Floats]:
        """The origin and the units of a vertex's point."""
        return self._origin_and_units(int(self.instance.homes[vertex]))

    def point(self, vertex: int, scaled: Floats) -> Floats:
        origin, units = self.origin_and_units(vertex)
        return origin + units * scaled

    @functools.cached_property
    def form(self) -> Callable[[int], ConicForm]:
        return functools.cache(self._form)

    @functools.cached_property
    def term(self) -> Callable[[int], EdgeLength]:
        return functools.cache(self._term)

    def box(self, vertex: int) -> ConicForm:
        """The box around the vertex's set."""
        home, (origin, units) = self.instance.set_of(vertex), self.origin_and_units(vertex)
        return box_form((home.lower - origin) / units, (home.upper - origin) / units)

    def _form(self, vertex: int) -> ConicForm:
        home, (origin, units) = self.instance.set_of(vertex), self.origin_and_units(vertex)
        own = (np.stack([home.lower, home.upper]) - origin) / units
        limits = (self.instance.boxes[:, vertex, : len(origin)] - origin) / units
        limits = np.clip(limits + np.array([[-_MARGIN], [_MARGIN]]), *own)
        if isinstance(home, Box):
            return box_form(*limits)
        unit = float(units.max())
        form = home._conic_form(origin, unit).substituted(np.diag(units / unit), 0 * origin)
        cuts = np.reshape(self.cuts.get(int(self.instance.homes[vertex]), ()), (-1, len(units) + 1))
        narrower = (limits != own).ravel()
        sides = np.vstack([-np.eye(len(units)), np.eye(len(units))])[narrower]
        normals = np.vstack([sides, cuts[:, :-1] * units])
        slack = np.append((limits * [[-1], [1]]).ravel()[narrower], -cuts @ np.append(origin, 1))
        lengths = np.linalg.norm(normals, axis=1)
        more = halfspace_form(normals / lengths[:, None], slack / lengths)
        return ConicForm.intersection([balanced(form), more])

    def _term(self, kind: int) -> EdgeLength:
        origin, units = self._ends(kind)
        local = self.instance.lengths[kind].substituted(np.column_stack([np.diag(units), origin]))
        return local.term(self.cost_unit)

    def network(
        self, confirm: Callable[[Sequence[int], list[Floats]], Candidate | None], deadline: Deadline
    ) -> ConicGraph:
        instance = self.instance
        least, guess = edge_estimates(instance, deadline)
        return ConicGraph(
            dimensions=instance.dimensions,
            form=self.form,
            tails=instance.tails,
            heads=instance.heads,
            kinds=instance.kinds,
            term=self.term,
            source=instance.source,
            target=instance.target,
            groups=np.arange(len(instance.homes)),
            confirm=confirm,
            cost_unit=self.cost_unit,
            least=least / self.cost_unit,
            guess=guess / self.cost_unit,
            always_feasible=all(length.is_finite for length, _ in instance.by_length),
        )


def edge_estimates(instance: Instance, deadline: Deadline) -> tuple[Floats, Floats]:
    """A lower bound on each edge's length, and a guess at it. Zero once time has run out."""
    least, guess = np.zeros((2, len(instance.tails)))
    for length, alike in instance.by_length:
        for first in range(0, len(alike), _BLOCK_EDGES):
            if deadline.expired:
                break
            edges = alike[first : first + _BLOCK_EDGES]
            lower, upper = instance.at_ends(instance.boxes, edges)
            middle = (lower + upper) / 2
            bounds = length.least(np.stack([lower, middle]), np.stack([upper, middle]))
            least[edges], guess[edges] = np.maximum(bounds, 0.0)
    return least, (least + guess) / 2
