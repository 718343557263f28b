"""From a polyline to the regions that cover it."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.gcs.incumbent import Candidate
from gcsplan.kernels import tiered
from gcsplan.kernels.tracing import walk
from gcsplan.regions.query import RegionQuery, without_loops


def trace(
    query: RegionQuery, corners: Floats, margin: float = 0.0
) -> tuple[list[int], Floats] | None:
    """A short sequence of regions that covers the polyline through portals, and its waypoints."""
    graph, corners = query.graph, np.array(corners, dtype=float, order="C")
    ends, scratch = (query.start_regions, query.goal_regions), np.full(len(graph.sets), -1)
    margin = max(margin, 4 * graph.sets.tolerance)
    regions, places = tiered.run(walk, graph.arrays, corners, *ends, margin, scratch)
    if not regions:
        return None
    regions, along = regions[::-1], np.array([0.0, *places[::-1]])
    if len(set(regions)) < len(regions):
        kept = without_loops(regions)
        regions, along = [regions[position] for position in kept], along[[*kept, -1]]
    leg = np.minimum(along.astype(np.intp), len(corners) - 2)
    share, here, there = (along - leg)[:, None], corners[leg], corners[leg + 1]
    return regions, np.where(share == 1, there, here + share * (there - here))


def traced_path(query: RegionQuery, corners: Floats) -> Candidate | None:
    traced = trace(query, corners)
    return None if traced is None else query.confirm(*traced)
