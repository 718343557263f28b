"""The listed regions that hold a polyline, for `MotionSpace.along`."""

from __future__ import annotations

from collections import deque

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import Box, ConvexSet
from gcsplan.geometry.collection import SetCollection
from gcsplan.regions.region_space import RegionSpace, RouteOptions
from gcsplan.regions.route import Route

Stop = tuple[int, int]  # a leg of the line, and a set that holds a part of it


def route_along(space: RegionSpace, line: Floats, options: RouteOptions) -> Route | None:
    """Few regions, each joined to the next, with the waypoints on the line (n, d)."""
    originals, sets = regions_near(space, line, options)
    if not sets:
        return None
    near, everyone, steps = SetCollection(sets), np.arange(len(sets)), np.diff(line, axis=0)
    near.tolerance = space.graph.sets.tolerance / 4
    chords = [
        near.chords(everyone, np.tile(point, (len(sets), 1)), np.tile(step, (len(sets), 1)))
        for point, step in zip(line, steps, strict=False)
    ]
    # Breadth first, and the set that reaches farthest first. Each stop has its share of its leg.
    first, last = chords[0]
    starts = [k for k in np.argsort(-last).tolist() if first[k] == 0 <= last[k]]
    reached: dict[Stop, tuple[Stop | None, float]] = {(0, k): (None, 0.0) for k in starts}
    waiting = deque(reached)
    while waiting:
        leg, here = stop = waiting.popleft()
        (first, last), entry = chords[leg], reached[stop][1]
        onward = []
        if last[here] == 1:
            if leg + 1 == len(steps):
                return _route(space, originals, sets, line, reached, stop)
            onward.append(((leg + 1, here), 0.0))
        links = space.graph.links[originals[here]]
        for there in np.argsort(-last).tolist():
            share = max(entry, float(first[there]))
            joined = originals[there] in links or originals[there] == originals[here]
            if joined and share <= min(last[here], last[there]):
                onward.append(((leg, there), share))
        for other, share in onward:
            if other not in reached:
                reached[other] = stop, share
                waiting.append(other)
    return None


def regions_near(
    space: RegionSpace, line: Floats, options: RouteOptions
) -> tuple[list[int], list[ConvexSet]]:
    """The numbers and sets of the regions near the line, or of their copies on periodic axes."""
    lower, upper = line.min(axis=0), line.max(axis=0)
    regions = space.graph.sets.sets
    if torus := space.torus:
        found = [
            (k, torus.moved(regions[k], turns)) for k, turns in torus.meeting(Box(lower, upper))
        ]
    else:
        found = [(k, regions[k]) for k in space.graph.sets.near(lower, upper).tolist()]
    found = [(k, each) for k, each in found if options.allows(k)]
    return [k for k, _ in found], [each for _, each in found]


def _route(
    space: RegionSpace,
    originals: list[int],
    sets: list[ConvexSet],
    line: Floats,
    reached: dict[Stop, tuple[Stop | None, float]],
    stop: Stop | None,
) -> Route:
    places, points = [], [line[-1]]
    while stop is not None:
        (leg, here), (stop, share) = stop, reached[stop]
        places.append(here)
        points.append(line[leg] + share * (line[leg + 1] - line[leg]))
    waypoints = np.array(points[::-1])
    names = tuple(space.names[originals[k]] for k in places[::-1])
    return Route(
        names, tuple(sets[k] for k in places[::-1]), waypoints, space.metric.cost(waypoints)
    )
