"""An arm in its cell, as the kernels take it."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gcsplan.arrays import Floats2, Floats3, Ints2

# A solid is a core, grown by a radius. A capsule's core is a box with two sides of no length.
BALL, BOX, CYLINDER, ELLIPSOID, HULL = range(5)
# The columns of `Cell.sizes`. The bound is the solid's radius around its centre, and the lever is
# how far its core reaches from its frame's origin.
CENTER, HALVES, RADIUS, BOUND, LEVER, SIZES = 0, 3, 6, 7, 8, 9
# The columns of `Cell.nodes`. A hull has the corners from FIRST up to LAST. A node that has
# children, LEFT and RIGHT, is a solid around them; one that it lacks is −1.
SHAPE, FRAME, OWNER, TURN, FIRST, LAST, LEFT, RIGHT, NODES = range(9)
# The columns of `Cell.joints`, and of `Cell.mounts` after the pose. A joint's value is GAIN times
# its variable plus OFFSET, and its frame's origin stays within SPAN of its parent's.
PARENT, SLIDES, VARIABLE = range(3)
GAIN, OFFSET, SPAN = 12, 13, 14

EXEMPT = -np.inf  # the gap of two bodies that may overlap at will
TOUCH = 1e-9  # metres; a gap counts only if it is this far above rounding errors

Vector = tuple[float, float, float]
Rows = Annotated[NDArray[np.int32], 2]


class Cell(NamedTuple):
    """Frame 0 is the root link's and holds the obstacles. Each other frame turns about its z axis
    or slides along it. A pose is 12 numbers: a rotation by rows, and a translation."""

    joints: Ints2
    mounts: Floats2  # the pose in the parent's frame when the joint's value is zero
    nodes: Rows
    sizes: Floats2
    turns: Floats2  # (n, 9): rotations of solids in their frames
    corners: Floats2  # (n, 3): of hulls, relative to their centres
    roots: Ints2  # (n, 2): the pairs of trees to keep apart; the first of each is the robot's
    gaps: Floats2  # [a robot's owner, any owner]: the metres that they keep apart, or EXEMPT
    clearance: float  # the most of these, for a node with several owners
    # Room to work in, so a cell serves one thread.
    poses: Floats3  # (slots, frames, 12)
    simplex: Floats2  # (5, 6)
    rates: Floats3  # (frames + 2, frames, 2)
    pairs: Ints2
    waiting: Ints2
    spans: Floats2
    values: Floats2  # (degree + 2, variables)
