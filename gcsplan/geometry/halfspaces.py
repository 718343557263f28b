"""From A x ≤ b to where that set is: its vertices, or else a centre and a box around it."""

import functools
import itertools
import math

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.conic import Program
from gcsplan.errors import InputError
from gcsplan.geometry.base import halfspace_form
from gcsplan.geometry.box import box_normals
from gcsplan.geometry.hull import planar_hull
from gcsplan.tolerances import CONTAINMENT, EPSILON, FINEST_SOLVE, NEGLIGIBLE

_MOST_ENUMERATION_WORK = 3_000_000  # candidate vertices times rows
_EMPTY = "the polytope is empty: no point satisfies all of A x ≤ b"
_PARALLEL = 1e-13  # a sine between unit rows, or their determinant
_SAME_CORNER = 1e-11  # relative to the polytope's size
_ZOOM = 1e-5  # the next frame's unit over the last, if every face seems touched
_EMPTY_BY = 1e-8  # the depth by which the rows must contradict, in the frame's unit
_DEEP = 1e-3  # a depth that needs no finer frame, in the frame's unit


def normalized(A: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The same set, with rows of unit length and no rows of zeros."""
    if len(A) != len(b):
        raise InputError(f"A has {len(A)} rows but b has {len(b)} entries", ("b",))
    lengths = np.linalg.norm(A, axis=1)
    real = lengths > 0
    if (b[~real] < 0).any():
        raise InputError(_EMPTY)
    if not real.any():
        raise InputError("the polytope is unbounded: every row of A is zero")
    return A[real] / lengths[real, None], b[real] / lengths[real]


@functools.lru_cache(maxsize=64)
def _subsets(count: int, size: int) -> Ints:
    return np.array(list(itertools.combinations(range(count), size)), dtype=np.intp)


def enumerate_vertices(A: Floats, b: Floats) -> tuple[Floats | None, Bools]:
    """The vertices, and which rows touch one, for a small bounded polytope; else None and all."""
    count, dimension = A.shape
    unknown = None, np.ones(count, dtype=bool)
    if dimension > 3 or count <= dimension or not _encloses(A):
        return unknown
    if dimension == 2:
        corners = _clipped_sides(A, b)
    elif math.comb(count, dimension) * count > _MOST_ENUMERATION_WORK:
        return unknown
    else:
        subsets = _subsets(count, dimension)
        with np.errstate(all="ignore"):
            subsets = subsets[np.abs(np.linalg.det(A[subsets])) > _PARALLEL]
        corners = np.linalg.solve(A[subsets], b[subsets, None])[..., 0]
    excess = corners @ A.T - b
    inside = excess.max(axis=1) <= 64 * EPSILON * np.abs(corners).max(axis=1)
    if not inside.any():
        return unknown
    # With the size known, admit the vertices that rounding put just outside.
    noise = _SAME_CORNER * np.ptp(corners[inside], axis=0).max()
    noise += 64 * EPSILON * np.abs(corners[inside]).max()
    inside = excess.max(axis=1) <= noise
    corners, needed = corners[inside], excess[inside].max(axis=0) >= -1e3 * noise
    steps = np.round((corners - corners[0]) / (noise or 1.0))
    corners = corners[np.sort(np.unique(steps + 0.0, axis=0, return_index=True)[1])]
    return (corners[planar_hull(corners - corners[0])] if dimension == 2 else corners), needed


def _clipped_sides(A: Floats, b: Floats) -> Floats:
    """Where each line is first cut by another, in both directions: every vertex is among these."""
    along = A[:, ::-1] * [-1, 1]
    rate, room = along @ A.T, b - (A @ A.T) * b[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = room / rate
    ahead = np.where(rate > _PARALLEL, reach, np.inf).argmin(axis=1)
    behind = np.where(rate < -_PARALLEL, reach, -np.inf).argmax(axis=1)
    pairs = np.column_stack([np.tile(np.arange(len(A)), 2), np.concatenate([ahead, behind])])
    pairs = pairs[np.abs(rate[pairs[:, 0], pairs[:, 1]]) > _PARALLEL]
    return np.asarray(np.linalg.solve(A[pairs], b[pairs, None])[..., 0], dtype=float)


def _encloses(A: Floats) -> bool:
    """Whether the normals plainly leave no direction of escape, in up to three dimensions."""
    count, dimension = A.shape
    if count**dimension > 6 * _MOST_ENUMERATION_WORK:
        return False
    if dimension == 1:
        rays = np.ones((1, 1))
    elif dimension == 2:
        rays = A[:, ::-1] * [-1, 1]
    else:
        pairs = _subsets(count, 2)
        rays = np.cross(A[pairs[:, 0]], A[pairs[:, 1]])
        lengths = np.linalg.norm(rays, axis=1)
        rays = rays[lengths > _PARALLEL] / lengths[lengths > _PARALLEL, None]
    rates = rays @ A.T
    return len(rays) > 0 and bool(
        min(rates.max(axis=1).min(), -rates.min(axis=1).max()) > _PARALLEL
    )


def locate(A: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
    """A deep point and the corners of a box around the polytope. Refuses an empty or open one."""
    center, size = _deep_point(A, b)
    dimension = A.shape[1]
    slack = np.maximum(b - A @ center, 0)
    directions = box_normals(dimension)
    # Rows along the axes, such as joint limits, give a box for nothing.
    aligned = (directions @ A.T == 1) & (np.count_nonzero(A, axis=1) == 1)
    reach = np.where(aligned, slack, np.inf).min(axis=1)
    for side in np.flatnonzero(reach > 1e3 * size):
        program = Program()
        step = program.variables(dimension)
        program.contain(halfspace_form(A, slack / size + NEGLIGIBLE), step)
        program.minimize(step, -directions[side])
        solution = program.solve()
        if solution.solved and solution.value > -1e10:
            reach[side] = min(
                reach[side], size * (CONTAINMENT - solution.bound * (1 + CONTAINMENT))
            )
        elif reach[side] == np.inf:
            sense = "above" if side < dimension else "below"
            raise InputError(
                f"the polytope is unbounded: nothing limits axis {side % dimension} from {sense}"
            )
    return center, center - reach[dimension:], center + reach[:dimension]


def _deep_point(A: Floats, b: Floats) -> tuple[Floats, float]:
    """Nearly the Chebyshev centre, and a typical distance from it to a face.

    Each round works in a frame fitted to the last, so tiny and far-off polytopes come out right.
    """
    point = np.zeros(A.shape[1])
    size = _typical(b) or 1.0
    for _ in range(8):
        program = Program()
        unknowns = program.variables(A.shape[1] + 1)
        widened = np.column_stack([A, np.ones(len(A))])
        program.contain(halfspace_form(widened, (b - A @ point) / size), unknowns)
        program.require("nonneg", -np.ones((1, 1)), unknowns[-1:], 1.0)
        program.minimize(unknowns[-1:], -1.0)
        solution = program.solve(tolerance=FINEST_SOLVE)
        point = point + size * solution.x[:-1]
        slack = b - A @ point
        noise = 64 * EPSILON * float(np.abs(point).max())
        previous, size = size, max(_typical(slack, CONTAINMENT * size) or _ZOOM * size, 1e3 * noise)
        if solution.bound * previous > _EMPTY_BY * previous + noise:
            break
        if slack.min() > _DEEP * previous or (
            slack.min() >= -NEGLIGIBLE * size - noise and previous < 100 * size
        ):
            return point, size
    if slack.min() < -_EMPTY_BY * size - noise:
        raise InputError(_EMPTY)
    return point, size


def _typical(slack: Floats, noise: float = 0.0) -> float:
    """The lower median of the distances to the faces that are not touched."""
    apart = np.sort(np.abs(slack[np.abs(slack) > noise]))
    return float(apart[(len(apart) - 1) // 2]) if len(apart) else 0.0
