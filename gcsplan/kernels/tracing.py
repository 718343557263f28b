"""The walk along a polyline from region to region."""

import heapq
import math
from typing import NamedTuple

from gcsplan.arrays import Floats, Floats2, Floats3, Ints
from gcsplan.kernels import helper, kernel

_AT_CORNER = 1e-6  # of a leg


class Regions(NamedTuple):
    """Region r is `normals` x ≤ `offsets` on `counts[r]` rows from `starts[r]`, within its box.

    It is also ‖Q (x − centre)‖ ≤ 1 if there are `quadrics`; `radii` are their least. Its
    `neighbours` begin at `link_cuts[r]`.
    """

    lower: Floats2
    upper: Floats2
    normals: Floats2
    offsets: Floats
    starts: Ints
    counts: Ints
    quadrics: Floats3
    centers: Floats2
    radii: Floats
    link_cuts: Ints
    neighbours: Ints


@kernel
def walk(
    regions: Regions, corners: Floats2, firsts: Ints, lasts: Ints, margin: float, latest: Ints
) -> tuple[list[int], list[float]]:
    """Regions that cover the polyline to within `margin`, and where each ends; both from the back.

    A place on the polyline counts legs and their fractions. `latest` is scratch space by region,
    all −1. The lists are empty if no such sequence leads from one of `firsts` to one of `lasts`.
    """
    link_cuts, neighbours, legs = regions.link_cuts, regions.neighbours, len(corners) - 1
    # A stretch is a region's part of a leg: region, begin, end, earliest arrival, stretch before.
    stretches, found = [(-1, 0.0, 0.0, 0.0, -1)], -1
    seeds = [(region, 0) for region in firsts]
    for leg in range(legs):
        oldest, heap = len(stretches), [(math.inf, 0)]
        for region, origin in seeds:
            begin, end = _chord(regions, region, corners, leg, margin)
            if begin == leg <= end:
                latest[region] = len(stretches)
                heapq.heappush(heap, (-end, len(stretches)))
                stretches.append((region, begin, end, begin, origin))
        seeds.clear()
        while len(heap) > 1 and found < 0:
            stretch = heapq.heappop(heap)[1]
            region, _, until, arrival, _ = stretches[stretch]
            if latest[region] != stretch:
                continue
            if until == leg + 1:
                seeds.append((region, stretch))
                for last in lasts:
                    if last == region and leg == legs - 1:
                        found = stretch
            for link in range(link_cuts[region], link_cuts[region + 1] if found < 0 else 0):
                other = neighbours[link]
                if latest[other] >= oldest:
                    _, begin, end, known, _ = stretches[latest[other]]
                else:
                    begin, end = _chord(regions, other, corners, leg, margin)
                    latest[other], known = len(stretches), math.inf
                    stretches.append((other, begin, end, known, -1))
                # Behind a thin wall, it matters how early a region is entered.
                when = max(arrival, begin)
                if when < known and when <= min(until, end):
                    latest[other] = len(stretches)
                    heapq.heappush(heap, (-end, len(stretches)))
                    stretches.append((other, begin, end, when, stretch))
    sequence, places, place = [0][:0], [0.0][:0], float(legs)
    while found > 0:
        region, _, end, arrival, found = stretches[found]
        if not sequence or sequence[-1] != region:
            sequence.append(region)
            places.append(place)
        if stretches[found][0] != region:
            # Change region in the middle of the overlap.
            until = min(stretches[found][2], end, place)
            place = (arrival + until) / 2
            corner = float(math.floor(place + 0.5))
            if abs(place - corner) < _AT_CORNER and arrival <= corner <= until:
                place = corner
    return sequence, places


@helper
def _chord(
    regions: Regions, region: int, corners: Floats, leg: int, margin: float
) -> tuple[float, float]:
    """The first and last place of a leg in the region. The first is the later if it misses."""
    normals, offsets, dimension = regions.normals, regions.offsets, corners.shape[1]
    for axis in range(dimension):
        here, there = corners[leg, axis], corners[leg + 1, axis]
        low, high = regions.lower[region, axis] - margin, regions.upper[region, axis] + margin
        if (here < low and there < low) or (here > high and there > high):
            return math.inf, -math.inf
    first, last = 0.0, 1.0
    for row in range(regions.starts[region], regions.starts[region] + regions.counts[region]):
        room, rate = offsets[row] + margin, 0.0
        for axis in range(dimension):
            room -= normals[row, axis] * corners[leg, axis]
            rate += normals[row, axis] * (corners[leg + 1, axis] - corners[leg, axis])
        if room < rate * first and room < rate * last:
            return math.inf, -math.inf
        if room < rate * first:
            first = room / rate
        elif room < rate * last:
            last = room / rate
    if len(regions.quadrics):
        speed, drift, level = 0.0, 0.0, 0.0
        for row in range(dimension):
            offset, pace = 0.0, 0.0
            for axis in range(dimension):
                entry = regions.quadrics[region, row, axis]
                offset += entry * (corners[leg, axis] - regions.centers[region, axis])
                pace += entry * (corners[leg + 1, axis] - corners[leg, axis])
            speed, drift, level = (
                speed + pace * pace,
                drift + offset * pace,
                level + offset * offset,
            )
        speed, radius = max(speed, 1e-200), 1 + margin / regions.radii[region]
        room = radius * radius - level + drift * drift / speed
        if room < 0:
            return math.inf, -math.inf
        half = math.sqrt(room / speed)
        first, last = max(first, -drift / speed - half), min(last, -drift / speed + half)
    return leg + first, leg + last
