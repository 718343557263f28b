"""The two inner loops of inverse kinematics: a link's pose and Jacobian, and one bounded step."""

import math

from gcsplan.arrays import Floats, Floats2, Floats3, Ints, Ints2
from gcsplan.kernels import helper, lean
from gcsplan.kernels.arm.links import move_to
from gcsplan.kernels.arm.tables import GAIN, PARENT, SLIDES, VARIABLE
from gcsplan.kernels.arm.vectors import along, cross, entry, placed, turned

# The columns of a row, before its normal. A row that is broken by e costs e² / COMPLIANCE.
LOWER, UPPER, COMPLIANCE, NORMAL = range(4)
_MET = 1e-9  # a row that is broken by less is left alone


@lean
def link_states(
    joints: Ints2,
    mounts: Floats2,
    frame: int,
    place: Floats2,
    values: Floats2,
    poses: Floats2,
    found: Floats3,
    jacobians: Floats3,
) -> None:
    """For joint values (n, d), and a link at the 4 by 4 `place` in a frame: its rotation and
    position side by side into `found` (n, 3, 4), and its velocity above its angular velocity, in
    the root's axes, added to `jacobians` (n, 6, d). `poses` is room to work in."""
    for k in range(len(values)):
        move_to(joints, mounts, values[k], poses)
        point = placed(poses, frame, (place[0, 3], place[1, 3], place[2, 3]))
        found[k, 0, 3], found[k, 1, 3], found[k, 2, 3] = point
        for column in range(3):
            axis = turned(poses, frame, (place[0, column], place[1, column], place[2, column]))
            found[k, 0, column], found[k, 1, column], found[k, 2, column] = axis
        joint = frame
        while joint:
            axis = poses[joint, 2], poses[joint, 5], poses[joint, 8]
            velocity, turning = axis, 0.0
            if not joints[joint, SLIDES]:
                velocity, turning = cross(axis, along(point, -1.0, entry(poses, joint, 9))), 1.0
            variable, gain = joints[joint, VARIABLE], mounts[joint, GAIN]
            for row in range(3):
                jacobians[k, row, variable] += gain * velocity[row]
                jacobians[k, 3 + row, variable] += gain * turning * axis[row]
            joint = joints[joint, PARENT]


@helper
def _solve_active(
    rows: Floats, active: Ints, count: int, wish: Floats, freedom: Floats, work: Floats
) -> None:
    """The multipliers, into `work[-1]`, with which the first `count` active rows hold as equations.

    `active[i]` is a row and the column of the bound that it is at. Solved by Cholesky's method.
    """
    pulls = work[-1]
    for i in range(count):
        row = active[i, 0]
        pulls[i] = -rows[row, active[i, 1]]
        for axis in range(len(wish)):
            pulls[i] += rows[row, NORMAL + axis] * wish[axis]
        for j in range(i + 1):
            total = 0.0
            for axis in range(len(wish)):
                product = rows[row, NORMAL + axis] * rows[active[j, 0], NORMAL + axis]
                total += product * freedom[axis]
            for k in range(j):
                total -= work[i, k] * work[j, k]
            if j < i:
                work[i, j] = total / work[j, j]
                pulls[i] -= work[i, j] * pulls[j]
            else:
                work[i, i] = math.sqrt(max(total, 0.0) + rows[row, COMPLIANCE])
        pulls[i] /= work[i, i]
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            pulls[i] -= work[j, i] * pulls[j]
        pulls[i] /= work[i, i]


@helper
def _most_broken(rows: Floats, active: Ints, count: int, step: Floats) -> bool:
    """Put the row that the step breaks most after the active ones. False if it breaks none."""
    worst = _MET
    for row in range(len(rows)):
        value = 0.0
        for axis in range(len(step)):
            value += rows[row, NORMAL + axis] * step[axis]
        excess = max(rows[row, LOWER] - value, value - rows[row, UPPER])
        for i in range(count if excess > worst else 0):
            excess *= active[i, 0] != row
        if excess > worst:
            worst, active[count, 0] = excess, row
            active[count, 1] = UPPER if value > rows[row, UPPER] else LOWER
    return worst > _MET


@lean
def nearest_steps(
    rows: Floats3, wishes: Floats2, freedom: Floats, active: Ints2, work: Floats2, steps: Floats2
) -> None:
    """For each of n problems, the step x that minimises Σ (x − wish)² / freedom, plus the cost of
    breaking its `rows` (n, m, NORMAL + d), each of which asks for lower ≤ normal · x ≤ upper.

    An active-set method: it holds the equations, adds the row that is broken most, and drops one
    that pulls the wrong way. `active` (k, 2) and `work` (k + 1, k) are room for k rows at once.
    """
    pulls = work[-1]
    for k in range(len(wishes)):
        table, wish, step, equations = rows[k], wishes[k], steps[k], 0
        for row in range(len(table)):
            if table[row, LOWER] == table[row, UPPER] and equations < len(active):
                active[equations, 0], active[equations, 1] = row, UPPER
                equations += 1
        count = equations
        for _ in range(3 * len(active)):
            _solve_active(table, active, count, wish, freedom, work)
            wrong, most = -1, 0.0
            for i in range(equations, count):
                backwards = pulls[i] if active[i, 1] == LOWER else -pulls[i]
                if backwards > most:
                    wrong, most = i, backwards
            if wrong >= 0:
                count -= 1
                active[wrong, 0], active[wrong, 1] = active[count, 0], active[count, 1]
                continue
            for axis in range(len(wish)):
                step[axis] = wish[axis]
                for i in range(count):
                    step[axis] -= freedom[axis] * pulls[i] * table[active[i, 0], NORMAL + axis]
            if count == len(active) or not _most_broken(table, active, count, step):
                break
            count += 1
