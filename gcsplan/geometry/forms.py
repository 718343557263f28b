"""The convex sets that a file can hold."""

from typing import Any

import numpy as np

from gcsplan.forms import Form
from gcsplan.geometry import Ball, Box, Ellipsoid, Point, Polytope
from gcsplan.geometry.placement import rotation_of


def _polytope_arguments(polytope: Polytope) -> dict[str, Any]:
    # Corners keep shared edges exact; above the plane their hull is slow to find again.
    if polytope.vertices is not None and polytope.dimension <= 2:
        return {"vertices": polytope.vertices}
    return {"A": polytope.A, "b": polytope.b}


def _ellipsoid(**arguments: Any) -> Ellipsoid:
    if np.ndim(arguments.get("rotation", 0)) == 1:
        arguments["rotation"] = rotation_of(arguments["rotation"])
    return Ellipsoid(**arguments)


POINT = Form("point", Point, "The coordinates of one point.", {"center": "vector"}, bare=True)
BOX = Form("box", Box, "lower <= x <= upper on every axis.", {"lower": "vector", "upper": "vector"})
POLYTOPE = Form(
    "polytope",
    Polytope,
    "The hull of vertices in any order, or A x <= b.",
    optional={"vertices": "matrix", "A": "matrix", "b": "numbers"},
    one_of=("vertices", "A b"),
    arguments=_polytope_arguments,
)
BALL = Form("ball", Ball, "Within radius of center.", {"center": "vector", "radius": "length"})
ELLIPSOID = Form(
    "ellipsoid",
    Ellipsoid,
    "radii along the columns of rotation, or (x - center)' matrix (x - center) <= 1.",
    {"center": "vector"},
    {"radii": "vector", "rotation": "turn", "matrix": "matrix"},
    one_of=("radii rotation?", "matrix"),
    arguments=lambda each: {key: getattr(each, key) for key in ("center", "radii", "rotation")},
    make=_ellipsoid,
)
# A subclass comes before its base.
SET_FORMS = (POINT, BOX, POLYTOPE, BALL, ELLIPSOID)
