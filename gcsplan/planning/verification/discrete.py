"""Plans of `graph` and `control` scenes, which have steps in place of time."""

from collections.abc import Iterator

import numpy as np

from gcsplan.control import ControlProblem
from gcsplan.control.simulation import first_breach
from gcsplan.errors import InputError, suggestion
from gcsplan.gcs.general.graph import Graph
from gcsplan.gcs.general.instance import tolerance_of
from gcsplan.planning.judge import Fault
from gcsplan.planning.plan import Plan


def control_faults(problem: ControlProblem, plan: Plan) -> Iterator[Fault]:
    """A fault's time is the number of its step."""
    if plan.states is None or plan.controls is None or plan.modes is None:
        raise InputError("the plan has no states, controls and modes, as a control scene needs")
    size, width = problem.modes[0].B.shape
    controls = plan.controls.reshape(len(plan.modes), plan.controls.shape[-1] * bool(plan.modes))
    if plan.states.shape[1] != size or (plan.modes and controls.shape[1] != width):
        raise InputError(f"the scene has {size} states and {width} controls, and the plan has not")
    if not all(0 <= mode < len(problem.modes) for mode in plan.modes):
        raise InputError(f"the scene's modes are numbered from 0 to {len(problem.modes) - 1}")
    if breach := first_breach(problem, plan.states, controls.reshape(-1, width), plan.modes):
        step, key, words = breach
        yield Fault(float(step), words, limit=key)
    steps = len(plan.modes)
    if steps > problem.horizon or (steps < problem.horizon and problem.objective != "time"):
        words = f"it takes {steps} steps, and the horizon is {problem.horizon}"
        yield Fault(float(min(steps, problem.horizon)), words, limit="horizon")


def graph_faults(graph: Graph, plan: Plan) -> Iterator[Fault]:
    """A fault's time is the index of its waypoint. A tree may take an edge either way."""
    if plan.path is None or plan.waypoints is None or len(plan.path) != len(plan.waypoints):
        raise InputError("the plan has no waypoint for each vertex, as a graph scene needs")
    points, names = list(plan.waypoints), plan.path
    for name, point in zip(names, points, strict=True):
        if name not in graph._index:
            raise InputError(f"no vertex is named {name!r}; {suggestion(name, graph.names)}")
        if len(point) != graph.vertices[graph._index[name]].dimension:
            raise InputError(f"the waypoint of {name!r} has not the dimension of that vertex")
    tolerance, edges = 2 * tolerance_of(points), dict[tuple[str, str], list[int]]()
    for index, edge in enumerate(graph.edges):
        edges.setdefault((edge.tail, edge.head), []).append(index)

    def can_take(tail: int, head: int) -> bool:
        ends = np.concatenate([points[tail], points[head]])
        lengths = (graph._lengths.get(at) for at in edges.get((names[tail], names[head]), ()))
        return any(each is None or each.admits(ends, tolerance) for each in lengths)

    if names[0] != graph.source:
        yield Fault(0.0, f"it begins at {names[0]}, not at {graph.source}", limit="source")
    for k, (name, point) in enumerate(zip(names, points, strict=True)):
        if k and not can_take(k - 1, k) and not (graph.find == "tree" and can_take(k, k - 1)):
            words = f"no edge from {names[k - 1]} to {name} admits these points"
            yield Fault(float(k - 1), words, limit="edges")
        if not graph.vertices[graph._index[name]].contains(point, tolerance):
            yield Fault(float(k), f"the waypoint is outside {name}", (name,))
    end = float(len(names) - 1)
    if names[-1] != graph.target:
        yield Fault(end, f"it ends at {names[-1]}, not at {graph.target}", limit="target")
    if graph.find != "path" and (missed := sorted(set(graph.names) - set(names))):
        yield Fault(end, f"it never visits {missed[0]}", limit="find")
