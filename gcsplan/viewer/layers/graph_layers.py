"""The layers that show how regions are joined: edges, flows, and the gap that stops a path."""

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry import Box, ConvexSet, Ellipsoid, Polytope
from gcsplan.tolerances import NEGLIGIBLE
from gcsplan.viewer.layers.arrows import arrows
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import Dots, Entry, Label, Layer, Mark, segments
from gcsplan.viewer.model.projection import picked
from gcsplan.viewer.model.situation import Situation, turns_between
from gcsplan.viewer.model.space import Space
from gcsplan.viewer.model.style import faded

_FLOW_SECONDS = 5.0
_LEAST_FLOW = 0.005
_FLOW_WIDTHS = 10  # a mesh has one width, so flows are rounded up to tenths
_FULL_FLOW_WIDTH = 8.0


def graph_layer(situation: Situation, space: Space) -> Layer:
    edges = situation.edges
    if not len(edges):
        return Layer()
    legs = _legs(situation, space, edges)
    color = faded(style.MUTED, float(np.clip((60 / len(edges)) ** 0.5, 0.3, 1)))
    if situation.scene.graph:
        return Layer(arrows(legs[:, 0], color, 0.9, space.frame), (Entry("arrow", color, "edge"),))
    middles = np.array([space.shape(region).middle for region in situation.regions.values()])
    marks = (segments(legs.reshape(-1, 2, 3), color, 1.0), Dots(middles, style.MUTED, 5.5))
    return Layer(marks, (Entry("line", style.MUTED, "edge"),))


def flows_layer(situation: Situation, space: Space) -> Layer:
    flows = situation.source.planner.flows(*situation.query, time_limit=_FLOW_SECONDS)
    index = {name: place for place, name in enumerate(situation.regions)}
    # A part of the graph that the start cannot reach may carry circulations, which cost nothing.
    assert situation.survey is not None
    components = situation.survey.components
    reached = np.isin(components, components[list(situation.survey.start_regions)])
    kept = {
        (index[tail], index[head]): flow
        for (tail, head), flow in flows.items()
        if flow >= _LEAST_FLOW and tail in index and head in index and reached[index[tail]]
    }
    color = faded(style.GREEN, 0.75)
    if not kept:
        return Layer(legend=(Entry("arrow", color, "no flows (none found in time)"),))
    legs = _legs(situation, space, np.array(list(kept)))
    grades = np.ceil(np.minimum(list(kept.values()), 1) * _FLOW_WIDTHS - 0.01)
    marks: list[Mark] = []
    for grade in np.unique(grades):
        width, group = _FULL_FLOW_WIDTH * grade / _FLOW_WIDTHS, legs[grades == grade]
        marks.append(segments(group[:, :-1].reshape(-1, 2, 3), color, width))
        marks += arrows(group[:, -1], color, width, space.frame)
    return Layer(tuple(marks), (Entry("arrow", color, "relaxation's flow, by width"),))


def gap_layer(situation: Situation, space: Space) -> Layer:
    gap = situation.survey.nearest_gap if situation.survey else None
    if gap is None:
        return Layer()
    ends = np.array([space.points(end) for end in gap])
    length = np.linalg.norm(gap[0] - gap[1])
    text = f"{length:.3g} apart" if length > NEGLIGIBLE * space.frame.size else "not connected"
    return Layer(
        (segments(ends[None], style.VERMILION, 3.0), Dots(ends, style.VERMILION, 9.0)),
        (Entry("dot", style.VERMILION, "nearest gap"),),
        (Label(text, ends.mean(axis=0)[None], style.VERMILION),),
    )


def _legs(situation: Situation, space: Space, edges: Ints) -> Floats:
    """The segments that draw each edge, of shape (edges, legs, 2, 3).

    Between regions they run from middle to middle through the intersection, so that they stay in
    free space. Between a graph's vertices there is one, from boundary to boundary.
    """
    sets, survey = list(situation.regions.values()), situation.survey
    middles = np.array([space.shape(region).middle for region in sets])[edges]
    if survey is None or survey.meeting_points is None:
        shares = [_outside(sets[tail], sets[head]) for tail, head in edges.tolist()]
        along = np.reshape(shares, (-1, 2, 1))
        return np.asarray(middles[:, :1] * (1 - along) + middles[:, 1:] * along)[:, None]
    row = {frozenset(pair): place for place, pair in enumerate(situation.edges.tolist())}
    centers = np.array([region.center for region in sets])[edges]
    meetings = np.array(
        [
            survey.meeting_points[row[key]]
            if (key := frozenset(pair)) in row
            else both.mean(axis=0)
            for pair, both in zip(edges.tolist(), centers, strict=True)
        ]
    )[:, None]
    doors = space.points(meetings + turns_between(meetings, centers, situation.scene.periodic))
    return np.stack([middles[:, 0], doors[:, 0], doors[:, 1], middles[:, 1]], 1).reshape(
        -1, 2, 2, 3
    )


def _outside(tail: ConvexSet, head: ConvexSet) -> tuple[float, float]:
    """The part of the line between the centres that is in neither set, or else its middle."""
    shares = np.linspace(0, 1, 101)[:, None]

    def depth(here: ConvexSet, there: ConvexSet) -> float:
        way = picked(there.center, range(here.dimension)) - here.center
        if not isinstance(here, Box | Ellipsoid | Polytope):
            return 0.0
        return float((here._violation(here.center + shares * way) <= 0).mean())

    first, last = depth(tail, head), 1 - depth(head, tail)
    return (first, last) if last - first > 0.1 else (0.25, 0.75)
