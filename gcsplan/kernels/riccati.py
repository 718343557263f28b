"""Riccati's recursion for a chain of polynomial pieces: a Newton step in time linear in its length.

The variables of a piece are, in this order:

- its state: k clocks, and the derivatives 0 to c at its beginning, d numbers each;
- its controls: the differences between the control points of derivative c, d numbers each;
- its duration h.

A piece's cost is kept as a sum of squares,
½ Σ_j D[j] · (step[j] + Σ_{m<j} L[j, m] · step[m] + c[j])².
Unlike a Hessian, that loses nothing to rounding when terms differ in weight by twenty digits, as
they do in a flat set or at the goal.

Matrices are flat, row after row, since Python can slice only a flat `memoryview`.
"""

from typing import NamedTuple

from gcsplan.arrays import Floats, Floats2, Floats3, Ints2
from gcsplan.kernels import helper, small_helper

# A pivot below this share of its entry before elimination is rounding.
_LEAST_PIVOT, _TINY = 1e-14, 1e-100


class Chain(NamedTuple):
    """With x the derivatives and controls of a piece as rows, formula f gives the point
    Σ_j weights[f, j] · h^powers[f, j] · x[j], at which each clock has advanced by shares[f] · h.
    Formulas 0 to c are the derivatives at the piece's end."""

    variables: Floats2  # (pieces + 1, size); of the last row only the state counts
    carried: Floats2  # (pieces, k): 1 if the clock runs on after the piece, 0 if it starts again
    weights: Floats2  # (formulas, rows of x)
    powers: Ints2
    shares: Floats
    # Filled in by `evaluate`:
    factors: Floats3  # (pieces, formulas, rows of x): weights · h^powers
    points: Floats3  # (pieces, formulas, d)
    rates: Floats3  # the points' derivatives by h
    defects: Floats2  # (pieces, state): the state at a piece's end, less the next piece's


class System(NamedTuple):
    """The quadratic model of the cost, piece by piece, and the `steps` that minimise it.
    `factorise` replaces each Hessian by D and L, and each gradient by c."""

    hessians: Floats  # (pieces + 1) · size², of which the lower triangles count
    gradients: Floats2  # (pieces + 1, size)
    steps: Floats2  # (pieces + 1, size)
    matrix: Floats  # scratch
    vector: Floats  # scratch
    row: Floats  # (size,), for `add_square`


@helper
def evaluate(chain: Chain) -> float:
    """Fill in the chain's points and defects. Returns the largest defect."""
    variables, carried, weights, powers, _, factors, points, rates, defects = chain
    clocks, d, last = carried.shape[1], points.shape[2], variables.shape[1] - 1
    orders, worst = (defects.shape[1] - clocks) // d, 0.0
    for piece in range(len(points)):
        h = variables[piece, last]
        inverse = 1 / h
        for f in range(len(weights)):
            for a in range(d):
                points[piece, f, a] = rates[piece, f, a] = 0.0
            for j in range(weights.shape[1]):
                factor, power = weights[f, j], powers[f, j]
                if factor == 0.0:
                    continue
                for _ in range(power):
                    factor *= h
                factors[piece, f, j], rate = factor, power * inverse
                for a in range(d):
                    term = factor * variables[piece, clocks + j * d + a]
                    points[piece, f, a] += term
                    rates[piece, f, a] += term * rate
        for i in range(clocks):
            defects[piece, i] = carried[piece, i] * (variables[piece, i] + h)
        for order in range(orders):
            for a in range(d):
                defects[piece, clocks + order * d + a] = points[piece, order, a]
        for i in range(defects.shape[1]):
            defects[piece, i] -= variables[piece + 1, i]
            worst = max(worst, abs(defects[piece, i]))
    return worst


@helper
def factorise(system: System) -> None:
    """Write each piece's cost as a sum of squares."""
    gradients, least, size = system.gradients, system.row, len(system.row)
    for piece in range(len(gradients)):
        here = system.hessians[piece * size * size :]
        for j in range(size):
            least[j] = max(_LEAST_PIVOT * here[j * size + j], _TINY)
        for j in range(size - 1, -1, -1):
            source = here[j * size :]
            source[j] = max(abs(source[j]), least[j])
            inverse = 1 / source[j]
            for i in range(j - 1, -1, -1):
                if source[i] != 0.0:
                    factor, target = source[i] * inverse, here[i * size :]
                    gradients[piece, i] -= factor * gradients[piece, j]
                    for m in range(i + 1):
                        target[m] -= factor * source[m]
                    source[i] = factor
            gradients[piece, j] *= inverse


@small_helper
def add_square(system: System, piece: int, weight: float, constant: float) -> None:
    """Add ½ weight · (row @ step + constant)² to a piece's cost, by Gentleman's rotations."""
    gradients, row, size = system.gradients, system.row, len(system.row)
    for j in range(size - 1, -1, -1):
        entry = row[j]
        if entry == 0.0:
            continue
        target = system.hessians[(piece * size + j) * size :]
        total = target[j] + weight * entry * entry
        inverse = 1 / total
        kept, taken = target[j] * inverse, weight * entry * inverse
        target[j], weight = total, weight * kept
        for m in range(j):
            old, new = target[m], row[m]
            target[m], row[m] = kept * old + taken * new, new - entry * old
        old = gradients[piece, j]
        gradients[piece, j], constant = kept * old + taken * constant, constant - entry * old


@helper
def sweep(chain: Chain, system: System) -> None:
    """The `steps` of least cost that close the linearised defects and leave the first state alone.

    The controls and the duration can always make their own squares zero. The other squares are the
    least cost from that state on, and pass to the piece before.
    """
    carried, factors, rates, defects = chain.carried, chain.factors, chain.rates, chain.defects
    hessians, gradients, steps, _, _, row = system
    clocks, d, n, size = carried.shape[1], rates.shape[2], defects.shape[1], len(row)
    for piece in range(len(defects) - 1, -1, -1):
        for i in range(n):
            source, constant = hessians[((piece + 1) * size + i) * size :], gradients[piece + 1, i]
            for m in range(size):
                row[m] = 0.0
            order = a = 0  # of entry m of the state, once it is past the clocks
            for m in range(i + 1):
                entry = source[m] if m < i else 1.0
                constant += entry * defects[piece, m]
                if m < clocks:
                    row[m] = entry * carried[piece, m]
                    row[size - 1] += row[m]
                    continue
                if entry != 0.0:
                    row[size - 1] += entry * rates[piece, order, a]
                    for j in range(order, factors.shape[2]):
                        row[clocks + j * d + a] += entry * factors[piece, order, j]
                order, a = (order, a + 1) if a + 1 < d else (order + 1, 0)
            add_square(system, piece, source[i], constant)

    for piece in range(len(defects)):
        for j in range(n, size):
            source, total = hessians[(piece * size + j) * size :], gradients[piece, j]
            for i in range(j):
                total += source[i] * steps[piece, i]
            steps[piece, j] = -total
        delay = steps[piece, size - 1]
        for i in range(clocks):
            steps[piece + 1, i] = defects[piece, i] + carried[piece, i] * (steps[piece, i] + delay)
        for order in range((n - clocks) // d):
            for a in range(d):
                total = defects[piece, clocks + order * d + a] + rates[piece, order, a] * delay
                for j in range(order, factors.shape[2]):
                    total += factors[piece, order, j] * steps[piece, clocks + j * d + a]
                steps[piece + 1, clocks + order * d + a] = total
