"""A request's path_constraints, as what the arm keeps to at every instant.

Most are kept exactly. Where only a narrower rule can be stated, the ends must meet that one, or
else the request is refused: its `infeasible` would be false.
"""

import math
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import ConvexSet
from gcsplan.robot.keep import LEAST_ROOM, Keep
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose
from gcsplan.scene.moveit.constraints import TYPED_PI, Orientation, Position, read_constraints
from gcsplan.scene.moveit.frames import Situation
from gcsplan.scene.moveit.goals import why_unmet
from gcsplan.scene.moveit.messages import warn
from gcsplan.scene.node import Node

# The link's axis, a direction in the constraint's frame, and the largest angle between them.
Cone = tuple[Sequence[float] | Floats, Sequence[float] | Floats, float]
End = Floats | Pose

_RIGHT_ANGLE = math.pi / 2


def read_keeps(situation: Situation, node: Node | None, ends: Sequence[End]) -> list[Keep]:
    """`ends` are the start's joint values, and those or the pose of each goal."""
    wanted, robot = read_constraints(situation, node, on_path=True), situation.robot
    keeps, ranges = [], {}
    if node and (cause := why_unmet(situation, wanted)):
        raise node.error(cause)
    for name, (lower, upper) in wanted.joints.items():
        wraps = math.isinf(robot._range(name)[0])
        if name in robot.joints and not (wraps and upper - lower >= 2 * TYPED_PI):
            away = situation.value(name) - (lower + upper) / 2
            turns = wraps * math.tau * round(away / math.tau)
            ranges[name] = lower + turns, upper + turns
    if node and ranges:
        keeps.append(node.build(Keep, joints=ranges))
    keeps += [_inside(robot, each, ends) for each in wanted.positions]
    return keeps + [keep for each in wanted.orientations for keep in _turned(robot, each, ends)]


def _inside(robot: Robot, wanted: Position, ends: Sequence[End]) -> Keep:
    """Of several shapes, the motion stays in the first that holds the ends."""
    points = [
        robot.pose(end, wanted.link).matrix[:3] @ [*wanted.offset, 1]
        for end in ends
        if not isinstance(end, Pose)
    ]
    points += [
        end.position
        for end in _poses_of(wanted.link, ends)
        if end._has_position and np.allclose(end.offset, wanted.offset)
    ]

    def outside(region: ConvexSet) -> float:
        return float(region._violation(np.array(points)).max())

    region = next((each for each in wanted.regions if outside(each.inner) <= 0), None)
    if len(wanted.regions) > 1:
        if region is None:
            raise wanted.node.error(
                "the path is kept in one shape of the region, but none holds the start and the goal"
            )
        warn(wanted.node, "the path is kept in the first shape that holds the start and the goal")
    elif region is None:
        (region,) = wanted.regions
        if outside(region.inner) <= region.shortfall:
            raise wanted.node.error(
                f"an end is within {region.shortfall:.2g} of the cylinder's side, which the path "
                "is kept from; widen it"
            )
    return wanted.node.build(Keep, wanted.link, inside=region.inner, offset=wanted.offset)


def _turned(robot: Robot, wanted: Orientation, ends: Sequence[End]) -> list[Keep]:
    if wanted.tolerances.min() < 2 * LEAST_ROOM:
        raise wanted.node.error(f"a tolerance along the path must be at least {2 * LEAST_ROOM:g}")
    if wanted.parameterization == "euler":
        exact, narrower = _euler_cones(wanted.tolerances)
        what = "an x or z tolerance between π/2 and π is kept as π/2"
    else:
        exact, narrower = [], _vector_cones(wanted.tolerances)
        what = "a rotation vector's tolerances are kept as a limit on the tilt of axes"
    if narrower:
        poses = [robot.pose(end, wanted.link) for end in ends if not isinstance(end, Pose)]
        poses += [end for end in _poses_of(wanted.link, ends) if end.orientation is not None]
        turns = [wanted.rotation.T @ pose.matrix[:3, :3] for pose in poses]
        for axis, along, within in narrower:
            if any(along @ turn @ axis < math.cos(within) for turn in turns):
                advice = "use Euler angles with tolerances of at most π/2, or π for a free one"
                raise wanted.node.error(f"{what}, which the start or a goal passes; {advice}")
        warn(wanted.node, f"{what}, which is stricter than the request")
    return [
        Keep(wanted.link, axis=axis, along=wanted.rotation @ along, within=within)
        for axis, along, within in exact + narrower
    ]


def _poses_of(link: str, ends: Sequence[End]) -> list[Pose]:
    return [end for end in ends if isinstance(end, Pose) and end.link == link]


def _euler_cones(tolerances: Floats) -> tuple[list[Cone], list[Cone]]:
    """Those that state a tolerance exactly, and those that narrow it.

    For the turn E = Rx(a) Ry(b) Rz(c), the link's z is (sin b, −sin a cos b, cos a cos b), and the
    frame's x is, seen from the link, (cos b cos c, −cos b sin c, sin b). So |b| ≤ β keeps z between
    two cones about ±x, and |a| ≤ α and |c| ≤ γ each keep one of those vectors in a wedge, which is
    two half-spaces if its angle is at most π/2.
    """
    a, b, c = tolerances.clip(max=_RIGHT_ANGLE).tolist()
    exact: list[Cone] = []
    narrower: list[Cone] = []
    for side in (1, -1):
        if b < _RIGHT_ANGLE:
            exact.append(([0, 0, 1], [side, 0, 0], _RIGHT_ANGLE + b))
        wedges: dict[int, Cone] = {
            0: ([0, 0, 1], [0, side * math.cos(a), math.sin(a)], _RIGHT_ANGLE),
            2: ([math.sin(c), side * math.cos(c), 0], [1, 0, 0], _RIGHT_ANGLE),
        }
        for axis, cone in wedges.items():
            if tolerances[axis] < math.pi:
                (exact if tolerances[axis] <= _RIGHT_ANGLE else narrower).append(cone)
    return exact, narrower


def _vector_cones(tolerances: Floats) -> list[Cone]:
    """Cones within which each part of the rotation vector is within its tolerance.

    If an axis is tilted by θ, the vector's other two parts are at most π sin(θ/2) together. If all
    three are tilted by at most θ, the whole angle φ has 1 + 2 cos φ ≥ 3 cos θ.
    """
    least, free = float(tolerances.min()), np.flatnonzero(tolerances >= math.pi)
    if len(free) == 3:
        return []
    if len(free):
        return [(axis := np.eye(3)[free[-1]], axis, 2 * math.asin(least / math.pi))]
    return [(axis, axis, math.acos((1 + 2 * math.cos(least)) / 3)) for axis in np.eye(3)]
