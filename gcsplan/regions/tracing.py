"""From a polyline to the regions that cover it."""

import heapq

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.gcs.incumbent import Candidate
from gcsplan.geometry.collection import SetCollection
from gcsplan.regions.query import RegionQuery, without_loops

Stretch = tuple[int, int]  # a leg of the polyline, and a region that holds part of it


def stretches(
    sets: SetCollection, regions: Ints, corners: Floats, margin: float
) -> tuple[Ints, Ints, Floats, Floats]:
    """Each leg and region that meet, with the first and last share of the leg in the region."""
    margin = max(margin, 4 * sets.tolerance)
    lower = np.minimum(corners[:-1], corners[1:]) - margin
    upper = np.maximum(corners[:-1], corners[1:]) + margin
    near = np.ones((len(lower), len(regions)), dtype=bool)
    for axis in range(sets.dimension):
        near &= lower[:, axis, None] <= sets.upper[regions, axis]
        near &= upper[:, axis, None] >= sets.lower[regions, axis]
    legs, positions = near.nonzero()
    first, last = sets.chords(
        regions[positions], corners[legs], np.diff(corners, axis=0)[legs], margin
    )
    met = first <= last
    return legs[met], regions[positions[met]], first[met], last[met]


def trace(
    query: RegionQuery, corners: Floats, margin: float = 0.0
) -> tuple[list[int], Floats] | None:
    """A short sequence of regions that covers the polyline through portals, and its waypoints."""
    links = query.graph.links
    legs, regions, first, last = stretches(
        query.graph.sets, np.flatnonzero(query.graph.present), corners, margin
    )
    # Places along the polyline count legs and their fractions.
    spans: dict[Stretch, tuple[float, float]] = {
        (leg, region): (leg + begin, leg + end)
        for leg, region, begin, end in zip(
            legs.tolist(), regions.tolist(), first.tolist(), last.tolist(), strict=True
        )
    }
    arrival: dict[Stretch, float] = {}
    before: dict[Stretch, Stretch | None] = {}
    heap: list[tuple[float, Stretch]] = []

    def reach(stretch: Stretch, earliest: float, latest: float, origin: Stretch | None) -> None:
        begin, end = spans[stretch]
        when = max(earliest, begin)
        # Only a wall makes it matter how early a region is entered.
        is_news = stretch not in arrival or (query.graph.walled and when < arrival[stretch])
        if is_news and when <= min(latest, end):
            arrival[stretch], before[stretch] = when, origin
            heapq.heappush(heap, (-end, stretch))

    for region in query.start_regions.tolist():
        if (0, region) in spans:
            reach((0, region), 0.0, 0.0, None)
    goals = set(query.goal_regions.tolist())
    while heap:
        _, stretch = heapq.heappop(heap)
        (leg, region), end = stretch, spans[stretch][1]
        if end == len(corners) - 1 and region in goals:
            return _waypoints(corners, stretch, before, arrival, spans)
        if (leg + 1, region) in spans:
            reach((leg + 1, region), arrival[stretch], end, stretch)
        for other in links[region]:
            if (leg, other) in spans:
                reach((leg, other), arrival[stretch], end, stretch)
    return None


def traced_path(query: RegionQuery, corners: Floats) -> Candidate | None:
    traced = trace(query, corners)
    return None if traced is None else query.confirm(*traced)


def _waypoints(
    corners: Floats,
    stretch: Stretch,
    before: dict[Stretch, Stretch | None],
    arrival: dict[Stretch, float],
    spans: dict[Stretch, tuple[float, float]],
) -> tuple[list[int], Floats]:
    """Walk back from the goal, changing region in the middle of each overlap."""
    regions, places = [stretch[1]], [float(len(corners) - 1)]
    while (earlier := before[stretch]) is not None:
        if earlier[1] != stretch[1]:
            earliest = arrival[stretch]
            latest = min(spans[earlier][1], spans[stretch][1], places[-1])
            place = (earliest + latest) / 2
            at_corner = abs(place - round(place)) < 1e-6 and earliest <= round(place) <= latest
            places.append(round(place) if at_corner else place)
            regions.append(earlier[1])
        stretch = earlier
    regions, places = regions[::-1], [0.0, *places[::-1]]
    kept = without_loops(regions)
    along = np.array([places[position] for position in (*kept, -1)], dtype=float)
    leg = np.minimum(along.astype(np.intp), len(corners) - 2)
    share = (along - leg)[:, None]
    points = np.where(
        share == 1, corners[leg + 1], corners[leg] + share * (corners[leg + 1] - corners[leg])
    )
    return [regions[position] for position in kept], points
