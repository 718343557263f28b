"""Tours for fixed costs (n, n), which may differ each way: a short one, and a bound on all.

An order (n,) begins at stop 0 and returns there. An infinite cost forbids its leg.
"""

import math
from typing import Any

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.gcs.formulations.cutsets import starved_sets
from gcsplan.kernels import tiered, tours

_NEIGHBOURS = 8
_KICKS_AT_ONCE = 10, 1000  # at first, when Python may be doing the work, and at most
_NOISE = 1e-12  # of a tour's cost, as a share
_MOST_LINEAR_ROUNDS, _MOST_INTEGER_ROUNDS = 200, 40
_MOST_INTEGER_LEGS = 5000
_PRICED = 1e-7  # a reduced cost below minus this, in units of the mean leg, brings its leg in


def tour_cost(costs: Floats, order: Ints) -> float:
    return float(costs[order, np.roll(order, -1)].sum())


def short_order(
    costs: Floats, deadline: Deadline, kicks: int = 0, order: Ints | None = None
) -> Ints:
    """`order`, or else the nearest neighbour's, after 3-opt with that many random `kicks`.

    It has forbidden legs if none was found without.
    """
    costs, count = _penalised(costs)[0], len(costs)
    if order is None:
        order, is_left = np.zeros(count, dtype=np.intp), np.arange(count) > 0
        for place in range(1, count):
            order[place] = np.where(is_left, costs[order[place - 1]], np.inf).argmin()
            is_left[order[place]] = False
    if count < 3:
        return order
    apart = np.minimum(costs, costs.T)
    near = apart.argsort(axis=1, kind="stable")[:, : min(_NEIGHBOURS, count - 1)].copy()
    whole, sums = np.zeros((4, count + 1), dtype=np.intp), np.zeros((2, count + 1))
    tour = tours.Tour(
        *(costs, apart, near, whole[0], whole[1, :count], sums[0], sums[1], whole[2], whole[3]),
        is_waiting=np.zeros(count, dtype=bool),
        noise=_NOISE * float(costs.max()) * count,
    )
    best, random, done = np.append(order, 0), np.random.default_rng(0).random((kicks + 1, 4)), 0
    while not deadline.expired and done <= kicks:
        some = random[done : done + min(_KICKS_AT_ONCE[0] + done, _KICKS_AT_ONCE[1])]
        tiered.run(tours.improve, tour, best, some, done == 0)
        done += len(some)
    return best[:-1]


def _penalised(costs: Floats) -> tuple[Floats, float]:
    """With forbidden legs, and those from a stop to itself, at a penalty that no tour without them
    comes near; and that penalty."""
    is_allowed = np.isfinite(costs) & ~np.eye(len(costs), dtype=bool)
    penalty = 4 * float(np.where(is_allowed, costs, 0).max(axis=1).sum()) or 1.0
    return np.where(is_allowed, costs, penalty), penalty


class TourBound:
    """Dantzig, Fulkerson and Johnson's program: one leg into and out of each stop, and no subtours.

    The subtours that it has cut off are kept for the next costs. Its relaxation is tightened for at
    most this many `rounds`.
    """

    def __init__(self, rounds: int = _MOST_LINEAR_ROUNDS) -> None:
        self._rounds = rounds
        self._subtours: list[Bools] = []

    def least(
        self, costs: Floats, order: Ints, deadline: Deadline, gap: float | None = None
    ) -> tuple[float, Ints | None]:
        """At most the cost of any tour, from the linear relaxation; `order` is a good one.

        With a `gap`, the integer program is then solved to within that, and gives its own order.
        """
        costs, penalty = _penalised(costs)
        upper, found = tour_cost(costs, order), None
        unit = min(upper, penalty / 4) / len(costs) or 1.0
        bound, reduced = self._relaxed(costs / unit, order, deadline)
        if gap is not None and bound * unit < upper * (1 - gap):
            useful = reduced <= (upper / unit - bound) + _PRICED
            useful[order, np.roll(order, -1)] = True
            whole, found = self._integer(costs / unit, useful, upper / unit, gap, deadline)
            bound = max(bound, whole)
        return (math.inf if bound * unit > penalty / 2 else bound * unit), found

    def _relaxed(self, costs: Floats, order: Ints, deadline: Deadline) -> tuple[float, Floats]:
        """A bound and the reduced costs. Legs and cuts join the program as they are needed, and
        the bound is worked out here from the multipliers, so it holds whatever the solver did."""
        from scipy.optimize import linprog

        count = len(costs)
        best, best_reduced = float(costs.min(axis=1).sum()), costs - costs.min(axis=1)[:, None]
        core = np.zeros((count, count), dtype=bool)
        core[np.arange(count)[:, None], costs.argsort(axis=1)[:, : _NEIGHBOURS // 2]] = True
        core[order, np.roll(order, -1)] = True
        core |= core.T
        for _ in range(self._rounds):
            if deadline.expired:
                break
            tails, heads = np.nonzero(core)
            degrees, cuts, sizes = self._rows(tails, heads, count)
            limit: Any = {"time_limit": min(deadline.remaining, 1e9)}
            found = linprog(
                costs[core], cuts, sizes, degrees, np.ones(2 * count), bounds=(0, 1), options=limit
            )
            if found.x is None:
                break
            (leaving, entering), inside = found.eqlin.marginals.reshape(2, -1), self._inside(count)
            prices = np.minimum(found.ineqlin.marginals, 0)
            reduced = costs - leaving[:, None] - entering - inside.T @ (prices[:, None] * inside)
            bound = leaving.sum() + entering.sum() + prices @ sizes + reduced.clip(max=0).sum()
            if bound > best:
                best, best_reduced = float(bound), reduced
            wanted = (reduced < -_PRICED) & ~core
            core |= wanted & (reduced <= np.where(wanted, reduced, 0).min(axis=1)[:, None])
            if not (self._cut_off(tails, heads, found.x, count, deadline) or wanted.any()):
                break
        return best, best_reduced

    def _integer(
        self, costs: Floats, useful: Bools, upper: float, gap: float, deadline: Deadline
    ) -> tuple[float, Ints | None]:
        """On the `useful` legs; a tour with any other costs more than `upper`."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        (tails, heads), count, bound = np.nonzero(useful), len(costs), 0.0
        for _ in range(_MOST_INTEGER_ROUNDS if len(tails) <= _MOST_INTEGER_LEGS else 0):
            if deadline.expired or bound >= upper * (1 - gap):
                break
            degrees, cuts, sizes = self._rows(tails, heads, count)
            found = milp(
                costs[useful],
                integrality=np.ones(len(tails), dtype=int),
                bounds=Bounds(0, 1),
                constraints=[LinearConstraint(degrees, 1, 1), LinearConstraint(cuts, ub=sizes)],
                options={"time_limit": min(deadline.remaining, 1e9), "mip_rel_gap": gap / 2},
            )
            if found.x is None:
                break
            bound, chosen = max(bound, min(found.mip_dual_bound, upper)), found.x.round()
            if not self._cut_off(tails, heads, chosen, count, Deadline()):
                after, order = heads[chosen > 0], [0]
                while len(order) < count:
                    order.append(int(after[order[-1]]))
                return bound, np.array(order)
        return bound, None

    def _inside(self, count: int) -> Floats:
        return np.reshape(self._subtours, (-1, count)).astype(float)

    def _rows(self, tails: Ints, heads: Ints, count: int) -> tuple[Any, Any, Floats]:
        """The legs at each stop, and those within each subtour with the most that it may have."""
        from scipy import sparse

        legs, inside = np.arange(len(tails)), self._inside(count) > 0
        entries = np.ones(2 * len(legs)), (np.append(tails, count + heads), np.tile(legs, 2))
        within = sparse.csr_array(inside[:, tails] & inside[:, heads], dtype=float)
        return sparse.csr_array(entries, (2 * count, len(legs))), within, inside.sum(axis=1) - 1.0

    def _cut_off(
        self, tails: Ints, heads: Ints, flows: Floats, count: int, deadline: Deadline
    ) -> bool:
        """Notes the subtours of these flows. Returns whether there are any."""
        from scipy.sparse import coo_array, csgraph

        used = flows > _PRICED
        support = coo_array((flows[used], (tails[used], heads[used])), (count, count))
        parts, labels = csgraph.connected_components(support, directed=False)
        found = [labels == part for part in range(parts * (parts > 1))]
        if not found:
            found = [
                each for each, _ in starved_sets(tails, heads, flows, 0, np.ones(count), deadline)
            ]
        self._subtours += [each if 2 * each.sum() <= count else ~each for each in found]
        return bool(found)
