"""An arm's cell in three dimensions, in which joint values are drawn as the place of the tool."""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.freespace.collision.arm import bodies_of, reach_of
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.world import World
from gcsplan.geometry import Box, ConvexSet, Point
from gcsplan.geometry.solids import Solids
from gcsplan.robot import inverse
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose
from gcsplan.scene.model import Scene
from gcsplan.viewer.model.cell_history import CellHistory
from gcsplan.viewer.model.shapes import Shape
from gcsplan.viewer.model.situation import Situation, Subject
from gcsplan.viewer.model.space import Space, every_place

_POSES, _POSES_A_STEP = (121, 1201), 40  # the fewest and the most, of a figure
_PAST_THE_REACH = 1.25  # how much of what lies around the arm is drawn
_MARGIN, _BESIDE = 1e-3, 0.08  # relative to the arm's reach


class CellSpace(Space):
    """`room` is the cell as a world of its own, for the layers that draw obstacles."""

    def __init__(self, situation: Situation, angles: tuple[float, float] | None) -> None:
        robot = situation.scene.robot
        assert robot is not None
        history = situation.derived(CellHistory)
        loads = [each for each in history.objects if each.link]
        self.robot, self._bodies = robot, bodies_of(robot, loads)
        self.tools = _tools(robot, every_place(situation))
        ends = [end.center for end in situation.ends if end]
        tried = [each.point for each in situation.rejected if len(each.point)]
        places = [spot[None] for spot in map(self.spot, every_place(situation)) if spot is not None]
        motion = motion_of(situation)[1]
        spots = [
            self._swept(np.vstack([motion[:: 1 + len(motion) // 120], *ends, *tried])),
            *places,
        ]
        reach = _PAST_THE_REACH * reach_of(robot, self._bodies)
        others = [*(each.obstacle for each in history.objects if not each.link), *situation.movers]
        near = [each for each in history.obstacles if _is_within(each, reach)]
        framed = [*near, *(each for each in others if _is_within(each, reach))]
        # Of what has no end nearby, such as a floor, only the part beside the arm is shown.
        own = np.concatenate(spots)
        beside = np.array([own.min(axis=0) - _BESIDE * reach, own.max(axis=0) + _BESIDE * reach])
        boxes = np.reshape([(each.lower, each.upper) for each in framed], (-1, 2, 3))
        boxes = np.where(np.abs(boxes) > reach, beside.clip(boxes[:, :1], boxes[:, 1:]), boxes)
        points = np.concatenate([own, boxes.reshape(-1, 3)])
        self._box = Box(points.min(axis=0) - _MARGIN * reach, points.max(axis=0) + _MARGIN * reach)
        self.room: Situation = self.holding(near)
        self.of_room: Space = Space(self.room, None, angles)
        vars(self).update(vars(self.of_room))
        if angles is None:
            # From behind the arm's shoulder, looking at where it works.
            work = [*places, *(self.points(end)[None] for end in ends[-1:] if not places)]
            x, y, _ = np.concatenate(work).mean(axis=0) if work else self._box.center
            self.frame = replace(
                self.frame, azimuth=float(np.degrees(np.arctan2(y, x))) - 125, elevation=20
            )

    def holding(self, obstacles: list[Obstacle]) -> Situation:
        return Situation(Subject(Scene(world=World(self._box, obstacles))), None, (None, None))

    def points(self, points: Floats) -> Floats:
        return self.traces(points)[0]

    def spot(self, place: object) -> Floats | None:
        if isinstance(place, Pose):
            return place.position if place._has_position else None
        return super().spot(place)

    def area(self, place: object) -> Shape | None:
        return super().area(place.region) if isinstance(place, Pose) else None

    def traces(self, values: Floats) -> list[Floats]:
        """Where each tool is, for joint values (…, joints)."""
        kinematics = self.robot._kinematics
        frames = kinematics.frames(values)
        poses = [(kinematics.link_pose(frames, link), offset) for link, offset in self.tools]
        return [pose[..., :3, :3] @ offset + pose[..., :3, 3] for pose, offset in poses]

    def dragged(self, end: ConvexSet, pin: Floats, point: Floats) -> ConvexSet:
        """The tool follows the pointer as far as it can reach."""
        (link, offset), here = self.tools[0], end.center[None]
        found = inverse.solutions(
            self.robot, Pose(link, point, offset=offset), here, np.ones(end.dimension)
        )
        return Point(found[0]) if len(found) else end

    def _swept(self, values: Floats) -> Floats:
        """The corners of a box around each body at each of these joint values."""
        frames, found = self.robot._kinematics.frames(values), []
        for body in self._bodies:
            solids, poses = (
                Solids.joined([part.solids for part in body.parts]),
                frames[:, body.frame],
            )
            centers = solids.centers @ poses[:, :3, :3].mT + poses[:, None, :3, 3]
            extents = solids.extents @ np.abs(poses[:, :3, :3]).mT
            found += [(centers - extents).min(axis=1), (centers + extents).max(axis=1)]
        return np.concatenate(found)


def motion_of(situation: Situation) -> tuple[Floats, Floats]:
    """Even times, and the joint values then. With no motion, those of an end or of rest."""
    robot, motion = situation.scene.robot, situation.motion
    assert robot is not None
    if motion is not None:
        count = np.clip(_POSES_A_STEP * len(situation.visits), *_POSES)
        times = np.linspace(0, motion.duration, count)
        return times, motion(times)
    end = next(filter(None, situation.ends), None)
    return np.zeros(1), np.clip(0.0 if end is None else end.center, robot.lower, robot.upper)[None]


def _is_within(obstacle: Obstacle, reach: float) -> bool:
    return bool(norms(np.clip(0, obstacle.lower, obstacle.upper)) < reach)


def _tools(robot: Robot, places: list[object]) -> list[tuple[str, Floats]]:
    """The links that are traced, each with a point of it: that of the last pose that is asked for,
    or else the robot's tool, or else the end of each arm."""
    if poses := [each for each in places if isinstance(each, Pose) and each.link]:
        return [(poses[-1].link, poses[-1].offset)]
    return [(link, np.zeros(3)) for link in ([robot.tool] if robot.tool else _tips(robot))]


def _tips(robot: Robot) -> list[str]:
    """The outermost link of each arm, taking a hand with its fingers as one."""
    kinematics = robot._kinematics
    chains = [kinematics.above(frame) for frame in range(len(kinematics.joints))]
    inner = {frame for chain in chains for frame in chain[1:]}
    longest = max(map(len, chains))
    tips = [chain for chain in chains[1:] if chain[0] not in inner and len(chain) > 0.6 * longest]
    wrists = [chain[1] for chain in tips if chain[1:]]
    frames = dict.fromkeys(
        chain[1] if chain[1:] and wrists.count(chain[1]) > 1 else chain[0] for chain in tips
    )

    def tip_of(frame: int) -> str:
        # A link without a shape is a mark that its maker has put there.
        links = [link for link, (at, _) in kinematics.links.items() if at == frame]
        return max(
            links,
            key=lambda link: (
                norms(kinematics.links[link][1][:3, 3]) + 0.05 * (link not in robot._parts)
            ),
        )

    return [tip_of(frame) for frame in frames]
