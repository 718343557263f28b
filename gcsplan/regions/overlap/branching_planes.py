"""Where a polyline leaves free space, the plane across it that will lengthen it most."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry.collection import SetCollection
from gcsplan.regions.tracing import stretches


@dataclass(frozen=True, eq=False)
class BranchingPlane:
    """A plane through a `point` of that `leg` that is in no region. Its `normal` faces ahead.

    Each of the `regions` on the plane, nearest first, lies behind a wall with its row of `outward`
    for normal, and the point is `excess` beyond that.
    """

    leg: int
    point: Floats
    normal: Floats
    regions: Ints
    outward: Floats
    excess: Floats

    def walls(self, sets: SetCollection) -> Iterator[tuple[Floats, float]]:
        """The normal and excess of a few walls, such that each region is behind one."""
        left = np.arange(len(self.regions))
        while len(left):
            normal, excess = self.outward[left[0]], float(self.excess[left[0]]) - sets.tolerance
            yield normal, excess
            reach = sets.support(self.regions[left[1:]], normal[None])[:, 0]
            left = left[1:][reach > normal @ self.point - excess]


def strongest_plane(
    sets: SetCollection, regions: Ints, corners: Floats, margin: float
) -> BranchingPlane | None:
    """None if the polyline is nowhere more than a few margins outside the regions."""
    steps = np.diff(corners, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    ahead = steps / (lengths[:, None] + 1e-300)
    legs, shares, normals = _planes(sets, regions, corners, ahead, margin)
    rates = (normals * ahead[legs]).sum(axis=1)
    # The solver could not tell an end of the leg on one side of a nearer plane from the other.
    clear = rates * lengths[legs] * np.minimum(shares, 1 - shares) > 10 * margin
    if not clear.any():
        return None
    legs, shares, normals, rates = (array[clear] for array in (legs, shares, normals, rates))
    points = corners[legs] + shares[:, None] * steps[legs]
    levels = (points * normals).sum(axis=1)
    reach = sets.support(regions, np.concatenate([normals, -normals])) + sets.tolerance
    sides = (reach >= np.append(levels, -levels)).reshape(len(regions), 2, len(levels))
    positions, planes = np.nonzero(sides[:, 0] & sides[:, 1])
    excess, outward = sets.worst(regions[positions], points[planes])
    # How far the leg must move sideways for its crossing to get behind the wall.
    slant = (outward * ahead[legs[planes]]).sum(axis=1) / rates[planes]
    pull = np.linalg.norm(outward - slant[:, None] * normals[planes], axis=1)
    off_plane = (pull == 0) & (excess > 2 * sets.tolerance)
    depths = np.where(off_plane, np.inf, excess / np.maximum(pull, 1e-12))
    nearest = np.full(len(legs), lengths.sum())
    np.minimum.at(nearest, planes, depths)
    gains = np.where(nearest > 3 * margin, nearest**2 * _stiffness(ahead, lengths, legs, shares), 0)
    if not gains[best := gains.argmax()]:
        return None
    own = np.flatnonzero((planes == best) & ~off_plane)
    own = own[depths[own].argsort()]
    found = regions[positions[own]], outward[own], excess[own]
    return BranchingPlane(int(legs[best]), points[best], normals[best], *found)


def _planes(
    sets: SetCollection, regions: Ints, corners: Floats, ahead: Floats, margin: float
) -> tuple[Ints, Floats, Floats]:
    """The leg, the share of it and the normal of each plane worth trying.

    A plane along an obstacle's face ends at the obstacle's edges, where shortest paths bend.
    """
    legs, holders, first, last = stretches(sets, regions, corners, margin)
    # Stretches of no length at the corners keep each gap within one leg.
    places = np.arange(len(corners))
    begins: Floats = np.append(legs + first, places)
    ends: Floats = np.append(legs + last, places)
    order = begins.argsort(kind="stable")
    begins, ends, holders = begins[order], ends[order], np.append(holders, -1 + 0 * places)[order]
    covered: Floats = np.maximum.accumulate(ends)
    farthest = np.maximum.accumulate(np.where(ends == covered, np.arange(len(ends)), 0))
    gaps = np.flatnonzero(begins[1:] > covered[:-1])
    legs = covered[gaps].astype(np.intp)
    leave: Floats = covered[gaps] - legs
    enter: Floats = begins[gaps + 1] - legs
    faces = []
    for shares, region, sign in (
        (leave, holders[farthest[gaps]], 1),
        (enter, holders[gaps + 1], -1),
    ):
        points = corners[legs] + shares[:, None] * (corners[legs + 1] - corners[legs])
        outward = sets.worst(np.maximum(region, 0), points)[1]
        faces.append(np.where(region[:, None] < 0, ahead[legs], sign * outward))
    middle = (leave + enter) / 2
    shares = np.concatenate([leave, enter, middle, middle, middle])
    return np.tile(legs, 5), shares, np.concatenate([*faces, *faces, ahead[legs]])


def _stiffness(ahead: Floats, lengths: Floats, legs: Ints, shares: Floats) -> Floats:
    """1/a + 1/b, for the distances a and b to the bends on either side of each place.

    A taut line that is pushed aside there by d grows by about d² (1/a + 1/b) / 2.
    """
    along = np.append(0.0, lengths.cumsum())
    bent = np.abs(np.diff(ahead, axis=0)).max(axis=1, initial=0.0) > 1e-3
    bends, places = along[np.r_[True, bent, True]], along[legs] + shares * lengths[legs]
    after = bends.searchsorted(places).clip(1, len(bends) - 1)
    # A bend gives way a little too, so none counts as very near.
    apart = np.abs(places - bends[[after - 1, after]]) + 0.05 * along[-1]
    return np.asarray((1 / apart).sum(axis=0))
