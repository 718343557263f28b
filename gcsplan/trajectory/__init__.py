"""Piecewise Bézier trajectories, and their optimisation along a sequence of convex sets."""

from gcsplan.trajectory.curve import Segment, Trajectory
from gcsplan.trajectory.limits import Limits

__all__ = ["Limits", "Segment", "Trajectory"]
