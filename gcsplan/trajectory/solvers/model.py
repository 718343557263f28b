"""A task as the optimisation sees it, in units in which speed and acceleration are about one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.geometry import Box, ConvexSet, Ellipsoid, Point, Polytope
from gcsplan.tolerances import NEGLIGIBLE
from gcsplan.trajectory.curve import Trajectory, trusted_segment
from gcsplan.trajectory.limits import AT_THE_LIMIT, Faces, NormLimit, RateLimit, Rates
from gcsplan.trajectory.problem import JUMP_TOLERANCE, SmoothingProblem
from gcsplan.trajectory.solvers.pace import Pace
from gcsplan.trajectory.solvers.slivers import beside, skipped, thinner_than
from gcsplan.trajectory.solvers.spline import Spline

# With no bound on jerk, acceleration takes about this long to build up, so that it is continuous
# in more than name.
RAMP = 0.03
# Where a set has room, a piece lasts this long. In a fan of sets round a corner the pieces would
# shrink to nothing, and their derivatives would hang on the last digits of their positions.
_ROOMY_PIECE = 0.01
_PARTLY_LIMITED = 5.0  # times the usual, in directions that a tilt, torque or body rate leaves free
_PADDING = 1e-10  # of each set, relative to the path's size
_SHORTEST_PIECE = 1e-4  # in the model's unit of time


@dataclass(frozen=True, eq=False)
class Model:
    """`length` and `time` are the units; the origin is the first waypoint.

    Rounding a control point changes derivative k by about resolution / duration^k, so a curved
    piece lasts at least `shortest`, and longer in a `roomy` set. A set too thin for that is
    crossed in a `straight` piece, whose higher derivatives are exactly zero; a `skipped` one holds
    only a knot.
    """

    task: SmoothingProblem
    length: float
    time: float
    padding: Floats
    shortest: float
    roomy: Bools
    straight: Bools
    skipped: Bools
    cautious: bool

    @cached_property
    def set_faces(self) -> list[Faces]:
        return [self._faces_of(*each) for each in zip(self.task.sets, self.padding, strict=True)]

    @cached_property
    def pin_faces(self) -> dict[int, Faces]:
        found = {}
        for index, pin in self.task.pins.items():
            if not isinstance(pin, Box | Polytope | Ellipsoid):  # it has no faces to give
                pin = Point(self.task.waypoints[index])
            padding = (
                self.task.pin_misfits[index] + self.padding[max(index - 1, 0) : index + 1].max()
            )
            found[index] = self._faces_of(pin, float(padding))
        return found

    def _faces_of(self, region: ConvexSet, padding: float) -> Faces:
        """On a position, and for a set with a clock also on the duration and the clock."""
        d = self.task.dimension
        origin = np.append(self.task.waypoints[0], 0.0)[: region.dimension]
        if isinstance(region, Ellipsoid):
            radii = (region.radii + padding) / self.length
            rows = region.rotation.T * (radii.min() / radii[:, None])
            offsets = np.append(radii.min(), rows @ (region.center - origin) / self.length)
            A = np.vstack([np.zeros(len(origin)), rows])
        else:
            assert isinstance(region, Box | Polytope)
            A, b = region._halfspaces()
            offsets = (b - A @ origin + padding) / self.length
        if region.dimension > d:
            A = np.column_stack([A[:, :d], np.zeros(len(A)), A[:, d] * self.time / self.length])
        return Faces(A, offsets, isinstance(region, Ellipsoid))

    @cached_property
    def units(self) -> Floats:
        """Of each derivative, from the position on."""
        return np.asarray(self.length / self.time ** np.arange(self.task.continuity + 3))

    @cached_property
    def rate_faces(self) -> list[tuple[int, Faces, Bools]]:
        """Each rate limit's order and set, and the sets in which it holds."""
        task, found = self.task, []
        for limit, scope in task.scopes.items():
            if isinstance(limit, RateLimit):
                # An end that is at its bound, but for rounding, must not be beyond it.
                order, faces = limit.order, limit.faces(task.dimension)
                ends = np.concatenate([each[order - 1 : order] for each in (task.start, task.end)])
                slack = np.clip(limit.gauge(ends).max(initial=0.0), 1, 1 + AT_THE_LIMIT)
                normals = faces.normals * self.units[order] / slack
                found.append((order, faces._replace(normals=normals), scope))
        return found

    @cached_property
    def implied_faces(self) -> list[tuple[int, Faces]]:
        """Generous bounds where the fastest curve would have an infinite derivative."""
        rates, top, implied = self.task.rates, self.task.continuity + 1, {}
        if not rates.bounds(2, 3):
            is_limited = any(limit.order > 1 for limit in self.task.limits._bounds)
            implied[2] = _PARTLY_LIMITED if is_limited else 1.0
        stand_ins = Rates.among(self.task.state_limits, self.task.waypoints[0])
        if top > 3 and stand_ins.bounds(3) and not rates.bounds(3):
            # A body rate leaves the jerk along the thrust free: a wild one hides between samples.
            used = stand_ins.gauge(3, np.eye(self.task.dimension)).min() * self.units[3]
            implied[3] = _PARTLY_LIMITED / used
        if top > 2 and not rates.bounds(top):
            implied[top] = RAMP ** (2 - top) * (RAMP * 5 if rates.bounds(3) else 1)
        return [(k, NormLimit("", k, b).faces(self.task.dimension)) for k, b in implied.items()]

    def floors(self, spline: Spline) -> Floats:
        """The least duration of each piece."""
        straight = max(NEGLIGIBLE, self.task.resolution / self.length * 4 / JUMP_TOLERANCE)
        curved = np.maximum(self.shortest, _ROOMY_PIECE * self.roomy)
        return np.where(self.straight, straight, curved)[spline.regions]

    def pinned(self, spline: Spline) -> Bools:
        """The rows of the spline's values that never change."""
        pinned = np.zeros(len(spline.values), dtype=bool)
        pinned[spline.windows[self.straight[spline.regions]]] = True
        pinned &= spline.orders > 1
        pinned[: spline.continuity + 1] = pinned[-spline.continuity - 1 :] = True
        return pinned

    def with_ends(self, spline: Spline) -> Spline:
        """The spline with the task's states at both ends."""
        values, top = spline.values.copy(), spline.continuity
        values[self.pinned(spline)] = 0
        values[-top - 1] = (self.task.waypoints[-1] - self.task.waypoints[0]) / self.length
        units = self.units[1 : top + 1, None]
        values[1 : top + 1], values[-top:] = self.task.start / units, self.task.end / units
        return replace(spline, values=values)

    def trajectory(self, spline: Spline) -> Trajectory:
        task, top = self.task, spline.continuity
        points = task.waypoints[0] + self.length * spline.evaluate(spline.control_points(0))
        points[-1, -1 if task.end.any() else -top - 1 :] = task.waypoints[-1]
        return Trajectory(
            trusted_segment(
                task.names[region], duration, each[[0, -1]] if self.straight[region] else each
            )
            for region, duration, each in zip(
                spline.regions, spline.durations * self.time, points, strict=True
            )
        )


def make_model(task: SmoothingProblem, pace: Pace, cautious: bool) -> Model:
    """A `cautious` model has longer pieces, and none that is straight."""
    time = pace.speed / pace.acceleration
    length = pace.speed * time
    headings = pace.headings(pace.arcs[:-1])
    skip = skipped(task, headings)
    # The sets on both sides of a skipped one have to reach across it.
    gaps = np.convolve(np.diff(pace.arcs) * skip, np.ones(3))[1:-1]
    padding = task.misfits + gaps + _PADDING * task.size + 2 * task.resolution
    shortest = _shortest_piece(task, length, 0.01 if cautious else 1.0)
    straight = thinner_than(task, headings, 2 * shortest * length) & (not cautious)
    straight[np.flatnonzero(~skip)[[0, -1]]] = False
    roomy = ~thinner_than(task, headings, 4 * _ROOMY_PIECE * length)
    roomy &= ~task.timed & ~(beside(task, list(task.pins)) & (np.diff(pace.arcs) < length / 10))
    # A moving end may be about to leave its set, however much room that has.
    for end in (0, -1):
        if task.end_velocities[end].any():
            roomy[
                np.abs(pace.arcs[1:] if end == 0 else pace.arcs[:-1] - pace.arcs[-1]) < length / 4
            ] = False
            roomy[end] = False
    return Model(task, length, time, padding, shortest, roomy, straight, skip, cautious)


def plain_model(task: SmoothingProblem, speed: float, acceleration: float) -> Model:
    """For sets of which none is a sliver."""
    time, none = speed / acceleration, np.zeros(len(task.sets), dtype=bool)
    padding = task.misfits + _PADDING * task.size + 2 * task.resolution
    shortest = _shortest_piece(task, speed * time, 1.0)
    return Model(task, speed * time, time, padding, shortest, none, none, none, False)


def _shortest_piece(task: SmoothingProblem, length: float, typical: float) -> float:
    """The duration at which rounding is still harmless, if derivatives reach `typical`."""
    degree, noise = task.continuity + 1, task.resolution / length
    return max(
        _SHORTEST_PIECE,
        *(
            (math.perm(degree, k) * 2**k * noise / (JUMP_TOLERANCE * typical)) ** (1 / k)
            for k in range(1, max(task.continuity, *(limit.order for limit in task.scopes)) + 1)
        ),
    )
