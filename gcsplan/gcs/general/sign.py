"""The check that a cost is never negative, on which every bound of the search rests."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic import Solution
from gcsplan.errors import InputError
from gcsplan.gcs.general.instance import Instance
from gcsplan.gcs.general.length import Length
from gcsplan.gcs.general.restrictions import fixed_program
from gcsplan.gcs.general.scaling import Scaling
from gcsplan.geometry import ConvexSet, Point
from gcsplan.tolerances import FINEST_SOLVE

_ROUNDING = 1e-12  # of the terms of a linear cost
_SOLVERS_ERROR = 1e-8  # of a typical cost


def never_negative(length: Length, sets: Sequence[ConvexSet]) -> bool:
    """Whether the length is known to be nonnegative on these sets, which may be far too large."""
    if _is_plainly_nonnegative(length, sets):
        return True
    if length.is_finite or length.functions:
        return False
    solution = _lowest(length, sets)[0]
    return solution.solved and solution.bound >= -_SOLVERS_ERROR / 10


def _is_plainly_nonnegative(length: Length, sets: Sequence[ConvexSet]) -> bool:
    lower = np.concatenate([each.lower for each in sets])
    upper = np.concatenate([each.upper for each in sets])
    if length.least(lower, upper) >= 0:
        return True
    slopes = np.split(length.linear[:-1], [sets[0].dimension])
    terms = [length.linear[-1], *(-x._support(-a) for x, a in zip(sets, slopes, strict=False))]
    return not length.functions and bool(sum(terms) >= -_ROUNDING * np.abs(terms).sum())


def _lowest(length: Length, sets: Sequence[ConvexSet]) -> tuple[Solution, float, list[Floats]]:
    """The solve for the least length, its value in the user's units, and the points."""
    is_edge = len(sets) == 2
    first, second = np.array([0]), np.array([1])
    instance = Instance(
        sets=(*sets, Point([0.0]))[:2],
        homes=np.arange(2),
        tails=first,
        heads=second,
        kinds=first,
        lengths=(length if is_edge else length.embedded(0, length.width + 1),),
        source=0,
        target=1,
    )
    scaling = Scaling.fitted(instance)
    program, columns = fixed_program(scaling, [0], [0, 1])
    solution = program.solve(tolerance=FINEST_SOLVE)
    points = [scaling.point(end, solution.x[columns[end]]) for end in range(len(sets))]
    return solution, solution.value * scaling.cost_unit, points


def refuse_negative(length: Length, sets: Sequence[ConvexSet]) -> None:
    """Raise InputError unless the length is nonnegative on its one or two sets."""
    if _is_plainly_nonnegative(length, sets):
        return
    solution, value, points = _lowest(length, sets)
    if solution.status == "infeasible" or (solution.solved and solution.value >= -_SOLVERS_ERROR):
        return
    if not solution.solved:
        raise InputError("the cost may be negative: its least value could not be found")
    place = " and ".join(str([float(f"{x:.4g}") for x in point.round(9)]) for point in points)
    raise InputError(
        f"the cost can be negative: it is {value:.4g} at {place}; add a constant to it"
    )
