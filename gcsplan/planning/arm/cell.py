"""A robot in its world, as each query finds it."""

import itertools

import numpy as np

from gcsplan.errors import InputError
from gcsplan.freespace.collision.arm import Arm, Pair, bodies_of, reach_of
from gcsplan.freespace.collision.exemptions import default_exemptions
from gcsplan.freespace.collision.surroundings import Surroundings
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.world import World, checked_obstacles
from gcsplan.geometry import Box
from gcsplan.robot.attached import Attached
from gcsplan.robot.model import Robot

_SPARE_REACH = 0.1  # metres past the arm's reach, from where an obstacle still shapes a region
_WALL = 1e3  # metres thick
_PAIRS_NAMED = 40


class Workcell:
    """`assumed` holds the pairs of links that may touch for want of an SRDF, with the reasons."""

    def __init__(self, robot: Robot, world: World | None) -> None:
        self.robot, self._world = robot, world or World()
        self.assumed = {} if robot.srdf else default_exemptions(robot)
        self._walls = _walls(self._world.bounds)
        self._surroundings: Surroundings | None = None
        self._own = self._built(robot.attached, ())
        self._latest: tuple[tuple[object, ...], Arm] = (), self._own

    def arm(
        self, attached: tuple[Attached, ...] | None = None, obstacles: tuple[Obstacle, ...] = ()
    ) -> Arm:
        """With these objects carried in place of the robot's own, and these obstacles added."""
        if attached is None and not obstacles:
            return self._own
        key, arm = self._latest
        if key != (attached, obstacles):
            carried = (
                self.robot.attached if attached is None else self.robot._checked_attached(attached)
            )
            arm = self._built(carried, checked_obstacles(obstacles, 3))
            self._latest = (attached, obstacles), arm
        return arm

    @property
    def note(self) -> str:
        """For the plan's message."""
        pairs = [" and ".join(sorted(pair)) for pair in self.assumed]
        more = f", and {len(pairs) - _PAIRS_NAMED} more pairs" * (len(pairs) > _PAIRS_NAMED)
        listed = f"with no SRDF, these links may touch: {', '.join(pairs[:_PAIRS_NAMED])}{more}"
        return listed if pairs else ""

    def _built(self, attached: tuple[Attached, ...], added: tuple[Obstacle, ...]) -> Arm:
        robot, world, bodies = self.robot, self._world, bodies_of(self.robot, attached)
        reach = reach_of(robot, bodies) + world.clearance + _SPARE_REACH
        if (known := self._surroundings) is None or known.reach < reach:
            known = self._surroundings = Surroundings([*world.obstacles, *self._walls], reach)
        may_touch: set[Pair] = {*robot._srdf.exempt, *self.assumed, *map(frozenset, robot.allow)}
        may_touch |= {frozenset((each.name, name)) for each in attached for name in each.touch}
        # An obstacle that is now carried has left its place in the world.
        names = {each.obstacle.name for each in attached if each.obstacle.name}
        gone = [
            at
            for at, each in enumerate(itertools.chain(world.obstacles, self._walls, added))
            if each.name in names
        ]
        if clash := names & set(robot.links):
            raise InputError(
                f"the attached object {min(clash)!r} has the name of a link", ("attached",)
            )
        surroundings = [known, Surroundings(added, reach)] if added else [known]
        return Arm(
            robot,
            bodies,
            surroundings,
            world.clearance,
            frozenset(may_touch),
            len(self._walls),
            gone,
        )


def _walls(bounds: Box | None) -> list[Box]:
    walls = []
    for axis, side in itertools.product(range(3), range(2)) if bounds else ():
        assert bounds is not None
        corners = np.array([bounds.lower - _WALL, bounds.upper + _WALL])
        corners[1 - side, axis] = (bounds.lower, bounds.upper)[side][axis]
        walls.append(Box(*corners, name="the world's border"))
    return walls
