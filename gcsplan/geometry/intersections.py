"""Which pairs of sets meet, and where."""

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.geometry.collection import SetCollection
from gcsplan.geometry.distance import nearest_points
from gcsplan.geometry.polygons import common_corners
from gcsplan.tolerances import PILED_ROUND_OFF, ROUND_OFF

_MOST_ITERATIONS = 40
_DOUBT = 1e-8  # of a solver's nearest points, relative to the smaller set
_PLAINLY_INSIDE = 1e-6  # a depth in both sets, in the pair's unit
_CONVERGED = 1e-11  # the duality gap, in the pair's unit
_STUCK = 1e-13  # likewise


def meetings(sets: SetCollection, pairs: Ints) -> tuple[Bools, Floats]:
    """Whether each pair meets, within the collection's tolerance, and a point in both.

    The point lies on an ellipsoid's surface only if the intersection has no other.
    """
    lower, upper = sets.lower[pairs].max(axis=1), sets.upper[pairs].min(axis=1)
    meet, points = (lower <= upper + sets.tolerance).all(axis=1), (lower + upper) / 2
    if sets.all_boxes:
        return meet, points
    undecided = meet & ~sets.is_box[pairs].all(axis=1)
    if sets.dimension == 2:
        polygons = sets.is_polygon[pairs].all(axis=1)
        chosen = np.flatnonzero(undecided & polygons)
        corners, owners = common_corners(sets, pairs[chosen])
        counts, sums = np.bincount(owners, minlength=len(chosen)), np.zeros((len(chosen), 2))
        np.add.at(sums, owners, corners - points[chosen[owners]])
        meet[chosen] = counts > 0
        points[chosen] += sums / np.maximum(counts, 1)[:, None]
        undecided &= ~polygons
    rest = np.flatnonzero(undecided)
    for part in sets.batches(2 * sets.row_counts[pairs[rest]].max(axis=1)) if len(rest) else ():
        chosen = rest[part]
        verdicts, points[chosen] = _deepest_points(
            sets, pairs[chosen], lower[chosen], upper[chosen]
        )
        meet[chosen] = verdicts > 0
        for index in chosen[verdicts == 0].tolist():
            first, second = pairs[index]
            here, there = nearest_points(sets.sets[first], sets.sets[second])
            doubt = _DOUBT * min(sets.sizes[first], sets.sizes[second])
            meet[index] = np.abs(here - there).max() <= sets.tolerance + doubt
            points[index] = (here + there) / 2
    return meet, points


def _deepest_points(
    sets: SetCollection, pairs: Ints, lower: Floats, upper: Floats
) -> tuple[Ints, Floats]:
    """Minimise the largest violation t of each pair's constraints, all pairs in step.

    A primal-dual interior-point method in numpy, as a call to Clarabel for each pair takes ten
    times as long. It need not be trusted: a pair is judged to meet (1) by a point in both, and to
    be apart (−1) by multipliers that prove it; any other gets 0.
    """
    count, dimension = lower.shape
    middle = (lower + upper) / 2
    size = np.maximum(sets.sizes[pairs].min(axis=1), 1e3 * sets.tolerance)
    reach = (np.abs(upper - lower) / 2 + sets.tolerance) / size[:, None]
    A, b = sets.halfspaces(pairs.ravel())
    A = A.reshape(count, -1, dimension)
    room = (b.reshape(count, -1) - (A @ middle[..., None])[..., 0]) / size[:, None]
    # A row beyond the common box, which has at most unit size, can be drawn in.
    room = np.minimum(room, 1 + np.sqrt(dimension))
    curves = 2 if sets.any_round else 0
    if curves:
        # Each quadric as ½ (x − c)ᵀ H (x − c) ≤ depth, near its surface at most a distance.
        matrices, radii = (array[pairs] for array in sets.quadrics)
        depth = np.where(sets.is_round[pairs], radii / size[:, None], 1.0)
        scaled = matrices * size[:, None, None, None]
        hessians = depth[..., None, None] * (scaled.transpose(0, 1, 3, 2) @ scaled)
        centers = (sets.centers[pairs] - middle[:, None]) / size[:, None, None]
        A, room = np.concatenate([centers, A], axis=1), np.hstack([depth / 2, room])
    # With t as the last unknown, each row reads J (x, t) + slack = room.
    J = np.concatenate([A, np.full((*room.shape, 1), -1.0)], axis=2)
    unknowns, slack = np.zeros((count, dimension + 1)), np.zeros(0)
    weights = np.zeros(0)
    verdicts, found = np.zeros(count, dtype=np.intp), np.zeros((count, dimension))
    centering = np.full((count, 1), 0.1)
    live, tolerance = np.arange(count), sets.tolerance / size
    for iteration in range(_MOST_ITERATIONS):
        x = unknowns[:, :-1]
        if curves:
            offsets = x[:, None] - centers[live]
            J[:, :2, :-1] = (hessians[live] @ offsets[..., None])[..., 0]
        excess = (J[..., :-1] @ x[..., None])[..., 0] - room
        if curves:
            excess[:, :2] = (J[:, :2, :-1] * offsets).sum(axis=2) / 2 - room[:, :2]
        worst = excess.max(axis=1)
        if not iteration:
            unknowns[:, -1] = worst + 0.1
            slack = unknowns[:, -1:] - excess
            weights = 1 / slack / (1 / slack).sum(axis=1, keepdims=True)
        pull = (weights[:, None] @ J)[:, 0]
        drop = (np.abs(pull[:, :-1]) * reach[live] + pull[:, :-1] * x).sum(axis=1)
        least = ((weights * excess).sum(axis=1) - drop) / weights.sum(axis=1)
        allowed = tolerance[live]
        meets = (worst < -_PLAINLY_INSIDE - 100 * allowed) | (worst <= allowed) & (
            worst - least < _CONVERGED
        )
        decided = meets | (least > allowed)
        # Rounding stops progress at about this gap; a point in both is still a verdict.
        stuck = ~((slack * weights).sum(axis=1) > _STUCK) | (iteration == _MOST_ITERATIONS - 1)
        verdicts[live] = np.where(meets | stuck & (worst <= allowed), 1, -decided.astype(np.intp))
        found[live] = x
        if not (going := ~(decided | stuck)).all():
            if not going.any():
                break
            live, J, room, unknowns, slack, weights, excess, pull = (
                array[going] for array in (live, J, room, unknowns, slack, weights, excess, pull)
            )
        ratio = weights / slack
        system = (J * ratio[..., None]).transpose(0, 2, 1) @ J
        if curves:
            system[:, :-1, :-1] += (weights[:, :2, None, None] * hessians[live]).sum(axis=1)
        system += np.eye(dimension + 1) * (ROUND_OFF * system[:, -1:, -1:] + PILED_ROUND_OFF)
        residual = excess - unknowns[:, -1:] + slack
        target = centering[live] * (slack * weights).mean(axis=1, keepdims=True) / slack
        gradient = ((target + ratio * residual)[:, None] @ J)[:, 0]
        gradient[:, -1] += 1
        step = np.linalg.solve(system, -gradient[..., None])
        slack_step = -residual - (J @ step)[..., 0]
        weight_step = target - weights - ratio * slack_step
        overshoot = np.maximum(-slack_step / slack, -weight_step / weights).max(
            axis=1, keepdims=True
        )
        length = 0.99 / np.maximum(overshoot, 0.99)
        centering[live] = np.maximum((1 - length) ** 2, 0.03)
        unknowns = unknowns + length * step[..., 0]
        slack, weights = slack + length * slack_step, weights + length * weight_step
    return verdicts, middle + size[:, None] * found
