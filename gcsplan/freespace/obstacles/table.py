"""The types of obstacle. Files, the schema, planning and the viewer all follow this table."""

import functools
from typing import Any, cast

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.freespace.obstacles.box import BoxKind, PointKind
from gcsplan.freespace.obstacles.capsule import CapsuleKind
from gcsplan.freespace.obstacles.cloud import PointCloudKind
from gcsplan.freespace.obstacles.cylinder import CylinderKind
from gcsplan.freespace.obstacles.ellipsoid import BallKind, EllipsoidKind
from gcsplan.freespace.obstacles.kind import Obstacle, ObstacleKind, Solid
from gcsplan.freespace.obstacles.mesh import MeshKind
from gcsplan.freespace.obstacles.octomap import OctoMap, OctoMapKind
from gcsplan.freespace.obstacles.oriented_box import OrientedBoxKind
from gcsplan.freespace.obstacles.polygon import PolygonKind
from gcsplan.freespace.obstacles.polytope import PolytopeKind
from gcsplan.geometry import ConvexSet

# A subclass comes before its base.
OBSTACLE_KINDS: tuple[ObstacleKind[Any], ...] = (
    PointKind(),
    BoxKind(),
    OrientedBoxKind(),
    PolytopeKind(),
    BallKind(),
    EllipsoidKind(),
    PolygonKind(),
    CylinderKind(),
    CapsuleKind(),
    MeshKind(),
    OctoMapKind(),
    PointCloudKind(),
)


def kind_of(obstacle: object) -> ObstacleKind[Any]:
    """Raises InputError for what is no obstacle."""
    return _kind_of_type(type(obstacle))  # type: ignore[arg-type]


@functools.cache
def _kind_of_type(given: type) -> ObstacleKind[Any]:
    for kind in OBSTACLE_KINDS:
        if issubclass(given, kind.form.type):
            return kind
    if hasattr(given, "_track_within"):
        raise InputError("this needs obstacles that stand still, but one has a motion or during")
    *others, last = (kind.form.type.__name__ for kind in OBSTACLE_KINDS)
    raise InputError(f"an obstacle is a {', '.join(others)} or {last}, not a {given.__name__}")


def moved(item: Solid, shift: Floats) -> Solid:
    """An obstacle or any convex set, shifted by that vector (d,)."""
    if not shift.any():
        return item
    if isinstance(item, ConvexSet):
        return cast(Solid, item._mapped(np.ones(len(shift)), shift))
    return cast(Solid, kind_of(item).moved(item, shift))


def part_label(obstacle: Obstacle, label: str, point: Floats) -> str:
    """For messages: what a point in or on the obstacle, which is called `label`, is part of."""
    if isinstance(obstacle, OctoMap) and obstacle._is_unknown(point):
        return f"the unknown space of {label} (which 'unknown: free' would open)"
    return label
