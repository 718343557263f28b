"""Two ways to write a query as a graph of convex sets."""

import functools
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, ragged_ranges
from gcsplan.conic import ConicForm
from gcsplan.gcs.incumbent import Candidate
from gcsplan.gcs.network import ConicGraph
from gcsplan.gcs.terms import EdgeLength, distance_term, distances
from gcsplan.gcs.unit_scale import UnitScale
from gcsplan.geometry import Point
from gcsplan.geometry.distance import box_gaps
from gcsplan.regions.query import GOAL, START, RegionQuery

_NOWHERE = ConicForm(np.zeros((0, 0)), np.zeros(0), ())
_FREE = EdgeLength()


def region_network(query: RegionQuery, scaling: UnitScale) -> ConicGraph:
    """A vertex for each region, holding the point where the path enters it; then start and goal."""
    sets = query.sets
    count, dimension = len(sets), len(scaling.origin)
    edges = np.concatenate([query.portals.sides, query.graph.pairs[:, ::-1]]) % count
    length, identity = distance_term(query.distance, dimension), np.eye(dimension)
    form = functools.cache(lambda vertex: sets[vertex]._conic_form(scaling.origin, scaling.unit))

    @functools.cache
    def leaving(tail: int) -> EdgeLength:
        if tail == count + START:
            same = np.hstack([identity, -identity])
            return EdgeLength(form=ConicForm(same, np.zeros(dimension), (("zero", dimension),)))
        head = np.hstack([0 * identity, identity])
        within = form(tail).substituted(head, np.zeros(dimension))
        both = within if length.form is None else ConicForm.intersection([length.form, within])
        return EdgeLength(length.squares, both, length.linear)

    def confirm(path: Sequence[int], points: list[Floats]) -> Candidate | None:
        regions = edges[list(path[:-1]), 1].tolist()
        return query.confirm(regions, scaling.origin + scaling.unit * np.array(points[1:]))

    centers = np.array([each.center for each in sets])
    return ConicGraph(
        dimensions=np.full(count, dimension),
        form=form,
        tails=edges[:, 0],
        heads=edges[:, 1],
        kinds=edges[:, 0],
        term=leaving,
        source=count + START,
        target=count + GOAL,
        groups=visit_groups(query),
        confirm=confirm,
        cost_unit=scaling.cost_unit(query.distance),
        guess=distances(query.distance, np.diff(centers[edges], axis=1)[:, 0] / scaling.unit),
        shortcut=None if query.distance == "squared" else length,
        always_feasible=True,
    )


def portal_network(
    query: RegionQuery, scaling: UnitScale, open_portals: Bools, shortest_only: bool
) -> ConicGraph:
    """A vertex for each way through each open portal, and an edge for each way across a region.

    Larger than `region_network`, and much tighter. With `shortest_only`, it leaves out steps that
    in a norm can be skipped at no cost.
    """
    portals, distance, dimension = query.portals, query.distance, len(scaling.origin)
    chosen = np.flatnonzero(open_portals)
    between = chosen[chosen < len(query.graph.pairs)]
    portal = np.concatenate([chosen, between])
    leaves, enters = np.concatenate([portals.sides[chosen], portals.sides[between, ::-1]]).T
    if shortest_only:
        needed = np.ones(len(portal), dtype=bool)
        if isinstance(query.start, Point):
            needed &= (leaves == START) | ~(enters[:, None] == query.start_regions).any(axis=1)
        if isinstance(query.goal, Point):
            needed &= (enters == GOAL) | ~(leaves[:, None] == query.goal_regions).any(axis=1)
        portal, leaves, enters = portal[needed], leaves[needed], enters[needed]
    tails, heads = crossings(leaves, enters)
    lower, upper = portals.lower[portal], portals.upper[portal]
    if shortest_only and not query.graph.walled:
        # Across b from a to c, when the way out is within a, or the way in within c.
        skipped = _within(query, leaves[tails], lower[heads], upper[heads])
        skipped |= _within(query, enters[heads], lower[tails], upper[tails])
        tails, heads = tails[~skipped], heads[~skipped]
    unit = scaling.cost_unit(distance)
    least = distances(distance, box_gaps(lower[tails], upper[tails], lower[heads], upper[heads]))
    guess = distances(distance, portals.points[portal[heads]] - portals.points[portal[tails]])
    source, target = len(portal), len(portal) + 1
    first, last = np.flatnonzero(leaves == START), np.flatnonzero(enters == GOAL)
    free = np.zeros(len(first) + len(last))
    heads = np.concatenate([heads, first, np.full(len(last), target)])
    terms = distance_term(distance, dimension), _FREE, _FREE
    portal_form = functools.cache(lambda number: query.form(number, scaling))
    ends = {source: _NOWHERE, target: query.goal._conic_form(scaling.origin, scaling.unit)}
    portal_list = portal.tolist()

    def confirm(path: Sequence[int], points: list[Floats]) -> Candidate | None:
        regions = enters[heads[list(path[:-2])]].tolist()
        return query.confirm(regions, scaling.origin + scaling.unit * np.array(points[1:-1]))

    before, after = query.straight_bounds(lower, upper)
    groups = visit_groups(query)
    return ConicGraph(
        dimensions=np.append(np.full(len(portal), dimension), [0, dimension]),
        form=lambda vertex: ends[vertex] if vertex >= source else portal_form(portal_list[vertex]),
        tails=np.concatenate([tails, np.full(len(first), source), last]),
        heads=heads,
        kinds=np.repeat([0, 1, 2], [len(tails), len(first), len(last)]),
        term=terms.__getitem__,
        source=source,
        target=target,
        groups=np.append(groups[enters], [groups[START], groups[GOAL] + 1]),
        confirm=confirm,
        cost_unit=unit,
        least=np.append(least / unit, free),
        least_before=np.append(before / unit, [0.0, 0.0]),
        least_after=np.append(after / unit, [0.0, 0.0]),
        least_through=np.append(query.portal_detours[portal] / unit, [0.0, 0.0]),
        guess=np.append(guess / unit, free),
        shortcut=None if distance == "squared" else terms[0],
        always_feasible=True,
    )


def crossing_count(sides: Ints) -> int:
    """About how many edges the portal network on these portals has."""
    degrees = np.bincount(sides[sides >= 0])
    return int(degrees @ (degrees - 1))


def visit_groups(query: RegionQuery) -> Ints:
    """A group for each region, then the start and the goal.

    On a periodic axis a region has a copy each turn. In a norm a path may use several, as a region
    that spans the turn needs; under squared length that would split its one segment.
    """
    original = query.graph.original
    groups = original if query.distance == "squared" else np.arange(len(original))
    return np.append(groups, groups.max() + np.array([1, 2]))


def crossings(leaves: Ints, enters: Ints) -> tuple[Ints, Ints]:
    """All pairs of a way into a region and a way out of it, but for those straight back."""
    order = leaves.argsort(kind="stable")
    first, last = (leaves[order].searchsorted(enters, side=side) for side in ("left", "right"))
    positions, tails = ragged_ranges(first, last - first)
    heads = order[positions]
    onward = enters[heads] != leaves[tails]
    return tails[onward], heads[onward]


def _within(query: RegionQuery, regions: Ints, lower: Floats, upper: Floats) -> Bools:
    sets = query.graph.sets
    known = np.maximum(regions, 0)
    inside = ((lower >= sets.lower[known]) & (upper <= sets.upper[known])).all(axis=1)
    return np.asarray(inside & sets.is_box[known] & (regions >= 0))
