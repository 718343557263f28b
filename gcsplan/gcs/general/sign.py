"""The check that a cost is never negative, on which every bound of the search rests."""

from collections.abc import Sequence

import numpy as np

from gcsplan.errors import InputError
from gcsplan.gcs.general.instance import Instance
from gcsplan.gcs.general.length import Length
from gcsplan.gcs.general.restrictions import fixed_program
from gcsplan.gcs.general.scaling import Scaling
from gcsplan.geometry import ConvexSet, Point


def refuse_negative(length: Length, sets: Sequence[ConvexSet]) -> None:
    """Raise InputError unless the length is nonnegative on its one or two sets."""
    lower = np.concatenate([each.lower for each in sets])
    upper = np.concatenate([each.upper for each in sets])
    if length.least(lower, upper) >= 0:
        return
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
    solution = program.solve(tolerance=1e-10)
    if solution.status == "infeasible" or (solution.solved and solution.value >= -1e-8):
        return
    if not solution.solved:
        raise InputError("the cost may be negative: its least value could not be found")
    points = (scaling.point(end, solution.x[columns[end]]) for end in range(len(sets)))
    place = " and ".join(str([float(f"{x:.4g}") for x in point.round(9)]) for point in points)
    raise InputError(
        f"the cost can be negative: it is {solution.value * scaling.cost_unit:.4g} at {place}; "
        "add a constant to it"
    )
