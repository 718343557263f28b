"""`select_edges`: the cheapest edges of a graph that obey linear rules."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError, suggestion
from gcsplan.gcs.general.constraints import Constraint
from gcsplan.gcs.general.graph import Edge, Graph
from gcsplan.gcs.selection import structures
from gcsplan.gcs.selection.branching import EdgeSearch
from gcsplan.gcs.selection.lifting import LIFTINGS
from gcsplan.gcs.selection.rules import Rules
from gcsplan.planning.kinds.general_graph import instance_of
from gcsplan.planning.metric import metric_of
from gcsplan.planning.outcome import plan_from
from gcsplan.planning.query import Options
from gcsplan.scene.model import Scene

_MOST_EDGES_FOR_GLOBAL = 1000
_STRUCTURES = {
    "path": structures.path,
    "tour": structures.tour,
    "tree": structures.tree,
    "edges": structures.any_edges,
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Selection:
    """The chosen `edges`, in the graph's order, and the `points` of the vertices, by name.

    The other fields mean what they do in a Plan.
    """

    status: str
    message: str
    cost: float | None
    lower_bound: float | None
    gap: float | None
    edges: tuple[Edge, ...] | None = None
    points: dict[str, Floats] | None = None


def select_edges(
    scene: Scene | Graph,
    rules: Iterable[Constraint] | Constraint = (),
    *,
    lazy: Callable[[Floats], Iterable[Constraint] | Constraint | None] | None = None,
    lifting: str = "local",
    gap: float = 1e-4,
    time_limit: float = 30.0,
) -> Selection:
    """The cheapest edges that make what the graph is to `find`, and that obey the `rules`.

    A rule is a `Constraint.equal` or `Constraint.at_most` on y, which has a 0 or a 1 for each of
    `graph.edges`. `lazy(y)` is shown each solution, and returns the further rules that it breaks.
    `lifting` picks one of the two options of the paper's appendix A: "local" multiplies a vertex's
    point by the rules on its own edges, "global" by all rules, which is larger and can be tighter.
    """
    scene = Scene(graph=scene) if isinstance(scene, Graph) else scene
    if not isinstance(scene, Scene) or (graph := scene.graph) is None:
        raise InputError("select_edges takes a Graph, or a Scene that has one")
    if lifting not in LIFTINGS:
        raise InputError(f"unknown lifting {lifting!r}; {suggestion(str(lifting), LIFTINGS)}")
    if lifting == "global":
        limits.enforce(len(graph.edges), _MOST_EDGES_FOR_GLOBAL, "edges for the global lifting")
    options = Options(gap, time_limit)
    incumbent = options.incumbent(Deadline(options.time_limit))
    base = _STRUCTURES[graph.find](instance_of(graph, metric_of(scene)))
    count, origins = len(graph.edges), base.instance.kinds

    def cuts(flows: Floats, deadline: Deadline) -> Rules:
        found = base.cuts(flows, deadline)
        if len(found) or lazy is None or (flows != flows.round()).any():
            return found
        y = np.bincount(origins, flows, count)[:count].astype(float)
        returned = _rules(lazy(y) or (), origins, count)
        return returned.rows(returned.broken_by(flows))

    structure = replace(base, rules=base.rules + _rules(rules, origins, count), cuts=cuts)
    with incumbent.deadline.catching_interrupt():
        incumbent.run(EdgeSearch(structure, lifting, incumbent).run())
    reason = "no choice of edges obeys the rules and the constraints"
    plan = plan_from(incumbent, message=reason if incumbent.bound == math.inf else "")
    fields = ("status", "message", "cost", "lower_bound", "gap")
    selection = Selection(**{name: getattr(plan, name) for name in fields})
    if (best := incumbent.best) is None:
        return selection
    edges = tuple(graph.edges[k] for k in sorted(origins[list(best.path)].tolist()) if k < count)
    points = dict(zip(graph.names, best.points, strict=True))
    if graph.find == "path":
        points = {name: points[name] for edge in edges for name in (edge.tail, edge.head)}
    return replace(selection, edges=edges, points=points)


def _rules(given: Iterable[Constraint] | Constraint, origins: Ints, count: int) -> Rules:
    """The rules on the graph's edges, for the structure's: these come from `origins`."""
    rules = Rules.of(np.zeros((0, len(origins))), 0.0)
    for rule in given if isinstance(given, Iterable) else [given]:
        if not isinstance(rule, Constraint) or rule._part.kind not in ("equal", "at_most"):
            raise InputError(f"a rule is a Constraint.equal or Constraint.at_most, not {rule!r}")
        matrix, limit = rule._part.arguments["A"], rule._part.arguments["b"]
        if matrix.shape[1] != count:
            raise InputError(f"a rule has {matrix.shape[1]} columns, but there are {count} edges")
        columns = np.column_stack([matrix, np.zeros(len(matrix))])[:, np.minimum(origins, count)]
        rules += Rules.of(-columns, limit, equal=rule._part.kind == "equal")
    return rules
