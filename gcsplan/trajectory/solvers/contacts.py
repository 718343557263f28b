"""Regions that meet in a single point, as a ball meets a wall or two flat regions meet at a tip.

The two sets' normals there are nearly opposite, so only a huge force along them could hold a knot
in place, and a solver ends far outside its tolerance. The point is known, though: it is the path's
waypoint. One more set that holds only that point supplies the missing force.
"""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Bools, norms
from gcsplan.conic import Program
from gcsplan.deadline import Deadline
from gcsplan.geometry import Box, ConvexSet
from gcsplan.trajectory.corridor import RegionConstraints
from gcsplan.trajectory.linear import Linear
from gcsplan.trajectory.problem import SmoothingProblem

# The sets are grown by this share of the path's extent, so that the solver has some room. A tangent
# contact then is about its square root wide.
_ROOM = 1e-8
_NARROW = 1e-3  # a portal within this share of the smaller set's size is a point
_DIRECTIONS = 2  # along which a portal's width is measured


def with_contacts_pinned(task: SmoothingProblem, deadline: Deadline) -> SmoothingProblem:
    """The task with a point as one more set at each such contact. That set gets no segment."""
    if len(task.sets) == 1 or task.waypoints.shape[1] == 1 or deadline.expired:
        return task
    is_contact = np.concatenate([[False], _are_points(task, deadline), [False]])
    if not is_contact.any():
        return task
    names: list[str] = []
    sets: list[ConvexSet] = []
    for k, (name, region) in enumerate(zip(task.names, task.sets, strict=True)):
        point = [Box(task.waypoints[k], task.waypoints[k])] if is_contact[k] else []
        names += [name] * (1 + len(point))
        sets += [*point, region]
    waypoints = task.waypoints.repeat(1 + is_contact, axis=0)
    return replace(task, names=tuple(names), sets=tuple(sets), waypoints=waypoints)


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
