"""The proof that Bézier curves keep to listed regions."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import ConvexSet, bezier
from gcsplan.regions.region_space import RegionSpace, RouteOptions
from gcsplan.regions.straight_lines import regions_near

_STRAY = 3e-7  # of a control point outside a region, as a share of its size or the motion's
_MOST_HALVINGS = 26
_MOST_PARTS = 2000  # of one curve
_JUST_AFTER = 1e-4  # of a curve: where to look whether it has left for certain


def first_stray(
    space: RegionSpace, curves: Sequence[Floats], names: Sequence[str], options: RouteOptions
) -> tuple[int, float, bool] | None:
    """The first curve (n, d) that is not proved to stay in the regions, the share of it at which
    that happens, and whether it is certainly outside there.

    A curve lies in the hull of its control points. Those are tried in the region of its name, and
    otherwise it is halved until each part fits in some region. Where the scene lists connections,
    that must be a region that it can have entered by them.
    """
    everything = np.concatenate(curves)
    extent, rounding = np.ptp(everything, axis=0).max(), 16 * np.spacing(np.abs(everything).max())
    numbers = {name: k for k, name in enumerate(space.names)}

    def holds(region: ConvexSet, points: Floats) -> bool:
        if (stray := region._violation(points).max()) <= _STRAY * extent + rounding:
            return True
        return bool(stray <= _STRAY * (region.upper - region.lower).max())

    graph = space.graph

    def entered(near: dict[ConvexSet, int], here: set[int] | None, point: Floats) -> set[int]:
        """The regions that hold the point, of those that connections lead to from `here`."""
        holding = {number for region, number in near.items() if holds(region, point[None])}
        if here is None or not graph.walled:
            return holding
        reached = here & holding
        while more := {k for each in reached for k in graph.links[each]} & holding - reached:
            reached |= more
        return reached

    here: set[int] | None = None  # the regions in which the last part lay
    for index, (curve, name) in enumerate(zip(curves, names, strict=True)):
        number = numbers.get(name, -1)
        if number >= 0 and options.allows(number) and holds(graph.sets.sets[number], curve):
            is_open = here is None or not graph.walled
            if is_open or (here or set()) & {number, *graph.links[number]}:
                here = {number}
                continue
        room = _STRAY * extent + rounding
        box = np.array([curve.min(axis=0) - room, curve.max(axis=0) + room])
        found, regions = regions_near(space, box, options)
        near, waiting, tried = dict(zip(regions, found, strict=True)), [(curve, 0.0, 0)], 0
        while waiting:
            points, share, depth = waiting.pop()
            first = entered(near, here, points[0])
            if holding := {k for region, k in near.items() if k in first and holds(region, points)}:
                here = holding
                continue
            if not first or depth == _MOST_HALVINGS or (tried := tried + 1) > _MOST_PARTS:
                ahead = bezier.split(curve, min(1.0, share + _JUST_AFTER))[1][:1]
                is_outside = not first or not any(holds(region, ahead) for region in near)
                return index, share, is_outside
            before, after = bezier.split(points)
            waiting += [(after, share + 0.5 ** (depth + 1), depth + 1), (before, share, depth + 1)]
    return None
