"""The convex relaxation of the paper's mixed-integer program (5.5), and its dual (appendix B)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.conic import ConicForm, Program, Solution
from gcsplan.conic.solver import owners_of_columns
from gcsplan.deadline import Deadline
from gcsplan.gcs.network import ConicGraph


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The relaxation's multipliers, as the affine terms of its Lagrangian (appendix B).

    Edge e adds `at_tail[e] @ (x, 1)` at its tail's point and `at_head[e] @ (x, 1)` at its
    head's, with x padded by zeros to the largest dimension. On any path, these terms within a
    group and its `constants` entry add up to at most zero, whether the group is visited or not. So
    the path costs at least the sum of all constants, plus each edge's length and terms.

    `potentials[v] @ (x, 1)` is the multiplier of conservation at v, the paper's rᵀx + p, and
    `penalties` are those of the degree constraints.
    """

    at_tail: Floats
    at_head: Floats
    constants: Floats
    potentials: Floats
    penalties: Floats


class Formulation:
    """The relaxation as a program. Columns: `flows` (y), `at_tail` (z) and `at_head` (z′).

    The last two are padded with −1 to the largest dimension.
    """

    def __init__(
        self, network: ConicGraph, two_cycle_cuts: bool = True, degree: bool = True
    ) -> None:
        self.network, self.program = network, Program()
        self.flows, self.at_tail, self.at_head = add_edges(self.program, network)
        # (5.5b)
        self._source_row = self.program.rows((("zero", 1),), -np.ones(1))
        self.program.add(self._source_row, self.flows[network.outgoing[network.source]], 1.0)
        self._conservation = self._conserve()
        self._degree = self._limit_degree() if degree else None
        self._cuts = self._cut_two_cycles() if two_cycle_cuts else []

    def _conserve(self) -> Ints:
        """(5.5d): Σ in (z′, y) = Σ out (z, y). Returns each vertex's rows, or −1."""
        network, program = self.network, self.program
        inner = np.zeros(len(network.dimensions), dtype=bool)
        inner[network.tails] = inner[network.heads] = True
        inner[[network.source, network.target]] = False
        width = self.at_tail.shape[1]
        present = np.column_stack([np.arange(width) < network.dimensions[:, None], inner])
        present &= inner[:, None]
        rows = np.full(present.shape, -1)
        rows[present] = program.rows((("zero", int(present.sum())),), np.zeros(present.sum()))
        for ends, points, sign in (
            (network.heads, self.at_head, 1.0),
            (network.tails, self.at_tail, -1.0),
        ):
            columns = np.column_stack([points, self.flows])
            program.add(rows[ends][present[ends]], columns[present[ends]], sign)
        return rows

    def _limit_degree(self) -> Ints:
        """(5.5c): at most one unit of flow enters a group. Returns each group's row, or −1."""
        network = self.network
        inner = network.heads != network.target
        entered = network.groups[network.heads[inner]]
        groups = np.flatnonzero(np.bincount(entered))
        rows = np.full(network.groups.max() + 1, -1)
        rows[groups] = self.program.rows((("nonneg", len(groups)),), np.ones(len(groups)))
        self.program.add(rows[entered], self.flows[inner], -1.0)
        return rows

    def _cut_two_cycles(self) -> list[tuple[int, Ints, Ints, Ints]]:
        """What passes through v without using (u, v) or (v, u) is a point of v too (lemma 5.4)."""
        network, program, cuts = self.network, self.program, []
        for vertex, (entering, leaving) in two_cycles(network).items():
            form, size = network.form(vertex), network.dimensions[vertex]
            if form.auxiliary:
                continue
            heads = np.column_stack([self.at_head[:, :size], self.flows])
            tails = np.column_stack([self.at_tail[leaving, :size], self.flows[leaving]])
            total = program.variables(size + 1)
            sums = program.rows((("zero", size + 1),), np.zeros(size + 1))
            program.add(sums, total, -1.0)
            program.add(sums, heads[network.incoming[vertex]], 1.0)
            cone = form.perspective.matrix
            columns = np.hstack([np.tile(total, (len(tails), 1)), heads[entering], tails])
            rows = program.require(form.cones, np.hstack([cone, -cone, -cone]), columns, 0.0)
            cuts.append((vertex, entering, leaving, rows))
        return cuts

    def multipliers(self, solution: Solution) -> Multipliers:
        network = self.network
        duals = np.append(solution.duals, 0.0)  # so that row −1 reads zero
        potentials = -duals[self._conservation]
        potentials[network.source, -1] = duals[self._source_row[0]]
        penalties = np.zeros(network.groups.max() + 1)
        if self._degree is not None:
            penalties = np.maximum(duals[self._degree], 0.0)
        at_tail, at_head = -potentials[network.tails], potentials[network.heads]
        at_head[:, -1] += penalties[network.groups[network.heads]]
        for vertex, entering, leaving, rows in self._cuts:
            axes = np.append(np.arange(network.dimensions[vertex]), -1)
            inequalities = duals[rows] @ network.form(vertex).perspective.matrix
            at_head[np.ix_(np.array(network.incoming[vertex]), axes)] -= inequalities.sum(axis=0)
            at_head[np.ix_(entering, axes)] += inequalities
            at_tail[np.ix_(leaving, axes)] += inequalities
        constants = -penalties
        constants[network.groups[network.source]] += potentials[network.source, -1]
        return Multipliers(at_tail, at_head, constants, potentials, penalties)


def solved_relaxation(
    network: ConicGraph, deadline: Deadline, two_cycle_cuts: bool = True, tolerance: float = 1e-8
) -> tuple[Formulation, Solution] | None:
    """None if the time is up before the program is even assembled."""
    try:
        formulation = Formulation(_watched(network, deadline), two_cycle_cuts)
    except TimeoutError:
        return None
    formulation.network = network
    return formulation, formulation.program.solve(deadline, tolerance)


def _watched(network: ConicGraph, deadline: Deadline) -> ConicGraph:
    """Assembly asks for each vertex's set in turn, so that is where it can be stopped."""

    def form(vertex: int) -> ConicForm:
        if deadline.expired:
            raise TimeoutError
        return network.form(vertex)

    return replace(network, form=form)


def relaxed_flows(
    network: ConicGraph, names: Sequence[str], deadline: Deadline
) -> dict[tuple[str, str], float]:
    """The relaxation's flows between the first vertices, which have `names`; none if it fails."""
    network = network.pruned()
    if (relaxed := solved_relaxation(network, deadline)) is None:
        return {}
    formulation, solution = relaxed
    flows: dict[tuple[str, str], float] = {}
    amounts = solution.x[formulation.flows].clip(0, 1).tolist()
    for tail, head, amount in zip(network.tails.tolist(), network.head_list, amounts, strict=True):
        if solution.solved and max(tail, head) < len(names):
            flows[names[tail], names[head]] = flows.get((names[tail], names[head]), 0.0) + amount
    return flows


def two_cycles(network: ConicGraph) -> dict[int, tuple[Ints, Ints]]:
    """For each vertex v with any: the edges (u, v), and the edges (v, u) that go with them."""
    ends = zip(network.tails.tolist(), network.head_list, strict=True)
    number = {pair: edge for edge, pair in enumerate(ends)}
    found: dict[int, list[tuple[int, int]]] = {}
    for (tail, head), edge in number.items():
        if (head, tail) in number:
            found.setdefault(head, []).append((edge, number[head, tail]))
    return {
        vertex: (np.array(pairs)[:, 0], np.array(pairs)[:, 1]) for vertex, pairs in found.items()
    }


def add_edges(program: Program, network: ConicGraph) -> tuple[Ints, Ints, Ints]:
    """Give each edge its own copy of the points at its ends, and minimise the lengths.

    All is in perspective with the edge's flow: (5.5a) and (5.5e). Returns the columns of the
    flows, and of the points at tails and heads, padded with −1.
    """
    count, sizes = len(network.tails), network.dimensions
    flows = program.variables(count)
    program.require("nonneg", np.ones((1, 1)), flows[:, None], 0.0)
    present = np.arange(sizes.max()) < sizes[np.stack([network.tails, network.heads])][..., None]
    ends = np.full(present.shape, -1)
    ends[present] = program.variables(int(present.sum()))
    for vertex, (leaving, entering) in enumerate(
        zip(network.outgoing, network.incoming, strict=True)
    ):
        if leaving or entering:
            points = np.concatenate([ends[0, leaving], ends[1, entering]])[:, : sizes[vertex]]
            program.contain(network.form(vertex), points, flows[leaving + entering])
    order = network.kinds.argsort(kind="stable")
    for edges in np.split(order, np.flatnonzero(np.diff(network.kinds[order])) + 1):
        tail_size, head_size = sizes[network.tails[edges[0]]], sizes[network.heads[edges[0]]]
        points = np.hstack([ends[0, edges, :tail_size], ends[1, edges, :head_size]])
        term = network.term(int(network.kinds[edges[0]]))
        term.add_to(program, points, flows[edges])
    return flows, ends[0], ends[1]


def reduced_costs(
    network: ConicGraph, multipliers: Multipliers | None, most: float, deadline: Deadline
) -> Floats | None:
    """For each edge, a lower bound on its length plus its Lagrangian terms, at any points.

    None exceeds `most`. They are not negative if the multipliers are exact, and what is built on
    them holds either way. Returns None if the solver fails or the time is up.
    """
    if network.boxes is not None and multipliers:
        slopes = multipliers.at_tail[:, :-1], multipliers.at_head[:, :-1]
        least = network.boxes.edge_minima(network.tails, network.heads, *slopes)
        return np.minimum(least + multipliers.at_tail[:, -1] + multipliers.at_head[:, -1], most)
    program = Program()
    try:
        flows, at_tail, at_head = add_edges(program, _watched(network, deadline))
    except TimeoutError:
        return None
    # Each edge earns `most` for a flow of up to one, so that limit's multiplier is its profit.
    limits = program.require("nonneg", -np.ones((1, 1)), flows[:, None], 1.0)[:, 0]
    program.minimize(flows, -most)
    ends = ((at_tail, multipliers.at_tail), (at_head, multipliers.at_head)) if multipliers else ()
    for columns, affine in ends:
        program.minimize(columns[columns >= 0], affine[:, :-1][columns >= 0])
        program.minimize(flows, affine[:, -1])
    solution = program.solve(deadline)
    if solution.doubts is None:
        return None
    doubts = np.bincount(owners_of_columns(program.problem(), flows) + 1, solution.doubts)
    return np.asarray(most - solution.duals[limits] - doubts[1:] - doubts[0], dtype=float)
