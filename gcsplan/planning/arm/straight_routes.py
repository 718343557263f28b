"""From a traced course to a proved `Route`, and the proof that curves keep to a course."""

import itertools
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, norms, ragged_ranges
from gcsplan.freespace.growth.joint_space import JointSpace, legs_of
from gcsplan.freespace.growth.tubes import Tube, tubes_around
from gcsplan.gcs.metric import Metric
from gcsplan.planning.arm.routes import route_through
from gcsplan.planning.arm.tracking import Trace, pieces_of
from gcsplan.regions.route import Route
from gcsplan.robot.constraints.line import OnLine
from gcsplan.robot.constraints.protocol import Planes
from gcsplan.robot.course import TURN_TOLERANCE, Course
from gcsplan.robot.inverse import Solver
from gcsplan.robot.link_frame import LinkFrame
from gcsplan.robot.model import Robot
from gcsplan.robot.pose_goals import PoseGoals

_SAG = 0.2  # the share of a tolerance that a leg may use
_ROUNDS, _MOST_LEGS = 8, 20_000
_PLAY = 0.3  # of a line's reach: how far a set extends where the line itself does not bound it
_ROOM = 2e-5  # radians that a leg keeps from each plane: less than a contact allows
_CORNER = 1.5  # in tolerances: how near each corner is passed
_MOST_LOOKS_BACK = 200  # pieces


class Straight:
    """A robot's course, with the constraint for each of its pieces."""

    def __init__(self, robot: Robot, course: Course) -> None:
        self.course, self._frame = course, LinkFrame(robot, course.kind.link, course.kind.offset)
        self.lines = [OnLine(self._frame, course, piece) for piece in range(len(course))]

    def refined(self, space: JointSpace, trace: Trace, metric: Metric) -> Trace:
        """With postures added until each leg is proved free and well within the tolerances."""
        robot = space.arm.robot
        solver = Solver(robot, metric.scale, space.constraints, longest=0.05)
        goals = PoseGoals(robot, self.course.kind, [])
        for _ in range(_ROUNDS):
            legs, runs = legs_of(trace.points), self._runs(pieces_of(trace))
            used = np.concatenate([line.used(legs[run].mean(axis=1)) for line, run in runs])
            parts, is_blocked = (
                np.ceil(np.sqrt(np.maximum(used / _SAG, 1))),
                space.faults(legs) >= 0,
            )
            parts[is_blocked] = np.maximum(parts[is_blocked], 2)
            if parts.max() == 1:
                parts += np.concatenate([line.faults(legs[run]) >= 0 for line, run in runs])
            if parts.max() == 1:
                return trace
            worst = int(np.where(is_blocked, np.inf, parts).argmax())
            stuck = Trace(
                trace.points[: worst + 1], trace.shares[: worst + 1], legs[worst].mean(axis=0)
            )
            if parts.sum() > _MOST_LEGS:
                break
            places, owners = ragged_ranges(np.zeros(len(legs), np.intp), parts.astype(np.intp))
            within, new = places / parts[owners], np.flatnonzero(places)
            points = legs[owners, 0] + within[:, None] * np.diff(trace.points, axis=0)[owners]
            shares = trace.shares[owners] + within * np.diff(trace.shares)[owners]
            goals.targets = self.course.poses(shares[new])
            near = points[new] if is_blocked.any() else None
            which = np.arange(len(new))
            points[new], met = solver.solved(
                goals, points[new], which, near, 2 * (near is not None)
            )
            if not met.all():
                break
            trace = Trace(
                np.vstack([points, trace.points[-1]]), np.append(shares, trace.shares[-1])
            )
        return stuck

    def route(self, space: JointSpace, trace: Trace, metric: Metric) -> tuple[Route, list[int]]:
        """For a refined trace. Also the waypoints that must be passed exactly: its ends, and the
        corners that are too sharp for the sets to hold the trajectory near them."""
        tubes, legs = list[Tube](), legs_of(trace.points)
        for line, run in self._runs(pieces_of(trace)):
            points, around = trace.points[run.start : run.stop + 1], space.with_constraint(line)
            more = _null_space_planes(line, legs[run], _PLAY * around.reach)
            tubes += tubes_around(around, points, f"{len(tubes)}+", more, _ROOM)
        steps, lengths = np.diff(self.course.positions, axis=0), self.course.lengths
        is_spot = lengths <= 2 * self.course.tolerance
        is_sharp = dots(steps[:-1], steps[1:]) < -0.01 * lengths[:-1] * lengths[1:]
        is_turn = is_spot & (norms(self.course.turns) > TURN_TOLERANCE)
        corners = 1 + np.flatnonzero(is_sharp | is_turn[:-1] | is_turn[1:])
        pinned = trace.shares.searchsorted([*corners, *self.course.postures]).tolist()
        return route_through(tuple(tubes), trace.points, metric), sorted({0, *pinned, len(tubes)})

    def faults(self, curves: Floats, first: int = 0) -> tuple[Floats, Ints]:
        """As `PostureConstraint.faults`, for curves (n, degree + 1, joints) in a row that begin
        on the piece `first`; and the piece that each is on."""
        pieces, times = self.pieces(np.concatenate([curves[:, 0], curves[-1:, -1]]), first), []
        for line, run in self._runs(pieces):
            times += line.faults(curves[run]).tolist()
        for curve in np.flatnonzero(np.array(times) >= 0).tolist():
            # Near a corner, a curve may still be on a piece before.
            for line in self.lines[: pieces[curve]][::-1][:_MOST_LOOKS_BACK]:
                if line.faults(curves[curve, None])[0] < 0:
                    times[curve] = -1.0
                    break
                if line.used(curves[curve, :1])[0] > 2 * _CORNER:
                    break
        return np.array(times), pieces

    def pieces(self, points: Floats, first: int = 0) -> Ints:
        """For postures (n + 1, joints) in a row, the piece that follows each but the last. A piece
        begins once its corner has been passed."""
        # It may begin further along, as the rest of a trajectory does.
        count, states = len(self.lines), self._frame.states(points[:-1])
        first = next(
            (k for k in range(first, count) if self.lines[k].used(points[:1])[0] <= 1), first
        )
        found, passed = np.full(len(points) - 1, first), 0
        for corner in range(first + 1, count):
            if not (
                is_near := self._are_near(corner, states[0][passed:], states[1][passed:])
            ).any():
                break
            passed += int(is_near.argmax())
            found[passed:] = corner
        return found

    def is_at(self, corner: int, points: Floats) -> Bools:
        """Whether each posture (n, joints) passes for that corner."""
        return self._are_near(corner, *self._frame.states(points)[:2])

    def _are_near(self, corner: int, rotations: Floats, positions: Floats) -> Bools:
        course, axis = self.course, self.course.kind.free_axis
        axes = (
            np.eye(3)[: 3 * (course.kind.orientation is not None)] if axis is None else axis[None]
        )
        turned = norms(axes @ (rotations - course.rotations[corner]).mT).max(axis=1, initial=0.0)
        is_near = norms(positions - course.positions[corner]) <= _CORNER * course.tolerance
        return np.asarray(is_near & (turned <= _CORNER * TURN_TOLERANCE))

    def _runs(self, pieces: Sequence[int] | Ints) -> list[tuple[OnLine, slice]]:
        starts = np.searchsorted(pieces, np.arange(len(self.lines) + 1)).tolist()
        spans = zip(self.lines, itertools.pairwise(starts), strict=True)
        return [(line, slice(first, last)) for line, (first, last) in spans if first < last]


def _null_space_planes(line: OnLine, legs: Floats, play: float) -> Planes:
    """Planes that end each leg's set along the leg, and across it where the tool does not move.
    The line's own planes are tangents, which are wrong farther away."""
    jacobians, steps = line.features(legs.mean(axis=1))[1], legs[:, 1] - legs[:, 0]
    spare = np.linalg.svd(jacobians)[2][:, jacobians.shape[1] :]
    ways = np.concatenate([(steps / np.maximum(norms(steps), 1e-300)[:, None])[:, None], spare], 1)
    ways = np.concatenate([ways, -ways], axis=1)
    kept, limits = norms(ways) > 0.5, (ways @ legs.mT).max(axis=-1) + play
    return Planes(ways[kept], limits[kept], np.nonzero(kept)[0])
