"""`relax`: the bound, flows and potentials of the paper's relaxation, or of another formulation."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.control.layers import layered_instance, vertex_names
from gcsplan.control.per_mode import per_mode
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError, suggestion
from gcsplan.gcs.formulations.rivals import FlowProgram
from gcsplan.gcs.general import relaxing
from gcsplan.gcs.general.graph import Graph
from gcsplan.gcs.general.instance import Instance
from gcsplan.gcs.general.reach import possible_edges
from gcsplan.gcs.general.relaxing import Relaxed, relaxed
from gcsplan.gcs.general.restrictions import Restrictions
from gcsplan.gcs.general.scaling import Scaling
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.planning.kinds.general_graph import instance_of
from gcsplan.planning.metric import metric_of
from gcsplan.planning.query import Options
from gcsplan.scene.model import Scene

FORMULATIONS = ("perspective", "mccormick", "hull", "per-mode")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Relaxation:
    """`status` is "solved", "infeasible" or "unknown", and `value` is a bound on the least cost.

    For each of `edges` there is one of `flows`, the paper's y, and one of `ends`, its z / y and
    z′ / y, which is None without flow. `visits` is the flow through each vertex, and `points` is
    where it is on average.

    The perspective formulation also has the dual of appendix B: `potentials` holds r and p of each
    vertex's r · x + p, and `penalties` the multipliers of the degree constraints.
    """

    status: str
    value: float | None = None
    edges: tuple[tuple[str, str], ...] = ()
    flows: Floats = field(default_factory=lambda: np.zeros(0))
    ends: tuple[tuple[Floats, Floats] | None, ...] = ()
    visits: dict[str, float] = field(default_factory=dict)
    points: dict[str, Floats] = field(default_factory=dict)
    potentials: dict[str, tuple[Floats, float]] | None = None
    penalties: dict[str, float] | None = None

    def __repr__(self) -> str:
        return f"<Relaxation {self.status}: value {self.value}>"


def relax(
    scene: Scene | Graph,
    formulation: str = "perspective",
    *,
    degree: bool = True,
    two_cycle_cuts: bool = False,
    subtour_cuts: bool = False,
    integer: bool = False,
    time_limit: float = 30.0,
) -> Relaxation:
    """Solve a formulation of a graph's or a control problem's shortest path, with no presolve.

    `formulation` is "perspective" (the paper's), "mccormick", "hull" or, for control, "per-mode".
    `degree` keeps the degree constraints, and the two kinds of cuts tighten graphs with cycles.
    With `integer` the flows are binary, and the value is SCIP's own, unchecked.
    """
    scene = Scene(graph=scene) if isinstance(scene, Graph) else scene
    whole, names = _instance(scene)
    if formulation not in FORMULATIONS:
        advice = suggestion(str(formulation), FORMULATIONS)
        raise InputError(f"unknown formulation {formulation!r}; {advice}")
    deadline = Deadline(Options(time_limit=time_limit).time_limit)
    usable = (whole.heads != whole.source) & (whole.tails != whole.target)
    usable &= (whole.tails != whole.heads) & (possible_edges(whole) | (formulation == "per-mode"))
    instance = whole.restricted(usable)
    if not (instance.tails == instance.source).any():
        return Relaxation(status="infeasible")
    edges = instance.tails, instance.heads
    formulate: Callable[[Scaling], FlowProgram] = partial(
        relaxing.formulate, name=formulation, degree=degree, two_cycle_cuts=two_cycle_cuts
    )
    if formulation == "per-mode":
        if scene.control is None or scene.control.objective != "cost":
            raise InputError("the per-mode formulation is for control with a fixed horizon")
        formulate, edges = partial(per_mode, scene.control), (np.arange(instance.source),) * 2
    with deadline.catching_interrupt():
        restrictions = Restrictions(instance, Incumbent(0.0, deadline))
        found = relaxed(restrictions, formulate, edges, subtour_cuts and not scene.control, integer)
    solution = found.solution
    bound = max(solution.bound, 0.0) * found.scaling.cost_unit
    if solution.status == "infeasible":
        return Relaxation(status="infeasible")
    if not solution.solved or deadline.expired:
        return Relaxation(status="unknown", value=bound)
    result = _with_visits(Relaxation(status="solved", value=bound), found, edges, names)
    if formulation == "per-mode":
        return result
    flows, ends = np.zeros(len(usable)), iter(found.ends)
    flows[usable] = found.flows
    result = replace(
        result,
        edges=tuple((names[u], names[v]) for u, v in zip(whole.tails, whole.heads, strict=True)),
        flows=flows,
        ends=tuple(next(ends) if used else None for used in usable),
    )
    is_plain = degree and not (two_cycle_cuts or subtour_cuts or integer)
    return (
        _with_duals(result, found, names) if is_plain and found.formulated.multipliers else result
    )


def _instance(scene: Scene) -> tuple[Instance, tuple[str, ...]]:
    if isinstance(scene, Scene) and (problem := scene.control):
        instance = layered_instance(problem, problem.horizon, problem.objective == "time")
        return instance, vertex_names(problem)
    if isinstance(scene, Scene) and scene.graph and scene.graph.find == "path":
        return instance_of(scene.graph, metric_of(scene)), scene.graph.names
    raise InputError(
        "relax takes a shortest-path Graph, or a Scene with one or with a control problem; "
        "Planner.flows gives the flows between regions"
    )


def _with_visits(
    result: Relaxation, found: Relaxed, edges: tuple[Ints, Ints], names: tuple[str, ...]
) -> Relaxation:
    """A vertex's flow is what enters it, or for the source what leaves it."""
    passes: dict[int, list[tuple[float, Floats]]] = {}
    for tail, head, flow, ends in zip(*edges, found.flows.tolist(), found.ends, strict=True):
        if ends is not None:
            passes.setdefault(head, []).append((flow, ends[1]))
            if tail == found.scaling.instance.source:
                passes.setdefault(tail, []).append((flow, ends[0]))
    visits, points = dict.fromkeys(names, 0.0), {}
    for vertex in sorted(passes):
        weights, places = zip(*passes[vertex], strict=True)
        visits[names[vertex]] = sum(weights)
        points[names[vertex]] = np.average(places, axis=0, weights=weights)
    return replace(result, visits=visits, points=points)


def _with_duals(result: Relaxation, found: Relaxed, names: tuple[str, ...]) -> Relaxation:
    assert found.formulated.multipliers is not None
    multipliers, unit = found.formulated.multipliers(found.solution), found.scaling.cost_unit
    potentials = {}
    for vertex, name in enumerate(names):
        origin, units = found.scaling.origin_and_units(vertex)
        slope = unit * multipliers.potentials[vertex, : len(units)] / units
        potentials[name] = slope, float(unit * multipliers.potentials[vertex, -1] - slope @ origin)
    penalties = dict(zip(names, (unit * multipliers.penalties).tolist(), strict=True))
    return replace(result, potentials=potentials, penalties=penalties)
