"""Branch and cut on the edges, with a lifted relaxation at each node."""

import math
from collections.abc import Generator

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.conic.scip import Claim
from gcsplan.deadline import Deadline
from gcsplan.gcs.formulations.relaxation import reduced_costs
from gcsplan.gcs.general.instance import padded
from gcsplan.gcs.general.restrictions import Points, Restrictions, fixed_program
from gcsplan.gcs.general.scaling import Scaling, edge_estimates
from gcsplan.gcs.incumbent import Candidate, Incumbent, SolverSteps
from gcsplan.gcs.methods.best_first import Frontier
from gcsplan.gcs.selection.guesses import cheapest_tree, spanning_bound
from gcsplan.gcs.selection.insertion import InsertionSearch
from gcsplan.gcs.selection.integer_programs import cheapest_choice, mended_choice
from gcsplan.gcs.selection.lifting import Bounds, lifted
from gcsplan.gcs.selection.structures import Guess, Structure
from gcsplan.gcs.selection.vertex_costs import with_costs_on_edges
from gcsplan.tolerances import NEGLIGIBLE

_WHOLE = 1e-5
_MOST_CUT_ROUNDS = 20
_MOST_ROUNDING_CUT_ROUNDS = 100
# HiGHS cannot be interrupted, so this is how long Ctrl-C may have to wait.
_ROUNDING_SECONDS = 1.0
# With more edges than this to choose from, HiGHS overruns its time limit.
_MOST_EDGES_TO_ROUND = 5_000
_MOST_EDGES_TO_WEIGH = 20_000
_EXACT_SECONDS = 10.0
_LONGEST = 100.0  # of a typical length; a longer edge, or an impossible one, counts as this long
_SOLVERS_ERROR = 1e-7  # of HiGHS's bound
_NEARLY = 0.98
_ROUNDING_GAP = 1e-2
_BROKEN = 1e-4  # the flow by which a rule must be missed


class EdgeSearch:
    """Offers candidates whose `path` holds the chosen edges, with a point for every vertex."""

    def __init__(self, structure: Structure, lifting: str, incumbent: Incumbent) -> None:
        self.structure, self.lifting, self.incumbent = structure, lifting, incumbent
        self.rules = structure.rules
        self.instance = with_costs_on_edges(structure.instance, self.rules)
        self.restrictions = Restrictions(self.instance, incumbent)
        self._expanded = 0

    def run(self) -> SolverSteps:
        loops = self.instance.tails == self.instance.heads
        # A path never takes a loop; in other problems loops carry the vertices' costs.
        is_path = self.instance.source != self.instance.target
        root = self.rules.implied(loops & (not is_path), ~(loops & is_path))
        if root is None:
            self.incumbent.raise_bound(math.inf, "search")
            return
        points = dict(enumerate(each.center for each in self.instance.sets))
        if self.structure.guess and len(loops):
            points = yield from self._alternate(self.structure.guess, root[0], points)
            least = edge_estimates(self.instance, self.incumbent.deadline)[0]
            bound = spanning_bound(self.instance.tails, self.instance.heads, least)
            self.incumbent.raise_bound(bound, "search")
            yield 1.0
        yield from self._choose_by_least_lengths(root)
        self._round(root, np.zeros(len(loops)), points)
        yield 1.0
        sources = [self.restrictions.repeated(lambda scaling: self._search(scaling, root))]
        if (norm := self.structure.norm) is not None:
            scaling = self.restrictions.scaling
            sources.append(InsertionSearch(scaling, norm, self.incumbent, self._offer).run())
        yield from self.incumbent.shared(*sources)

    def _choose_by_least_lengths(self, root: Bounds) -> SolverSteps:
        """With each edge at its least length, the integer linear program gives a bound.

        It is pursued only if those lengths are nearly met together, as where the sets are points
        or each point matters to one chosen edge alone.
        """
        incumbent, scaling = self.incumbent, self.restrictions.scaling
        if not 0 < len(root[0]) <= _MOST_EDGES_TO_WEIGH:
            return
        network = scaling.network(lambda *_: None, incumbent.deadline)
        if (least := reduced_costs(network, None, _LONGEST, incumbent.deadline)) is None:
            return
        weights, claim = np.maximum(least, 0.0) * scaling.cost_unit, Claim()
        while seconds := min(incumbent.deadline.remaining, _EXACT_SECONDS):
            is_first = claim.x is None
            claim = mended_choice(self.rules, weights, np.array(root, dtype=float), claim, seconds)
            if claim.x is None:
                return
            incumbent.raise_bound(claim.bound * (1 - _SOLVERS_ERROR), "search")
            if not self._cut(claim.x):
                self._offer(claim.x)
                yield 1.0
                return
            if is_first:
                if self._restriction(claim.x)[0] * _NEARLY > claim.bound:
                    return
                self._offer_tree(weights, root[0])
            yield 1.0

    def _offer_tree(self, weights: Floats, needed: Bools) -> None:
        """Lazy rules give no answer before their last round, and most often they ask for a tree."""
        tails, heads = self.instance.tails, self.instance.heads
        roots = np.setdiff1d(np.arange(len(self.instance.homes)), heads[tails != heads])
        if len(roots) == 1:
            self._offer(np.maximum(cheapest_tree(tails, heads, int(roots[0]), weights), needed))

    def _alternate(
        self, guess: Guess, needed: Bools, points: Points
    ) -> Generator[float, None, Points]:
        """Choose edges for the points, and points for the edges, for as long as that gains."""
        while True:
            before = self.incumbent.best
            self._offer(np.maximum(guess(self._lengths(points), self.incumbent.deadline), needed))
            yield 1.0
            if (best := self.incumbent.best) is None or best is before:
                return points
            points = dict(enumerate(best.points))

    def _search(self, scaling: Scaling, root: Bounds) -> SolverSteps:
        frontier: Frontier[Bounds] = Frontier(self.incumbent, "search", 600 + len(root[0]))
        frontier.push(self.incumbent.bound, root)

        def expand(taken: list[tuple[float, Bounds]]) -> float:
            for bound, node in taken:
                self._expand(scaling, frontier, bound, node)
            return 0.5 * len(root[0])

        return frontier.explore(expand, 1)

    def _expand(
        self, scaling: Scaling, frontier: Frontier[Bounds], bound: float, node: Bounds
    ) -> None:
        incumbent, deadline = self.incumbent, self.incumbent.deadline
        for _ in range(_MOST_CUT_ROUNDS):
            implied = self.rules.implied(*node)
            if implied is None:
                return
            lower, upper = node = implied
            relaxation, free = (
                lifted(scaling, self.rules, node, self.lifting, deadline),
                upper & ~lower,
            )
            if relaxation is None:
                frontier.close(bound)
                return
            solution = relaxation.program.solve(deadline)
            bound = max(bound, solution.bound * scaling.cost_unit)
            if bound >= incumbent.cutoff or deadline.expired:
                frontier.close(bound)
                return
            flows = lower.astype(float)
            flows[free] = np.clip(solution.x[relaxation.flows], 0.0, 1.0)
            is_whole = bool(np.abs(flows - flows.round()).max(initial=0.0) < _WHOLE)
            if not self._cut(flows.round() if is_whole else flows):
                break
        else:
            frontier.push(bound, node)
            return
        points = {v: scaling.point(v, solution.x[x]) for v, x in enumerate(relaxation.points)}
        self._expanded += 1
        if is_whole:
            self._offer(flows.round())
        elif self._expanded.bit_count() == 1:
            self._round(node, flows, points)
        if not free.any() or bound >= incumbent.cutoff:
            frontier.close(bound)
            return
        doubt = np.minimum(flows, 1 - flows) * (self._lengths(points) + 1e-2 * scaling.cost_unit)
        edge = np.arange(len(flows)) == np.where(free, doubt, -1.0).argmax()
        # Among ties, the branch with the fewest edges left to decide is the nearest to a solution.
        frontier.push(bound, (lower | edge, upper), float(free.sum()) - 1)
        frontier.push(bound, (lower, upper & ~edge), float(free.sum()))

    def _cut(self, flows: Floats) -> bool:
        """Add the rules that the flows break and that are not there yet."""
        if self.rules.broken_by(flows, _BROKEN).any():
            return False
        cuts = self.structure.cuts(flows, self.incumbent.deadline)
        self.rules += cuts
        return bool(len(cuts))

    def _lengths(self, points: Points) -> Floats:
        """The edges' lengths at the points, to guide a choice: zero once time has run out."""
        table, costs = padded(list(points.values())), np.zeros(len(self.instance.tails))
        for length, edges in self.instance.by_length:
            if self.incumbent.deadline.expired:
                break
            ends = self.instance.at_ends(table, edges)
            costs[edges] = (
                list(map(length.cost, ends)) if length.functions else length.least(ends, ends)
            )
        return np.asarray(costs.clip(0.0, 2 * costs[np.isfinite(costs)].max(initial=NEGLIGIBLE)))

    def _round(self, node: Bounds, flows: Floats, points: Points) -> None:
        """With the points fixed, the problem is the integer linear program that was lifted."""
        weights, deadline = self._lengths(points) * (1 - flows / 2), self.incumbent.deadline
        offered = node[0] | (flows > _WHOLE)
        offered[np.argsort(np.where(node[1], weights, np.inf))[:_MOST_EDGES_TO_ROUND]] = True
        if self.incumbent.best:
            offered[list(self.incumbent.best.path)] = True
        bounds = np.array([node[0], node[1] & offered], dtype=float)
        for _ in range(_MOST_ROUNDING_CUT_ROUNDS if len(weights) else 0):
            if not (seconds := min(deadline.remaining, _ROUNDING_SECONDS)):
                return
            chosen = cheapest_choice(self.rules, weights, bounds, _ROUNDING_GAP, seconds).x
            if chosen is None or deadline.expired:
                return
            if not self._cut(chosen):
                self._offer(chosen)
                return

    def _restriction(self, chosen: Floats) -> tuple[float, Points]:
        """A lower bound on the cost of these edges, and the points for it."""
        scaling, vertices = self.restrictions.scaling, range(len(self.instance.homes))
        program, columns = fixed_program(scaling, np.flatnonzero(chosen).tolist(), vertices)
        solution = program.solve(self.incumbent.deadline)
        points = {v: scaling.point(v, solution.x[columns[v]]) for v in vertices}
        return solution.bound * scaling.cost_unit, points

    def _offer(self, chosen: Floats) -> None:
        """Place the points for these edges, if they obey every rule."""
        if self.incumbent.deadline.expired or self.rules.broken_by(chosen).any():
            return
        if len(self.structure.cuts(chosen, Deadline())):
            return
        edges, (bound, points) = np.flatnonzero(chosen).tolist(), self._restriction(chosen)
        if bound < self.incumbent.to_beat and (found := self.restrictions.confirmed(edges, points)):
            self.incumbent.offer(Candidate(found[0], tuple(edges), list(found[1].values())))
