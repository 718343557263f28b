"""Scaling of conic forms that users wrote, and how far a point is from one."""

import math

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic.form import Cones, ConicForm
from gcsplan.conic.program import Program
from gcsplan.tolerances import CONTAINMENT, FINEST_SOLVE, NEGLIGIBLE


def balanced(form: ConicForm) -> ConicForm:
    """The same set, with the largest entry of each cone, and of each auxiliary column, at one."""
    if not len(form.offset):
        return form
    size = np.abs(np.column_stack([form.matrix, form.offset])).max(axis=1)
    first = 0
    for kind, rows in form.cones:
        if rows and kind not in ("zero", "nonneg"):
            size[first : first + rows] = size[first : first + rows].max()
        first += rows
    size[size == 0] = 1.0
    matrix = form.matrix / size[:, None]
    reach = np.abs(matrix[:, form.dimension :]).max(axis=0)
    matrix[:, form.dimension :] /= np.where(reach > 0, reach, 1.0)
    return ConicForm(matrix, form.offset / size, form.cones, form.auxiliary)


def cone_violation(cones: Cones, values: Floats) -> float:
    """Zero if the values lie in the cones, else roughly how far they are from them."""
    worst, first = 0.0, 0
    for kind, rows in cones:
        if rows:
            worst = max(worst, _violation(kind, values[first : first + rows]))
        first += rows
    return worst


def _violation(kind: str, values: Floats) -> float:
    match kind:
        case "zero":
            return float(np.abs(values).max())
        case "nonneg":
            return float(-values.min())
        case "soc":
            return float(np.linalg.norm(values[1:]) - values[0])
        case "exp":
            x, y, z = values.tolist()
            on_face = max(x, abs(y), -z)
            if y <= 0:
                return float(on_face)
            along_x = x - y * (math.log(z) - math.log(y)) if z > 0 else math.inf
            return float(min(on_face, along_x, y * math.exp(min(x / y, 700.0)) - z))
    size = math.isqrt(2 * len(values))
    matrix = np.zeros((size, size))
    matrix[np.tril_indices(size)] = values / math.sqrt(2)
    matrix[np.diag_indices(size)] *= math.sqrt(2)
    return float(-np.linalg.eigvalsh(matrix)[0])


def step_into(form: ConicForm, point: Floats, unit: float) -> tuple[float, Floats]:
    """The point's distance from the set, and the step there. `unit` is the set's rough size.

    The distance is infinite if the solver's nearest point cannot be confirmed.
    """
    size = len(point)
    local = balanced(form.substituted(unit * np.eye(size), point))
    if not local.auxiliary and cone_violation(local.cones, local.offset) == 0:
        return 0.0, np.zeros(size)
    program = Program()
    distance, unknowns = program.variables(1), program.variables(size + local.auxiliary)
    program.contain(local.flattened, unknowns)
    program.require("soc", np.eye(size + 1), np.concatenate([distance, unknowns[:size]]), 0.0)
    program.minimize(distance)
    solution = program.solve(tolerance=FINEST_SOLVE)
    values = local.matrix @ solution.x[unknowns] + local.offset
    doubt = cone_violation(local.cones, values) / np.abs(values).max(initial=1.0)
    if not solution.solved or doubt > CONTAINMENT:
        return math.inf, np.zeros(size)
    if solution.value <= NEGLIGIBLE:
        return 0.0, np.zeros(size)
    return unit * solution.value, unit * solution.x[unknowns[:size]]
