"""One formulation of a general graph, solved with all the cuts that it calls for."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.conic import Solution
from gcsplan.conic.mixed_integer import checked_solver
from gcsplan.conic.scip import Claim, solve_on_scip
from gcsplan.deadline import Deadline
from gcsplan.gcs.formulations.cutsets import subtour_rows
from gcsplan.gcs.formulations.relaxation import Formulation
from gcsplan.gcs.formulations.rivals import FlowProgram, convex_hull, mccormick
from gcsplan.gcs.general.instance import tolerance_of
from gcsplan.gcs.general.restrictions import Restrictions
from gcsplan.gcs.general.scaling import Scaling
from gcsplan.gcs.methods.micp import stopping_time
from gcsplan.isolation import call_isolated

_MOST_ROUNDS = 500
# Below this flow, dividing by it gives a point that is mostly solver error.
_LEAST_FLOW = 1e-5
_INTEGER_GAP = 1e-5  # relative to the cost


@dataclass(frozen=True, eq=False)
class Relaxed:
    """A solution in the solver's units, and the flows and points that it stands for."""

    scaling: Scaling
    formulated: FlowProgram
    solution: Solution
    flows: Floats
    ends: list[tuple[Floats, Floats] | None]


def formulate(scaling: Scaling, name: str, degree: bool, two_cycle_cuts: bool) -> FlowProgram:
    network = scaling.network(lambda *_: None, Deadline())
    if name == "mccormick":
        made = mccormick(network, scaling.box, degree, two_cycle_cuts)
    elif name == "hull":
        made = convex_hull(network, degree, two_cycle_cuts)
    else:
        own = Formulation(network, two_cycle_cuts, degree)
        made = FlowProgram(own.program, own.flows, own.at_tail, own.at_head, own.multipliers)
    if not degree:
        # Nothing else then keeps the flow round a cycle below one.
        made.program.require("nonneg", -np.ones((1, 1)), made.flows[:, None], 1.0)
    return made


def relaxed(
    restrictions: Restrictions,
    formulate: Callable[[Scaling], FlowProgram],
    edges: tuple[Ints, Ints],
    subtour_cuts: bool,
    integer: bool,
) -> Relaxed:
    """`edges` holds the tails and the heads of the formulation's flows."""
    deadline, rows = restrictions.incumbent.deadline, np.zeros((0, len(edges[0])))
    last, is_whole = None, False
    for _ in range(_MOST_ROUNDS):
        scaling = restrictions.scaling
        formulated = formulate(scaling)
        formulated.program.require("nonneg", rows, formulated.flows, 0.0)
        solution = (
            _with_whole_flows(formulated, deadline)
            if is_whole
            else formulated.program.solve(deadline)
        )
        flows = np.clip(solution.x[formulated.flows], 0.0, 1.0)
        ends = _ends(scaling, formulated, solution.x, edges)
        if last and solution.bound == -math.inf:
            return last
        last = Relaxed(scaling, formulated, solution, flows, ends)
        if not solution.solved:
            break
        points = [
            (vertex, point)
            for vertices, pair in zip(np.column_stack(edges).tolist(), ends, strict=True)
            for vertex, point in zip(vertices, pair or (), strict=False)
        ]
        depth = 10 * tolerance_of([point for _, point in points])
        was_cut = [restrictions.cut_off(vertex, point, depth) for vertex, point in points]
        restrictions.fit([point for _, point in points], solution.value * scaling.cost_unit)
        restrictions.adopt_cuts()
        more = rows[:0]
        if subtour_cuts and not is_whole:
            more = subtour_rows(*edges, flows, restrictions.instance.source, deadline)
        rows = np.vstack([rows, more])
        if not (any(was_cut) or len(more) or restrictions.scaling is not scaling):
            if is_whole == integer:
                break
            is_whole = True
    assert last is not None
    return last


def _ends(
    scaling: Scaling, formulated: FlowProgram, x: Floats, edges: tuple[Ints, Ints]
) -> list[tuple[Floats, Floats] | None]:
    """z / y and z′ / y for each edge with a flow."""
    ends: list[tuple[Floats, Floats] | None] = [None] * len(edges[0])
    for edge in np.flatnonzero(x[formulated.flows] > _LEAST_FLOW).tolist():
        tail, head = (
            scaling.point(vertex, x[columns[columns >= 0]] / x[formulated.flows[edge]])
            for vertex, columns in (
                (edges[0][edge], formulated.at_tail[edge]),
                (edges[1][edge], formulated.at_head[edge]),
            )
        )
        ends[edge] = tail, head
    return ends


def _with_whole_flows(formulated: FlowProgram, deadline: Deadline) -> Solution:
    problem = formulated.program.problem()
    checked_solver("SCIP", {kind for kind, rows in problem.cones if rows})
    arguments = (problem, formulated.flows, _INTEGER_GAP, stopping_time(deadline))
    claim = call_isolated(solve_on_scip, arguments, deadline) or Claim()
    x, duals = np.zeros(len(problem.linear)) if claim.x is None else claim.x, np.zeros(0)
    if claim.bound == math.inf:
        return Solution("infeasible", x, duals, bound=math.inf)
    value = float(problem.linear @ x)
    return Solution("solved" if claim.finished else "stalled", x, duals, value, claim.bound)
