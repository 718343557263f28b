"""Polytopes in joint space from the tangents of gaps. They guide a path and prove nothing."""

import math

from gcsplan.arrays import Floats, Floats2, Floats3, Ints
from gcsplan.kernels import helper, lean
from gcsplan.kernels.arm.links import gradient, move_to
from gcsplan.kernels.arm.solids import gap_between
from gcsplan.kernels.arm.sweeps import (
    height_along,
    larger_parent,
    point_on,
    push_children,
    required_gap,
)
from gcsplan.kernels.arm.tables import BOUND, EXEMPT, FRAME, Cell
from gcsplan.kernels.arm.vectors import field, turned_back

_SPACING = 0.2  # radians between the points of a leg at which near pairs are looked for
_SMALL = 0.4  # a node of this size, relative to its gap, stands for all that it encloses
_LEAST_SLOPE = 1e-4  # metres a radian; a gap that changes less cannot be steered
_MOST_PUSH = 0.03  # radians by which a plane moves a free leg, to give it its margin
_ALIKE = 0.02  # the distance between unit normals that count as one
_PASSES = 3
_SAME_ROOM = 1e-4  # radians within which two planes leave as much room


@helper
def _tangent(
    cell: Cell, poses: Floats, first: int, second: int, leg: Floats, row: Floats
) -> tuple[float, float]:
    """The gap and its slope along the leg. Its gradient goes into `row`."""
    gap, normal, point = gap_between(cell, poses, first, second, _PASSES)
    one, other = field(cell.nodes, first, FRAME), field(cell.nodes, second, FRAME)
    gradient(cell.joints, cell.mounts, poses, one, other, normal, point, row)
    slope = 0.0
    for axis in range(leg.shape[1]):
        slope += row[axis] * (leg[1, axis] - leg[0, axis])
    return gap - required_gap(cell, first, second), slope


@helper
def _store(leg: Floats, time: float, gap: float, level: bool, margin: float, row: Floats) -> bool:
    """From a gradient to a row: the unit normal a, then the room b − a·x at each end of the leg.

    A `level` plane is made parallel to the leg, as it is at an exact closest approach.
    """
    size, slope, square, norm = leg.shape[1], 0.0, 1e-300, 0.0
    for axis in range(size):
        step = leg[1, axis] - leg[0, axis]
        slope, square = slope + row[axis] * step, square + step * step
    for axis in range(size):
        row[axis] -= slope / square * (leg[1, axis] - leg[0, axis]) if level else 0.0
        norm += row[axis] ** 2
    norm, slope = math.sqrt(norm), 0.0 if level else slope
    if norm < _LEAST_SLOPE:
        return False
    for axis in range(size):
        row[axis] /= -norm
    room = min(gap, 0.0) / norm + max((max(gap, 0.0) - margin) / norm, -_MOST_PUSH)
    row[size], row[size + 1] = room - time * slope / norm, room + (1 - time) * slope / norm
    return True


@helper
def _closest_approaches(cell: Cell, leg: Floats, near: float, margin: float, found: Floats) -> int:
    """A row of `found` for each least gap along the leg that is below `near`."""
    size, square, count, waiting = leg.shape[1], 0.0, 0, cell.waiting
    for axis in range(size):
        square += (leg[1, axis] - leg[0, axis]) ** 2
    steps = int(math.sqrt(square) / _SPACING) + (square > 0)
    here, ahead, between = cell.poses[0], cell.poses[1], cell.poses[2]
    for step in range(steps + 1):
        for slot in range(2):
            point_on(leg, (step + slot) / max(steps, 1), cell.values)
            move_to(cell.joints, cell.mounts, cell.values[0], cell.poses[slot])
        for root in range(len(cell.roots)):
            waiting[0, 0], waiting[0, 1], top = cell.roots[root, 0], cell.roots[root, 1], 1
            while top and count + 2 < len(found):
                top -= 1
                first, second = waiting[top, 0], waiting[top, 1]
                required = required_gap(cell, first, second)
                if required == EXEMPT:
                    continue
                gap, normal, _ = gap_between(cell, here, first, second, 1)
                gap, nearing = gap - required, 0.0
                if gap >= near and step < steps:
                    frame = field(cell.nodes, second, FRAME)
                    normal = turned_back(here, frame, normal)
                    nearing = height_along(cell, here, first, frame, normal)
                    nearing -= height_along(cell, ahead, first, frame, normal)
                if gap >= near and gap - nearing >= near / 2:
                    continue
                opened = larger_parent(cell, first, second)
                if opened >= 0 and cell.sizes[opened, BOUND] > _SMALL * (gap - nearing):
                    top = push_children(cell, top, first, second, opened)
                    continue
                row = found[count]
                gap, slope = _tangent(cell, here, first, second, leg, row)
                time, level = step / max(steps, 1), False
                if slope < 0 and step < steps:
                    # The gap falls from here. If it rises again by the next point, find its least.
                    low, high, falling = time, (step + 1) / steps, slope
                    rising = _tangent(cell, ahead, first, second, leg, row)[1]
                    if rising < 0:
                        continue
                    for _ in range(3):
                        time = low + (high - low) * falling / (falling - rising)
                        point_on(leg, time, cell.values)
                        move_to(cell.joints, cell.mounts, cell.values[0], between)
                        gap, slope = _tangent(cell, between, first, second, leg, row)
                        if slope < 0:
                            low, falling = time, slope
                        else:
                            high, rising = time, slope
                        if abs(slope) * (high - low) < margin / 4:
                            break
                    level = True
                elif step and not (step == steps and slope < 0):
                    continue
                count += _store(leg, time, gap, level, margin, row)
    return count


@helper
def _select(found: Floats, count: int, trust: float, rows: Floats, first: int, most: int) -> int:
    """Copy the nearest rows, less those that another nearly implies within the trust region."""
    size, last = found.shape[1] - 2, first
    while last < first + most:
        nearest, least = -1, 2 * trust
        for k in range(count):
            if min(found[k, size], found[k, size + 1]) < least:
                nearest, least = k, min(found[k, size], found[k, size + 1])
        if nearest < 0:
            break
        for column in range(size + 2):
            rows[last, column] = found[nearest, column]
        for k in range(count):
            spare = min(
                found[k, size] - rows[last, size], found[k, size + 1] - rows[last, size + 1]
            )
            if -_SAME_ROOM < spare < math.inf:
                apart = 0.0
                for axis in range(size):
                    apart += (found[k, axis] - rows[last, axis]) ** 2
                if spare + _SAME_ROOM >= trust * (math.sqrt(apart) - _ALIKE):
                    found[k, size], found[k, size + 1] = math.inf, math.inf
        last += 1
    return last


@lean
def tangent_planes(
    cell: Cell,
    legs: Floats3,
    near: float,
    margin: float,
    trust: float,
    found: Floats2,
    rows: Floats2,
    starts: Ints,
) -> None:
    """`rows[starts[k] : starts[k + 1]]` become the planes of `legs[k]`, as `_store` makes them.

    They keep the pairs that come within `near` metres `margin` apart, to first order, for a leg
    that moves by about `trust` radians. `found` is room to work in.
    """
    most = len(rows) // len(legs)
    starts[0] = 0
    for k in range(len(legs)):
        count = _closest_approaches(cell, legs[k], near, margin, found)
        starts[k + 1] = _select(found, count, trust, rows, starts[k], most)


@lean
def gap_at(
    cell: Cell, values: Floats, first: int, second: int, slopes: Floats
) -> tuple[float, float]:
    """Bounds on two nodes' gap less the required one, from below and above; and its gradient."""
    move_to(cell.joints, cell.mounts, values, cell.poses[0])
    gap_between(cell, cell.poses[0], first, second, 1)
    upper = cell.simplex[4, 0] - required_gap(cell, first, second)
    return _tangent(cell, cell.poses[0], first, second, cell.values[:2], slopes)[0], upper
