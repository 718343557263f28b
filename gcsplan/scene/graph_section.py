"""The `graph` section of a scene file."""

from typing import Any

from gcsplan import limits
from gcsplan.gcs.graph import Graph
from gcsplan.scene.node import Node
from gcsplan.scene.sets import read_set, set_document


def read_graph(node: Node) -> Graph:
    fields = node.fields(required=("vertices", "edges", "source", "target"))
    return node.build(
        Graph,
        [read_set(vertex) for vertex in fields["vertices"].items(limits.MAX_REGIONS)],
        [_read_edge(edge) for edge in fields["edges"].items(limits.MAX_EDGES)],
        fields["source"].text(),
        fields["target"].text(),
    )


def _read_edge(node: Node) -> tuple[str, str]:
    ends = node.texts()
    if len(ends) != 2:
        raise node.error("an edge names two vertices, as in [tail, head]")
    return ends[0], ends[1]


def graph_document(graph: Graph) -> dict[str, Any]:
    return {
        "source": graph.source,
        "target": graph.target,
        "vertices": [set_document(vertex) for vertex in graph.vertices],
        "edges": [[edge.tail, edge.head] for edge in graph.edges],
    }
