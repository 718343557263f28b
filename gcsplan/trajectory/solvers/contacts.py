"""Regions that meet in a single point, as a ball meets a wall or two flat regions meet at a tip.

The two sets' normals there are nearly opposite, so only a huge force along them could hold a knot
in place, and a solver ends far outside its tolerance. The point is known, though: it is the path's
waypoint. A pin at that point supplies the missing force.
"""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Bools, norms
from gcsplan.conic import Program
from gcsplan.deadline import Deadline
from gcsplan.geometry import Point
from gcsplan.trajectory.corridor import RegionConstraints
from gcsplan.trajectory.linear import Linear
from gcsplan.trajectory.problem import SmoothingProblem

# The sets are grown by this share of the path's extent, so that the solver has some room. A tangent
# contact then is about its square root wide.
_ROOM = 1e-8
_NARROW = 1e-3  # a portal within this share of the smaller set's size is a point
_DIRECTIONS = 2  # along which a portal's width is measured


def with_contacts_pinned(task: SmoothingProblem, deadline: Deadline) -> SmoothingProblem:
    """The task with a pin at each such contact."""
    if len(task.sets) == 1 or task.dimension == 1 or task.has_clock or deadline.expired:
        return task
    contacts = (np.flatnonzero(_are_points(task, deadline)) + 1).tolist()
    return replace(task, pins={**task.pins, **{k: Point(task.waypoints[k]) for k in contacts}})


def _are_points(task: SmoothingProblem, deadline: Deadline) -> Bools:
    """Which portals have no width along a few directions that are parallel to nothing."""
    origin, (portals, dimension) = task.waypoints[0], task.waypoints[1:-1].shape
    directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, dimension))
    directions = np.concatenate([directions, -directions]) / norms(directions).max()
    program, owners = Program(), np.arange(portals).repeat(len(directions))
    moves = program.variables(len(owners), dimension)
    places = (task.waypoints[owners + 1] - origin) / task.size
    points = Linear(places, np.ones((*moves.shape, 1)), moves[..., None])
    corridor = RegionConstraints(task.sets, origin, task.size, task.misfits + _ROOM * task.size)
    for side in (0, 1):
        corridor.contain(program, points, owners + side)
    program.minimize(moves, np.tile(directions, (portals, 1)))
    if not (solution := program.solve(deadline)).solved:
        return np.zeros(portals, dtype=bool)
    widths = task.size * norms(solution.x[moves]).reshape(portals, -1).max(axis=1)
    sizes = np.array([min((each.upper - each.lower).max(), task.size) for each in task.sets])
    return np.asarray(widths < _NARROW * np.minimum(sizes[:-1], sizes[1:]))
