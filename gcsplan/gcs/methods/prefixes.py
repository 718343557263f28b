"""Branch and bound on the first edges of a path.

A prefix's bound is one small convex program: its own length, plus the largest admissible estimate
of the rest at its last point.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.conic import Program, Solution
from gcsplan.gcs.formulations.relaxation import Multipliers
from gcsplan.gcs.incumbent import Candidate, Incumbent, SolverSteps
from gcsplan.gcs.methods.best_first import Frontier
from gcsplan.gcs.methods.restriction import path_program, try_path
from gcsplan.gcs.network import ConicGraph
from gcsplan.shortest_paths import edges_by_vertex
from gcsplan.tolerances import NEGLIGIBLE

_BATCH = 128  # prefixes bounded at once, where there is a closed form
_WORK_A_COORDINATE = 0.0002  # in the units in which solver steps yield their work


@dataclass(frozen=True, eq=False)
class CostToGo:
    """After a prefix that ends with edge e at the point x of vertex v, the rest costs at least

        `slopes[e] @ (x, 1)` + `after[v]` + `base` − the `constants` of the groups before v's.

    Taking edge e next adds at least `least[e]` + `after[head]` − `after[tail]` to a prefix's bound.
    """

    least: Floats
    after: Floats
    slopes: Floats | None = None
    constants: Floats | None = None
    base: float = 0.0

    @staticmethod
    def plain(network: ConicGraph) -> "CostToGo":
        """From what is known of the edges' lengths alone."""
        least = np.zeros(len(network.tails)) if network.least is None else network.least
        return CostToGo(least, network.distances(least, forward=False))

    @staticmethod
    def from_multipliers(
        network: ConicGraph, multipliers: Multipliers, reduced: Floats
    ) -> "CostToGo":
        shortfall = np.zeros(len(multipliers.constants))
        np.minimum.at(shortfall, network.groups[network.tails], reduced)
        least, constants = np.maximum(reduced, 0.0), multipliers.constants + shortfall
        after = network.distances(least, forward=False)
        return CostToGo(least, after, multipliers.at_head, constants, float(constants.sum()))

    def pruned(self, network: ConicGraph, cutoff: float) -> tuple[ConicGraph, "CostToGo"]:
        """Both without the edges that lie on no path cheaper than `cutoff`, in the user's units."""
        through = network.distances(self.least, forward=True)[network.tails] + self.least
        kept = (through + self.after[network.heads] + self.base) * network.cost_unit < cutoff
        slopes = None if self.slopes is None else self.slopes[kept]
        return network.restricted(kept), replace(self, least=self.least[kept], slopes=slopes)


class Prefix(NamedTuple):
    edges: tuple[int, ...]
    groups: int  # a bit for each group that it has visited
    base: float  # the estimate's, less the constants of the groups before the last
    estimated: float  # a bound that the estimate's `least` can be added to


class PrefixSearch:
    def __init__(self, network: ConicGraph, estimate: CostToGo, incumbent: Incumbent) -> None:
        self.network, self.estimate, self.incumbent = network, estimate, incumbent
        self.frontier: Frontier[Prefix] = Frontier(
            incumbent, "search", 600 + len(network.groups) // 6
        )
        after = estimate.after
        with np.errstate(invalid="ignore"):
            rise = estimate.least + after[network.heads] - after[network.tails]
        rise[np.isnan(rise)] = np.inf
        ranked = rise.argsort(kind="stable")
        heads = network.heads[ranked]
        ways = list(
            zip(*(a.tolist() for a in (rise[ranked], ranked, network.groups[heads])), strict=True)
        )
        # For each vertex, the least rise first: the rise, the edge and its head's group.
        self._ways: list[list[tuple[float, int, int]]] = [
            [ways[place] for place in own]
            for own in edges_by_vertex(network.tails[ranked], len(after))
        ]
        self._constants: list[float] = (
            np.zeros(len(after))
            if estimate.constants is None
            else estimate.constants[network.groups]
        ).tolist()
        through = network.least_through
        self._through: list[float] = (np.zeros(len(after)) if through is None else through).tolist()
        guess = estimate.least if network.guess is None else network.guess
        self._preference: list[float] = network.distances(guess, forward=False).tolist()

    def run(self, closed_bound: float) -> SolverSteps:
        """Search the network. Paths that were pruned from it cost at least `closed_bound`."""
        network, base = self.network, self.estimate.base
        self.frontier.close(closed_bound)
        estimated = base + float(self.estimate.after[network.source])
        root = Prefix((), 1 << network.group_list[network.source], base, estimated)
        self._branch(root, max(estimated * network.cost_unit, self.incumbent.bound))
        if network.boxes is None:
            return self.frontier.explore(self._expand, 1)
        return self.frontier.explore(self._expand_in_closed_form, _BATCH)

    def _expand(self, taken: list[tuple[float, Prefix]]) -> float:
        work = 0.0
        for bound, prefix in taken:
            if self.network.head_list[prefix.edges[-1]] == self.network.target:
                solution, found = try_path(self.network, prefix.edges, self.incumbent)
                self._finish(self._improved(bound, solution), found)
            else:
                solution = self._program(prefix).solve(self.incumbent.deadline)
                if solution.solved and self.network.shortcut is None:
                    prefix = prefix._replace(estimated=max(prefix.estimated, solution.bound))
                self._branch(prefix, self._improved(bound, solution))
            work += 0.2 + 0.005 * len(solution.duals)
        return work

    def _expand_in_closed_form(self, taken: list[tuple[float, Prefix]]) -> float:
        network, estimate, heads = self.network, self.estimate, self.network.head_list
        assert network.boxes is not None
        paths = [[heads[edge] for edge in prefix.edges] for _, prefix in taken]
        last = np.array([prefix.edges[-1] for _, prefix in taken])
        slopes = np.zeros((len(taken), network.dimensions[0] + 1))
        if estimate.slopes is not None:
            slopes = estimate.slopes[last]
        slopes[:, -1] += estimate.after[network.heads[last]] + [each.base for _, each in taken]
        slopes[network.heads[last] == network.target] = 0.0
        values, points = network.boxes.solve_restrictions(network.source, paths, slopes[:, :-1])
        values += slopes[:, -1]
        for number in values.argsort().tolist():
            (bound, prefix), value = taken[number], float(values[number])
            bound = max(bound, value * network.cost_unit)
            if paths[number][-1] != network.target:
                self._branch(prefix._replace(estimated=max(prefix.estimated, value)), bound)
                continue
            found = None
            if bound < self.incumbent.to_beat:
                placed = list(points[-len(prefix.edges) - 1 :, number])
                found = network.confirm(prefix.edges, placed)
                self.incumbent.offer(found)
                if found is None or found.cost > bound * (1 + NEGLIGIBLE):
                    solution, found = try_path(network, prefix.edges, self.incumbent)
                    bound = self._improved(bound, solution)
            self._finish(bound, found)
        return 0.25 + 0.015 * len(taken) + _WORK_A_COORDINATE * points.size

    def _finish(self, bound: float, found: Candidate | None) -> None:
        """Close a whole path. Where several are kept, one well placed does not bound the rest."""
        incumbent = self.incumbent
        if (
            incumbent.keep == 1
            or found is None
            or found.cost * (1 - incumbent.gap) > bound + incumbent.noise
        ):
            self.frontier.close(bound)

    def _improved(self, bound: float, solution: Solution) -> float:
        if solution.status == "infeasible" and self.network.always_feasible:
            return bound
        return max(bound, solution.bound * self.network.cost_unit)

    def _branch(self, prefix: Prefix, bound: float) -> None:
        """Open the prefix's extensions. One with a single way on is extended without a solve."""
        network, cutoff = self.network, self.incumbent.cutoff
        if bound >= cutoff:
            self.frontier.close(bound)
            return
        heads, unit = network.head_list, network.cost_unit
        # Looking ahead costs more than a bound in closed form does.
        widest = math.inf if network.boxes is None else 1
        for child in self._children(prefix, cutoff):
            vertex, following = heads[child.edges[-1]], [child]
            while vertex != network.target and len(self._ways[vertex]) <= widest:
                following = self._children(child, cutoff)
                if len(following) != 1:
                    break
                child = following[0]
                vertex = heads[child.edges[-1]]
            if following:
                least = max(child.estimated, self._through[vertex]) * unit
                self.frontier.push(max(bound, least), child, self._preference[vertex])

    def _children(self, prefix: Prefix, cutoff: float) -> list[Prefix]:
        network, (edges, visited, base, so_far) = self.network, prefix
        vertex = network.head_list[edges[-1]] if edges else network.source
        base, unit, children = base - self._constants[vertex], network.cost_unit, []
        for rise, edge, group in self._ways[vertex]:
            if (so_far + rise) * unit >= cutoff:
                self.frontier.close((so_far + rise) * unit)
                break
            if not visited >> group & 1:
                children.append(Prefix((*edges, edge), visited | 1 << group, base, so_far + rise))
        return children

    def _program(self, prefix: Prefix) -> Program:
        network, slopes, edge = self.network, self.estimate.slopes, prefix.edges[-1]
        program, points = path_program(network, prefix.edges)
        vertex, last = network.head_list[edge], points[-1]
        slope = np.zeros(len(last) + 1) if slopes is None else slopes[edge]
        constant = float(slope[-1] + self.estimate.after[vertex] + prefix.base)
        if network.shortcut is None:
            program.minimize(last, slope[: len(last)])
            program.constant += constant
        else:
            self._add_larger(program, last, slope[: len(last)], constant)
        return program

    def _add_larger(self, program: Program, last: Ints, slope: Floats, constant: float) -> None:
        """Minimise the larger of the affine estimate and the shortcut to the target."""
        network, shortcut = self.network, self.network.shortcut
        assert shortcut is not None
        assert shortcut.linear is not None
        end, rest = program.variables(network.dimensions[network.target]), program.variables(1)
        program.contain(network.form(network.target), end)
        columns = shortcut.constrain(program, np.concatenate([last, end])[None])[0]
        matrix = np.zeros((2, len(columns) + 1))
        matrix[0, : len(last)], matrix[1, :-1], matrix[:, -1] = -slope, -shortcut.linear[:-1], 1.0
        offset = [-constant, -shortcut.linear[-1]]
        program.require("nonneg", matrix, np.concatenate([columns, rest]), offset)
        program.minimize(rest)
