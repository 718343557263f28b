"""The paper's mixed-integer convex program (5.5) in cvxpy, and the call of a solver on it."""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from gcsplan.arrays import Ints
from gcsplan.conic import ConicForm
from gcsplan.gcs.formulations.relaxation import two_cycles
from gcsplan.gcs.network import ConicGraph, edges_by_vertex
from gcsplan.gcs.terms import EdgeLength

Constraints = list[Any]


def formulate(network: ConicGraph) -> tuple[Any, Any]:
    """The program and its flows y. Row e of `z` and `z_prime` is y[e] times an end of edge e."""
    tails, heads, sizes = network.tails, network.heads, network.dimensions
    y = cp.Variable(len(tails), boolean=True)
    z, z_prime = (cp.Variable((len(tails), int(sizes.max()) + 1)) for _ in range(2))

    # One unit of flow leaves the source, and no group is entered twice.
    groups = network.groups
    may_enter = np.arange(groups.max() + 1) != groups[network.source]
    constraints = [
        cp.sum(y[network.outgoing[network.source]]) == 1,
        _totals(groups[heads], len(may_enter)) @ y <= may_enter.astype(float),
        z[:, -1] == y,
        z_prime[:, -1] == y,
    ]

    # The flow and the points are conserved: with y as their last column, (z, y) is a row of z.
    entering, leaving = _totals(heads, len(sizes)), _totals(tails, len(sizes))
    inner = np.setdiff1d(np.union1d(tails, heads), [network.source, network.target])
    if len(inner):
        constraints.append(entering[inner] @ z_prime == leaving[inner] @ z)

    # Each edge's ends lie in the perspectives of their sets.
    for vertex in np.union1d(tails, heads).tolist():
        for ends, edges in ((z, network.outgoing[vertex]), (z_prime, network.incoming[vertex])):
            if edges:
                constraints += _in_perspective(network.form(vertex), ends[edges])

    # What passes through v by neither (u, v) nor (v, u) is a point of v too (lemma 5.4).
    for vertex, (inward, outward) in two_cycles(network).items():
        through = entering[np.full(len(inward), vertex)] @ z_prime
        constraints += _in_perspective(network.form(vertex), through - z_prime[inward] - z[outward])

    cost = cp.Constant(0.0)
    for kind, edges in enumerate(edges_by_vertex(network.kinds, int(network.kinds.max()) + 1)):
        if edges:
            tail_size, head_size = sizes[tails[edges[0]]], sizes[heads[edges[0]]]
            both = cp.hstack([z[edges], z_prime[edges]])
            columns = [*range(tail_size), *range(z.shape[1], z.shape[1] + head_size), -1]
            cost += _length_in_perspective(network.term(kind), both[:, columns], constraints)
    return cp.Problem(cp.Minimize(cost), constraints), y


def _totals(owners: Ints, count: int) -> Any:
    """The matrix that adds up the edges of each owner."""
    edges = np.arange(len(owners))
    return sparse.csr_array((np.ones(len(owners)), (owners, edges)), (count, len(owners)))


def _in_perspective(form: ConicForm, points: Any, auxiliary: Any = None) -> Constraints:
    """Each row (z, padding, y) of `points` has A z + b y in the form's cones (example 4.3)."""
    size, constraints, first = form.dimension, [], 0
    if not len(form.offset):
        return []
    padding = np.zeros((len(form.offset), points.shape[1] - size - 1))
    values = points @ np.column_stack([form.matrix[:, :size], padding, form.offset]).T
    if form.auxiliary:
        if auxiliary is None:
            auxiliary = cp.Variable((points.shape[0], form.auxiliary))
        values += auxiliary @ form.matrix[:, size:].T
    for kind, count in form.cones:
        if count:
            constraints += _in_cone(kind, values[:, first : first + count])
        first += count
    return constraints


def _in_cone(kind: str, rows: Any) -> Constraints:
    if kind == "zero":
        return [rows == 0]
    if kind == "nonneg" or rows.shape[1] == 1:
        return [rows >= 0]
    if kind == "soc":
        return [cp.SOC(rows[:, 0], rows[:, 1:], axis=1)]
    return [cp.ExpCone(rows[:, 0], rows[:, 1], rows[:, 2])]


def _length_in_perspective(term: EdgeLength, points: Any, constraints: Constraints) -> Any:
    """The edges' total length, for rows (z, z′, y). Appends the constraints that it needs."""
    count, size = points.shape[0], points.shape[1] - 1
    y, total, auxiliary = points[:, -1], cp.Constant(0.0), None
    if term.squares is not None:
        # ‖F (z, z′, y)‖² ≤ t y, as a second-order cone.
        t = cp.Variable(count)
        sides = cp.hstack([cp.reshape(t - y, (count, 1), order="C"), 2 * points @ term.squares.T])
        constraints.append(cp.SOC(t + y, sides, axis=1))
        total += cp.sum(t)
    if term.form is not None:
        auxiliary = cp.Variable((count, term.form.auxiliary)) if term.form.auxiliary else None
        constraints += _in_perspective(term.form, points, auxiliary)
    if term.linear is not None:
        total += cp.sum(points @ np.append(term.linear[:size], term.linear[-1]))
        if auxiliary is not None:
            total += cp.sum(auxiliary @ term.linear[size:-1])
    return total
