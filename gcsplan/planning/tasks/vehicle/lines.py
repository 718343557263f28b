"""A vehicle's straight moves, as regions that are free and within the tolerance of their line."""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.geometry import Ball, Box, ConvexSet, Point, Polytope, bezier
from gcsplan.geometry.distance import shares_along
from gcsplan.job.steps import Doing, Line, To
from gcsplan.planning.certified import chained
from gcsplan.planning.query import Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.tasks.job_space import Leg
from gcsplan.regions.route import Route
from gcsplan.trajectory.limits import NormLimit

_PULLS = 0.5 ** np.arange(30)  # shares of the tube's width, until a point is in a round region
_STRAIGHT_ON = 1e-9  # the change of a unit direction at a waypoint that is no corner
_ROUNDING = 1e-6  # of the tolerance, and of the line's size
_MOST_HALVINGS = 12


def straight_leg(
    space: MotionSpace,
    query: Query,
    step: To | Line,
    line: Floats,
    deadline: Deadline,
    here: Floats | None = None,
) -> Leg | None:
    """Along the polyline (n, d), or from a point `here` near its first part. None if it is blocked.

    Each corner is passed within the step's tolerance.
    """
    line = line[np.append(True, np.diff(line, axis=0).any(axis=1))]
    if len(line) == 1:
        return Leg(None, query)
    routes, pins, count = list[Route](), dict[int, ConvexSet](), 0
    headings = np.diff(line, axis=0) / norms(np.diff(line, axis=0))[:, None]
    for k, heading in enumerate(headings):
        ends = np.array([line[k] if k or here is None else here, line[k + 1]])
        tube = _tube(line[k : k + 2], heading, step.tolerance)
        if tube._violation(ends[0]) > _ROUNDING * step.tolerance:
            return None
        if (route := space.along(ends, query, deadline)) is None:
            return None
        if k and norms(heading - headings[k - 1]) > _STRAIGHT_ON:
            pins[count] = Ball(line[k], step.tolerance)
        parts = (route.waypoints[at : at + 2] for at in range(len(route.sets)))
        sets = tuple(map(_common, route.sets, [tube] * len(route.sets), parts))
        routes.append(replace(route, names=("line",) * len(sets), sets=sets))
        count += len(sets)
    route = chained(*routes)
    limits = () if step.speed is None else (NormLimit("speed", 1, step.speed),)
    return Leg(route, replace(query, doing=Doing(step, route.waypoints)), pins, limits=limits)


def corners_ahead(line: Floats, passed: int, tolerance: float) -> Floats:
    """The corners of a polyline (n, d), from the last one before its part number `passed`.

    Its other points are where it changes regions, which a trajectory may do sooner or later.
    """
    allowed, corners = _ROUNDING * tolerance + 64 * np.spacing(np.abs(line).max()), [0]
    for k in range(1, len(line) - 1):
        start, step = line[corners[-1]], line[k + 1] - line[corners[-1]]
        between = line[corners[-1] + 1 : k + 1]
        nearest = start + shares_along(between, start, step)[:, None] * step
        corners += [k] * bool(norms(nearest - between).max() > allowed)
    first = int(np.searchsorted(corners, passed, side="right")) - 1
    return line[[*corners[first:], -1]]


def strays(curves: list[Floats], line: Floats, tolerance: float) -> bool:
    """Whether it is not proved that Bézier curves (n, d) keep within the tolerance of a polyline.

    The distance from one of its parts is convex, so a curve's control points bound it.
    """
    starts, steps = line[:-1, None], np.diff(line, axis=0)[:, None]
    allowed = tolerance + _ROUNDING * (tolerance + np.ptp(line, axis=0).max())
    waiting = [(curve, 0) for curve in curves]
    while waiting:
        points, depth = waiting.pop()
        apart = norms(starts + shares_along(points, starts, steps)[..., None] * steps - points)
        if apart.max(axis=1).min() > allowed:
            if depth == _MOST_HALVINGS or apart[:, 0].min() > allowed:
                return True
            waiting += [(half, depth + 1) for half in bezier.split(points)]
    return False


def _tube(ends: Floats, heading: Floats, tolerance: float) -> Polytope:
    """A box round the segment, whose corners are at the tolerance from its ends."""
    axes = np.linalg.qr(heading[:, None], mode="complete")[0].T
    half = tolerance / np.sqrt(len(heading))
    normals = np.vstack([axes, -axes])
    offsets, reach = (ends @ normals.T).max(axis=0) + half, half * np.abs(axes).sum(axis=0)
    place = ends.mean(axis=0), ends.min(axis=0) - reach, ends.max(axis=0) + reach
    return object.__new__(Polytope)._trust(normals, offsets, None, None, place)


def _common(region: ConvexSet, tube: Polytope, ends: Floats) -> ConvexSet:
    """A polytope in both sets that holds the segment."""
    count = ends.shape[1]
    axes, widths = tube.A[:count], tube.b[:count] + tube.b[count:]
    if not isinstance(region, Box | Polytope):
        ways = (tube.b - ends @ tube.A.T).clip(0, widths.min())[..., None] * tube.A
        tried = ends[:, None, None] + _PULLS[:, None] * ways[:, :, None]
        inside = region._violation(tried) <= 0
        firsts = np.take_along_axis(tried, inside.argmax(axis=2)[..., None, None], axis=2)[:, :, 0]
        corners = np.vstack([ends, firsts[inside.any(axis=2)]])
        return Polytope(vertices=corners) if np.ptp(corners, axis=0).any() else Point(ends[0])
    A, b = region._halfspaces()
    cuts = A @ tube.center + np.abs(A @ axes.T) @ widths / 2 > b
    A, b = A[cuts], np.maximum(b[cuts], (ends @ A[cuts].T).max(axis=0))
    lower = np.minimum(np.maximum(region.lower, tube.lower), ends.min(axis=0))
    upper = np.maximum(np.minimum(region.upper, tube.upper), ends.max(axis=0))
    rows, place = (np.vstack([tube.A, A]), np.append(tube.b, b)), (ends.mean(axis=0), lower, upper)
    return object.__new__(Polytope)._trust(*rows, None, None, place)
