"""The shortest line between two points through a chain of polytopes.

A primal-dual interior-point method, whose Newton system is block tridiagonal. Each length ‖d‖ has
a dual w with ‖w‖ < 1 and d = √(‖d‖² + μ²) w (Andersen, Christiansen, Conn and Overton, 2000). A row
a·x ≤ b may be broken at a price, so there is always an answer. Callers check it themselves.
"""

import math

import numpy as np

from gcsplan.arrays import Floats, Floats2, Ints
from gcsplan.kernels import allocating_helper, helper, kernel

_TO_BOUNDARY = 0.99
# The columns of a row's state: a·x + room − excess = b, the dual, the steps of these, and work.
_ROOM, _EXCESS, _DUAL, _STEPS, _WEIGHT, _PULL, _COLUMNS = 0, 1, 2, 3, 6, 7, 8


@helper
def _factor(band: Floats) -> None:
    """Cholesky in place. Entry (i, j) of the matrix is `band[i, j − i + width − 1]`."""
    width = band.shape[1]
    for i in range(len(band)):
        first = max(0, i - width + 1)
        for j in range(first, i + 1):
            total = band[i, j - i + width - 1]
            for k in range(first, j):
                total -= band[i, k - i + width - 1] * band[j, k - j + width - 1]
            if j < i:
                band[i, j - i + width - 1] = total * band[j, width - 1]
            else:  # kept as its inverse
                band[i, width - 1] = 1 / math.sqrt(max(total, 1e-13 * band[i, width - 1]))


@helper
def _substitute(band: Floats, x: Floats) -> None:
    width = band.shape[1]
    for i in range(len(band)):
        for k in range(max(0, i - width + 1), i):
            x[i] -= band[i, k - i + width - 1] * x[k]
        x[i] *= band[i, width - 1]
    for i in range(len(band) - 1, -1, -1):
        x[i] *= band[i, width - 1]
        for k in range(max(0, i - width + 1), i):
            x[k] -= band[i, k - i + width - 1] * x[i]


@helper
def _add_lengths(
    line: Floats, duals: Floats, smoothing: float, band: Floats, right: Floats, ways: Floats
) -> None:
    """`ways[k]` becomes leg k over its smoothed length, and then that length."""
    legs, size = duals.shape
    for leg in range(legs):
        square = smoothing * smoothing
        for i in range(size):
            square += (line[leg + 1, i] - line[leg, i]) ** 2
        ways[leg, size] = length = math.sqrt(square)
        for i in range(size):
            ways[leg, i] = (line[leg + 1, i] - line[leg, i]) / length
        for i in range(size):
            before, after = (leg - 1) * size + i, leg * size + i
            if leg:
                right[before] += ways[leg, i]
            if leg < legs - 1:
                right[after] -= ways[leg, i]
            for j in range(size):
                mixed = (duals[leg, i] * ways[leg, j] + duals[leg, j] * ways[leg, i]) / 2
                curvature = ((i == j) - mixed) / length
                if leg and j <= i:
                    band[before, j - i + 2 * size - 1] += curvature
                if leg < legs - 1 and j <= i:
                    band[after, j - i + 2 * size - 1] += curvature
                if 0 < leg < legs - 1:
                    band[after, j - i + size - 1] -= curvature


@helper
def _add_rows(
    line: Floats,
    normals: Floats,
    limits: Floats,
    points: Ints,
    price: float,
    target: float,
    state: Floats,
    band: Floats,
    right: Floats,
) -> float:
    """Returns the largest residual."""
    size, worst = line.shape[1], 0.0
    for row in range(len(limits)):
        room, excess, dual = state[row, _ROOM], state[row, _EXCESS], state[row, _DUAL]
        point, residual = points[row], room - excess - limits[row]
        for i in range(size):
            residual += normals[row, i] * line[point, i]
        weight = 1 / (room / dual + excess / (price - dual))
        pull = weight * (residual + target / dual - room - target / (price - dual) + excess)
        state[row, _WEIGHT], state[row, _PULL], worst = weight, pull, max(worst, abs(residual))
        for i in range(size):
            if normals[row, i] != 0:
                at = (point - 1) * size + i
                right[at] -= (dual + pull) * normals[row, i]
                for j in range(i + 1):
                    band[at, j - i + 2 * size - 1] += weight * normals[row, i] * normals[row, j]
    return worst


@helper
def _row_steps(
    normals: Floats, points: Ints, price: float, target: float, step: Floats, state: Floats
) -> tuple[float, float]:
    """How far the primal and the dual variables can go."""
    size, primal, dual_reach = normals.shape[1], 1.0, 1.0
    for row in range(len(points)):
        room, excess, dual = state[row, _ROOM], state[row, _EXCESS], state[row, _DUAL]
        moved = 0.0
        for i in range(size):
            moved += normals[row, i] * step[(points[row] - 1) * size + i]
        rise = state[row, _PULL] + state[row, _WEIGHT] * moved
        more_room = (target - room * rise) / dual - room
        more_excess = (target + excess * rise) / (price - dual) - excess
        state[row, _STEPS], state[row, _STEPS + 1], state[row, _STEPS + 2] = (
            more_room,
            more_excess,
            rise,
        )
        primal = max(primal, max(-more_room / room, -more_excess / excess) / _TO_BOUNDARY)
        dual_reach = max(dual_reach, max(-rise / dual, rise / (price - dual)) / _TO_BOUNDARY)
    return 1 / primal, 1 / dual_reach


@helper
def _move(line: Floats, duals: Floats, ways: Floats, step: Floats, share: float) -> None:
    legs, size = duals.shape
    for leg in range(legs):
        lengthening, square = 0.0, 0.0
        for again in range(2):
            for i in range(size):
                change = step[leg * size + i] if leg < legs - 1 else 0.0
                change = share * (change - (step[(leg - 1) * size + i] if leg else 0.0))
                if again:
                    duals[leg, i] = (
                        ways[leg, i] + (change - duals[leg, i] * lengthening) / ways[leg, size]
                    )
                    square += duals[leg, i] ** 2
                else:
                    lengthening += ways[leg, i] * change
        for i in range(size):
            duals[leg, i] /= max(1.0, math.sqrt(square))
    for at in range(len(step)):
        line[at // size + 1, at % size] += share * step[at]


@kernel
def shortest_chain(
    line: Floats2, normals: Floats2, limits: Floats, points: Ints, price: float, tolerance: float
) -> bool:
    """Move the inner points of `line` (n, d), of about unit size, to make it shortest.

    Row r asks that normals[r] · line[points[r]] ≤ limits[r], with a unit normal. The length is
    found to about `tolerance` a row. Returns whether the method converged.
    """
    return solve_chain(line, normals, limits, points, price, tolerance, math.inf)[0]


@helper
def _dual_bound(
    line: Floats, normals: Floats, limits: Floats, points: Ints, state: Floats, pulls: Floats
) -> float:
    """A bound on the length, from any duals ≥ 0 and any tension `pulls[0]` in the first leg.

    The other legs' tensions follow by balance, and all are scaled until none exceeds one.
    """
    legs, size = len(line) - 1, line.shape[1]
    total, largest = 0.0, 1.0
    for leg in range(1, legs):
        for i in range(size):
            pulls[leg, i] = 0.0
    for row in range(len(limits)):
        total -= state[row, _DUAL] * limits[row]
        for i in range(size):
            pulls[points[row], i] += state[row, _DUAL] * normals[row, i]
    for leg in range(legs):
        square = 0.0
        for i in range(size):
            pulls[leg, i] += pulls[leg - 1, i] if leg else 0.0
            square += pulls[leg, i] ** 2
        largest = max(largest, square)
    for i in range(size):
        total += pulls[legs - 1, i] * line[legs, i] - pulls[0, i] * line[0, i]
    return total / math.sqrt(largest)


@allocating_helper
def solve_chain(
    line: Floats,
    normals: Floats,
    limits: Floats,
    points: Ints,
    price: float,
    tolerance: float,
    cutoff: float,
) -> tuple[bool, float]:
    """`shortest_chain`, and a proved bound on the length. Stops once that reaches `cutoff`."""
    legs, size, rows = len(line) - 1, line.shape[1], len(limits)
    band, step = np.empty(((legs - 1) * size, 2 * size)), np.empty((legs - 1) * size)
    duals, ways, state = (
        np.empty((legs, size)),
        np.empty((legs, size + 1)),
        np.empty((rows, _COLUMNS)),
    )
    for leg in range(legs):
        for i in range(size):
            duals[leg, i] = 0.0
    gap, centring = 3e-3 * math.sqrt(price), 0.3
    for row in range(rows):
        slack = limits[row]
        for i in range(size):
            slack -= normals[row, i] * line[points[row], i]
        state[row, _ROOM] = room = max(slack, 0.0) + 0.05
        state[row, _DUAL], state[row, _EXCESS] = gap / room, gap / price
    bound, pulls = 0.0, np.empty((legs, size))
    for _ in range(80):
        target = max(centring * gap, tolerance / 2)
        for at in range(len(step)):
            step[at] = 0.0
            for column in range(2 * size):
                band[at, column] = 0.0
        _add_lengths(line, duals, 10 * target, band, step, ways)
        residual = _add_rows(line, normals, limits, points, price, target, state, band, step)
        for i in range(size):
            pulls[0, i] = duals[0, i]
        found = _dual_bound(line, normals, limits, points, state, pulls)
        bound = found if found > bound else bound  # never NaN
        if bound >= cutoff or (gap < tolerance and residual < tolerance):
            return True, bound
        _factor(band)
        _substitute(band, step)
        primal, dual = _row_steps(normals, points, price, target, step, state)
        _move(line, duals, ways, step, primal)
        gap = 0.0
        for row in range(rows):
            state[row, _ROOM] += primal * state[row, _STEPS]
            state[row, _EXCESS] += primal * state[row, _STEPS + 1]
            state[row, _DUAL] += dual * state[row, _STEPS + 2]
            gap += state[row, _ROOM] * state[row, _DUAL]
            gap += state[row, _EXCESS] * (price - state[row, _DUAL])
        gap /= 2 * rows
        centring = 0.1 + 0.7 * (1 - min(primal, dual)) ** 2
    return False, bound
