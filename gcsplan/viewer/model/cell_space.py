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
from gcsplan.viewer.model.situation import Situation, Subject, between_waypoints
from gcsplan.viewer.model.space import Space

_POSES = 121
_PAST_THE_REACH = 1.25  # how much of what lies around the arm is drawn
_MARGIN = 1e-3  # relative to the arm's reach


class CellSpace(Space):
    """`room` is the cell as a world of its own, for the layers that draw obstacles."""

    def __init__(self, situation: Situation, angles: tuple[float, float] | None) -> None:
        scene, robot = situation.scene, situation.scene.robot
        assert robot is not None
        self.robot, self.bodies = robot, bodies_of(robot, robot.attached)
        goal = scene.goal if isinstance(scene.goal, Pose) else None
        self.tools = (
            [(goal.link, goal.offset)] if goal else [(link, np.zeros(3)) for link in _tips(robot)]
        )
        ends = [end.center for end in situation.ends if end]
        spots = [
            self._swept(np.vstack([motion_of(situation), *ends])),
            *([goal.position[None]] if goal else []),
        ]
        reach = _PAST_THE_REACH * reach_of(robot, self.bodies)
        near = [
            each
            for each in (*(scene.world.obstacles if scene.world else ()), *situation.added)
            if norms(np.clip(0, each.lower, each.upper)) < reach
        ]
        points = np.concatenate(
            [*spots, *(np.clip([each.lower, each.upper], -reach, reach) for each in near)]
        )
        self._box = Box(points.min(axis=0) - _MARGIN * reach, points.max(axis=0) + _MARGIN * reach)
        self.room = self.holding(near)
        self.of_room = Space(self.room, None, angles)
        vars(self).update(vars(self.of_room))
        if angles is None:
            # From behind the arm's shoulder, looking at where it works.
            x, y, _ = self.points(ends[-1]) if ends else self._box.center
            self.frame = replace(
                self.frame, azimuth=float(np.degrees(np.arctan2(y, x))) - 125, elevation=20
            )

    def holding(self, obstacles: list[Obstacle]) -> Situation:
        return Situation(Subject(Scene(world=World(self._box, obstacles))), None, (None, None))

    def points(self, points: Floats) -> Floats:
        return self.traces(points)[0]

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
        for body in self.bodies:
            solids, poses = (
                Solids.joined([part.solids for part in body.parts]),
                frames[:, body.frame],
            )
            centers = solids.centers @ poses[:, :3, :3].mT + poses[:, None, :3, 3]
            extents = solids.extents @ np.abs(poses[:, :3, :3]).mT
            found += [(centers - extents).min(axis=1), (centers + extents).max(axis=1)]
        return np.concatenate(found)


def motion_of(situation: Situation) -> Floats:
    """Joint values at even shares of the plan; without one, those of an end or of rest."""
    plan, robot = situation.plan, situation.scene.robot
    assert robot is not None
    if plan is not None and plan.trajectory is not None:
        return plan.trajectory(np.linspace(0, plan.trajectory.duration, _POSES))
    if situation.waypoints is not None:
        return between_waypoints(
            situation.waypoints, np.linspace(0, len(situation.waypoints) - 1, _POSES)
        )
    end = next(filter(None, situation.ends), None)
    return np.clip(0.0 if end is None else end.center, robot.lower, robot.upper)[None]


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
