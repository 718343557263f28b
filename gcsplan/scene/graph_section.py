"""The `graph` section of a scene file."""

from typing import Any

from gcsplan import limits
from gcsplan.gcs.general.constraints import Constraint
from gcsplan.gcs.general.costs import as_cost
from gcsplan.gcs.general.graph import Edge, Graph
from gcsplan.scene.cost_section import (
    constraint_document,
    cost_document,
    read_constraints,
    read_cost,
)
from gcsplan.scene.node import Node
from gcsplan.scene.sets import read_set, set_document

# Rules for any other choice of edges can be given only from Python.
FILE_GOALS = ("path", "tour", "tree")


def read_graph(node: Node) -> Graph:
    fields = node.fields(("vertices",), ("edges", "source", "target", "find", "vertex_costs"))
    values: dict[str, Any] = {
        key: fields[key].text() for key in ("source", "target") if key in fields
    }
    values["find"] = fields["find"].choice(FILE_GOALS) if "find" in fields else "path"
    if "edges" in fields:
        values["edges"] = [_read_edge(edge) for edge in fields["edges"].items(limits.MAX_EDGES)]
    elif values["find"] == "path":
        raise node.error("'edges' is missing")
    if "vertex_costs" in fields:
        costs = fields["vertex_costs"].entries()
        values["vertex_costs"] = {name: read_cost(cost) for name, cost in costs.items()}
    vertices = [read_set(vertex) for vertex in fields["vertices"].items(limits.MAX_REGIONS)]
    return node.build(Graph, vertices, **values)


def _read_edge(node: Node) -> Edge | list[str]:
    if not node.is_mapping:
        return node.texts()
    fields = node.fields(required=("tail", "head"), optional=("cost", "constraints"))
    return Edge(
        fields["tail"].text(),
        fields["head"].text(),
        read_cost(fields["cost"]) if "cost" in fields else None,
        read_constraints(fields["constraints"]) if "constraints" in fields else (),
    )


def graph_document(graph: Graph) -> dict[str, Any]:
    document: dict[str, Any] = {"source": graph.source}
    document |= {"target": graph.target} if graph.find == "path" else {"find": graph.find}
    document["vertices"] = [set_document(vertex) for vertex in graph.vertices]
    document["edges"] = [_edge_document(edge) for edge in graph.edges]
    if graph.vertex_costs:
        costs = graph.vertex_costs.items()
        document["vertex_costs"] = {name: cost_document(cost) for name, cost in costs}
    return document


def _edge_document(edge: Edge) -> Any:
    if edge.cost is None and not edge.constraints:
        return [edge.tail, edge.head]
    document: dict[str, Any] = {"tail": edge.tail, "head": edge.head}
    if edge.cost is not None:
        document["cost"] = cost_document(as_cost(edge.cost))
    if constraints := [each for each in edge.constraints if isinstance(each, Constraint)]:
        document["constraints"] = [constraint_document(each) for each in constraints]
    return document
