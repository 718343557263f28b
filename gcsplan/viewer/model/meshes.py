"""Fine meshes: from loose triangles, and thinned to what can be drawn quickly."""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.viewer.model.drawing import Surface
from gcsplan.viewer.model.style import Color

_FEWEST_TRIANGLES = 200  # a mesh is not thinned below this


def fine_surface(triangles: Floats, color: Color) -> Surface:
    """From corners (n, 3, 3). Those that coincide are joined, so that it can be shaded smoothly."""
    rows = np.ascontiguousarray(triangles.reshape(-1, 3) + 0.0)
    _, firsts, indices = np.unique(rows.view("V24").ravel(), return_index=True, return_inverse=True)
    faces = indices.reshape(-1, 3)
    return Surface(rows[firsts], faces, np.array([len(faces)]), color, smooth=True)


def simplified(surface: Surface, share: float) -> Surface:
    """With about that share of its triangles, by quadric decimation."""
    share = max(share, _FEWEST_TRIANGLES / max(len(surface.triangles), 1))
    if share >= 1:
        return surface
    import pyvista as pv

    mesh = pv.PolyData.from_regular_faces(surface.points, surface.triangles.tolist())
    mesh = mesh.decimate(1 - share, volume_preservation=True)
    faces = np.array(mesh.regular_faces, dtype=np.intp).reshape(-1, 3)
    return replace(
        surface, points=np.array(mesh.points), triangles=faces, counts=np.array([len(faces)])
    )
