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


def first_stray(
    space: RegionSpace, curves: Sequence[Floats], names: Sequence[str], options: RouteOptions
) -> tuple[int, float, bool] | None:
    """The first curve (n, d) that is not proved to stay in the regions, the share of it at which
    that happens, and whether it is certainly outside there.

    A curve lies in the hull of its control points. Those are tried in the region of its name, and
    otherwise it is halved until each part fits in some region.
    """
    everything = np.concatenate(curves)
    extent, rounding = np.ptp(everything, axis=0).max(), 16 * np.spacing(np.abs(everything).max())
    numbers = {name: k for k, name in enumerate(space.names)}

    def holds(region: ConvexSet, points: Floats) -> bool:
        if (stray := region._violation(points).max()) <= _STRAY * extent + rounding:
            return True
        return bool(stray <= _STRAY * (region.upper - region.lower).max())

    for index, (curve, name) in enumerate(zip(curves, names, strict=True)):
        number = numbers.get(name, -1)
        if number >= 0 and options.allows(number) and holds(space.graph.sets.sets[number], curve):
            continue
        room = _STRAY * extent + rounding
        box = np.array([curve.min(axis=0) - room, curve.max(axis=0) + room])
        near, waiting, tried = regions_near(space, box, options)[1], [(curve, 0.0, 0)], 0
        while waiting:
            points, share, depth = waiting.pop()
            if any(holds(region, points) for region in near):
                continue
            is_outside = not any(holds(region, points[:1]) for region in near)
            if is_outside or depth == _MOST_HALVINGS or (tried := tried + 1) > _MOST_PARTS:
                return index, share, is_outside
            before, after = bezier.split(points)
            waiting += [(after, share + 0.5 ** (depth + 1), depth + 1), (before, share, depth + 1)]
    return None
