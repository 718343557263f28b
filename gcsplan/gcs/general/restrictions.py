"""From a solver's points to a confirmed solution, with cutting planes for sets given by oracles."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.conic import Program
from gcsplan.gcs.general.instance import Instance, tolerance_of
from gcsplan.gcs.general.scaling import Cuts, Scaling
from gcsplan.gcs.incumbent import Incumbent, SolverSteps
from gcsplan.tolerances import FINEST_SOLVE, SOLVER_NOISE

Points = dict[int, Floats]

_MOST_CUTTING_ROUNDS = 500
_MOST_REFITS = 6
# A scaling is replaced by one whose units, or unit of cost, are this many times smaller.
_MISFIT = 30.0
_ZERO = 1e-9  # of the typical cost of an edge near the solution


def fixed_program(
    scaling: Scaling, edges: Sequence[int], vertices: Sequence[int]
) -> tuple[Program, dict[int, Ints]]:
    """The convex program that places the vertices, given the edges."""
    instance, program = scaling.instance, Program()
    columns = {vertex: program.variables(instance.dimensions[vertex]) for vertex in vertices}
    for vertex, point in columns.items():
        program.contain(scaling.form(vertex), point)
    for edge in edges:
        ends = np.concatenate([columns[instance.tails[edge]], columns[instance.heads[edge]]])
        scaling.term(int(instance.kinds[edge])).add_to(program, ends[None])
    return program, columns


class Restrictions:
    """What one solve learns about an instance: cuts for its oracle sets, and the right scale."""

    def __init__(self, instance: Instance, incumbent: Incumbent) -> None:
        self.instance, self.incumbent = instance, incumbent
        self.cuts: Cuts = {}
        self.scaling = Scaling.fitted(instance)
        self._fitted_to: object = None
        self._refits = 0
        self._cheapest: tuple[float, Sequence[int], Points] = math.inf, (), {}

    def cut_off(self, vertex: int, point: Floats, depth: float) -> bool:
        """Ask the vertex's oracle, if it has one, and keep its cuts deeper than `depth`."""
        home = int(self.instance.homes[vertex])
        cuts = self.instance.sets[home]._cuts(point)
        deep = [cut for cut in cuts if cut[:-1] @ point + cut[-1] > depth]
        if deep:
            self.cuts[home] = (*self.cuts.get(home, ()), *deep)
        return bool(deep)

    def confirmed(self, edges: Sequence[int], points: Points) -> tuple[float, Points] | None:
        """The cost and the points, placed again for as long as they need cuts or precision."""
        best, bound, retries = None, 0.0, 2
        for _ in range(_MOST_CUTTING_ROUNDS):
            depth = 0.1 * tolerance_of(list(points.values()))
            cut = [self.cut_off(vertex, point, depth) for vertex, point in points.items()]
            found = self.instance.settled(edges, points)
            if found and (best is None or found[0] < best[0]):
                best = found
            retries -= not any(cut)
            is_close = best is not None and best[0] - bound <= 0.1 * self.incumbent.gap * best[0]
            if is_close or (found and not any(cut)) or retries < 0:
                break
            if self.incumbent.deadline.expired:
                break
            scaling = Scaling.fitted(self.instance, list(points.values()), self.cuts)
            program, columns = fixed_program(scaling, edges, list(points))
            solution = program.solve(self.incumbent.deadline, tolerance=FINEST_SOLVE)
            bound = solution.bound * scaling.cost_unit
            if not solution.solved or bound >= self.incumbent.to_beat:
                break
            points = {
                vertex: scaling.point(vertex, solution.x[columns[vertex]]) for vertex in points
            }
        if best and best[0] < self._cheapest[0]:
            self._cheapest = best[0], edges, best[1]
        return best

    def repeated(self, attempt: Callable[[Scaling], SolverSteps]) -> SolverSteps:
        """Run `attempt`, and start it afresh when there are new cuts or a better scaling.

        Every attempt's bounds stay true, since cuts only take away points that are not in the sets.
        """
        patience = 1.0
        while True:
            spent, scaling = 0.0, self.scaling
            for work in attempt(scaling):
                spent += work
                self._refit()
                yield work
                if self.scaling is not scaling or (spent > patience and self._has_new_cuts()):
                    break
            self._refit()
            if self.scaling is scaling and not self._has_new_cuts():
                return
            self.adopt_cuts()
            patience *= 1.5
            yield 0.0

    def _has_new_cuts(self) -> bool:
        return any(self.scaling.cuts.get(home) is not cuts for home, cuts in self.cuts.items())

    def adopt_cuts(self) -> None:
        if self._has_new_cuts():
            self.scaling = replace(self.scaling, cuts=dict(self.cuts))

    def _refit(self) -> None:
        best = self.incumbent.best
        if best is not None and best is not self._fitted_to:
            self._fitted_to = best
            self.fit(list(best.points), best.cost)

    def fit(self, points: Sequence[Floats], cost: float) -> None:
        """Zoom in on a solution that is much smaller, or much cheaper, than the sets suggested."""
        current, fitted = self.scaling, Scaling.fitted(self.instance, points, self.cuts)
        per_point = max(cost / len(points), SOLVER_NOISE * fitted.cost_unit)
        self.incumbent.noise = 0.0
        if cost == self._cheapest[0] > 0 and not self._vanishes(fitted, SOLVER_NOISE):
            per_point = cost / len(points)
        elif cost <= _ZERO * fitted.cost_unit and self._vanishes(fitted, _ZERO):
            # No relative gap can be proved for a cost that rounding cannot tell from zero.
            self.incumbent.noise = cost
        cost_ratio = current.cost_unit / per_point
        misfit = max(float((current.units / fitted.units).max()), cost_ratio, 1 / cost_ratio)
        if misfit > _MISFIT and self._refits < _MOST_REFITS:
            self.scaling = replace(fitted, cost_unit=per_point)
            self._refits += 1

    def _vanishes(self, scaling: Scaling, share: float) -> bool:
        """Each addend is judged by its own size: beside a huge penalty, any real cost is small."""
        instance, (_, edges, points) = self.instance, self._cheapest
        for edge in edges:
            ends = int(instance.tails[edge]), int(instance.heads[edge])
            point = np.concatenate([points[vertex] for vertex in ends])
            units = np.concatenate([scaling.origin_and_units(vertex)[1] for vertex in ends])
            if not instance.lengths[instance.kinds[edge]].vanishes(point, units, share):
                return False
        return True
