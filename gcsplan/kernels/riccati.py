"""One Newton step of an interior-point method for a chain of polynomial pieces.

Piece i has the variables x[i] (k, d), which are its derivatives 0 to k − 2 at its beginning and the
change of the last of them, and its duration h[i]. Row f of a table of formulas gives the point
Σ_j weights[f, j] · h^powers[f, j] · x[j]. Its first k − 1 rows are the derivatives at the end.

A row of `groups` is (piece, formula, first face, faces, first slack, whether it is a cone). It asks
that offsets − normals @ point be nonnegative, or in the second-order cone. With slacks s and
multipliers z, that is relaxed to s = offsets − normals @ point + give · z, which always has an
interior, even where two sets only touch.
"""

import math

from gcsplan.arrays import Floats, Ints
from gcsplan.kernels import helper, lean

# A pivot below this share of its entry before elimination is rounding.
_LEAST_PIVOT = 1e-14


@helper
def _evaluate(
    x: Floats, h: Floats, weights: Floats, powers: Ints, piece: int, formula: int, work: Floats
) -> None:
    """Into `work`: the factor of each row of x, the point, and its derivative by the duration."""
    for axis in range(x.shape[2]):
        work[1, axis] = work[2, axis] = 0.0
    for j in range(x.shape[1]):
        factor, power = weights[formula, j], powers[formula, j]
        for _ in range(power):
            factor *= h[piece]
        if power < 0:
            factor /= h[piece]
        work[0, j] = factor
        if factor != 0.0:
            rate = factor * power / h[piece]
            for axis in range(x.shape[2]):
                work[1, axis] += factor * x[piece, j, axis]
                work[2, axis] += rate * x[piece, j, axis]


@lean
def measure(
    x: Floats,
    h: Floats,
    weights: Floats,
    powers: Ints,
    groups: Ints,
    normals: Floats,
    offsets: Floats,
    room: Floats,
    defects: Floats,
    work: Floats,
) -> tuple[float, float]:
    """Fill in each face's `room` and each piece's `defects`. Returns the worst of either."""
    violation = defect = 0.0
    for g in range(len(groups)):
        _evaluate(x, h, weights, powers, groups[g, 0], groups[g, 1], work)
        face, row, square = groups[g, 2], groups[g, 4], 0.0
        for r in range(groups[g, 3]):
            value = offsets[face + r]
            for axis in range(x.shape[2]):
                value -= normals[face + r, axis] * work[1, axis]
            room[row + r] = value
            if not groups[g, 5]:
                violation = max(violation, -value)
            elif r:
                square += value * value
        violation = max(violation, math.sqrt(square) - room[row])
    for piece in range(len(h)):
        for k in range(x.shape[1] - 1):
            _evaluate(x, h, weights, powers, piece, k, work)
            for axis in range(x.shape[2]):
                defects[piece, k, axis] = work[1, axis] - x[piece + 1, k, axis]
                defect = max(defect, abs(defects[piece, k, axis]))
    return violation, defect


@helper
def _lorentz(u: Floats, v: Floats, first: int, count: int) -> float:
    total = u[first] * v[first]
    for r in range(first + 1, first + count):
        total -= u[r] * v[r]
    return float(total)


@helper
def _weigh_cone(s: Floats, z: Floats, first: int, count: int, give: float, scaling: Floats) -> None:
    """(W² + give)⁻¹ for Nesterov and Todd's W, as d·I + Σ± k± e± e±ᵀ with e± = (1, ±n).

    Row 0 of `scaling` gets d, row 2 gets n after its first entry, and row 3 begins with k±.
    """
    size_s = math.sqrt(max(_lorentz(s, s, first, count), 1e-300))
    size_z = math.sqrt(max(_lorentz(z, z, first, count), 1e-300))
    inner = (2 * s[first] * z[first] - _lorentz(s, z, first, count)) / (size_s * size_z)
    square = 1e-300
    for r in range(first + 1, first + count):
        scaling[2, r] = s[r] / size_s - z[r] / size_z
        square += scaling[2, r] * scaling[2, r]
    length, ratio = math.sqrt(square), size_s / size_z
    stretch = (s[first] / size_s + z[first] / size_z + length) ** 2 / (2 + 2 * inner)
    plain = 1 / (ratio + give)
    for r in range(first, first + count):
        scaling[0, r] = plain
        scaling[2, r] /= length
    scaling[3, first] = (1 / (ratio * stretch + give) - plain) / 2
    scaling[3, first + 1] = (1 / (ratio / stretch + give) - plain) / 2


@helper
def _weighted(scaling: Floats, first: int, count: int, cone: int, vector: Floats) -> None:
    """Multiply a group's entries of `vector` by its weights."""
    plus = minus = 0.0
    if cone:
        along = 0.0
        for r in range(first + 1, first + count):
            along += scaling[2, r] * vector[r]
        plus = scaling[3, first] * (vector[first] + along)
        minus = scaling[3, first + 1] * (vector[first] - along)
    for r in range(first, first + count):
        vector[r] *= scaling[0, r]
    if cone:
        vector[first] += plus + minus
        for r in range(first + 1, first + count):
            vector[r] += (plus - minus) * scaling[2, r]


@lean
def assemble(
    x: Floats,
    h: Floats,
    weights: Floats,
    powers: Ints,
    groups: Ints,
    normals: Floats,
    room: Floats,
    s: Floats,
    z: Floats,
    barrier: float,
    give: float,
    scaling: Floats,
    dz: Floats,
    hessians: Floats,
    gradients: Floats,
    work: Floats,
    block: Floats,
) -> None:
    """Add the constraints' terms to each piece's Hessian (lower triangle) and gradient.

    `dz` gets the change of the multipliers that goes with no change of the variables.
    """
    rows, d = x.shape[1], x.shape[2]
    last = rows * d
    for g in range(len(groups)):
        piece, face, count, first = groups[g, 0], groups[g, 2], groups[g, 3], groups[g, 4]
        cone = groups[g, 5]
        _evaluate(x, h, weights, powers, piece, groups[g, 1], work)
        if cone:
            _weigh_cone(s, z, first, count, give, scaling)
            aim = barrier / max(_lorentz(z, z, first, count), 1e-300)
            for r in range(first, first + count):
                dz[r] = (aim if r == first else -aim) * z[r] - room[r] - give * z[r]
        else:
            for r in range(first, first + count):
                scaling[0, r] = z[r] / (s[r] + give * z[r])
                dz[r] = barrier / z[r] - room[r] - give * z[r]
        _weighted(scaling, first, count, cone, dz)

        # The gradient (row 3 of `work`) and the Hessian (`block`) by the point.
        for a in range(d):
            work[3, a] = work[4, a] = 0.0
            for b in range(d):
                block[a, b] = 0.0
        for r in range(count):
            force, weight = z[first + r] + dz[first + r], scaling[0, first + r]
            for a in range(d):
                entry = normals[face + r, a]
                if entry != 0.0:
                    work[3, a] += force * entry
                    work[4, a] += scaling[2, first + r] * entry
                    entry *= weight
                    for b in range(d):
                        block[a, b] += entry * normals[face + r, b]
        if cone:  # its first normal is zero
            weight = scaling[3, first] + scaling[3, first + 1]
            for a in range(d):
                for b in range(d):
                    block[a, b] += weight * work[4, a] * work[4, b]

        for a in range(d):
            total = 0.0
            for b in range(d):
                total += block[a, b] * work[2, b]
            work[4, a] = total
            hessians[piece, last, last] += total * work[2, a]
            gradients[piece, last] += work[3, a] * work[2, a]
        for j in range(rows):
            if work[0, j] == 0.0:
                continue
            for a in range(d):
                gradients[piece, j * d + a] += work[0, j] * work[3, a]
                hessians[piece, last, j * d + a] += work[0, j] * work[4, a]
            for k in range(j + 1):
                factor = work[0, j] * work[0, k]
                if factor != 0.0:
                    for a in range(d):
                        target = hessians[piece, j * d + a, k * d :]
                        for b in range(d):
                            target[b] += factor * block[a, b]


@helper
def _linearise(
    x: Floats, h: Floats, weights: Floats, powers: Ints, piece: int, work: Floats, block: Floats
) -> None:
    """The end's derivatives by the piece's rows (`block`) and its duration (row 5 of `work`)."""
    for k in range(x.shape[1] - 1):
        _evaluate(x, h, weights, powers, piece, k, work)
        for j in range(x.shape[1]):
            block[k, j] = work[0, j]
        for a in range(x.shape[2]):
            work[5, k * x.shape[2] + a] = work[2, a]


@lean
def sweep(
    x: Floats,
    h: Floats,
    weights: Floats,
    powers: Ints,
    defects: Floats,
    hessians: Floats,
    gradients: Floats,
    steps: Floats,
    work: Floats,
    block: Floats,
    product: Floats,
) -> None:
    """Riccati's recursion: the `steps` of least cost that close the linearised defects and leave
    the first state alone. The last of `hessians` and `gradients` are those of the final state."""
    rows, d = x.shape[1], x.shape[2]
    n, last = (rows - 1) * d, rows * d
    for piece in range(len(h) - 1, -1, -1):
        _linearise(x, h, weights, powers, piece, work, block)
        ahead, here = hessians[piece + 1], hessians[piece]
        for i in range(n):
            for m in range(i):
                ahead[m, i] = ahead[i, m]
            work[6, i] = gradients[piece + 1, i]
        for i in range(last + 1):
            for m in range(n):
                product[i, m] = 0.0
        for k in range(rows - 1):
            for a in range(d):
                i = k * d + a
                rate, defect = work[5, i], defects[piece, k, a]
                for m in range(n):
                    work[6, m] += defect * ahead[i, m]
                for m in range(n):
                    product[last, m] += rate * ahead[i, m]
                for j in range(k, rows):
                    factor, target = block[k, j], product[j * d + a]
                    for m in range(n):
                        target[m] += factor * ahead[i, m]
        for k in range(rows - 1):
            for j in range(k, rows):
                factor = block[k, j]
                for a in range(d):
                    gradients[piece, j * d + a] += factor * work[6, k * d + a]
                for i in range(j * d, last + 1):
                    target, source = here[i, j * d :], product[i, k * d :]
                    for a in range(d):
                        target[a] += factor * source[a]
        for i in range(n):
            here[last, last] += product[last, i] * work[5, i]
            gradients[piece, last] += work[5, i] * work[6, i]

        for j in range(n, last + 1):
            work[6, j] = _LEAST_PIVOT * abs(here[j, j])
        for j in range(last, n - 1, -1):
            here[j, j] = max(abs(here[j, j]), work[6, j])
            inverse, source = 1 / here[j, j], here[j]
            for i in range(j):
                factor, target = source[i] * inverse, here[i]
                gradients[piece, i] -= factor * gradients[piece, j]
                for m in range(i + 1):
                    target[m] -= factor * source[m]

    for piece in range(len(h)):
        for j in range(n, last + 1):
            total = gradients[piece, j]
            for i in range(j):
                total += hessians[piece, j, i] * steps[piece, i]
            steps[piece, j] = -total / hessians[piece, j, j]
        _linearise(x, h, weights, powers, piece, work, block)
        for k in range(rows - 1):
            for a in range(d):
                total = defects[piece, k, a] + work[5, k * d + a] * steps[piece, last]
                for j in range(k, rows):
                    total += block[k, j] * steps[piece, j * d + a]
                steps[piece + 1, k * d + a] = total


@helper
def _inverse_reach(u: Floats, du: Floats, first: int, count: int, cone: int) -> float:
    """One over the longest step along `du` that keeps `u` in its cone."""
    if cone:
        size = max(_lorentz(u, u, first, count), 1e-300)
        mixed, square = _lorentz(u, du, first, count), _lorentz(du, du, first, count)
        return (math.sqrt(max(mixed * mixed - size * square, 0.0)) - mixed) / size
    worst = 0.0
    for r in range(first, first + count):
        if -du[r] > worst * u[r]:
            worst = -du[r] / u[r]
    return worst


@lean
def recover(
    x: Floats,
    h: Floats,
    weights: Floats,
    powers: Ints,
    groups: Ints,
    normals: Floats,
    room: Floats,
    s: Floats,
    z: Floats,
    give: float,
    scaling: Floats,
    steps: Floats,
    ds: Floats,
    dz: Floats,
    work: Floats,
) -> tuple[float, float]:
    """The changes of slacks and multipliers, and one over the longest step for each."""
    rows, d = x.shape[1], x.shape[2]
    primal = dual = 0.0
    moves = scaling[1]
    for g in range(len(groups)):
        piece, face, count, first = groups[g, 0], groups[g, 2], groups[g, 3], groups[g, 4]
        _evaluate(x, h, weights, powers, piece, groups[g, 1], work)
        for a in range(d):
            total = work[2, a] * steps[piece, rows * d]
            for j in range(rows):
                total += work[0, j] * steps[piece, j * d + a]
            work[3, a] = total
        for r in range(count):
            total = 0.0
            for a in range(d):
                total += normals[face + r, a] * work[3, a]
            moves[first + r] = ds[first + r] = total
        _weighted(scaling, first, count, groups[g, 5], moves)
        for r in range(first, first + count):
            dz[r] += moves[r]
            ds[r] = room[r] - ds[r] + give * (z[r] + dz[r]) - s[r]
        primal = max(primal, _inverse_reach(s, ds, first, count, groups[g, 5]))
        dual = max(dual, _inverse_reach(z, dz, first, count, groups[g, 5]))
    return primal, dual
