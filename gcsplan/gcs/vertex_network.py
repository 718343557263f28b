"""The network of a `graph` scene, in which an edge costs the distance between its ends."""

import functools
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.gcs.box_restrictions import VertexBoxes
from gcsplan.gcs.incumbent import Candidate
from gcsplan.gcs.network import ConicGraph
from gcsplan.gcs.terms import Distance, distance_term, distances
from gcsplan.gcs.unit_scale import UnitScale, settled
from gcsplan.geometry import Box, ConvexSet, Ellipsoid, Polytope
from gcsplan.geometry.collection import SetCollection
from gcsplan.geometry.distance import box_gaps, least_detours
from gcsplan.shortest_paths import dijkstra, edges_by_vertex
from gcsplan.tolerances import NEGLIGIBLE


def vertex_network(
    sets: Sequence[ConvexSet],
    edges: Ints,
    source: int,
    target: int,
    distance: Distance,
    scaling: UnitScale,
) -> ConicGraph:
    """Problem (2.1) with a point in each set, and a distance on each of the edges (m, 2)."""
    places = np.array([(each.lower, each.upper, each.center) for each in sets]).swapaxes(0, 1)
    lower, upper, centers = (places - scaling.origin) / scaling.unit
    tails, heads = edges.T
    term = distance_term(distance, len(scaling.origin))

    def apart(first: Ints | int, second: Ints | int) -> Floats:
        return distances(
            distance, box_gaps(lower[first], upper[first], lower[second], upper[second])
        )

    def confirm(path_edges: Sequence[int], points: list[Floats]) -> Candidate | None:
        path = (source, *heads[list(path_edges)].tolist())
        homes = [sets[vertex] for vertex in path]
        waypoints = settled(scaling.origin + scaling.unit * np.array(points), homes)
        if waypoints is None:
            return None
        return Candidate(
            float(distances(distance, np.diff(waypoints, axis=0)).sum()), path, waypoints
        )

    everyone, is_norm = np.arange(len(sets)), distance != "squared"
    least = apart(tails, heads)
    guess = (least + distances(distance, centers[heads] - centers[tails])) / 2
    through = None
    if distance == "euclidean":
        through = least_detours(sets[source], sets[target], places[0], places[1]) / scaling.unit
    if is_norm:
        # The straight line is often the optimum, and then needs no search.
        near = np.ones(len(sets), dtype=bool)
        if through is not None:
            near = through <= np.linalg.norm(centers[target] - centers[source]) + NEGLIGIBLE
        guess[_along_line(sets, edges, source, target, near)] = 0.0
    closed_form = not is_norm and all(isinstance(each, Box) for each in sets)
    closed_form = closed_form and (lower[source] == upper[source]).all()
    return ConicGraph(
        dimensions=np.full(len(sets), len(scaling.origin)),
        form=functools.cache(lambda vertex: sets[vertex]._conic_form(scaling.origin, scaling.unit)),
        tails=tails,
        heads=heads,
        kinds=np.zeros(len(edges), dtype=np.intp),
        term=lambda _: term,
        source=source,
        target=target,
        groups=everyone,
        confirm=confirm,
        cost_unit=scaling.cost_unit(distance),
        least=least,
        least_before=apart(everyone, source) if is_norm else None,
        least_after=apart(everyone, target) if is_norm else None,
        least_through=through,
        guess=guess,
        shortcut=term if is_norm else None,
        boxes=VertexBoxes(lower, upper) if closed_form else None,
        always_feasible=True,
    )


def _along_line(
    sets: Sequence[ConvexSet], edges: Ints, source: int, target: int, near: Bools
) -> list[int]:
    """The edges of a path with its points in order on the line between the ends, if there is one.

    Only the `near` sets can meet that line.
    """
    chosen = [sets[vertex] for vertex in np.flatnonzero(near).tolist()]
    if len(chosen) < 3 or not all(isinstance(each, Box | Polytope | Ellipsoid) for each in chosen):
        return []
    origins = np.tile(sets[source].center, (len(chosen), 1))
    first, last = np.ones(len(sets)), np.zeros(len(sets))
    first[near], last[near] = SetCollection(chosen).chords(
        np.arange(len(chosen)), origins, sets[target].center - origins
    )
    crossed = np.flatnonzero((first <= last)[edges].all(axis=1))
    tails, heads = edges[crossed].T
    # A vertex's distance is how early on the line a path can be in it.
    _, via = dijkstra(
        edges_by_vertex(tails, len(sets)),
        heads.tolist(),
        [0.0] * len(tails),
        [source],
        first.tolist(),
        np.nextafter(last, np.inf).tolist(),
    )
    path, vertex = [], target
    while via[vertex] >= 0:
        path.append(int(crossed[via[vertex]]))
        vertex = tails[via[vertex]]
    return path
