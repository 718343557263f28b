"""An arm among obstacles: which pairs must stay apart, and the proof that they do."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.freespace.collision.solid_trees import ball_trees, joined
from gcsplan.freespace.collision.surroundings import Surroundings
from gcsplan.geometry.solids import Solids
from gcsplan.kernels import compiled
from gcsplan.kernels.arm.sweeps import sweep_all
from gcsplan.kernels.arm.tables import EXEMPT, OWNER, Cell
from gcsplan.kernels.arm.tangents import gap_at
from gcsplan.robot.attached import Attached
from gcsplan.robot.constraints.protocol import PostureConstraint
from gcsplan.robot.model import Robot
from gcsplan.robot.shapes import Part

Pair = frozenset[str]

_MOST_OPEN_PAIRS = 1 << 19
_MOST_HALVINGS = 40  # of a curve's time; a gap that needs more is as good as a touch
_MOST_CONTROL_POINTS = 32
_TREE_DEPTHS = 128
_RESTING = 9e-7  # metres of overlap that are only the rounding of a contact


@dataclass(frozen=True, eq=False)
class Body:
    """A link that has a shape, or a `load` that one carries. Its `parts` are in its frame."""

    name: str
    frame: int
    parts: tuple[Part, ...]
    load: Attached | None = None


def bodies_of(robot: Robot, attached: Sequence[Attached]) -> list[Body]:
    """The links that have a shape, and then what they carry."""
    links = [_body(robot, link, link, parts) for link, parts in robot._parts.items()]
    return links + loads_of(robot, attached)


def loads_of(robot: Robot, attached: Sequence[Attached]) -> list[Body]:
    return [_body(robot, each.name, each.link, each._parts, each) for each in attached]


def _body(
    robot: Robot, name: str, link: str, parts: Sequence[Part], load: Attached | None = None
) -> Body:
    frame, pose = robot._kinematics.links[link]
    return Body(name, frame, tuple(part.moved(pose) for part in parts), load)


def reach_of(robot: Robot, bodies: Sequence[Body]) -> float:
    """How far from the root link's origin any point of the bodies can get, in metres."""
    far = 0.0
    for body in bodies:
        solids = Solids.joined([part.solids for part in body.parts])
        own = (norms(solids.centers) + solids.core_radii + solids.radii).max()
        far = max(far, robot._kinematics.reach(body.frame) + float(own))
    return far


class Arm:
    """A robot's bodies among obstacles, with the gap that each pair must keep.

    Each is known by a number, its owner: the `bodies` come first, and the `obstacles` follow. Names
    are only for messages. `gaps[body, owner]` is in metres. It is negative for a pair that may
    overlap by that much, and EXEMPT for one that is not checked.

    At first a body keeps the `clearance` from obstacles, unless it never moves, and 0 from other
    bodies. Bodies on one frame are exempt, and so are the pairs of links in `may_touch`.
    `constraints` are whatever else its postures must keep to.
    """

    def __init__(
        self,
        robot: Robot,
        bodies: Sequence[Body],
        surroundings: Sequence[Surroundings],
        clearance: float,
        may_touch: Iterable[Pair] = (),
    ) -> None:
        self.robot, self.surroundings, self.clearance = robot, tuple(surroundings), clearance
        self.obstacles = [obstacle for each in surroundings for obstacle in each.obstacles]
        self.constraints: tuple[PostureConstraint, ...] = ()
        self._grow_trees(bodies)
        frames, count = np.array([body.frame for body in bodies]), len(bodies)
        gaps = np.empty((count, count + len(self.obstacles)))
        gaps[:, :count] = np.where(frames[:, None] == frames, EXEMPT, 0.0)
        gaps[:, count:] = np.where(frames, clearance, -_RESTING)[:, None]
        links = {body.name: at for at, body in enumerate(bodies) if body.load is None}
        for pair in may_touch:
            if pair <= links.keys():
                one, other = links[min(pair)], links[max(pair)]
                gaps[one, other] = gaps[other, one] = EXEMPT
        self.gaps = gaps

    @property
    def exempt(self) -> Bools:
        return np.asarray(self.gaps == EXEMPT)

    @property
    def loads(self) -> list[Attached]:
        return [body.load for body in self.bodies if body.load is not None]

    def with_bodies(self, bodies: Sequence[Body]) -> "Arm":
        """With other parts for the same bodies."""
        arm = copy.copy(self)
        arm._grow_trees(bodies)
        return arm

    def with_gaps(self, gaps: Floats) -> "Arm":
        """None may be more than the clearance. Two bodies have the same gap in both orders."""
        arm = copy.copy(self)
        arm.gaps = gaps
        return arm

    def beyond(self, known: int) -> "Arm":
        """Kept from nothing but the obstacles after the first `known`."""
        arm = self.with_gaps(self.gaps.copy())
        arm.gaps[:, : len(self.bodies) + known], arm.constraints = EXEMPT, ()
        return arm

    def with_constraints(self, constraints: Iterable[PostureConstraint]) -> "Arm":
        """With these as well as its own."""
        arm = copy.copy(self)
        arm.constraints = (*self.constraints, *constraints)
        return arm

    def checker(self, still: bool = False) -> "Checker":
        """For one thread: of the pairs that move, or else of the base against the obstacles."""
        if still:
            return Checker(self, self._still)
        owners = self.forest.nodes[self._moving, OWNER]
        matters = (owners[:, 1] < 0) | (self.gaps[owners[:, 0], owners[:, 1]] != EXEMPT)
        return Checker(self, self._moving[matters])

    def name_of(self, owner: int) -> str:
        if owner < len(self.bodies):
            return self.bodies[owner].name
        index = owner - len(self.bodies)
        return self.obstacles[index].name or f"obstacle {index}"

    def _grow_trees(self, bodies: Sequence[Body]) -> None:
        self.bodies, around = tuple(bodies), self.surroundings
        self.parts = [(owner, part) for owner, body in enumerate(bodies) for part in body.parts]
        counts = [len(part.solids) for _, part in self.parts]
        self.part_of: Ints = np.repeat(np.arange(len(counts)), counts)  # for the robot's leaves
        owners = np.array([owner for owner, _ in self.parts])[self.part_of]
        frames, count = np.array([body.frame for body in bodies]), len(bodies)
        own = ball_trees(Solids.joined([part.solids for _, part in self.parts]), owners, frames)
        self.first_owners = np.cumsum([count, *(len(each.obstacles) for each in around)])[:-1]
        self.forest = joined([own, *(each.forest for each in around)], [0, *self.first_owners])
        inner = np.argwhere(frames[:, None] > frames)
        outer = np.argwhere(np.ones((count, len(self.forest.roots) - count))) + np.array([0, count])
        moves = frames[outer[:, 0]] > 0
        # The obstacles first, and the hand before the shoulder: the likeliest to collide.
        self._moving = self.forest.roots[np.concatenate([outer[moves][::-1], inner[::-1]])]
        self._still = self.forest.roots[outer[~moves]]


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
            gaps=arm.gaps,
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
