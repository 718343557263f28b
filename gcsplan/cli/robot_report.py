"""What `gcsplan check` tells of a robot."""

from collections import Counter

import numpy as np

from gcsplan.cli.output import abridged, counted
from gcsplan.planning.arm.cell import Workcell
from gcsplan.robot.model import Robot
from gcsplan.scene.model import Scene

Rows = list[tuple[str, str]]


def robot_rows(scene: Scene) -> Rows:
    robot = scene.robot
    assert robot is not None
    rows = _titled("joints", [_joint(robot, index) for index in range(len(robot.joints))])
    rows += _titled("held", [f"{name} at {value:g}" for name, value in robot._resting.items()])
    tree = robot._description
    followers = {name: tree.leader_of(name) for name, joint in tree.joints.items() if joint.mimic}
    rows += _titled(
        "mimic",
        [
            f"{name} = {gain:g} x {leader} + {offset:g}"
            for name, (leader, gain, offset) in followers.items()
        ],
    )
    shapes = {
        link: Counter(each.kind for each in found)
        for link, found in tree.collisions.items()
        if found
    }
    rows += _titled(
        "shapes",
        [
            f"{link}: {', '.join(f'{kind} {count}' for kind, count in kinds.items())}"
            for link, kinds in shapes.items()
        ],
    )
    rows += _titled("no shape", [abridged(robot._bare_links)] * bool(robot._bare_links))
    rows += _titled("attached", [f"{each.name} on {each.link}" for each in robot.attached])
    rows += _titled("may touch", _exempt_pairs(scene, robot))
    rows += _titled("states", [abridged(list(robot._srdf.states))] * bool(robot._srdf.states))
    return [*rows, ("obstacles", f"{len(scene.world.obstacles) if scene.world else 0:,}")]


def _titled(title: str, lines: list[str]) -> Rows:
    return [("" if index else title, line) for index, line in enumerate(lines)]


def _joint(robot: Robot, index: int) -> str:
    name = robot.joints[index]
    parts = [robot._description.joints[name].kind]
    if np.isfinite(robot.lower[index]) or np.isfinite(robot.upper[index]):
        parts.append(f"{robot.lower[index]:.5g} to {robot.upper[index]:.5g}")
    for key in ("max_velocity", "max_acceleration", "max_jerk"):
        if np.isfinite(rate := robot._rate_limits(key)[index]):
            parts.append(f"{key.removeprefix('max_')} {rate:.5g}")
    return f"{name}: {', '.join(parts)}"


def _exempt_pairs(scene: Scene, robot: Robot) -> list[str]:
    """Of those that would otherwise be checked: by reason, and by the first of each pair."""
    frames = {link: robot._kinematics.links[link][0] for link in robot._parts}
    reasons = {
        pair: "SRDF"
        for pair in robot._srdf.exempt
        if len({frames.get(link) for link in pair} - {None}) == 2
    }
    reasons |= Workcell(robot, scene.world).assumed | dict.fromkeys(
        map(frozenset, robot.allow), "allowed"
    )
    reasons |= {
        frozenset((each.name, name)): "attached" for each in robot.attached for name in each.touch
    }
    order = {link: index for index, link in enumerate(robot.links)}
    partners: dict[tuple[str, str], list[str]] = {}
    for names, reason in sorted(
        (
            (sorted(pair, key=lambda name: (order.get(name, len(order)), name)), reason)
            for pair, reason in reasons.items()
        ),
        key=lambda each: [(order.get(name, len(order)), name) for name in each[0]],
    ):
        partners.setdefault((names[0], reason), []).append(names[-1])
    lines = [
        f"{first} with {', '.join(others)} ({reason})"
        for (first, reason), others in partners.items()
    ]
    return [f"{counted(len(reasons), 'pair')}, and links that are fixed to each other", *lines]
