"""The network of a `graph` scene, in which an edge costs the distance between its ends."""

import functools
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.gcs.incumbent import Candidate
from gcsplan.gcs.network import Network
from gcsplan.gcs.terms import Distance, distance_term, distances
from gcsplan.geometry import ConvexSet
from gcsplan.geometry.distance import box_gaps
from gcsplan.planning.frame import Frame, settled


def vertex_network(
    sets: Sequence[ConvexSet],
    edges: Ints,
    source: int,
    target: int,
    distance: Distance,
    frame: Frame,
) -> Network:
    lower, upper, centers = (
        (np.array([getattr(each, field) for each in sets]) - frame.origin) / frame.unit
        for field in ("lower", "upper", "center")
    )
    tails, heads = edges.T
    term = distance_term(distance, len(frame.origin))

    def apart(first: Ints | int, second: Ints | int) -> Floats:
        return distances(
            distance, box_gaps(lower[first], upper[first], lower[second], upper[second])
        )

    def confirm(path_edges: Sequence[int], points: list[Floats]) -> Candidate | None:
        path = (source, *heads[list(path_edges)].tolist())
        homes = [[sets[vertex]] for vertex in path]
        waypoints = settled(frame.origin + frame.unit * np.array(points), homes)
        if waypoints is None:
            return None
        return Candidate(
            float(distances(distance, np.diff(waypoints, axis=0)).sum()), path, waypoints
        )

    everyone, is_norm = np.arange(len(sets)), distance != "squared"
    least = apart(tails, heads)
    return Network(
        dimensions=np.full(len(sets), len(frame.origin)),
        form=functools.cache(lambda vertex: sets[vertex]._conic_form(frame.origin, frame.unit)),
        tails=tails,
        heads=heads,
        kinds=np.zeros(len(edges), dtype=np.intp),
        term=lambda _: term,
        source=source,
        target=target,
        groups=everyone,
        confirm=confirm,
        cost_unit=frame.cost_unit(distance),
        least=least,
        least_before=apart(everyone, source) if is_norm else None,
        least_after=apart(everyone, target) if is_norm else None,
        guess=(least + distances(distance, centers[heads] - centers[tails])) / 2,
        shortcut=term if is_norm else None,
        always_feasible=True,
    )
