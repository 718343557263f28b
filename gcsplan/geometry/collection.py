"""Many sets packed into arrays, so that numpy can ask them all at once."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, ragged_ranges
from gcsplan.geometry.base import ConvexSet
from gcsplan.geometry.box import Box, box_normals
from gcsplan.geometry.ellipsoid import Ellipsoid
from gcsplan.geometry.polytope import Polytope
from gcsplan.tolerances import EPSILON, NEGLIGIBLE

_BATCH_ENTRIES = 1_000_000


class SetCollection:
    """Boxes, polytopes and ellipsoids, each as halfspaces A x ≤ b and a quadric ‖Q (x − c)‖ ≤ 1.

    Q is zero but for ellipsoids. Methods take `ids`, and arrays with a row for each.
    """

    def __init__(self, sets: Sequence[ConvexSet]) -> None:
        self.sets = tuple(sets)
        self.lower = np.array([each.lower for each in sets])
        self.upper = np.array([each.upper for each in sets])
        self.centers = np.array([each.center for each in sets])
        self.is_box = np.array([isinstance(each, Box) for each in sets])
        self.is_round = np.array([isinstance(each, Ellipsoid) for each in sets])
        self.all_boxes, self.any_round = bool(self.is_box.all()), bool(self.is_round.any())
        self.dimension = int(self.lower.shape[1])
        self.sizes = (self.upper - self.lower).max(axis=1)
        self.tolerance = touching_tolerance(self.lower, self.upper)

    def __len__(self) -> int:
        return len(self.sets)

    def near(self, lower: Floats, upper: Floats) -> Ints:
        """The sets whose boxes meet the given one."""
        lower, upper = lower - self.tolerance, upper + self.tolerance
        return np.flatnonzero((self._sides <= np.append(upper, -lower)[:, None]).all(axis=0))

    @cached_property
    def _sides(self) -> Floats:
        return np.vstack([self.lower.T, -self.upper.T]).copy()

    @cached_property
    def is_polygon(self) -> Bools:
        plain = self.all_boxes or self.dimension != 2
        return np.array(
            [self.dimension == 2] * len(self) if plain else [*map(is_polygon, self.sets)]
        )

    @cached_property
    def rows(self) -> tuple[Floats, Floats, Ints, Ints]:
        """All normals and offsets, and where each set's begin and how many they are."""
        boxes, others = np.flatnonzero(self.is_box), np.flatnonzero(~self.is_box)
        parts = [_halfspaces(self.sets[index]) for index in others.tolist()]
        normals = [np.tile(box_normals(self.dimension), (len(boxes), 1))]
        offsets = [np.hstack([self.upper[boxes], -self.lower[boxes]]).ravel()]
        counts, starts = np.full(len(self), 2 * self.dimension), np.zeros(len(self), dtype=np.intp)
        counts[others] = [len(b) for _, b in parts]
        order = np.concatenate([boxes, others])
        starts[order] = np.cumsum(counts[order]) - counts[order]
        return (
            np.concatenate(normals + [A for A, _ in parts]),
            np.concatenate(offsets + [b for _, b in parts]),
            starts,
            counts,
        )

    @property
    def row_counts(self) -> Ints:
        return self.rows[3]

    @cached_property
    def quadrics(self) -> tuple[Floats, Floats]:
        """Each set's Q, and its least nonzero radius."""
        matrices = np.zeros((len(self), self.dimension, self.dimension))
        radii = np.ones(len(self))
        for index in np.flatnonzero(self.is_round).tolist():
            each = self.sets[index]
            assert isinstance(each, Ellipsoid)
            if (solid := each.radii > 0).any():
                matrices[index, solid] = (each.rotation[:, solid] / each.radii[solid]).T
                radii[index] = each.radii[solid].min()
        return matrices, radii

    def halfspaces(self, ids: Ints) -> tuple[Floats, Floats]:
        """A and b of each set, all made as long as the longest by repeating rows."""
        normals, offsets, starts, counts = self.rows
        rows = starts[ids, None] + np.arange(int(counts[ids].max(initial=1))) % counts[ids, None]
        return normals[rows], offsets[rows]

    def batches(self, costs: Ints) -> Iterator[Ints]:
        """Positions of items, grouped so that padding to the largest of `costs` stays small."""
        if len(costs) * int(costs.max(initial=0)) * self.dimension <= _BATCH_ENTRIES // 10:
            yield np.arange(len(costs))
            return
        order = costs.argsort(kind="stable")
        ordered, first = costs[order], 0
        while first < len(order):
            limit = 2 * int(ordered[first]) + 4
            most = first + max(1, _BATCH_ENTRIES // (limit * self.dimension))
            last = min(int(ordered.searchsorted(limit, side="right")), most)
            yield order[first:last]
            first = last

    def excess(self, ids: Ints, points: Floats) -> Floats:
        """The first result of `worst`, in less time."""
        if self.all_boxes or self.any_round or not len(ids):
            return self.worst(ids, points)[0]
        normals, offsets, starts, counts = self.rows
        rows, owners = ragged_ranges(starts[ids], counts[ids])
        beyond = dots(normals.take(rows, axis=0), points.take(owners, axis=0)) - offsets[rows]
        return np.maximum.reduceat(beyond, counts[ids].cumsum() - counts[ids])

    def worst(self, ids: Ints, points: Floats) -> tuple[Floats, Floats]:
        """For each set, the supporting halfspace that its point is farthest beyond.

        Returns how far (negative inside), and the outward unit normal.
        """
        if self.all_boxes:
            beyond = np.hstack([points - self.upper[ids], self.lower[ids] - points])
            side = beyond.argmax(axis=1)
            return beyond[np.arange(len(ids)), side], box_normals(self.dimension)[side]
        excess, normals = np.empty(len(ids)), np.empty(points.shape)
        for part in self.batches(self.row_counts[ids]):
            A, b = self.halfspaces(ids[part])
            beyond = (A @ points[part, :, None])[..., 0] - b
            picked = np.arange(len(part)), beyond.argmax(axis=1)
            excess[part], normals[part] = beyond[picked], A[picked]
        if self.any_round:
            part = np.flatnonzero(self.is_round[ids])
            beyond, outward = self.tangents(ids[part], points[part])
            worse = beyond > excess[part]
            excess[part[worse]], normals[part[worse]] = beyond[worse], outward[worse]
        return excess, normals

    def tangents(self, ids: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Like `worst`, for the quadric's tangent plane on the ray from its centre to the point."""
        matrices = self.quadrics[0][ids]
        scaled = (matrices @ (points - self.centers[ids])[..., None])[..., 0]
        level = np.linalg.norm(scaled, axis=1)
        gradient = (scaled[:, None] @ matrices)[:, 0]
        length = np.linalg.norm(gradient, axis=1)
        off_center = length > 0
        length[~off_center] = 1.0
        beyond = np.where(off_center, (level - 1) * level / length, -self.quadrics[1][ids])
        return beyond, gradient / length[:, None]

    def chords(
        self, ids: Ints, origins: Floats, steps: Floats, margin: float = 0.0
    ) -> tuple[Floats, Floats]:
        """The least and greatest t in [0, 1] with origin + t · step in the set, or within `margin`.

        The first exceeds the second where the segment misses the set.
        """
        first, last = np.empty(len(ids)), np.empty(len(ids))
        margin = max(margin, 4 * self.tolerance)
        for part in self.batches(self.row_counts[ids]):
            A, b = self.halfspaces(ids[part])
            room = b + margin - (A @ origins[part, :, None])[..., 0]
            rate = (A @ steps[part, :, None])[..., 0]
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                reach = room / rate
            first[part] = np.where(rate < 0, reach, 0.0).max(axis=1, initial=0.0)
            last[part] = np.where(rate > 0, reach, 1.0).min(axis=1, initial=1.0)
            last[part[((rate == 0) & (room < 0)).any(axis=1)]] = -1.0
        if self.any_round:
            part = np.flatnonzero(self.is_round[ids])
            matrices, radii = (array[ids[part]] for array in self.quadrics)
            offset = (matrices @ (origins[part] - self.centers[ids[part]])[..., None])[..., 0]
            pace = (matrices @ steps[part, :, None])[..., 0]
            speed = np.maximum((pace * pace).sum(axis=1), 1e-200)
            middle = -(offset * pace).sum(axis=1) / speed
            room = (1 + margin / radii) ** 2 - ((offset + middle[:, None] * pace) ** 2).sum(axis=1)
            half = np.where(room >= 0, np.sqrt(np.abs(room) / speed), -np.inf)
            first[part] = np.maximum(first[part], middle - half)
            last[part] = np.minimum(last[part], middle + half)
        return first, last


def is_polygon(region: ConvexSet) -> bool:
    """Whether the set is a box or a polytope in the plane, with known corners."""
    if isinstance(region, Polytope):
        return region.dimension == 2 and region.vertices is not None
    return region.dimension == 2 and isinstance(region, Box)


def touching_tolerance(lower: Floats, upper: Floats) -> float:
    """How close the sets with these boxes must be to count as touching.

    Typed and computed coordinates are both rounded.
    """
    sizes = (upper - lower).max(axis=1)
    magnitude = max(float(np.abs(lower).max()), float(np.abs(upper).max()))
    smallest = float(sizes[sizes > 0].min(initial=magnitude))
    return max(NEGLIGIBLE * smallest + 64 * EPSILON * magnitude, 1e-150)


def _halfspaces(region: ConvexSet) -> tuple[Floats, Floats]:
    if isinstance(region, Polytope):
        return region.A, region.b
    assert isinstance(region, Ellipsoid)
    normals = np.concatenate([region.rotation.T, -region.rotation.T])
    return normals, normals @ region.center + np.tile(region.radii, 2)
