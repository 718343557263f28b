"""The convex relaxation of a choice of edges: its rules, multiplied by the sets (lemma 5.4)."""

from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.conic import ConicForm, Program
from gcsplan.conic.form import Cone
from gcsplan.deadline import Deadline
from gcsplan.gcs.general.scaling import Scaling
from gcsplan.gcs.selection.rules import Rules

Bounds = tuple[Bools, Bools]  # the edges that must be chosen, and those that may

LIFTINGS = ("local", "global")


@dataclass(frozen=True, eq=False)
class Lifted:
    """A program, with the columns of each vertex's point and of the free edges' flows."""

    program: Program
    points: list[Ints]
    flows: Ints


def lifted(
    scaling: Scaling, rules: Rules, bounds: Bounds, lifting: str, deadline: Deadline
) -> Lifted | None:
    """With "local", a vertex's point is multiplied by the flows of its own edges, and so by the
    rules that hold no others. With "global", by all flows and all rules. None if time runs out."""
    instance, program, (lower, upper) = scaling.instance, Program(), bounds
    free, rules = np.flatnonzero(upper & ~lower), rules.given(lower, upper)
    tails, heads, flows = instance.tails[free], instance.heads[free], program.variables(len(free))
    program.require("nonneg", np.array([[1.0], [-1.0]]), flows[:, None], [0.0, 1.0])
    _require(program, "zero", rules.rows(rules.equal), flows)
    _require(program, "nonneg", rules.rows(~rules.equal), flows)
    points, products = [], []
    for vertex, size in enumerate(instance.dimensions.tolist()):
        if deadline.expired:
            return None
        scope = (tails == vertex) | (heads == vertex) | (lifting == "global")
        points.append(program.variables(size))
        products.append(np.full((len(free), size), -1))
        products[-1][scope] = program.variables(int(scope.sum()), size)
        own = rules.within(scope)
        _multiply(program, scaling.form(vertex), own, points[-1], products[-1][scope], flows[scope])
    for place, edge in enumerate(free.tolist()):
        if deadline.expired:
            return None
        ends = np.concatenate([products[tails[place]][place], products[heads[place]][place]])
        scaling.term(int(instance.kinds[edge])).add_to(program, ends[None], flows[place, None])
    for edge in np.flatnonzero(lower).tolist():
        if deadline.expired:
            return None
        ends = np.concatenate([points[instance.tails[edge]], points[instance.heads[edge]]])
        scaling.term(int(instance.kinds[edge])).add_to(program, ends[None])
    return Lifted(program, points, flows)


def _require(program: Program, cone: Cone, rules: Rules, flows: Ints) -> None:
    rows = program.rows(((cone, len(rules)),), rules.offset)
    program.add(rows[rules.row], flows[rules.column], rules.value)


def _multiply(
    program: Program, form: ConicForm, rules: Rules, point: Ints, products: Ints, flows: Ints
) -> None:
    """For each rule c · y + d ≥ 0, and for 0 ≤ y ≤ 1: (Z c + d x, c · y + d) is in the cone."""
    count, size = products.shape
    if not count:
        program.contain(form, point)
        return
    both = np.vstack([products, point])
    weights = np.column_stack([rules.matrix, rules.offset])
    rows = program.rows(
        (("zero", size),) * int(rules.equal.sum()), np.zeros(size * rules.equal.sum())
    )
    _add_products(program, rows.reshape(-1, size), weights[rules.equal], np.eye(size), both)
    zero_or_more = np.eye(count, count + 1)
    one_or_less = np.eye(1, count + 1, count) - zero_or_more
    if _is_one_of_all(rules):
        one_or_less = one_or_less[:0]
    weights = np.vstack([weights[~rules.equal], zero_or_more, one_or_less])
    extra = program.variables(len(weights), form.auxiliary)
    offsets = weights[:, -1:] * form.offset
    rows = program.require(form.cones, form.matrix[:, size:], extra, offsets)
    _add_products(program, rows, weights, form.matrix[:, :size], both)
    _add_products(program, rows, weights[:, :-1], form.offset[:, None], flows[:, None])


def _is_one_of_all(rules: Rules) -> bool:
    """Whether every flow is in a sum that equals one, which makes y ≤ 1 redundant."""
    signed = rules.matrix[rules.equal] * -np.sign(rules.offset[rules.equal, None])
    sums = signed[np.isin(signed, (0, 1)).all(axis=1) & (np.abs(rules.offset[rules.equal]) == 1)]
    return bool(sums.any(axis=0).all())


def _add_products(
    program: Program, rows: Ints, weights: Floats, matrix: Floats, columns: Ints
) -> None:
    """Add the sum over j of weights[i, j] · matrix @ x[columns[j]] to rows[i]."""
    (rule, addend), (row, column) = weights.nonzero(), matrix.nonzero()
    values = np.outer(weights[rule, addend], matrix[row, column])
    program.add(rows[rule][:, row], columns[addend][:, column], values)
