"""The sets along a route, as constraints on control points."""

import numpy as np

from gcsplan.arrays import Floats, Ints, ragged_ranges
from gcsplan.conic import ConicForm, Program
from gcsplan.geometry import Box, ConvexSet, Polytope
from gcsplan.trajectory.linear import Linear


class RegionConstraints:
    """Sets in the coordinates (x − origin) / unit, each grown by its entry of `padding`.

    Neighbours may only touch, and an interior-point solver needs some room between them.
    """

    def __init__(
        self, sets: tuple[ConvexSet, ...], origin: Floats, unit: float, padding: Floats
    ) -> None:
        normals, offsets = [np.zeros((0, len(origin)))], [np.zeros(0)]
        self._counts = np.zeros(len(sets), dtype=np.intp)
        self._curved: dict[int, ConicForm] = {}
        self._centers = np.zeros((len(sets), len(origin)))
        for index, (region, pad) in enumerate(zip(sets, padding, strict=True)):
            if isinstance(region, Box | Polytope):
                A, b = region._halfspaces()
                normals.append(A)
                offsets.append((b - A @ origin + pad) / unit)
                self._counts[index] = len(b)
            else:
                reach = max(float(np.linalg.norm(region.upper - region.lower)) / 2, pad)
                form = region._conic_form(region.center, unit * reach / (reach + pad))
                self._curved[index], self._centers[index] = form, (region.center - origin) / unit
        self._normals, self._offsets = np.concatenate(normals), np.concatenate(offsets)
        self._starts = np.cumsum(self._counts) - self._counts

    def contain(self, program: Program, points: Linear, regions: Ints) -> None:
        """Require each point to lie in the set with its number."""
        faces, owners, slack = self._slack(points.value, regions)
        # Far faces are scaled down, or they would set the solver's precision.
        size = np.maximum(1.0, slack)
        rows = program.rows((("nonneg", len(slack)),), slack / size)
        points[owners].add_products(program, rows, -self._normals[faces] / size[:, None])
        curved = np.isin(regions, list(self._curved))
        variables = points[curved].as_variables(program, self._centers[regions[curved]])
        for index, owners in self._in_curved(regions[curved]):
            program.contain(self._curved[index], variables[owners])

    def _in_curved(self, regions: Ints) -> list[tuple[int, Ints]]:
        """Each curved set's number, with the places where `regions` has it."""
        order = regions.argsort(kind="stable")
        cuts = regions[order].searchsorted(np.arange(len(self._counts) + 1))
        return [(index, order[cuts[index] : cuts[index + 1]]) for index in self._curved]

    def _slack(self, points: Floats, regions: Ints) -> tuple[Ints, Ints, Floats]:
        faces, owners = ragged_ranges(self._starts[regions], self._counts[regions])
        heights = np.einsum("ij,ij->i", self._normals[faces], points[owners])
        return faces, owners, self._offsets[faces] - heights
