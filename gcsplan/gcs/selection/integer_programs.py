"""The integer linear program of appendix A for edges of fixed lengths, on HiGHS."""

import math

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic.scip import Claim
from gcsplan.gcs.selection.rules import Rules

_WHOLE = 1e-7
_MEAN_WEIGHT = 100.0  # far above HiGHS's absolute tolerances


def cheapest_choice(
    rules: Rules, weights: Floats, bounds: Floats, gap: float, seconds: float
) -> Claim:
    """The y of zeros and ones between the two rows of `bounds` with the least `weights` · y."""
    from scipy import optimize, sparse

    entries = rules.value, (rules.row.astype(np.int32), rules.column.astype(np.int32))
    matrix = sparse.csc_array(entries, shape=(len(rules), rules.width))
    upper = np.where(rules.equal, -rules.offset, np.inf)
    unit = float(weights.mean()) / _MEAN_WEIGHT or 1.0
    # The linear relaxation is often whole, and takes a tenth of the time.
    for is_whole in (0, 1):
        result = optimize.milp(
            weights / unit,
            integrality=np.full(len(weights), is_whole),
            bounds=optimize.Bounds(*bounds),
            constraints=optimize.LinearConstraint(matrix, -rules.offset, upper),
            options={"time_limit": seconds, "mip_rel_gap": gap},
        )
        if result.x is None:
            return Claim()
        if np.abs(result.x - result.x.round()).max() < _WHOLE:
            break
    bound = result.mip_dual_bound if is_whole else result.fun if result.success else None
    return Claim(np.round(np.asarray(result.x)), -math.inf if bound is None else bound * unit)


def mended_choice(
    rules: Rules, weights: Floats, bounds: Floats, old: Claim, seconds: float
) -> Claim:
    """The cheapest choice, given the `old` one from before the latest rules came.

    Edges that no chain of rules ties to a broken one stay as they are.
    """
    from scipy.sparse import coo_array, csgraph

    if old.x is None:
        return cheapest_choice(rules, weights, bounds, 0.0, seconds)
    size = rules.width + len(rules)
    ties = coo_array(
        (np.ones(len(rules.row)), (rules.column, rules.width + rules.row)), (size,) * 2
    )
    labels = csgraph.connected_components(ties, directed=False)[1]
    free = np.isin(labels[: rules.width], labels[rules.width :][rules.broken_by(old.x)])
    if not free.any():
        return Claim()
    new = cheapest_choice(rules.within(free), weights[free], bounds[:, free], 0.0, seconds)
    if new.x is None:
        return new
    chosen = old.x.copy()
    chosen[free] = new.x
    return Claim(chosen, old.bound - float(weights[free] @ old.x[free]) + new.bound)
