"""Which regions lie under a pixel, and what to say about one."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry.hull import planar_hull
from gcsplan.viewer.model.drawing import Pickable
from gcsplan.viewer.render.camera import Camera

_MOST_NAMED = 30


def regions_under(
    regions: Sequence[Pickable], camera: Camera, pixel: Floats, reach: float
) -> list[int]:
    """Smallest first, since a small region inside a large one has nowhere else to be clicked."""
    hits = []
    for index, region in enumerate(regions):
        seen = camera.pixels(region.shape.points) - pixel
        if (seen.min(axis=0) > reach).any() or (seen.max(axis=0) < -reach).any():
            continue
        corners = seen[planar_hull(seen)]
        sides = np.roll(corners, -1, axis=0) - corners
        doubled_areas = corners[:, 0] * sides[:, 1] - corners[:, 1] * sides[:, 0]
        if (doubled_areas >= -reach * np.linalg.norm(sides, axis=1)).all():
            hits.append((float(doubled_areas.sum()), index))
    return [index for _, index in sorted(hits)]


def describe(regions: Sequence[Pickable], index: int) -> str:
    names = [regions[other].name for other in regions[index].neighbours]
    listed = ", ".join(names[:_MOST_NAMED]) + ", …" * (len(names) > _MOST_NAMED)
    return f"{regions[index].name}\nneighbours ({len(names)}): {listed or 'none'}"
