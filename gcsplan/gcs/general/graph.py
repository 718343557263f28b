"""A directed graph whose vertices are convex sets."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.conic.expressions import compile_constraints, compile_function
from gcsplan.errors import InputError, Key, suggestion
from gcsplan.gcs.general.constraints import ConstraintLike, compiled_constraint, constraint_length
from gcsplan.gcs.general.costs import (
    Cost,
    CostLike,
    as_cost,
    compiled,
    cost_length,
    distance_length,
)
from gcsplan.gcs.general.instance import Instance
from gcsplan.gcs.general.length import Length
from gcsplan.gcs.general.sign import never_negative, refuse_negative
from gcsplan.geometry import Box, ConvexSet

GOALS = ("path", "tour", "tree", "edges")


@dataclass(frozen=True, eq=False)
class Edge:
    """An edge from the vertex named `tail` to the one named `head`.

    Its `cost` replaces the scene's, and it can be taken only where its `constraints` hold.
    """

    tail: str
    head: str
    cost: "CostLike | None" = None
    constraints: "Sequence[ConstraintLike]" = ()


class Graph:
    """Vertices are named by their set's `name`, or else by their index as text.

    `edges` holds an Edge or a pair of names for each edge; by default all vertices are joined.
    `vertex_costs` maps names to the cost of that vertex's point. `find` says what is wanted: a
    "path" from `source` to `target`, a "tour" or a spanning "tree" of all vertices, listed from
    `source`, or any "edges" that obey the rules given to `select_edges`.
    """

    def __init__(
        self,
        vertices: Iterable[ConvexSet],
        edges: Iterable[Edge | Sequence[str]] | None = None,
        source: str | None = None,
        target: str | None = None,
        *,
        vertex_costs: "Mapping[str, CostLike] | None" = None,
        find: str = "path",
    ) -> None:
        self.vertices = _vertices(vertices)
        self.names = tuple(
            str(index if each.name is None else each.name)
            for index, each in enumerate(self.vertices)
        )
        self._index: dict[str, int] = {}
        for index, name in enumerate(self.names):
            if self._index.setdefault(name, index) != index:
                raise InputError(f"two vertices are named {name!r}", ("vertices", index, "name"))
        if not isinstance(find, str) or find not in GOALS:
            raise InputError(f"cannot find {find!r}; {suggestion(str(find), GOALS)}", ("find",))
        self.find = find
        self.source, self.target = self._ends(source, target)
        # A function is compiled once, however many edges share it.
        compilers = functools.cache(compile_function), functools.cache(compile_constraints)
        self._lengths: dict[int, Length] = {}  # of the edges with a cost or constraints
        self._shared: dict[tuple[Any, ...], tuple[Any, ...]] = {}
        self._boxes: dict[int, Box] = {}
        self.edges = tuple(
            self._edge(index, given, *compilers) for index, given in enumerate(self._listed(edges))
        )
        del self._shared, self._boxes
        if not isinstance(vertex_costs, Mapping | None):
            raise InputError("vertex_costs must map names to costs", ("vertex_costs",))
        self.vertex_costs = {
            str(name): self._vertex_cost(str(name), cost, compilers[0])
            for name, cost in (vertex_costs or {}).items()
        }

    def __repr__(self) -> str:
        return f"<Graph: {len(self.vertices)} vertices, {len(self.edges)} edges, find {self.find}>"

    @property
    def _plain(self) -> bool:
        """Whether this is a shortest path among sets of one dimension, all at the scene's cost."""
        dimension = self.vertices[0].dimension
        alike = all(each._is_exact and each.dimension == dimension for each in self.vertices)
        return self.find == "path" and alike and not (self._lengths or self.vertex_costs)

    def _known(self, given: Any, key: Key) -> str:
        if (name := str(given)) not in self._index:
            raise InputError(f"no vertex is named {name!r}; {suggestion(name, self.names)}", key)
        return name

    def _ends(self, source: str | None, target: str | None) -> tuple[str, str]:
        if self.find != "path":
            first = self.names[0] if source is None else self._known(source, ("source",))
            if target is not None and str(target) != first:
                raise InputError(f"target has no meaning with find: {self.find}", ("target",))
            return first, first
        if source is None or target is None:
            missing = "source" if source is None else "target"
            raise InputError(f"{missing!r} is missing; a path needs a source and a target")
        ends = self._known(source, ("source",)), self._known(target, ("target",))
        if ends[0] == ends[1]:
            raise InputError("the source and the target must be different vertices", ("target",))
        return ends

    def _listed(self, edges: Iterable[Any] | None) -> list[Any]:
        if edges is None:
            count = len(self.names)
            limits.enforce(count * (count - 1), limits.MAX_EDGES, "pairs", ("vertices",))
            pairs = itertools.combinations if self.find == "tree" else itertools.permutations
            return list(pairs(self.names, 2))
        if not isinstance(edges, Iterable):
            raise InputError("edges must be a list", ("edges",))
        listed = list(edges)
        limits.enforce(len(listed), limits.MAX_EDGES, "edges", ("edges",))
        return listed

    def _edge(self, index: int, given: Any, compile_cost: Any, compile_limit: Any) -> Edge:
        key = ("edges", index)
        if not isinstance(given, Edge):
            is_pair = isinstance(given, Sequence | np.ndarray) and len(given) == 2
            if not is_pair or isinstance(given, str):
                raise InputError("an edge names two vertices, as in [tail, head]", key)
            given = Edge(*given)
        tail, head = self._known(given.tail, (*key, 0)), self._known(given.head, (*key, 1))
        if tail == head and self.find != "path":
            raise InputError(f"an edge from {tail!r} to itself can never be chosen", key)
        sets = [self.vertices[self._index[tail]], self.vertices[self._index[head]]]
        sizes = [sets[0].dimension, sets[1].dimension]
        if given.cost is None and not given.constraints and sizes[0] == sizes[1]:
            return Edge(tail, head)
        item, typed = f"edge from {tail!r} to {head!r}", given.constraints or ()
        listed = tuple(typed) if isinstance(typed, Iterable) else (typed,)
        # What edges share is kept with the key, so that no other object takes over its id.
        cost_key = given.cost if isinstance(given.cost, str | float | int) else [id(given.cost)]
        shared = repr(cost_key), *map(id, listed), *sizes
        if shared not in self._shared:
            length = Length.zero(sum(sizes))
            with _blaming(item, (*key, "constraints")):
                constraints = tuple(compiled_constraint(c, sizes, compile_limit) for c in listed)
                length = sum((constraint_length(each, sizes) for each in constraints), length)
            with _blaming(item, (*key, "cost")):
                if given.cost is None:
                    cost = None
                    distance_length("euclidean", sizes)  # refuses unequal dimensions
                else:
                    cost = compiled(as_cost(given.cost), sizes, compile_cost)
                    length += cost_length(cost, sizes)
            is_safe = cost is None or never_negative(length, [self._around(n) for n in sizes])
            self._shared[shared] = cost, constraints, length, is_safe, (given.cost, listed)
        cost, constraints, self._lengths[index], is_safe, _ = self._shared[shared]
        if not is_safe:
            with _blaming(item, (*key, "cost")):
                refuse_negative(self._lengths[index], sets)
        return Edge(tail, head, cost, constraints)

    def _around(self, dimension: int) -> Box:
        """The box around all vertices of that dimension."""
        if dimension not in self._boxes:
            alike = [(v.lower, v.upper) for v in self.vertices if v.dimension == dimension]
            self._boxes[dimension] = Box(np.min(alike, axis=(0, 1)), np.max(alike, axis=(0, 1)))
        return self._boxes[dimension]

    def _vertex_cost(self, name: str, given: CostLike, compile_cost: Any) -> Cost:
        key = ("vertex_costs", name)
        home = self.vertices[self._index[self._known(name, key)]]
        with _blaming(f"vertex {name!r}", key):
            cost = compiled(as_cost(given), [home.dimension], compile_cost)
            refuse_negative(cost_length(cost, [home.dimension]), [home])
        return cost

    def _instance(self, distance: str, weights: Floats | None) -> Instance:
        """The graph with its edges in order, and this distance on those without a cost.

        On a path, a vertex's cost joins the edges that enter it, or that leave the source. Where
        every vertex counts, it becomes a loop at that vertex, after the graph's own edges.
        """
        sizes = [each.dimension for each in self.vertices]
        default = functools.cache(lambda size: distance_length(distance, [size, size], weights))
        at_vertex = {
            self._index[name]: cost_length(cost, [sizes[self._index[name]]])
            for name, cost in self.vertex_costs.items()
        }
        source = self._index[self.source]
        ends = [(self._index[edge.tail], self._index[edge.head]) for edge in self.edges]
        lengths = []
        embedded, added = functools.cache(Length.embedded), functools.cache(Length.__add__)
        for index, (tail, head) in enumerate(ends):
            parts = [self._lengths[index]] if index in self._lengths else []
            if self.edges[index].cost is None:
                parts.append(default(sizes[tail]))
            if self.find == "path" and head in at_vertex:
                parts.append(embedded(at_vertex[head], sizes[tail], parts[0].width))
            if self.find == "path" and tail == source and tail in at_vertex:
                parts.append(at_vertex[tail].embedded(0, parts[0].width))
            lengths.append(functools.reduce(added, parts))
        if self.find != "path":
            ends += [(vertex, vertex) for vertex in at_vertex]
            lengths += [own.embedded(0, 2 * own.width) for own in at_vertex.values()]
        tails, heads = np.array(ends, dtype=np.intp).reshape(-1, 2).T
        return Instance(
            sets=self.vertices,
            homes=np.arange(len(sizes)),
            tails=tails,
            heads=heads,
            kinds=np.arange(len(ends)),
            lengths=tuple(lengths),
            source=source,
            target=self._index[self.target],
        )


def _vertices(given: Iterable[ConvexSet]) -> tuple[ConvexSet, ...]:
    vertices = tuple(given) if isinstance(given, Iterable) else ()
    if len(vertices) < 2:
        raise InputError("vertices must be a list of at least two sets", ("vertices",))
    limits.enforce(len(vertices), limits.MAX_REGIONS, "vertices", ("vertices",))
    for index, vertex in enumerate(vertices):
        if not isinstance(vertex, ConvexSet):
            cause = f"vertex {index} must be a set, such as a Point or a Box"
            raise InputError(cause, ("vertices", index))
    return vertices


@contextmanager
def _blaming(item: str, key: Key) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{item}: {error.cause}", key) from error.__cause__
