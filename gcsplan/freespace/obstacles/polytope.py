"""Polytopes as obstacles, in any dimension."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.conic import Program
from gcsplan.freespace.obstacles.kind import Matters, ObstacleKind
from gcsplan.freespace.obstacles.pieces import ConvexPieces, Pieces
from gcsplan.freespace.obstacles.polygon import PolygonSides
from gcsplan.geometry import Polytope, forms
from gcsplan.geometry.distance import span_inside
from gcsplan.geometry.solids import Solids
from gcsplan.tolerances import NEGLIGIBLE, PILED_ROUND_OFF

_WORTH_A_BATCH = 8
_FLAT = 1e-4  # the depth of a polytope without an inside, as a share of its size
_SUPPORT_TOLERANCE = 1e-11  # asked of the solver, relative to the polytope's size
_INDEPENDENT = 1e-6  # the Gram determinant of unit rows


class Polytopes(ConvexPieces):
    def __init__(self, polytopes: Sequence[Polytope]) -> None:
        super().__init__([each.lower for each in polytopes], [each.upper for each in polytopes])
        self._polytopes = polytopes

    def project(self, which: Ints, points: Floats) -> Floats:
        nearest = points.copy()
        for piece in np.unique(which):
            rows, (A, b) = np.flatnonzero(which == piece), self._polytopes[piece]._halfspaces()
            nearest[rows] -= _ways_out(A, points[rows] @ A.T - b)
        return nearest

    def within(self, which: Ints, starts: Floats, ends: Floats, distance: float) -> Bools:
        near, unsure = np.zeros((2, len(which)), dtype=bool)
        for piece in np.unique(which):
            rows, (A, b) = np.flatnonzero(which == piece), self._polytopes[piece]._halfspaces()
            first, last = starts[rows] @ A.T - b, ends[rows] @ A.T - b
            near[rows] = _meets(first, last)
            unsure[rows] = ~near[rows] & _meets(first - distance, last - distance)
        near[unsure] = super().within(which[unsure], starts[unsure], ends[unsure], distance)
        return near

    def exact_least(self, piece: int, normal: Floats) -> float:
        polytope = self._polytopes[piece]
        if polytope.vertices is not None:
            return float((polytope.vertices @ normal).min())
        unit, program = float((polytope.upper - polytope.lower).max()) or 1.0, Program()
        point = program.variables(polytope.dimension)
        program.contain(polytope._conic_form(polytope.center, unit), point)
        program.minimize(point, normal)
        proved = polytope.center @ normal + unit * program.solve(tolerance=_SUPPORT_TOLERANCE).bound
        return max(float(proved), super().exact_least(piece, normal))


class PolytopeKind(ObstacleKind[Polytope]):
    form = forms.POLYTOPE

    def pieces(self, obstacles: Sequence[Polytope], matters: Matters) -> list[Pieces]:
        from gcsplan.freespace.obstacles.topology import HullTopology, Topology
        from gcsplan.freespace.obstacles.triangles import Surfaces

        if obstacles[0].dimension == 2:
            return [PolygonSides([self.outline(each, 0, True) for each in obstacles])]
        surfaces: dict[int, Topology] = {
            at: HullTopology(self.corners(each, 0, True, ()))
            for at, each in enumerate(obstacles)
            if _is_solid_in_space(each)
        }
        groups: list[Pieces] = [Surfaces(surfaces, matters)] if surfaces else []
        if rest := [at for at in range(len(obstacles)) if at not in surfaces]:
            groups.append(Polytopes([obstacles[at] for at in rest]))
            groups[-1].owners = np.array(rest)
        return groups

    def solids(self, obstacle: Polytope, matters: Matters) -> Solids:
        return Solids.hulls(self.corners(obstacle, 0, True, ())[None])

    def corners(
        self, obstacle: Polytope, sides: int, outside: bool, facing: Sequence[Floats]
    ) -> Floats:
        if obstacle.vertices is not None:
            return obstacle.vertices
        from scipy.spatial import HalfspaceIntersection

        # Only polytopes of very many rows come here. Some room keeps the centre strictly inside.
        room = NEGLIGIBLE * float((obstacle.upper - obstacle.lower).max()) + 1e-300
        rows = np.column_stack([obstacle.A, -obstacle.b - room])
        return np.asarray(HalfspaceIntersection(rows, obstacle.center).intersections, dtype=float)

    def complexity(self, obstacle: Polytope, sides: int) -> int:
        return len(obstacle.b)


def _is_solid_in_space(polytope: Polytope) -> bool:
    """Then its triangles serve, which are much faster than its rows."""
    if polytope.dimension != 3 or (corners := polytope.vertices) is None:
        return False
    return bool(-polytope._violation(polytope.center) > _FLAT * np.ptp(corners, axis=0).max())


def _ways_out(A: Floats, excesses: Floats) -> Floats:
    """The shortest step s with A s ≥ excess, for each row of excesses.

    For many at once, the most violated row is made active until none is left. That is optimal if
    no multiplier turns negative; the few others are solved one by one.
    """
    steps, units = np.zeros((len(excesses), A.shape[1])), excesses.max(axis=1)
    unsolved = units > 0
    rows = np.flatnonzero(unsolved)
    active, left = np.zeros((len(rows), 0), dtype=np.intp), excesses[rows]
    while len(rows) >= _WORTH_A_BATCH and active.shape[1] < A.shape[1]:
        active = np.column_stack([active, left.argmax(axis=1)])
        normals, wanted = A[active], np.take_along_axis(excesses[rows], active, axis=1)
        gram = normals @ normals.mT
        regular = np.linalg.det(gram) > _INDEPENDENT
        gram[~regular] = np.eye(active.shape[1])
        multipliers = np.linalg.solve(gram, wanted[..., None])
        steps[rows] = (normals * multipliers).sum(axis=1)
        left = excesses[rows] - steps[rows] @ A.T
        sound = regular & (multipliers >= 0).all(axis=(1, 2))
        done = left.max(axis=1) <= PILED_ROUND_OFF * units[rows]
        unsolved[rows[sound & done]] = False
        rows, active, left = (each[sound & ~done] for each in (rows, active, left))
    from scipy.optimize import nnls

    target = np.eye(A.shape[1] + 1)[-1]
    for row in np.flatnonzero(unsolved):
        # Lawson and Hanson's reduction of the least distance to non-negative least squares.
        matrix = np.vstack([-A.T, excesses[row] / units[row]])
        residual = matrix @ nnls(matrix, target, maxiter=30 * len(A))[0] - target
        steps[row] = units[row] * residual[:-1] / min(residual[-1], -1e-300)
    return steps


def _meets(first: Floats, last: Floats) -> Bools:
    enters, leaves = span_inside(first, last)
    return enters <= leaves
