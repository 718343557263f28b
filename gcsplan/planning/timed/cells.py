"""Convex cells that cover what is left of a box once convex solids are cut out of it.

The cells are the leaves of a binary space partition. Two of them meet in a face only on the plane
that parted their ancestors, so each plane has a number, and a cell knows those of its faces.
Coordinates should be of order one.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.geometry.box import box_normals

THIN = 1e-10  # a corner this near a plane is on it, so what is thinner than this is lost


@dataclass(frozen=True, eq=False)
class Cell:
    """The hull of `corners` (m, n), which is the set A x ≤ b, with unit rows.

    Row k lies on the plane numbered `planes[k]`; the cells beyond it have that number negated.
    """

    corners: Floats
    A: Floats
    b: Floats
    planes: Ints
    is_face: bool = False  # then two opposite rows hold it in one plane

    @cached_property
    def box(self) -> Floats:
        return np.array([self.corners.min(axis=0), self.corners.max(axis=0)])

    def below(self, normal: Floats, limit: float, plane: int = 0) -> Cell | None:
        """The part with normal · x ≤ limit, or None if that is thin."""
        heights = self.corners @ normal - limit
        low, high = heights < -THIN, heights > THIN
        if not low.any():
            return None
        if not high.any():
            return self
        # An edge joins two corners that have all but one of n independent rows in common.
        on = (np.abs(self.corners @ self.A.T - self.b) <= 4 * THIN).astype(float)
        common = self.corners.shape[1] - 1 + self.is_face
        first, second = np.nonzero(on[low] @ on[high].T >= common)
        tails, heads = np.flatnonzero(low)[first], np.flatnonzero(high)[second]
        shares = heights[tails] / (heights[tails] - heights[heads])
        new = self.corners[tails] + shares[:, None] * (self.corners[heads] - self.corners[tails])
        new = new[np.unique(np.round(new / (THIN / 8)) + 0.0, axis=0, return_index=True)[1]]
        # A row that no remaining corner was on has been cut off.
        kept = on[low].any(axis=0)
        return Cell(
            np.concatenate([self.corners[~high], new]),
            np.concatenate([self.A[kept], normal[None]]),
            np.append(self.b[kept], limit),
            np.append(self.planes[kept], plane),
            self.is_face,
        )

    def face(self, row: int) -> Cell:
        on = np.abs(self.corners @ self.A[row] - self.b[row]) <= 4 * THIN
        A, b = np.concatenate([self.A, -self.A[row : row + 1]]), np.append(self.b, -self.b[row])
        return Cell(self.corners[on], A, b, np.append(self.planes, -self.planes[row]), True)

    def within(self, A: Floats, b: Floats) -> Cell | None:
        """The part with A x ≤ b, or None if that is thin."""
        heights = self.corners @ A.T - b
        if not len(heights) or (heights >= -THIN).all(axis=0).any():
            return None
        part: Cell | None = self
        for row in np.flatnonzero((heights > THIN).any(axis=0)):
            part = part and part.below(A[row], b[row])
        return part


class Cover:
    """The `cells` in the box (2, n) that are `wanted`, less the solids that have been cut out."""

    def __init__(self, box: Floats, wanted: Callable[[Cell], bool]) -> None:
        size, self._wanted = box.shape[1], wanted
        corners = np.array(list(itertools.product(*box.T)))
        limits, outer = np.append(box[1], -box[0]), np.zeros(2 * size, dtype=np.intp)
        self.cells = [Cell(corners, box_normals(size), limits, outer)]
        self._numbers = itertools.count(1)
        self._portals: dict[tuple[Cell, Cell], Cell | None] = {}

    def cut_out(self, A: Floats, b: Floats, box: Floats) -> bool:
        """Remove the inside of A x ≤ b, which lies in the box (2, n). False if none was left."""
        sizes = norms(A)
        A, b, cells, is_changed = A / sizes[:, None], b / sizes, list[Cell](), False
        for cell in self.cells:
            is_near = (cell.box[0] < box[1]).all() and (box[0] < cell.box[1]).all()
            if is_near and cell.within(A, b) is not None:
                cells += filter(self._wanted, self._outside(cell, A, b))
                is_changed = True
            else:
                cells.append(cell)
        self.cells = cells
        return is_changed

    def portals(self) -> list[tuple[int, int, Cell]]:
        """Each pair of cells that share a part of a face, by their indices, and that part."""
        sides: dict[int, list[tuple[int, int]]] = {}
        for index, cell in enumerate(self.cells):
            for row, plane in enumerate(cell.planes.tolist()):
                sides.setdefault(plane, []).append((index, row))
        known, self._portals, found = self._portals, {}, []
        for plane in filter(lambda number: number > 0, sides):
            for (first, row), (second, _) in itertools.product(sides[plane], sides.get(-plane, ())):
                pair = one, other = self.cells[first], self.cells[second]
                if pair not in known:
                    rest = other.planes != -plane
                    known[pair] = one.face(row).within(other.A[rest], other.b[rest])
                self._portals[pair] = portal = known[pair]
                found += [] if portal is None else [(first, second, portal)]
        return found

    def _outside(self, cell: Cell | None, A: Floats, b: Floats) -> Iterator[Cell]:
        """The cell's parts beyond each plane in turn, the one that takes the most first."""
        while cell is not None:
            heights = cell.corners @ A.T - b
            if not (crossing := np.flatnonzero((heights > THIN).any(axis=0))).size:
                return
            shares = heights[:, crossing].max(axis=0) / np.ptp(heights[:, crossing], axis=0)
            row, plane = crossing[shares.argmax()], next(self._numbers)
            if (part := cell.below(-A[row], -b[row], -plane)) is not None:
                yield part
            cell = cell.below(A[row], b[row], plane)
