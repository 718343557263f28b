"""Where an arm's frames are, and how fast their points can move."""

import math

from gcsplan.arrays import Floats, Ints
from gcsplan.kernels import helper
from gcsplan.kernels.arm.tables import GAIN, OFFSET, PARENT, SLIDES, SPAN, VARIABLE, Vector
from gcsplan.kernels.arm.vectors import along, cross, dot, entry


@helper
def move_to(joints: Ints, mounts: Floats, values: Floats, poses: Floats) -> None:
    """Forward kinematics into `poses`, whose first row stays the identity."""
    for frame in range(1, len(joints)):
        parent = joints[frame, PARENT]
        value = mounts[frame, GAIN] * values[joints[frame, VARIABLE]] + mounts[frame, OFFSET]
        cosine, sine, slide = 1.0, 0.0, value
        if not joints[frame, SLIDES]:
            cosine, sine, slide = math.cos(value), math.sin(value), 0.0
        for row in range(3):
            a, b, c = entry(poses, parent, 3 * row)
            x = a * mounts[frame, 0] + b * mounts[frame, 3] + c * mounts[frame, 6]
            y = a * mounts[frame, 1] + b * mounts[frame, 4] + c * mounts[frame, 7]
            z = a * mounts[frame, 2] + b * mounts[frame, 5] + c * mounts[frame, 8]
            poses[frame, 3 * row] = cosine * x + sine * y
            poses[frame, 3 * row + 1] = cosine * y - sine * x
            poses[frame, 3 * row + 2] = z
            shift = dot((a, b, c), entry(mounts, frame, 9))
            poses[frame, 9 + row] = poses[parent, 9 + row] + shift + slide * z


@helper
def gradient(
    joints: Ints,
    mounts: Floats,
    poses: Floats,
    first: int,
    second: int,
    normal: Vector,
    point: Vector,
    slopes: Floats,
) -> None:
    """Into `slopes`: how fast each variable moves the first frame's point from the second frame,
    along the normal."""
    for variable in range(len(slopes)):
        slopes[variable] = 0.0
    while first != second:  # a parent comes before its children
        frame, sign = (first, 1.0) if first > second else (second, -1.0)
        axis = poses[frame, 2], poses[frame, 5], poses[frame, 8]
        if not joints[frame, SLIDES]:
            axis = cross(axis, along(point, -1.0, entry(poses, frame, 9)))
        slopes[joints[frame, VARIABLE]] += sign * mounts[frame, GAIN] * dot(axis, normal)
        if first > second:
            first = joints[frame, PARENT]
        else:
            second = joints[frame, PARENT]


@helper
def acceleration_bound(
    joints: Ints, mounts: Floats, rates: Floats, first: int, second: int
) -> tuple[float, float]:
    """α and β such that, seen from the second frame, a point that is r from the first frame's
    origin accelerates by at most α + β r. `rates[f]` bounds joint f's speed v and acceleration a.

    Number the joints from the second frame to the first. Joint k moves the point by at most ρₖ a
    unit: its distance from the point, or 1 if it slides. A joint j ≤ k that turns, turns that
    motion too. So the bound is Σₖ ρₖ (aₖ + vₖ (wₖ + 2 Σⱼ<ₖ wⱼ)), where w is v for joints that turn.
    """
    # The distance of each joint from the first frame, and the turning before it, come from totals.
    length, turning, one, other = 0.0, 0.0, first, second
    while one != other:
        frame = max(one, other)
        length += mounts[frame, SPAN]
        turning += 0.0 if joints[frame, SLIDES] else rates[frame, 0]
        one, other = joints[frame, PARENT], min(one, other)
    fixed, per_metre, near, far, after, before = 0.0, 0.0, 0.0, length, 0.0, 0.0
    while first != second:
        frame = max(first, second)
        speed = rates[frame, 0]
        own = 0.0 if joints[frame, SLIDES] else speed
        if first > second:
            lever, earlier = near, turning - after - own
            near, after, first = near + mounts[frame, SPAN], after + own, joints[frame, PARENT]
        else:
            lever, earlier = far, before
            far, before, second = far - mounts[frame, SPAN], before + own, joints[frame, PARENT]
        factor = rates[frame, 1] + speed * (own + 2 * max(earlier, 0.0))
        if joints[frame, SLIDES]:
            fixed += factor
        else:
            fixed, per_metre = fixed + factor * lever, per_metre + factor
    return fixed, per_metre
