"""What `gcsplan check` tells of a robot."""

import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from gcsplan.cli.output import abridged, counted
from gcsplan.freespace.collision.exemptions import default_exemptions
from gcsplan.robot.attached import Attached
from gcsplan.robot.formats.description import POSITION_KEYS, RATE_KEYS
from gcsplan.robot.keep import Keep
from gcsplan.robot.model import Robot
from gcsplan.scene.model import Scene

Rows = list[tuple[str, str]]


def robot_rows(scene: Scene) -> Rows:
    robot = scene.robot
    assert robot is not None
    rows = _titled("joints", [_joint(robot, name) for name in robot.joints])
    rows += _titled("limits", [*_rates_in_force(scene, robot), *_machine_limits(scene, robot)])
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
    rows += _titled("attached", list(map(_load, robot.attached)))
    rows += _titled("keep", [_rule(robot, each) for each in scene.keep])
    rows += _titled("may touch", _exempt_pairs(robot))
    free = [link for link in robot._parts if link in robot._srdf.touch_all]
    rows += _titled("", [f"{abridged(free)} with every obstacle (SRDF)"] * bool(free))
    rows += _titled("states", [abridged(list(robot._srdf.states))] * bool(robot._srdf.states))
    return [*rows, ("obstacles", f"{len(scene.world.obstacles) if scene.world else 0:,}")]


def _titled(title: str, lines: list[str]) -> Rows:
    return [("" if index else title, line) for index, line in enumerate(lines)]


def _load(load: Attached) -> str:
    return f"{load.name} on {load.link}" + f", {load.mass:g} kg" * bool(load.mass)


def _rule(robot: Robot, keep: Keep) -> str:
    if keep.joints is not None:
        return ", ".join(f"{name} from {low:g} to {high:g}" for name, (low, high) in keep.joints)
    link = keep.link or robot.tool
    if keep.axis is None or keep.along is None:
        return f"{link} inside a {type(keep.inside).__name__.lower()}"
    axis, along = (", ".join(f"{x:.3g}" for x in each) for each in (keep.axis, keep.along))
    return f"the axis [{axis}] of {link} within {keep.within:g} rad of [{along}]"


def _joint(robot: Robot, name: str) -> str:
    """Its limits, each run of them followed by their source."""
    parts = []
    lower, upper = (robot._limits.tightest(name, key) for key in POSITION_KEYS)
    if lower and upper and lower.source == upper.source:
        parts.append((f"{lower.value:.5g} to {upper.value:.5g}", lower.source))
    else:
        ends = ("from", lower), ("to", upper)
        parts += [(f"{word} {end.value:.5g}", end.source) for word, end in ends if end]
    for key in (*RATE_KEYS, "max_effort"):
        if limit := robot._limits.tightest(name, key):
            parts.append((f"{key.removeprefix('max_')} {limit.value:.5g}", limit.source))
    runs = [
        f"{', '.join(words for words, _ in run)} ({source})"
        for source, run in itertools.groupby(parts, key=lambda part: part[1])
    ]
    return f"{name}: {', '.join([robot._description.joints[name].kind, *runs])}"


def _rates_in_force(scene: Scene, robot: Robot) -> Iterator[str]:
    """Where the trajectory's limits are not simply the joints' own."""
    for key in RATE_KEYS:
        given, unstated = getattr(scene.trajectory, key), np.isinf(robot._rate_limits(key))
        if given is not None and not np.array_equal(given, robot._default_rates(key)):
            values = ", ".join(f"{each:.5g}" for each in np.ravel(given))
            yield f"{key} is {values}, from the scene or its request"
            continue
        if given is None and scene.trajectory and scene.trajectory.max_effort is not None:
            continue  # the efforts bound the acceleration
        if unstated.any() and (key != "max_jerk" or not unstated.all()):
            names = "any joint" if unstated.all() else abridged([*np.array(robot.joints)[unstated]])
            taken = robot._rates_or_assumed(key)[unstated][0]
            yield f"no file gives a {key} for {names}, so it is {taken:g}"
        if (factor := robot._default_scaling.get(key, 1)) != 1:
            yield f"{key} is scaled by {factor:g}, the default factor of {robot.limits}"


def _machine_limits(scene: Scene, robot: Robot) -> Iterator[str]:
    if (limits := scene.trajectory) is None:
        return
    if limits.max_effort is not None:
        yield f"max_effort is {', '.join(f'{each:.5g}' for each in np.ravel(limits.max_effort))}"
    if limits.max_tool_speed is not None:
        yield f"max_tool_speed is {limits.max_tool_speed:g} m/s, at the origin of {robot.tool}"


def _exempt_pairs(robot: Robot) -> list[str]:
    """Of those that would otherwise be checked: by reason, and by the first of each pair."""
    frames = {link: robot._kinematics.links[link][0] for link in robot._parts}
    reasons = {
        pair: "MJCF" if robot.mjcf else "SRDF"
        for pair in robot._srdf.exempt
        if len({frames.get(link) for link in pair} - {None}) == 2
    }
    reasons |= default_exemptions(robot) | dict.fromkeys(map(frozenset, robot.allow), "allowed")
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
