"""The sets along a route, as constraints on control points."""

import numpy as np

from gcsplan.arrays import Floats, Ints, ragged_ranges
from gcsplan.conic import ConicForm, Program
from gcsplan.geometry import Box, ConvexSet, Polytope
from gcsplan.trajectory.linear import Linear

_DIFFERENCE_STEP = 1e-6  # relative to the set's size


class RegionConstraints:
    """Sets in the coordinates (x − origin) / unit, each grown by its entry of `padding`.

    Neighbours may only touch, and an interior-point solver needs some room between them.
    Of a polytope with many faces, only those that points have come near enter a program.
    """

    def __init__(
        self, sets: tuple[ConvexSet, ...], origin: Floats, unit: float, padding: Floats
    ) -> None:
        self._sets, self._origin, self._unit, self._padding = sets, origin, unit, padding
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
        self._watched = np.repeat(self._counts <= 2 * len(origin) + 8, self._counts)

    def contain(self, program: Program, points: Linear, regions: Ints) -> None:
        """Require each point to lie in the set with its number, as far as it is watched."""
        faces, owners, slack = self._slack(points.value, regions)
        if not self._watched.all():
            ranks = np.arange(len(owners)) - owners.searchsorted(owners)
            self._watched[faces[np.lexsort((slack, owners))[ranks < 4]]] = True
            self._watched[faces[slack < 0]] = True
            watched = self._watched[faces]
            faces, owners, slack = faces[watched], owners[watched], slack[watched]
        # Far faces are scaled down, or they would set the solver's precision.
        size = np.maximum(1.0, slack)
        rows = program.rows((("nonneg", len(slack)),), slack / size)
        points[owners].add_products(program, rows, -self._normals[faces] / size[:, None])
        curved = np.isin(regions, list(self._curved))
        variables = points[curved].as_variables(program, self._centers[regions[curved]])
        for index, owners in self._in_curved(regions[curved]):
            program.contain(self._curved[index], variables[owners])

    def contain_nearby(
        self, program: Program, points: Linear, regions: Ints, zoom: float, allowance: float
    ) -> None:
        """The same for `points` in multiples of a tiny `zoom`, with `allowance` more room. At that
        scale, curved sets are flat and far faces do not matter."""
        places = points.value * zoom
        faces, owners, slack = self._slack(places, regions)
        planes = [(owners, self._normals[faces], slack)]
        for index, owners in self._in_curved(regions):
            normals, heights = _tangents(
                self._sets[index], self._origin + self._unit * places[owners]
            )
            planes.append((owners, normals, (self._padding[index] - heights) / self._unit))
        owners, normals, slack = map(np.concatenate, zip(*planes, strict=True))
        near = slack < 1e3 * zoom
        rows = program.rows((("nonneg", int(near.sum())),), (slack[near] + allowance) / zoom)
        points[owners[near]].add_products(program, rows, -normals[near])

    def watch_all(self) -> None:
        self._watched[:] = True

    def overstep(self, points: Floats, regions: Ints) -> float:
        """How far the points lie beyond the faces that are not watched."""
        if self._watched.all():
            return 0.0
        faces, _, slack = self._slack(points, regions)
        return float(-slack[~self._watched[faces]].min(initial=0.0))

    def _in_curved(self, regions: Ints) -> list[tuple[int, Ints]]:
        """Each curved set's number, with the places where `regions` has it."""
        order = regions.argsort(kind="stable")
        cuts = regions[order].searchsorted(np.arange(len(self._sets) + 1))
        return [(index, order[cuts[index] : cuts[index + 1]]) for index in self._curved]

    def _slack(self, points: Floats, regions: Ints) -> tuple[Ints, Ints, Floats]:
        faces, owners = ragged_ranges(self._starts[regions], self._counts[regions])
        heights = np.einsum("ij,ij->i", self._normals[faces], points[owners])
        return faces, owners, self._offsets[faces] - heights


def _tangents(region: ConvexSet, points: Floats) -> tuple[Floats, Floats]:
    """The gradient and the value of the set's violation at each point."""
    widths = region.upper - region.lower
    step = max(
        _DIFFERENCE_STEP * float(widths.max()),
        1e3 * float(np.spacing(np.abs(points).max(initial=0))),
    )
    shifts = step * np.eye(region.dimension)
    ahead, behind = (region._violation(points[:, None] + each) for each in (shifts, -shifts))
    return (ahead - behind) / (2 * step), region._violation(points)
