"""Boxes that cover the portals, and that are halved where they stick out."""

from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, ragged_ranges
from gcsplan.geometry.collection import SetCollection

_MARGIN = 8  # times the tolerance at which sets touch
_TRIMS = 3


@dataclass(frozen=True, eq=False)
class Cells:
    """Cell c is a box in the way `ways[c]`, which leads between the two sets `sides[ways[c]]`.

    Arcs run from the cells `tails` to `heads`.
    """

    sets: SetCollection
    sides: Ints
    ways: Ints
    lower: Floats
    upper: Floats
    tails: Ints
    heads: Ints

    def misses(self, points: Floats) -> Bools:
        """Whether a point of each cell lies outside that cell's portal."""
        excess = np.maximum(*(self.sets.excess(ids, points) for ids in self.sides[self.ways].T))
        return np.asarray(excess > 4 * _MARGIN * self.sets.tolerance)

    def refined(self, kept: Bools, halved: Ints, arcs: Bools) -> tuple["Cells", Ints]:
        """Only the `kept` cells and those `arcs`, with some `halved`. Also each cell's old one."""
        copies = kept.astype(np.intp)
        copies[halved] = 2
        old, firsts = np.arange(len(kept)).repeat(copies), (copies.cumsum() - copies)[halved]
        lower, upper = self.lower[old], self.upper[old]
        axes = (upper[firsts] - lower[firsts]).argmax(axis=1)
        middles = (lower[firsts, axes] + upper[firsts, axes]) / 2
        upper[firsts, axes] = lower[firsts + 1, axes] = middles
        new = np.append(firsts, firsts + 1)
        sides = self.sides[self.ways[old[new]]]
        lower[new], upper[new] = trimmed(self.sets, sides, lower[new], upper[new])
        filled = (lower <= upper).all(axis=1)
        old, lower, upper = old[filled], lower[filled], upper[filled]
        copies = np.bincount(old, minlength=len(kept))
        firsts, tails, heads = copies.cumsum() - copies, self.tails[arcs], self.heads[arcs]
        tails, arc = ragged_ranges(firsts[tails], copies[tails])
        heads, arc = ragged_ranges(firsts[heads[arc]], copies[heads[arc]])
        return Cells(self.sets, self.sides, self.ways[old], lower, upper, tails[arc], heads), old


def trimmed(
    sets: SetCollection, sides: Ints, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Smaller boxes that hold all which these have in both of their `sides`.

    One that is found to have nothing in them comes back as (∞, −∞).
    """
    lower, upper = lower.copy(), upper.copy()
    margin, empty = _MARGIN * sets.tolerance, np.zeros(len(lower), dtype=bool)
    for ids in [*sides.T] * (_TRIMS if len(sides) and not sets.all_boxes else 0):
        for part in sets.batches(sets.row_counts[ids]):
            low, high = lower[part], upper[part]
            normals, beyond = _halfspaces_at(sets, ids[part], (low + high) / 2)
            spread = (np.abs(normals) @ (high - low)[..., None])[..., 0] / 2
            # How far a halfspace lets each coordinate move from the box's innermost corner.
            room = (spread + margin - beyond)[..., None] / np.maximum(np.abs(normals), 1e-100)
            rise, fall = (np.where(sign * normals > 0, room, np.inf).min(1) for sign in (1, -1))
            low, high = np.maximum(low, high - fall), np.minimum(high, low + rise)
            filled = (low <= high).all(axis=1)
            lower[part[filled]], upper[part[filled]] = low[filled], high[filled]
            empty[part[~filled]] = True
    lower[empty], upper[empty] = np.inf, -np.inf
    return lower, upper


def _halfspaces_at(sets: SetCollection, ids: Ints, points: Floats) -> tuple[Floats, Floats]:
    """Unit normals of halfspaces that hold each set, and how far beyond them its point is."""
    normals, offsets = sets.halfspaces(ids)
    beyond = (normals @ points[..., None])[..., 0] - offsets
    if not sets.any_round:
        return normals, beyond
    outside, tangents = sets.tangents(ids, points)
    return np.concatenate([normals, tangents[:, None]], axis=1), np.column_stack([beyond, outside])
