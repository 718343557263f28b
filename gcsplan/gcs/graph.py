"""A directed graph whose vertices are convex sets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gcsplan.errors import InputError, suggestion
from gcsplan.geometry import ConvexSet


@dataclass(frozen=True, eq=False)
class Edge:
    """An edge from the vertex named `tail` to the one named `head`."""

    tail: str
    head: str


class Graph:
    """Vertices are named by their set's `name`, or else by their index as text."""

    def __init__(
        self,
        vertices: Iterable[ConvexSet],
        edges: Iterable[Edge | Sequence[str]],
        source: str,
        target: str,
    ) -> None:
        self.vertices = tuple(vertices)
        self.names = tuple(
            str(index) if each.name is None else each.name
            for index, each in enumerate(self.vertices)
        )
        self.edges = tuple(edge if isinstance(edge, Edge) else Edge(*edge) for edge in edges)
        self.source, self.target = source, target
        self._index: dict[str, int] = {}
        for index, name in enumerate(self.names):
            if self._index.setdefault(name, index) != index:
                raise InputError(f"two vertices are named {name!r}", ("vertices", index, "name"))
        for index, edge in enumerate(self.edges):
            self._check_name(edge.tail, ("edges", index, 0))
            self._check_name(edge.head, ("edges", index, 1))
        self._check_name(source, ("source",))
        self._check_name(target, ("target",))
        if source == target:
            raise InputError("the source and the target must be different vertices", ("target",))

    def _check_name(self, name: str, key: tuple[str | int, ...]) -> None:
        if name not in self._index:
            raise InputError(f"no vertex is named {name!r}; {suggestion(name, self.names)}", key)
