"""The integer programs of paths, tours and spanning trees. Subtours are cut off as they appear."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gcsplan import limits
from gcsplan.arrays import Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.gcs.formulations.cutsets import starved_sets, subtour_rows
from gcsplan.gcs.general.instance import Instance
from gcsplan.gcs.general.length import Length
from gcsplan.gcs.selection.guesses import cheapest_tree, short_tour
from gcsplan.gcs.selection.insertion import shared_norm
from gcsplan.gcs.selection.rules import Rules

Guess = Callable[[Floats, Deadline], Floats]

_MOST_ENTRIES = 8_000_000  # of a dense matrix of rules: a tree of 200 vertices, all joined


@dataclass(frozen=True, eq=False)
class Structure:
    """A choice of the instance's edges that obeys the `rules`, and gets no `cuts`.

    `cuts` gives further rules that some flows break; for whole flows it must miss none. An edge
    that can be used both ways is there twice, with one entry in `instance.kinds`. Where the edges
    must connect all vertices, `guess` turns their lengths into a cheap choice, which may be wrong.
    """

    instance: Instance
    rules: Rules
    cuts: Callable[[Floats, Deadline], Rules]
    guess: Guess | None = None
    norm: Length | None = None  # of all edges, if any order of the vertices is a tour


def any_edges(instance: Instance) -> Structure:
    none = Rules.of(np.zeros((0, len(instance.tails))), 0.0)
    return Structure(instance, none, lambda *_: none)


def path(instance: Instance) -> Structure:
    tails, heads, source = instance.tails, instance.heads, instance.source
    leaving, entering = _incidence(instance, tails), _incidence(instance, heads)
    vertices = np.arange(len(leaving))
    supply = (vertices == source).astype(float) - (vertices == instance.target)
    rules = Rules.of(entering - leaving, supply, equal=True) + Rules.of(-entering, supply < 1)

    def cuts(flows: Floats, deadline: Deadline) -> Rules:
        return Rules.of(subtour_rows(tails, heads, flows, source, deadline), 0.0)

    return Structure(instance, rules, cuts)


def tour(instance: Instance) -> Structure:
    tails, heads = instance.tails, instance.heads
    degrees = np.vstack([_incidence(instance, tails), _incidence(instance, heads)])
    rules = Rules.of(degrees, -1.0, equal=True)
    if len(instance.homes) > 2:
        rules += _one_way(tails, heads)
    cuts = partial(_reaching_all, instance, tails, heads)
    return Structure(instance, rules, cuts, partial(short_tour, tails, heads, False))


def symmetric_tour(instance: Instance) -> Structure:
    """For three vertices or more, where each edge has a twin that goes back at the same length."""
    instance = instance.restricted(instance.tails <= instance.heads)
    tails, heads = instance.tails, instance.heads
    rules = Rules.of(_incidence(instance, tails) + _incidence(instance, heads), -2.0, equal=True)

    def cuts(flows: Floats, deadline: Deadline) -> Rules:
        # Half of each edge's flow goes either way.
        there, back = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        found = _reaching_all(instance, there, back, np.tile(flows / 2, 2), deadline)
        return Rules.of(np.add(*np.hsplit(found.matrix, 2)), -2.0)

    return Structure(
        instance, rules, cuts, partial(short_tour, tails, heads, True), shared_norm(instance)
    )


def tree(instance: Instance) -> Structure:
    """Edges are directed away from the source: with one edge entering each other vertex, the
    lifted rule ties that edge's end to the vertex's point, which is much tighter."""
    count = len(instance.tails)
    edges = np.concatenate([np.arange(count), np.flatnonzero(instance.tails != instance.heads)])
    instance = replace(
        instance,
        tails=instance.tails[edges],
        heads=instance.heads[edges],
        kinds=instance.kinds[edges],
    )
    forward = np.arange(len(edges)) < count
    parents = np.where(forward, instance.tails, instance.heads)
    children = np.where(forward, instance.heads, instance.tails)
    is_child = np.arange(len(instance.homes)) != instance.source
    rules = Rules.of(_incidence(instance, children), -1.0 * is_child, equal=True)
    rules += _one_way(parents, children)
    cuts = partial(_reaching_all, instance, parents, children)
    guess = partial(cheapest_tree, parents, children, instance.source)
    return Structure(instance, rules, cuts, lambda weights, _: guess(weights))


def _incidence(instance: Instance, ends: Ints) -> NDArray[np.int8]:
    """For each vertex, the edges with that end. Loops, which carry vertex costs, are left out."""
    entries = len(instance.homes) * len(ends)
    limits.enforce(entries, _MOST_ENTRIES, "pairs of a vertex and an edge to choose from")
    at_vertex = np.arange(len(instance.homes))[:, None] == ends
    return np.asarray(at_vertex & (instance.tails != instance.heads), dtype=np.int8)


def _one_way(tails: Ints, heads: Ints) -> Rules:
    """At most one of the edges between any two vertices. In a large graph, cuts see to that."""
    if len(tails) ** 2 > _MOST_ENTRIES:
        return Rules.of(np.zeros((0, len(tails))), 0.0)
    ends = np.sort(np.column_stack([tails, heads]), axis=1)
    _, pairs, counts = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    return Rules.of(-1.0 * (np.flatnonzero(counts > 1)[:, None] == pairs.ravel()), 1.0)


def _reaching_all(
    instance: Instance, tails: Ints, heads: Ints, flows: Floats, deadline: Deadline
) -> Rules:
    """An edge enters every set of vertices that leaves out the source."""
    demands = np.ones(len(instance.homes))
    starved = starved_sets(tails, heads, flows, instance.source, demands, deadline)
    rows = [inside[heads] & ~inside[tails] for inside, _ in starved]
    return Rules.of(np.reshape(rows, (-1, len(tails))), -1.0)
