"""Inverse dynamics by recursive Newton-Euler, and its exact derivatives.

Spatial vectors are in the root's frame, about its origin: an angular part, and then a linear one.
The derivatives are those of Singh, Russell and Wensing, "Efficient Analytical Derivatives of
Rigid-Body Dynamics using Spatial Vector Algebra" (2022).
"""

from gcsplan.arrays import Floats, Floats2, Floats3, Floats4, Ints, Ints2
from gcsplan.kernels import helper, lean, small_helper
from gcsplan.kernels.arm.links import move_to
from gcsplan.kernels.arm.tables import GAIN, PARENT, SLIDES, VARIABLE, Vector
from gcsplan.kernels.arm.vectors import (
    along,
    cross,
    dot,
    entry,
    placed,
    scaled,
    turned,
    turned_back,
)

Spatial = tuple[Vector, Vector]

# The columns of `inertias`, after the tensor about the centre of mass, by rows.
CENTER, MASS, INERTIAS = 9, 12, 13
# The columns of `work`, after the same in the root's frame: a spatial vector each, and a flag.
AXIS, VELOCITY, ACCELERATION, MOMENTUM, FORCE, CHANGE, IS_MOVED = range(INERTIAS, INERTIAS + 37, 6)
WORK = IS_MOVED + 1
_ZERO = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)


@small_helper
def _get(work: Floats, frame: int, column: int) -> Spatial:
    return entry(work, frame, column), entry(work, frame, column + 3)


@small_helper
def _put(work: Floats, frame: int, column: int, x: Spatial) -> None:
    for k in range(3):
        work[frame, column + k], work[frame, column + 3 + k] = x[0][k], x[1][k]


@small_helper
def _plus(x: Spatial, times: float, y: Spatial) -> Spatial:
    return along(x[0], times, y[0]), along(x[1], times, y[1])


@small_helper
def _power(motion: Spatial, force: Spatial) -> float:
    return dot(motion[0], force[0]) + dot(motion[1], force[1])


@small_helper
def _cross_motion(v: Spatial, x: Spatial) -> Spatial:
    return cross(v[0], x[0]), along(cross(v[0], x[1]), 1.0, cross(v[1], x[0]))


@small_helper
def _cross_force(v: Spatial, f: Spatial) -> Spatial:
    return along(cross(v[0], f[0]), 1.0, cross(v[1], f[1])), cross(v[0], f[1])


@small_helper
def _inertia_times(work: Floats, frame: int, x: Spatial) -> Spatial:
    center = entry(work, frame, CENTER)
    linear = scaled(work[frame, MASS], along(x[1], 1.0, cross(x[0], center)))
    return along(turned(work, frame, x[0]), 1.0, cross(center, linear)), linear


@helper
def _outwards(
    joints: Ints, mounts: Floats, inertias: Floats, state: Floats, poses: Floats, work: Floats
) -> None:
    """Each frame's motion, and the force that its own mass needs for it."""
    for frame in range(1, len(joints)):
        for row in range(3):
            tensor = turned_back(inertias, frame, entry(poses, frame, 3 * row))
            for column in range(3):
                work[frame, 3 * row + column] = dot(tensor, entry(poses, frame, 3 * column))
        center = placed(poses, frame, entry(inertias, frame, CENTER))
        work[frame, CENTER], work[frame, CENTER + 1], work[frame, CENTER + 2] = center
        work[frame, MASS] = inertias[frame, MASS]
        z = scaled(mounts[frame, GAIN], (poses[frame, 2], poses[frame, 5], poses[frame, 8]))
        axis = (_ZERO[0], z) if joints[frame, SLIDES] else (z, cross(entry(poses, frame, 9), z))
        parent, variable = joints[frame, PARENT], joints[frame, VARIABLE]
        velocity = _plus(_get(work, parent, VELOCITY), state[1, variable], axis)
        acceleration = _plus(_get(work, parent, ACCELERATION), state[2, variable], axis)
        acceleration = _plus(acceleration, state[1, variable], _cross_motion(velocity, axis))
        momentum = _inertia_times(work, frame, velocity)
        force = _inertia_times(work, frame, acceleration)
        _put(work, frame, AXIS, axis)
        _put(work, frame, VELOCITY, velocity)
        _put(work, frame, ACCELERATION, acceleration)
        _put(work, frame, MOMENTUM, momentum)
        _put(work, frame, FORCE, _plus(force, 1.0, _cross_force(velocity, momentum)))


@helper
def _slopes(joints: Ints, moved: int, order: int, work: Floats, slopes: Floats) -> None:
    """Add to slopes[:, order] how the efforts change with that derivative of one frame's joint."""
    axis, parent = _get(work, moved, AXIS), joints[moved, PARENT]
    drift = _cross_motion(_get(work, parent, VELOCITY), axis)
    # What it adds to the velocity and the acceleration of all that it carries.
    faster, sharper = _ZERO, axis
    if order == 1:
        faster, sharper = axis, _plus(drift, 1.0, drift)
    elif order == 0:
        faster, sharper = drift, _cross_motion(_get(work, parent, ACCELERATION), axis)
        sharper = _plus(sharper, 1.0, _cross_motion(_get(work, parent, VELOCITY), drift))
    for frame in range(len(joints)):
        is_moved = frame == moved or (frame > moved and work[joints[frame, PARENT], IS_MOVED] > 0)
        work[frame, IS_MOVED], change = 1.0 if is_moved else 0.0, _ZERO
        if is_moved and order == 2:
            change = _inertia_times(work, frame, sharper)
        elif is_moved:
            velocity = _get(work, frame, VELOCITY)
            own = _plus(sharper, -1.0, _cross_motion(velocity, faster))
            change = _cross_force(velocity, _inertia_times(work, frame, faster))
            change = _plus(change, 1.0, _cross_force(faster, _get(work, frame, MOMENTUM)))
            change = _plus(change, 1.0, _inertia_times(work, frame, own))
        _put(work, frame, CHANGE, change)
    for frame in range(len(joints) - 1, 0, -1):
        change, above = _get(work, frame, CHANGE), joints[frame, PARENT]
        slope = _power(_get(work, frame, AXIS), change)
        slopes[joints[frame, VARIABLE], order, joints[moved, VARIABLE]] += slope
        if frame == moved and order == 0:  # to the joints above, its whole force turns too
            change = _plus(change, 1.0, _cross_force(axis, _get(work, frame, FORCE)))
        _put(work, above, CHANGE, _plus(_get(work, above, CHANGE), 1.0, change))


@lean
def inverse_dynamics(
    joints: Ints2,
    mounts: Floats2,
    inertias: Floats2,
    states: Floats3,
    poses: Floats2,
    work: Floats2,
    efforts: Floats2,
    slopes: Floats4,
) -> None:
    """For positions, velocities and accelerations (n, 3, d): the efforts are added to `efforts`
    (n, d), and their derivatives by the first k of those three to `slopes` (n, d, k, d).

    The first rows of `poses` and `work` are the root's: the identity, and an acceleration upwards
    that stands for gravity.
    """
    for k in range(len(states)):
        move_to(joints, mounts, states[k, 0], poses)
        _outwards(joints, mounts, inertias, states[k], poses, work)
        for frame in range(len(joints) - 1, 0, -1):
            force, parent = _get(work, frame, FORCE), joints[frame, PARENT]
            efforts[k, joints[frame, VARIABLE]] += _power(_get(work, frame, AXIS), force)
            if parent:
                _put(work, parent, FORCE, _plus(_get(work, parent, FORCE), 1.0, force))
        for order in range(slopes.shape[2]):
            for frame in range(1, len(joints)):
                _slopes(joints, frame, order, work, slopes[k])
