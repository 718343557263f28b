"""Which links may touch each other, for a robot without an SRDF."""

import numpy as np

from gcsplan.freespace.collision.arm import Arm, Pair, bodies_of
from gcsplan.robot.model import Robot

_OVERLAP_SAMPLES = 64


def default_exemptions(robot: Robot) -> dict[Pair, str]:
    """For a robot without an SRDF: the links that may touch, each pair with its reason."""
    bodies = bodies_of(robot, ())
    above = {joint.child: joint.parent for joint in robot._description.joints.values()}
    frames, found = {body.name: body.frame for body in bodies}, {}
    for link in frames:
        parent = above.get(link)
        while parent is not None and parent not in frames:
            parent = above.get(parent)
        if parent is not None and frames[parent] != frames[link]:
            found[frozenset((link, parent))] = "adjacent"
    lower, upper = robot._sampled_range
    samples = np.random.default_rng(0).uniform(lower, upper, (_OVERLAP_SAMPLES, len(lower)))
    arm = Arm(robot, bodies, (), 0.0, frozenset(found))
    checker = arm.checker()
    cell = checker.cell
    for pair in cell.roots:
        checker.cell = cell._replace(roots=pair[None].copy())
        if all((checker.faults(some[:, None])[0] >= 0).all() for some in (samples[:2], samples)):
            found[frozenset(map(arm.name_of, checker.owners(pair)))] = "always overlapping"
    forbidden = set(map(frozenset, robot.forbid))
    return {pair: reason for pair, reason in found.items() if pair not in forbidden}
