"""One iteration of the trajectory optimiser: damp, take a Newton step, and measure the new point.

All is in units in which speed and acceleration are about one.
"""

from typing import NamedTuple

from gcsplan.arrays import Floats
from gcsplan.kernels import helper, lean
from gcsplan.kernels.barrier import Rows, measure, newton_step
from gcsplan.kernels.riccati import Chain, System

_TO_BOUNDARY = 0.95  # the share of the way that a step may go
# A duration changes by at most the reach times the sum of itself and _SHORT.
_REACH, _SHORT = 0.7, 0.1
_VELOCITY_DAMPING = 0.1
_PULL = 2e-4  # the price of −log(duration): pieces do not shrink to nothing for a gain of nothing


class Ends(NamedTuple):
    """The constraints that are no rows, with their multipliers: each piece's least duration, and
    the final state. An entry of that with a weight of 0 is free."""

    floors: Floats
    floor_prices: Floats
    goal: Floats
    goal_prices: Floats
    goal_weights: Floats


class Settings(NamedTuple):
    """The tangents err by the product of a delay and a change in the shape, so a step pays for its
    squared delays, and for its squared moves in position."""

    barrier: float
    regularisation: float
    goal_regularisation: float
    delay_damping: float
    move_damping: float


@helper
def _add_prices(chain: Chain, system: System, ends: Ends, settings: Settings) -> None:
    variables, hessians, gradients = chain.variables, system.hessians, system.gradients
    clocks, d, size = chain.carried.shape[1], chain.points.shape[2], len(system.row)
    count, stride = len(ends.floors), size + 1
    for piece in range(count):
        h, here = variables[piece, size - 1], hessians[piece * size * size :]
        above, span = h - ends.floors[piece], min(h, 1.0) + _SHORT
        for i in range(clocks, clocks + d):
            here[i * stride] += settings.move_damping * h
            here[(i + d) * stride] += _VELOCITY_DAMPING * span
            here[(i + 2 * d) * stride] += _VELOCITY_DAMPING / 10 * span
        damping = settings.delay_damping / (h + _SHORT) + _PULL / (h * h)
        here[(size - 1) * stride] += damping + ends.floor_prices[piece] / above
        gradients[piece, size - 1] -= _PULL / h + settings.barrier / above
    for i in range(len(ends.goal)):
        firmness = ends.goal_weights[i] / settings.goal_regularisation
        hessians[count * size * size + i * stride] = firmness
        gradients[count, i] = ends.goal_prices[i] + (variables[count, i] - ends.goal[i]) * firmness


@helper
def _advance(chain: Chain, rows: Rows, system: System, ends: Ends, settings: Settings) -> float:
    """Go along the step as far as the slacks and the reach allow. Returns that share of it.

    The multipliers only weigh the next step, so each goes as far as it can.
    """
    variables, steps, prices = chain.variables, system.steps, ends.floor_prices
    count, last, haste = len(prices), len(system.row) - 1, _TO_BOUNDARY
    for piece in range(count):
        h, delay = variables[piece, last], steps[piece, last]
        above = h - ends.floors[piece]
        haste = max(haste, -delay / above, abs(delay) / (h + _SHORT) / _REACH)
        change = (settings.barrier - prices[piece] * (above + delay)) / above
        prices[piece] = max(prices[piece] + change, (1 - _TO_BOUNDARY) * prices[piece])
    s, z, ds, dz, s_haste, z_haste = rows.s, rows.z, rows.ds, rows.dz, rows.s_haste, rows.z_haste
    for r in range(len(s)):
        if s_haste[r] > haste:
            haste = s_haste[r]
    share = _TO_BOUNDARY / haste
    for r in range(len(s)):
        s[r] += share * ds[r]
        z[r] += dz[r] * _TO_BOUNDARY / z_haste[r] if z_haste[r] > _TO_BOUNDARY else dz[r]
    for i in range(len(ends.goal)):
        miss = variables[count, i] + steps[count, i] - ends.goal[i]
        ends.goal_prices[i] += miss * ends.goal_weights[i] / settings.goal_regularisation
    for piece in range(count + 1):
        for i in range(last + 1):
            variables[piece, i] += share * steps[piece, i]
    return float(share)


@lean
def iterate(
    chain: Chain, rows: Rows, system: System, ends: Ends, settings: Settings, moves: bool
) -> tuple[float, float, float]:
    """Take a step, if it `moves`, for the objective that is in `system`. Returns the share of it
    that was taken, and then the worst violation of a row and the worst defect."""
    share = 0.0
    if moves:
        _add_prices(chain, system, ends, settings)
        newton_step(chain, rows, system, settings.barrier, settings.regularisation)
        share = _advance(chain, rows, system, ends, settings)
    violation, defect = measure(chain, rows, system.vector)
    for i in range(len(ends.goal)):
        if ends.goal_weights[i]:
            defect = max(defect, abs(chain.variables[len(ends.floors), i] - ends.goal[i]))
    return share, violation, defect
