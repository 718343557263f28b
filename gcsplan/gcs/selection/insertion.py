"""Branch and bound on the order of a tour, for lengths that obey the triangle inequality.

A branch is a cyclic order of some vertices. Leaving vertices out of a tour makes it no longer, so
the convex restriction to that order bounds every tour that keeps it. Its children put the vertex
that is dearest to take in at each place in turn. Where sets overlap, the relaxation lets flow
circle for nothing, and this bound is far the better. It follows Coutinho et al., "A
Branch-and-Bound Algorithm for the Close-Enough Traveling Salesman Problem" (2016).
"""

from collections.abc import Callable

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.gcs.general.instance import Instance
from gcsplan.gcs.general.length import Length
from gcsplan.gcs.general.restrictions import fixed_program
from gcsplan.gcs.general.scaling import Scaling
from gcsplan.gcs.incumbent import Incumbent, SolverSteps
from gcsplan.gcs.methods.best_first import Frontier

Order = tuple[int, ...]

_SAMPLES = 64  # of each set, on which the cost of taking it in is estimated
_NUDGES = 8
_MOST_VERTICES = 100


def shared_norm(instance: Instance) -> Length | None:
    """The length of all edges, if that is one norm of their step and all pairs are joined."""
    inner, count = instance.tails != instance.heads, len(instance.homes)
    pairs = np.sort([instance.tails[inner], instance.heads[inner]], axis=0)
    lengths = {instance.lengths[kind] for kind in instance.kinds[inner].tolist()}
    if len(lengths) != 1 or len(np.unique([count, 1] @ pairs)) < count * (count - 1) // 2:
        return None
    (length,) = lengths
    if not length.is_finite or length.squares or length.linear.any() or count > _MOST_VERTICES:
        return None
    size = int(instance.dimensions[0])
    if (instance.dimensions != size).any():
        return None
    sums = [np.append(rows[:, :size] + rows[:, size:-1], rows[:, -1]) for rows, _ in length.norms]
    return None if any(map(np.any, sums)) else length


class InsertionSearch:
    """`offer` takes a whole tour, as a one for each of its edges and for each loop."""

    def __init__(
        self, scaling: Scaling, norm: Length, incumbent: Incumbent, offer: Callable[[Floats], None]
    ) -> None:
        self.scaling, self.norm, self.incumbent, self.offer = scaling, norm, incumbent, offer
        instance = self.instance = scaling.instance
        count, numbers = len(instance.homes), np.arange(len(instance.tails))
        self.edges = np.full((count, count), -1)
        self.edges[instance.tails, instance.heads] = numbers
        self.edges[instance.heads, instance.tails] = numbers
        self.samples = np.array([self._sampled(vertex) for vertex in range(count)])
        self.sample_costs, self.least = np.zeros(self.samples.shape[:2]), np.zeros(count)
        for vertex, loop in enumerate(self.edges.diagonal().tolist()):
            if loop >= 0:
                cost = instance.lengths[instance.kinds[loop]].cost
                self.sample_costs[vertex] = [cost(np.tile(x, 2)) for x in self.samples[vertex]]
                self.least[vertex] = max(self._solved((vertex,))[0], 0.0)
        self.frontier: Frontier[Order] = Frontier(incumbent, "search", 400 + 8 * count)

    def _sampled(self, vertex: int) -> Floats:
        home, random = self.instance.set_of(vertex), np.random.default_rng(0)
        points = list(random.uniform(home.lower, home.upper, (_SAMPLES, home.dimension)))
        for _ in range(_NUDGES if home._is_exact else 0):
            points = [home._nudged(point) for point in points]
        return np.array([home.center, *points])

    def run(self) -> SolverSteps:
        self.frontier.push(0.0, (self.instance.source,))
        return self.frontier.explore(lambda taken: self._expand(*taken[0]), 1)

    def _edges_of(self, order: Order) -> Ints:
        edges = self.edges[order * 2, order + order[1:] + order[:1]][: len(order) ** 2]
        return np.asarray(edges[edges >= 0])

    def _solved(self, order: Order) -> tuple[float, Floats]:
        """The restriction's bound and points."""
        scaling = self.scaling
        program, columns = fixed_program(scaling, self._edges_of(order).tolist(), order)
        solution = program.solve(self.incumbent.deadline)
        points = np.array([scaling.point(v, solution.x[columns[v]]) for v in order])
        return (solution.bound * scaling.cost_unit if solution.solved else 0.0), points

    def _expand(self, bound: float, order: Order) -> float:
        own, points = self._solved(order)
        missing = np.setdiff1d(np.arange(len(self.edges)), order)
        bound = max(bound, own + float(self.least[missing].sum()))
        if not len(missing) and bound < self.incumbent.to_beat:
            uses = np.bincount(self._edges_of(order), minlength=len(self.instance.tails))
            self.offer(uses.astype(float))
        if not len(missing) or bound >= self.incumbent.cutoff:
            self.frontier.close(bound)
            return 1.0 + 0.1 * len(order)
        apart = self._lengths(self.samples[missing, :, None] - points)
        detours = (
            apart + np.roll(apart, -1, axis=2) - self._lengths(np.roll(points, -1, 0) - points)
        )
        rises = (detours + self.sample_costs[missing, :, None]).min(axis=1)
        dearest = int((rises.min(axis=1) - self.least[missing]).argmax())
        # A tour is as long in reverse, so two vertices leave one place for a third.
        for place in range(1, len(order) + 1 if len(order) > 2 else 2):
            child = (*order[:place], int(missing[dearest]), *order[place:])
            self.frontier.push(bound, child, float(rises[dearest, place - 1]) - len(order) * own)
        return 1.5 + 0.1 * len(order)

    def _lengths(self, steps: Floats) -> Floats:
        total = np.zeros(steps.shape[:-1])
        for rows, p in self.norm.norms:
            total += np.linalg.norm(steps @ rows[:, : steps.shape[-1]].T, p, axis=-1)
        return total
