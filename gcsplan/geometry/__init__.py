"""Convex sets, their conic form, intersections and distances."""

from gcsplan.geometry.base import ConvexSet
from gcsplan.geometry.box import Box, Point
from gcsplan.geometry.distance import nearest_points
from gcsplan.geometry.ellipsoid import Ball, Ellipsoid
from gcsplan.geometry.polytope import Polytope

__all__ = ["Ball", "Box", "ConvexSet", "Ellipsoid", "Point", "Polytope", "nearest_points"]
