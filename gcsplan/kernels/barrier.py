"""One Newton step of a primal-dual interior-point method on a chain of polynomial pieces.

A group of rows asks that room = offsets − normals @ vector be nonnegative, or in the second-order
cone. Its vector is the points of one or more consecutive formulas of one piece (see
`riccati.Chain`), then the piece's duration, then the clocks at the first point; it may end after
any of these. With slacks s and multipliers z, the demand is relaxed to
s = room + regularisation · z, which always has an interior, even where two sets only touch.
"""

import math
from typing import NamedTuple

from gcsplan.arrays import Floats, Floats2, Ints2
from gcsplan.kernels import helper, small_helper
from gcsplan.kernels.riccati import Chain, System, add_square, evaluate, factorise, sweep

# The columns of `Rows.groups`: the piece, the first of its formulas and their count, the length of
# its vector, the first of its faces and their count, its first row, and whether they form a cone.
PIECE, FORMULA, TERMS, WIDTH, FACE, COUNT, ROW, IS_CONE = range(8)
# A term of this weight would drown others in a Hessian, so it joins the sum of squares by itself.
_HEAVY = 1e6


class Rows(NamedTuple):
    """Groups may share faces. The arrays from `room` on have an entry for each row."""

    groups: Ints2
    normals: Floats2  # (faces, the longest vector)
    offsets: Floats  # (faces,)
    room: Floats
    s: Floats
    z: Floats
    ds: Floats
    dz: Floats
    # One over the longest step along `ds`, and along `dz`, that keeps the row inside its cone.
    s_haste: Floats
    z_haste: Floats
    # The weights (W² + regularisation)⁻¹, for Nesterov and Todd's scaling W. A cone's `axis` is
    # (0, n), and its `spread` begins with the weights along (1, n) and (1, −n); across, `diagonal`.
    diagonal: Floats
    axis: Floats
    spread: Floats


@helper
def measure(chain: Chain, rows: Rows, vector: Floats) -> tuple[float, float]:
    """Fill in the chain's points and each row's room. Returns the worst violation and defect."""
    defect, violation = evaluate(chain), 0.0
    groups, normals, offsets, room = rows.groups, rows.normals, rows.offsets, rows.room
    variables, points = chain.variables, chain.points
    d, last = points.shape[2], variables.shape[1] - 1
    for g in range(len(groups)):
        piece, formula, terms = groups[g, PIECE], groups[g, FORMULA], groups[g, TERMS]
        face, row, width, square = groups[g, FACE], groups[g, ROW], groups[g, WIDTH], 0.0
        for t in range(terms):
            for a in range(d):
                vector[t * d + a] = points[piece, formula + t, a]
        h = vector[terms * d] = variables[piece, last]
        for m in range(width - terms * d - 1):
            vector[terms * d + 1 + m] = variables[piece, m] + chain.shares[formula] * h
        for r in range(groups[g, COUNT]):
            value = offsets[face + r]
            for i in range(width):
                value -= normals[face + r, i] * vector[i]
            room[row + r] = value
            if not groups[g, IS_CONE]:
                violation = max(violation, -value)
            elif r:
                square += value * value
        violation = max(violation, math.sqrt(square) - room[row])
    return violation, defect


@small_helper
def _lorentz(u: Floats, v: Floats, first: int, count: int) -> float:
    total = u[first] * v[first]
    for r in range(first + 1, first + count):
        total -= u[r] * v[r]
    return float(total)


@small_helper
def _weigh_cone(rows: Rows, first: int, count: int, regularisation: float) -> None:
    s, z, axis = rows.s, rows.z, rows.axis
    size_s = math.sqrt(max(_lorentz(s, s, first, count), 1e-300))
    size_z = math.sqrt(max(_lorentz(z, z, first, count), 1e-300))
    inner = (2 * s[first] * z[first] - _lorentz(s, z, first, count)) / (size_s * size_z)
    square = 1e-300
    for r in range(first + 1, first + count):
        axis[r] = s[r] / size_s - z[r] / size_z
        square += axis[r] * axis[r]
    length, ratio = math.sqrt(square), size_s / size_z
    reach = s[first] / size_s + z[first] / size_z + length
    stretch, plain = reach * reach / (2 + 2 * inner), 1 / (ratio + regularisation)
    for r in range(first + 1, first + count):
        rows.diagonal[r] = plain
        axis[r] /= length
    rows.spread[first] = 1 / (ratio * stretch + regularisation)
    rows.spread[first + 1] = 1 / (ratio / stretch + regularisation)


@small_helper
def _add_weighted(rows: Rows, first: int, count: int, is_cone: int) -> None:
    """Add the weights times a group's entries of `ds` to those of `dz`."""
    ds, dz, axis, diagonal = rows.ds, rows.dz, rows.axis, rows.diagonal
    along = plus = minus = 0.0
    if is_cone:
        for r in range(first + 1, first + count):
            along += axis[r] * ds[r]
        plus = rows.spread[first] * (ds[first] + along) / 2
        minus = rows.spread[first + 1] * (ds[first] - along) / 2
        dz[first] += plus + minus
    for r in range(first + is_cone, first + count):
        dz[r] += diagonal[r] * (ds[r] - along * axis[r]) + (plus - minus) * axis[r]


@small_helper
def _add_terms(chain: Chain, rows: Rows, system: System, g: int, heavy: bool) -> bool:
    """Add a group's heavy terms to its piece's cost, or its light ones. Returns whether it has
    others. A term is ½ weight · (normal @ change)² + force · normal @ change, of the vector."""
    groups, normals, z, dz, axis = rows.groups, rows.normals, rows.z, rows.dz, rows.axis
    face, first, count, width = groups[g, FACE], groups[g, ROW], groups[g, COUNT], groups[g, WIDTH]
    piece, formula, terms = groups[g, PIECE], groups[g, FORMULA], groups[g, TERMS]
    block, gradient, is_cone = system.matrix, system.vector, groups[g, IS_CONE]
    normal, along, along_force, has_others = gradient[width:], gradient[2 * width :], 0.0, False
    for i in range(width * width):
        block[i] = 0.0
    for i in range(3 * width):
        gradient[i] = 0.0
    for r in range(1, count * is_cone):
        along_force += axis[first + r] * (z[first + r] + dz[first + r])
        for i in range(width):
            along[i] += axis[first + r] * normals[face + r, i]
    for term in range(count + is_cone):
        r = term if term < count else 0
        weight, force = rows.diagonal[first + r], z[first + r] + dz[first + r]
        turn = -axis[first + r]
        if is_cone and r == 0:
            turn = -1.0 if term else 1.0
            weight = rows.spread[first + (term > 0)] / 2
            force = (force + turn * along_force) / 2
        else:
            force += turn * along_force
        if (weight > _HEAVY) != heavy:
            has_others = True
            continue
        for i in range(width):
            normal[i] = normals[face + r, i] + turn * along[i]
        if heavy:
            _fill_row(chain, system, piece, formula, terms, width)
            add_square(system, piece, weight, force / weight)
            continue
        for i in range(width):
            if normal[i] != 0.0:
                gradient[i] += force * normal[i]
                entry, target = weight * normal[i], block[i * width :]
                for m in range(width):
                    target[m] += entry * normal[m]
    if not heavy:
        _add_block(chain, system, piece, formula, terms, width)
    return has_others


@small_helper
def _fill_row(
    chain: Chain, system: System, piece: int, formula: int, terms: int, width: int
) -> None:
    """The normal that `_add_terms` left in the scratch vector, by the piece's variables."""
    factors, rates, normal, row = chain.factors, chain.rates, system.vector[width:], system.row
    clocks, d, last = chain.carried.shape[1], rates.shape[2], len(row) - 1
    for m in range(len(row)):
        row[m] = 0.0
    for i in range(width):
        if i < terms * d:
            row[last] += normal[i] * rates[piece, formula + i // d, i % d]
            for j in range(factors.shape[2]):
                row[clocks + j * d + i % d] += normal[i] * factors[piece, formula + i // d, j]
        elif i == terms * d:
            row[last] += normal[i]
        else:
            row[i - terms * d - 1] = normal[i]
            row[last] += normal[i] * chain.shares[formula]


@small_helper
def _add_block(
    chain: Chain, system: System, piece: int, formula: int, terms: int, width: int
) -> None:
    """Add the Hessian and gradient by the vector, which `_add_terms` left as scratch."""
    factors, rates, share = chain.factors, chain.rates, chain.shares[formula]
    hessians, gradients, _, block, force, _ = system
    clocks, d, size = chain.carried.shape[1], rates.shape[2], gradients.shape[1]
    last, here, timers = size - 1, hessians[piece * size * size :], terms * d + 1
    rate, pushed, row_of_h = force[width:], force[2 * width :], here[last * size :]
    for t in range(terms):  # the vector's derivative by the duration
        for a in range(d):
            rate[t * d + a] = rates[piece, formula + t, a]
    for i in range(terms * d, width):
        rate[i] = 1.0 if i < timers else share
    for i in range(width):
        total = 0.0
        for m in range(width):
            total += block[i * width + m] * rate[m]
        pushed[i] = total
        row_of_h[last] += total * rate[i]
        gradients[piece, last] += force[i] * rate[i]
    for i in range(width - timers):
        gradients[piece, i] += force[timers + i]
        row_of_h[i] += pushed[timers + i]
        for m in range(i + 1):
            here[i * size + m] += block[(timers + i) * width + timers + m]
    for t in range(terms):
        for j in range(factors.shape[2]):
            factor, entry, row = factors[piece, formula + t, j], t * d, clocks + j * d
            if factor == 0.0:
                continue
            for a in range(d):
                gradients[piece, row + a] += factor * force[entry + a]
                row_of_h[row + a] += factor * pushed[entry + a]
                for m in range(width - timers):
                    here[(row + a) * size + m] += factor * block[(entry + a) * width + timers + m]
            for u in range(terms):
                for k in range(j + 1):
                    both = factor * factors[piece, formula + u, k]
                    if both != 0.0:
                        for a in range(d):
                            target = here[(row + a) * size + clocks + k * d :]
                            source = block[(entry + a) * width + u * d :]
                            for b in range(d):
                                target[b] += both * source[b]


@small_helper
def _fill_haste(u: Floats, du: Floats, first: int, count: int, is_cone: int, haste: Floats) -> None:
    shared = 0.0
    if is_cone:
        size = max(_lorentz(u, u, first, count), 1e-300)
        mixed, square = _lorentz(u, du, first, count), _lorentz(du, du, first, count)
        shared = (math.sqrt(max(mixed * mixed - size * square, 0.0)) - mixed) / size
    for r in range(first, first + count):
        haste[r] = shared if is_cone else -du[r] / u[r]


@helper
def newton_step(
    chain: Chain, rows: Rows, system: System, barrier: float, regularisation: float
) -> None:
    """Add the rows' terms to the cost in `system`, and fill in `steps`, `ds`, `dz` and hastes."""
    groups, normals, _, room, s, z, ds, dz, s_haste, z_haste, diagonal, _, _ = rows
    factors, rates, steps, move = chain.factors, chain.rates, system.steps, system.vector
    clocks, d, last = chain.carried.shape[1], rates.shape[2], steps.shape[1] - 1
    for g in range(len(groups)):
        # First `dz` is the change that goes with no change of the variables.
        first, count, is_cone = groups[g, ROW], groups[g, COUNT], groups[g, IS_CONE]
        if is_cone:
            _weigh_cone(rows, first, count, regularisation)
            aim = barrier / max(_lorentz(z, z, first, count), 1e-300)
            for r in range(first, first + count):
                ds[r] = (aim if r == first else -aim) * z[r] - room[r] - regularisation * z[r]
                dz[r] = 0.0
            _add_weighted(rows, first, count, is_cone)
        else:
            for r in range(first, first + count):
                diagonal[r] = z[r] / (s[r] + regularisation * z[r])
                dz[r] = diagonal[r] * (barrier / z[r] - room[r] - regularisation * z[r])
        s_haste[first] = True  # for now, whether the group has terms that are still to be added
    for phase in range(2):
        for g in range(len(groups)):
            if s_haste[groups[g, ROW]]:
                s_haste[groups[g, ROW]] = _add_terms(chain, rows, system, g, phase > 0)
        if phase == 0:
            factorise(system)
    sweep(chain, system)

    for g in range(len(groups)):
        piece, formula, terms = groups[g, PIECE], groups[g, FORMULA], groups[g, TERMS]
        first, count, is_cone = groups[g, ROW], groups[g, COUNT], groups[g, IS_CONE]
        face, width, delay = groups[g, FACE], groups[g, WIDTH], steps[piece, last]
        move[terms * d] = delay
        for m in range(width - terms * d - 1):
            move[terms * d + 1 + m] = steps[piece, m] + chain.shares[formula] * delay
        for t in range(terms):
            for a in range(d):
                total = rates[piece, formula + t, a] * delay
                for j in range(factors.shape[2]):
                    total += factors[piece, formula + t, j] * steps[piece, clocks + j * d + a]
                move[t * d + a] = total
        for r in range(count):
            total = 0.0
            for i in range(width):
                total += normals[face + r, i] * move[i]
            ds[first + r] = total
        _add_weighted(rows, first, count, is_cone)
        for r in range(first, first + count):
            ds[r] = room[r] - ds[r] + regularisation * (z[r] + dz[r]) - s[r]
        _fill_haste(s, ds, first, count, is_cone, s_haste)
        _fill_haste(z, dz, first, count, is_cone, z_haste)
