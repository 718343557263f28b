"""The adapter to Clarabel. Its verdicts count only once numpy has confirmed them."""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Literal

import clarabel
import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.conic.form import Cones
from gcsplan.deadline import Deadline
from gcsplan.errors import SolverError
from gcsplan.isolation import call_isolated

Triplets = tuple[Ints, Ints, Floats]  # rows, columns, values; repeated entries add up

_ROUGH = 1e-5  # at this tolerance or above, the first answer is taken as it is
_WATCHED_SIZE = 5_000  # matrix entries; a larger solve is long enough to watch for Ctrl-C
# Entries times the size of a curved cone, which stands for the fill. Past this, one factorisation
# can outlast the time limit, so the solve runs in a process that can be ended.
_ISOLATED_SIZE = 1_250_000
# A certificate of infeasibility must rule out every point with entries up to this size.
_CERTIFIED_RADIUS = 1e3


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise ½ xᵀPx + qᵀx subject to Gx + h in `cones`. P is given by its upper triangle."""

    quadratic: Triplets
    linear: Floats
    constraints: Triplets
    offset: Floats
    cones: Cones


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solve established. A stall says nothing, though `x` may hold its last iterate.

    `bound` is a lower bound on the optimum, net of the dual residual: +∞ when infeasible and −∞
    after a stall. `duals` lie in the dual cones and satisfy Px + q = Gᵀ duals.
    """

    status: Literal["solved", "infeasible", "unbounded", "stalled"]
    x: Floats
    duals: Floats
    value: float = math.inf
    bound: float = -math.inf
    doubts: Floats | None = None  # what the residual of each variable took from the bound

    @property
    def solved(self) -> bool:
        return self.status == "solved"


def solve(problem: Problem, deadline: Deadline, tolerance: float) -> Solution:
    widest = max([5, *(rows for kind, rows in set(problem.cones) if kind in ("soc", "psd"))])
    if (
        len(problem.constraints[2]) * min(widest, 50) <= _ISOLATED_SIZE
        or deadline.remaining == math.inf
    ):
        return _solve_here(problem, deadline, tolerance)
    try:
        solution = call_isolated(_solve_here, (problem, Deadline(), tolerance), deadline)
    except SolverError:
        solution = None
    return solution or _stall(problem)


def _solve_here(problem: Problem, deadline: Deadline, tolerance: float) -> Solution:
    """Try fast settings, then careful ones, until a solve is conclusive."""
    best = _stall(problem)
    attempts = (True, False), (True, True), (False, True)
    # Without refinement a solve takes half as long, but with dense rows it seldom ends well.
    for equilibrate, refine in attempts[len(problem.constraints[2]) > 4 * len(problem.offset) :]:
        if deadline.expired:
            break
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        settings.direct_solve_method = "qdldl"
        settings.time_limit = deadline.remaining
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        settings.equilibrate_enable = equilibrate
        settings.iterative_refinement_enable = refine
        solution = _attempt(problem, settings, deadline)
        if solution.status in ("infeasible", "unbounded"):
            return best if best.solved else solution
        if not best.solved or _error(solution) < _error(best):
            best = solution
        if _error(best) <= 100 * tolerance or (best.solved and tolerance >= _ROUGH):
            break
    return best


def _error(solution: Solution) -> float:
    if not solution.solved:
        return math.inf
    return (solution.value - solution.bound) / max(1.0, abs(solution.value))


def _stall(problem: Problem) -> Solution:
    return Solution("stalled", np.zeros(len(problem.linear)), np.zeros(len(problem.offset)))


def _attempt(problem: Problem, settings: Any, deadline: Deadline) -> Solution:
    width, height = len(problem.linear), len(problem.offset)
    rows, columns, values = problem.constraints
    try:
        solver = clarabel.DefaultSolver(
            _compressed(problem.quadratic, width, width),
            problem.linear.tolist(),
            _compressed((rows, columns, -values), height, width),
            problem.offset.tolist(),
            _clarabel_cones(problem.cones),
            settings,
        )
        if len(values) > _WATCHED_SIZE:
            solver.set_termination_callback(lambda _: deadline.expired)
        result = solver.solve()
    except BaseException as error:
        # A Rust panic does not derive from Exception, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        return _stall(problem)
    x, duals, verdict = np.array(result.x), np.array(result.z), str(result.status)
    if not math.isfinite(x.sum() + duals.sum()):
        return _stall(problem)
    pull = np.bincount(columns, values * duals[rows], width)
    if verdict.endswith("PrimalInfeasible"):
        if _CERTIFIED_RADIUS * np.abs(pull).sum() < -(problem.offset @ duals):
            return Solution("infeasible", x, duals, bound=math.inf)
    elif verdict == "DualInfeasible":
        return Solution("unbounded", x, duals)
    elif verdict.endswith("Solved"):
        curvature = _symmetric_product(problem.quadratic, x)
        residual = curvature + problem.linear - pull
        half_square = 0.5 * (x @ curvature)
        doubts = np.abs(residual) * np.maximum(1.0, np.abs(x))
        value = float(half_square + problem.linear @ x)
        bound = float(-half_square - problem.offset @ duals - doubts.sum())
        if verdict == "AlmostSolved":
            bound = min(bound, value - result.r_prim * max(1.0, abs(value)))
        return Solution("solved", x, duals, value, min(bound, value), doubts)
    return Solution("stalled", x, duals)


def owners_of_columns(problem: Problem, seeds: Ints) -> Ints:
    """For a problem in separate parts, each with one of the `seeds`: each column's, or −1."""
    rows, columns, _ = problem.constraints
    sizes = np.array([count for _, count in problem.cones])
    is_curved = np.array([kind not in ("zero", "nonneg") for kind, _ in problem.cones])
    firsts = np.where(is_curved.repeat(sizes), (sizes.cumsum() - sizes).repeat(sizes), -1)
    rows = np.where(firsts[rows] < 0, rows, firsts[rows])
    owners, of_row = np.full(len(problem.linear), -1), np.full(len(problem.offset), -1)
    owners[seeds] = np.arange(len(seeds))
    while True:
        known = owners[columns] >= 0
        of_row[rows[known]] = owners[columns[known]]
        if not (fresh := ~known & (of_row[rows] >= 0)).any():
            return owners
        owners[columns[fresh]] = of_row[rows[fresh]]


def _symmetric_product(upper: Triplets, x: Floats) -> Floats:
    rows, columns, values = upper
    if not len(values):
        return np.zeros(len(x))
    mirrored = np.bincount(columns, values * x[rows] * (rows != columns), len(x))
    return np.asarray(np.bincount(rows, values * x[columns], len(x)) + mirrored, dtype=float)


def _compressed(entries: Triplets, height: int, width: int) -> SimpleNamespace:
    """What Clarabel reads of a scipy CSC matrix; building a real one costs as much as a solve."""
    rows, columns, values = entries
    keys = columns * height + rows
    order = keys.argsort(kind="stable")
    keys, values = keys[order], values[order]
    if len(keys) > 1 and (keys[1:] == keys[:-1]).any():
        keys, first = np.unique(keys, return_index=True)
        values = np.add.reduceat(values, first)
    return SimpleNamespace(
        shape=(height, width),
        indptr=keys.searchsorted(np.arange(width + 1) * height).tolist(),
        indices=(keys % max(height, 1)).tolist(),
        data=values.tolist(),
        has_canonical_format=True,
    )


def _clarabel_cones(cones: Cones) -> list[Any]:
    made = {cone: _clarabel_cone(*cone) for cone in set(cones)}
    return [made[cone] for cone in cones if cone[1]]


def _clarabel_cone(kind: str, rows: int) -> Any:
    match kind:
        case "zero":
            return clarabel.ZeroConeT(rows)
        case "nonneg":
            return clarabel.NonnegativeConeT(rows)
        case "soc":
            return clarabel.SecondOrderConeT(rows)
        case "exp":
            return clarabel.ExponentialConeT()
    return clarabel.PSDTriangleConeT(math.isqrt(2 * rows))
