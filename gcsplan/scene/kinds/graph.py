"""Scenes that give a graph of convex sets as it stands."""

from __future__ import annotations

import copy
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsplan import limits
from gcsplan.errors import InputError
from gcsplan.gcs.general.constraints import Constraint
from gcsplan.gcs.general.costs import as_cost
from gcsplan.gcs.general.graph import Edge, Graph
from gcsplan.geometry import ConvexSet
from gcsplan.scene.cost_section import CONSTRAINTS, COST, constraint_document, cost_document
from gcsplan.scene.kinds.kind import Ends, FileKind
from gcsplan.scene.sets import (
    SET,
    set_document,
)
from gcsplan.scene.values import (
    NAME,
    PAIR,
    any_of,
    by_name,
    choice,
    either,
    given,
    is_mapping,
    list_of,
    mapping,
)

if TYPE_CHECKING:
    from gcsplan.scene.model import Scene

_EDGE = mapping(Edge, {"tail": NAME, "head": NAME}, {"cost": COST, "constraints": CONSTRAINTS})
_KEYS = {
    "edges": list_of(either(is_mapping, _EDGE, PAIR), 0, limits.MAX_EDGES).about(
        "Directed: [tail, head]."
    ),
    "source": NAME,
    "target": NAME,
    # Rules for any other choice of edges can be given only from Python.
    "find": choice(("path", "tour", "tree")),
    "vertex_costs": by_name(COST),
}
_OF_ALL_VERTICES = {"required": ["find"], "properties": {"find": {"enum": ["tour", "tree"]}}}


def _made(**values: Any) -> Graph:
    if "edges" not in values and values.get("find", "path") == "path":
        raise InputError("'edges' is missing")
    return Graph(**values)


def _graph(scene: Scene) -> Graph:
    assert scene.graph is not None
    return scene.graph


class _Graph(FileKind):
    section = (
        mapping(_made, {"vertices": list_of(SET, 1, limits.MAX_REGIONS)}, _KEYS)
        .also(any_of(given("edges", "source", "target"), _OF_ALL_VERTICES))
        .about("A graph of convex sets, given directly.")
    )
    holder = Graph
    keys = ("cost", "weights", "axes", "trajectory")
    nouns = "vertex", "vertices"

    def document(self, scene: Scene, folder: Path) -> Any:
        graph = _graph(scene)
        document: dict[str, Any] = {"source": graph.source}
        document |= {"target": graph.target} if graph.find == "path" else {"find": graph.find}
        document["vertices"] = [set_document(vertex) for vertex in graph.vertices]
        document["edges"] = [_edge_document(edge) for edge in graph.edges]
        if graph.vertex_costs:
            costs = graph.vertex_costs.items()
            document["vertex_costs"] = {name: cost_document(cost) for name, cost in costs}
        return document

    def dimension(self, scene: Scene) -> int:
        return max(vertex.dimension for vertex in _graph(scene).vertices)

    def sets(self, scene: Scene) -> dict[str, ConvexSet]:
        return dict(zip(_graph(scene).names, _graph(scene).vertices, strict=True))

    def ends(self, scene: Scene) -> Ends:
        graph, sets = _graph(scene), self.sets(scene)
        return sets[graph.source], sets[graph.target] if graph.find == "path" else None

    def with_end(self, scene: Scene, side: int, end: ConvexSet) -> Scene:
        graph = _graph(scene)
        sets = self.sets(scene) | {graph.target if side else graph.source: end}
        vertices = [copy.copy(each) for each in sets.values()]
        for vertex, name in zip(vertices, sets, strict=True):
            vertex.name = name
        kept = graph.edges, graph.source, graph.target
        moved = Graph(vertices, *kept, vertex_costs=graph.vertex_costs, find=graph.find)
        return replace(scene, graph=moved)

    def answer(self, scene: Scene) -> str:
        return _graph(scene).find

    def cost_name(self, scene: Scene) -> str:
        return f"the sum over the {self.answer(scene)}"


KIND = _Graph()


def _edge_document(edge: Edge) -> Any:
    if edge.cost is None and not edge.constraints:
        return [edge.tail, edge.head]
    document: dict[str, Any] = {"tail": edge.tail, "head": edge.head}
    if edge.cost is not None:
        document["cost"] = cost_document(as_cost(edge.cost))
    if constraints := [each for each in edge.constraints if isinstance(each, Constraint)]:
        document["constraints"] = [constraint_document(each) for each in constraints]
    return document
