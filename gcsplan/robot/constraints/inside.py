"""A point of a link stays in a convex set."""

import itertools
import math

import numpy as np

from gcsplan.arrays import Floats, dots, norms
from gcsplan.geometry import Box, ConvexSet, Ellipsoid, Polytope
from gcsplan.geometry.box import box_normals
from gcsplan.robot.constraints.smooth import SmoothConstraint, margin_for
from gcsplan.robot.link_frame import POINT, LinkFrame

_AROUND = np.array([each for each in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(each)])
_AROUND /= norms(_AROUND)[:, None]
_NUDGE = 1e-7  # metres, for a gradient by differences


class PointInside(SmoothConstraint):
    """The feature is the position of the frame's origin."""

    def __init__(self, frame: LinkFrame, region: ConvexSet) -> None:
        self._frame, self._region = frame, region
        self._room = max(-float(region._violation(region.center)), 0.0)
        self.reach = math.sqrt(self._room)

    def depths(self, values: Floats) -> Floats:
        return -self._region._violation(self._frame.states(values)[1])[:, None]

    def accelerations(self, speeds: Floats, accelerations: Floats) -> Floats:
        return self._frame.rates(speeds, accelerations)[1][:, POINT, None]

    def features(self, values: Floats) -> tuple[Floats, Floats]:
        _, positions, jacobians = self._frame.states(values)
        return positions, jacobians[:, :3]

    def faces(self, features: Floats, caution: float) -> tuple[Floats, Floats]:
        """A round set gets planes on all sides, and the tangent where the point is nearest."""
        region, margin = self._region, margin_for(self._room, caution)
        if isinstance(region, Polytope):
            return region.A, region.b - margin
        if isinstance(region, Box):
            return box_normals(3), np.concatenate([region.upper, -region.lower]) - margin
        around = _AROUND @ region.rotation.T if isinstance(region, Ellipsoid) else _AROUND
        excess = region._violation(features)
        slopes = (region._violation(features[:, None] + _NUDGE * np.eye(3)).T - excess).T / _NUDGE
        normals = np.concatenate([slopes[:, None], np.tile(around, (len(features), 1, 1))], axis=1)
        sides = np.tile(region._support(around), (len(features), 1))
        return normals, np.column_stack([dots(slopes, features) - excess, sides]) - margin

    def breach(self, values: Floats) -> str:
        excess = max(-float(self.depths(values[None])[0, 0]), 0.0)
        return f"{self._frame.link} is {excess:.3g} outside the set that it must keep inside"
