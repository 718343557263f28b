"""An arm among obstacles: which pairs must stay apart, and the proof that they do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.freespace.collision.solid_trees import ball_trees, joined
from gcsplan.freespace.collision.surroundings import Surroundings
from gcsplan.geometry.solids import Solids
from gcsplan.kernels import compiled
from gcsplan.kernels.arm.sweeps import sweep_all
from gcsplan.kernels.arm.tables import OWNER, Cell
from gcsplan.kernels.arm.tangents import gap_at
from gcsplan.robot.attached import Attached
from gcsplan.robot.model import Robot
from gcsplan.robot.shapes import Part

Pair = frozenset[str]

_MOST_OPEN_PAIRS = 1 << 19
_MOST_HALVINGS = 40  # of a curve's time; a gap that needs more is as good as a touch
_MOST_CONTROL_POINTS = 32
_TREE_DEPTHS = 128


@dataclass(frozen=True, eq=False)
class Body:
    """A link that has a shape, or what one carries. Its `parts` are in its frame."""

    name: str
    frame: int
    parts: tuple[Part, ...]


def bodies_of(robot: Robot, attached: Sequence[Attached]) -> list[Body]:
    """The links that have a shape, and then what they carry."""
    shapes = [(link, link, parts) for link, parts in robot._parts.items()]
    shapes += [(each.name, each.link, each._parts) for each in attached]
    return [
        Body(name, frame, tuple(part.moved(pose) for part in parts))
        for name, link, parts in shapes
        for frame, pose in [robot._kinematics.links[link]]
    ]


def reach_of(robot: Robot, bodies: Sequence[Body]) -> float:
    """How far from the root link's origin any point of the bodies can get, in metres."""
    far = 0.0
    for body in bodies:
        solids = Solids.joined([part.solids for part in body.parts])
        own = (norms(solids.centers) + solids.core_radii + solids.radii).max()
        far = max(far, robot._kinematics.reach(body.frame) + float(own))
    return far


class Arm:
    """Owner k is `bodies[k]`, and the obstacles follow. Those named in a pair may touch.

    Two bodies on one frame never count. The `walls` are the last obstacles of the first
    surroundings; they hold in only what moves. The obstacles numbered in `gone` are not there.
    """

    def __init__(
        self,
        robot: Robot,
        bodies: Sequence[Body],
        surroundings: Sequence[Surroundings],
        clearance: float,
        may_touch: frozenset[Pair],
        walls: int = 0,
        gone: Sequence[int] = (),
    ) -> None:
        self.robot, self.bodies, self.surroundings = robot, tuple(bodies), tuple(surroundings)
        self.clearance, self.may_touch, self.walls = clearance, may_touch, walls
        self.gone = gone
        self.obstacles = [obstacle for each in surroundings for obstacle in each.obstacles]
        self.parts = [(owner, part) for owner, body in enumerate(bodies) for part in body.parts]
        counts = [len(part.solids) for _, part in self.parts]
        self.part_of: Ints = np.repeat(np.arange(len(counts)), counts)  # for the robot's leaves
        owners = np.array([owner for owner, _ in self.parts])[self.part_of]
        frames, count = np.array([body.frame for body in bodies]), len(bodies)
        own = ball_trees(Solids.joined([part.solids for _, part in self.parts]), owners, frames)
        self.first_owners = np.cumsum([count, *(len(each.obstacles) for each in surroundings)])[:-1]
        self.forest = joined(
            [own, *(each.forest for each in surroundings)], [0, *self.first_owners]
        )
        self.exempt = self._exempt(frames)
        inner = np.argwhere((frames[:, None] > frames) & ~self.exempt[:, :count])
        outer = np.argwhere(np.ones((count, len(self.forest.roots) - count))) + np.array([0, count])
        moves = frames[outer[:, 0]] > 0
        # The obstacles first, and the hand before the shoulder: the likeliest to collide.
        self._moving = self.forest.roots[np.concatenate([outer[moves][::-1], inner[::-1]])]
        self._still = self.forest.roots[outer[~moves]]

    def with_bodies(self, bodies: Sequence[Body]) -> "Arm":
        return Arm(
            self.robot,
            bodies,
            self.surroundings,
            self.clearance,
            self.may_touch,
            self.walls,
            self.gone,
        )

    def checker(self, still: bool = False) -> "Checker":
        """For one thread: of the pairs that move, or else of the base against the obstacles."""
        return Checker(self, self._still if still else self._moving)

    def name_of(self, owner: int) -> str:
        if owner < len(self.bodies):
            return self.bodies[owner].name
        index = owner - len(self.bodies)
        return self.obstacles[index].name or f"obstacle {index}"

    def _exempt(self, frames: Ints) -> Bools:
        count, owners = len(frames), dict[str, list[int]]()
        for owner in range(count + len(self.obstacles)):
            owners.setdefault(self.name_of(owner), []).append(owner)
        exempt = np.zeros((count, count + len(self.obstacles)), dtype=bool)
        exempt[:, :count] = frames[:, None] == frames
        for pair in self.may_touch:
            for one in owners.get(min(pair), ()):
                for other in owners.get(max(pair), ()):
                    if min(one, other) < count:
                        exempt[min(one, other), max(one, other)] = True
        exempt[:, :count] |= exempt[:, :count].T
        exempt[:, [count + index for index in self.gone]] = True
        if self.walls:
            end = count + len(self.surroundings[0].obstacles)
            exempt[frames == 0, end - self.walls : end] = True
        return exempt


class Checker:
    """An arm's kernels, with room to work in."""

    def __init__(self, arm: Arm, roots: Ints) -> None:
        self.arm, kinematics, forest = arm, arm.robot._kinematics, arm.forest
        frames = len(kinematics.joints)
        poses = np.zeros((3, frames, 12))
        poses[:, 0, :9] = np.eye(3).ravel()
        self.cell = Cell(
            joints=kinematics.joints,
            mounts=kinematics.mounts,
            nodes=forest.nodes,
            sizes=forest.sizes,
            turns=forest.turns,
            corners=forest.corners,
            roots=np.ascontiguousarray(roots),
            exempt=arm.exempt,
            clearance=float(arm.clearance),
            poses=poses,
            simplex=np.zeros((5, 6)),
            rates=np.zeros((frames + 1, frames, 2)),
            pairs=np.empty((_MOST_OPEN_PAIRS + len(roots), 2), np.intp),
            waiting=np.zeros((_TREE_DEPTHS, 2), np.intp),
            spans=np.zeros((_MOST_HALVINGS, 4)),
            values=np.zeros((_MOST_CONTROL_POINTS, len(arm.robot.joints))),
        )

    def faults(self, curves: Floats, margin: float = 0.0) -> tuple[Floats, Ints]:
        """For Bézier curves (n, degree + 1, joints): a time from 0 to 1 at which each is not proved
        `margin` metres clear, or a negative one if it is throughout; and the two nodes at fault."""
        if curves.shape[1] > _MOST_CONTROL_POINTS or not np.isfinite(curves).all():
            raise ValueError("not a curve that can be checked")
        times, pairs = np.empty(len(curves)), np.empty((len(curves), 2), np.intp)
        compiled(sweep_all)(
            self.cell, np.array(curves, dtype=float, order="C"), margin, times, pairs
        )
        return times, pairs

    def gap(self, values: Floats, pair: Ints) -> tuple[float, float, Floats]:
        """Bounds from below and above on the metres that two nodes have to spare; the gradient."""
        slopes, (first, second) = np.zeros(len(values)), pair.tolist()
        return *compiled(gap_at)(
            self.cell, np.array(values, dtype=float), first, second, slopes
        ), slopes

    def owners(self, pair: Ints) -> list[int]:
        return list(self.arm.forest.nodes[pair, OWNER].tolist())
