"""A robot in its world, as each query finds it."""

import copy
import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.errors import InputError, Key
from gcsplan.freespace.collision.arm import Arm, Body, bodies_of, loads_of, reach_of
from gcsplan.freespace.collision.exemptions import default_exemptions
from gcsplan.freespace.collision.surroundings import Surroundings, changed_surroundings
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.world import World, checked_obstacles
from gcsplan.geometry import Box
from gcsplan.kernels.arm.tables import EXEMPT
from gcsplan.planning.arm.names import Names, are_one_load, no_object, pieces_named, several
from gcsplan.planning.arm.state import CellState, Moved
from gcsplan.robot.attached import Attached
from gcsplan.robot.constraints.gravity import Holdable
from gcsplan.robot.constraints.keeps import constraint_of
from gcsplan.robot.dynamics import Dynamics
from gcsplan.robot.keep import Keep
from gcsplan.robot.masses import shape_of, shares_of, together
from gcsplan.robot.model import Robot

Made = TypeVar("Made")

CONTACT_DEPTH = 0.99e-4  # metres by which a body may enter what it is in contact with
_SPARE_REACH = 0.1  # metres past the arm's reach, from where an obstacle still shapes a region
_REACH_STEP = 0.5  # metres; loads that add about as much reach share their surroundings
_WALL = 1e3  # metres thick
_PAIRS_NAMED = 40
_MOST_REMEMBERED = 24
_UNCHANGED = CellState()


class Thing(NamedTuple):
    """An object of a query as it was given: some of its `loads`, or else some of its obstacles."""

    loads: list[Attached]
    obstacles: list[Obstacle]


class Workcell:
    """Makes the `Arm` for a query and a state, and remembers the latest few.

    `assumed` holds the pairs of links that may touch for want of an SRDF, with the reasons. `keep`
    holds in every state. With `efforts`, postures that they cannot hold up are ruled out.
    """

    def __init__(
        self,
        robot: Robot,
        world: World | None,
        keep: Sequence[Keep] = (),
        efforts: Floats | None = None,
    ) -> None:
        self._efforts = efforts
        self.robot, self.world, self.keep = robot, world or World(), tuple(keep)
        self.assumed = default_exemptions(robot)
        self._walls, self._links = _walls(self.world.bounds), bodies_of(robot, ())
        self._reach = self._reach_of(robot, [*self._links, *loads_of(robot, robot.attached)])
        self._surroundings: dict[float, list[Surroundings]] = {}  # of the world, by reach
        self._remembered: dict[object, Any] = {}
        self._own = self._in_step(self._built(None, (), _UNCHANGED), _UNCHANGED)

    def changed(self, world: World, kept: Bools) -> "Workcell":
        """For a world that has the obstacles of this one that are `kept`, and then any others."""
        other, added = copy.copy(self), world.obstacles[np.count_nonzero(kept) :]
        other.world, other._remembered = world, {}
        other._surroundings = {
            reach: changed_surroundings(old, kept, added, reach)
            for reach, old in list(self._surroundings.items())
        }
        other._own = other._in_step(other._built(None, (), _UNCHANGED), _UNCHANGED)
        return other

    def arm(
        self,
        attached: tuple[Attached, ...] | None = None,
        obstacles: tuple[Obstacle, ...] = (),
        state: CellState = _UNCHANGED,
    ) -> Arm:
        """With these objects carried in place of the robot's own, these obstacles added, and then
        the changes of the state."""
        if attached is None and not obstacles and state == _UNCHANGED:
            return self._own
        lasting = state.during()
        built = self._made(
            ("built", attached, obstacles, lasting),
            lambda: self._built(attached, obstacles, lasting),
        )
        return self._made((attached, obstacles, state), lambda: self._in_step(built, state))

    def robot_holding(self, hold: tuple[tuple[str, float], ...]) -> Robot:
        robot = self.robot
        return (
            self._made(hold, lambda: robot._with(hold=robot._given_hold | dict(hold)))
            if hold
            else robot
        )

    def dynamics(self, arm: Arm) -> Dynamics:
        loads = tuple(each for each in arm.loads if each.mass)
        return self._made(("dynamics", arm.robot, loads), lambda: Dynamics(arm.robot, loads))

    def thing(
        self,
        name: str,
        attached: tuple[Attached, ...] | None,
        obstacles: tuple[Obstacle, ...],
        key: Key = (),
    ) -> Thing:
        """The one object that a step means by this name. Raises InputError for none or several."""
        carried = self.robot.attached if attached is None else attached
        if loads := [each for each in carried if each.obstacle.name == name]:
            if not are_one_load(loads):
                raise InputError(several(len(loads), name), key)
            return Thing(loads, [each.obstacle for each in loads])
        known = [*self.world.obstacles, *obstacles]
        if not (found := pieces_named(name, known, key)):
            names = [each.name for each in (*known, *(load.obstacle for load in carried))]
            raise InputError(no_object(name, names), key)
        return Thing([], [known[at] for at in found])

    @property
    def note(self) -> str:
        """For the plan's message."""
        pairs = [" and ".join(sorted(pair)) for pair in self.assumed]
        more = f", and {len(pairs) - _PAIRS_NAMED} more pairs" * (len(pairs) > _PAIRS_NAMED)
        listed = f"with no SRDF, these links may touch: {', '.join(pairs[:_PAIRS_NAMED])}{more}"
        free = [link for link in self.robot._parts if link in self.robot._srdf.touch_all]
        unchecked = f"the SRDF lets {', '.join(free)} touch every obstacle"
        return "; ".join([listed] * bool(pairs) + [unchecked] * bool(free))

    def _made(self, key: object, make: Callable[[], Made]) -> Made:
        found: Made = self._remembered.pop(key, None) or make()
        self._remembered[key] = found
        for old in list(self._remembered)[:-_MOST_REMEMBERED]:
            self._remembered.pop(old, None)
        return found

    def _in_step(self, built: tuple[Arm, Names], state: CellState) -> Arm:
        arm, names = built
        if touched := [owner for name in state.contact for owner in names.obstacles(name)]:
            gaps = arm.gaps.copy()
            gaps[:, touched] = np.minimum(gaps[:, touched], -CONTACT_DEPTH)
            arm = arm.with_gaps(gaps)
        if self._efforts is not None and not state.absent:  # which may be a counterweight
            holdable = Holdable(self.dynamics(arm), self._efforts)
            arm = arm.with_constraints([holdable] if len(holdable.at_risk) else [])
        keeps = (*self.keep, *state.keep)
        return arm.with_constraints(constraint_of(arm.robot, each) for each in keeps)

    def _built(
        self, attached: tuple[Attached, ...] | None, added: tuple[Obstacle, ...], state: CellState
    ) -> tuple[Arm, Names]:
        robot, links, added = self.robot, self._links, checked_obstacles(added, 3)
        loads = list(robot.attached if attached is None else robot._checked_attached(attached))
        if state.hold:
            robot = self.robot_holding(state.hold)
            links = bodies_of(robot, ())
        # An obstacle that is carried, or has been, has left its place in the world.
        left = {each.obstacle.name for each in loads if each.obstacle.name}
        if clash := left & set(robot.links):
            cause = f"the attached object {min(clash)!r} has the name of a link"
            raise InputError(cause, ("attached",))
        put_down: list[tuple[Obstacle, Floats]] = []
        left, loads = left | state.absent, [x for x in loads if x.obstacle.name not in state.absent]
        for moved in (each for each in state.moved if each.name not in state.absent):
            thing = self.thing(moved.name, attached, added)
            left.add(moved.name)
            loads = [each for each in loads if each not in thing.loads]
            if moved.link is None:
                put_down += [(each, moved.pose) for each in thing.obstacles]
            else:
                loads += self._held(thing.obstacles, moved)
        bodies = [*links, *loads_of(robot, loads)]
        reach = self._reach_of(robot, bodies)
        around = [*self._around(reach), *([Surroundings(added, reach)] if added else ())]
        if put_down:
            shapes, poses = zip(*put_down, strict=True)
            around.append(Surroundings(shapes, reach, poses))
        arm = Arm(robot, bodies, around, self.world.clearance, {*robot._srdf.exempt, *self.assumed})
        given = arm.obstacles[: len(arm.obstacles) - len(put_down)]
        gone = {
            len(bodies) + at for name in left for at in pieces_named(name, given, ("attached",))
        }
        names = Names(arm, gone)
        self._exempt(arm, names, gone)
        return arm, names

    def _exempt(self, arm: Arm, names: Names, gone: set[int]) -> None:
        """What the robot's `allow` and each load's own `touch` permit, in a new arm's gaps."""
        count, gaps = len(arm.bodies), arm.gaps
        pairs = [(names.meant(one), names.meant(other)) for one, other in arm.robot.allow]
        for owner, body in enumerate(arm.bodies):
            pairs += [
                ([owner], names.meant(name)) for name in (body.load.touch if body.load else ())
            ]
        for ones, others in pairs:
            for one, other in (*itertools.product(ones, others), *itertools.product(others, ones)):
                if one < count:
                    gaps[one, other] = EXEMPT
        self._touch_all(arm)
        self._touch_fixtures(arm)
        gaps[:, sorted(gone)] = EXEMPT
        # The walls hold in only what moves.
        first = count + len(self.world.obstacles)
        gaps[[body.frame == 0 for body in arm.bodies], first : first + len(self._walls)] = EXEMPT

    def _touch_all(self, arm: Arm) -> None:
        """A link whose collisions an SRDF disables by default may touch any obstacle or load."""
        links, count = len(self._links), len(arm.bodies)
        for owner, link in enumerate(arm.bodies[:links]):
            if link.name in arm.robot._srdf.touch_all:
                checked = {name for pair in arm.robot.forbid if link.name in pair for name in pair}
                others = range(links, count + len(arm.obstacles))
                free = [each for each in others if arm.name_of(each) not in checked]
                arm.gaps[owner, free] = EXEMPT
                arm.gaps[[each for each in free if each < count], owner] = EXEMPT

    def _touch_fixtures(self, arm: Arm) -> None:
        """A MuJoCo model says which of its links may touch the obstacles that come with it."""
        touching = {id(each.obstacle): each.touching for each in arm.robot._description.fixtures}
        forbidden = set(map(frozenset, arm.robot.forbid))
        for at, obstacle in enumerate(self.world.obstacles if touching else ()):
            for owner, link in enumerate(self._links if id(obstacle) in touching else ()):
                if (
                    link.name in touching[id(obstacle)]
                    and {link.name, obstacle.name} not in forbidden
                ):
                    arm.gaps[owner, len(arm.bodies) + at] = EXEMPT

    def _held(self, pieces: Sequence[Obstacle], moved: Moved) -> list[Attached]:
        """An object's pieces, which share its mass by their volumes."""
        loads = [
            copy.copy(self._made(("shape", each), partial(Attached, "", each))) for each in pieces
        ]
        for load in loads:
            load.link, load.touch = str(moved.link), moved.touch
        if moved.mass:
            shapes = [shape_of(load) for load in loads]
            volumes, center = np.array([each.volume for each in shapes]), together(shapes).center
            for load, shape, share in zip(loads, shapes, shares_of(volumes).tolist(), strict=True):
                load.mass = share * moved.mass
                if moved.center_of_mass is not None:
                    load.center_of_mass = shape.center - center + moved.center_of_mass
        return [load._moved(moved.pose) for load in loads]

    def _reach_of(self, robot: Robot, bodies: Sequence[Body]) -> float:
        return reach_of(robot, bodies) + self.world.clearance + _SPARE_REACH

    def _around(self, reach: float) -> list[Surroundings]:
        more = max(math.ceil((reach - self._reach) / _REACH_STEP), 0)
        if (reach := self._reach + more * _REACH_STEP) not in self._surroundings:
            self._surroundings[reach] = [Surroundings(self.world.obstacles, reach)]
        walls = self._made(("walls", reach), lambda: Surroundings(self._walls, reach))
        return [*self._surroundings[reach], walls]


def _walls(bounds: Box | None) -> list[Box]:
    walls = []
    for axis, side in itertools.product(range(3), range(2)) if bounds else ():
        assert bounds is not None
        corners = np.array([bounds.lower - _WALL, bounds.upper + _WALL])
        corners[1 - side, axis] = (bounds.lower, bounds.upper)[side][axis]
        walls.append(Box(*corners, name="the world's border"))
    return walls
