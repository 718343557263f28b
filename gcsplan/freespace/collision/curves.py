"""Proving that Bézier curves keep the clearance."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, norms
from gcsplan.freespace.blockage import BORDER, obstacle_label
from gcsplan.freespace.collision.compiled_pieces import CompiledPieces
from gcsplan.freespace.collision.layer import Approaches
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.contact import Contact
from gcsplan.geometry import bezier
from gcsplan.geometry.distance import shares_along
from gcsplan.kernels.space.curves import CLEAR

# Of the least margin, which is 1e-6 of the world: an optimiser strays from its regions by less.
SOLVER_TOLERANCE = 0.1
_MOST_HALVINGS = 24
_MOST_PARTS = 4096
_TIME_DEPTH = 10  # halvings, after which a contact's place is known well enough
_LIFT_DIRECTIONS = 256
_ESCAPE_REACH = 22.0  # clearances on each axis, within which a way out has ended


def first_contact(
    obstacles: ObstacleIndex, curves: Sequence[Floats], tolerance: float = 1e-3
) -> Contact | None:
    """The earliest place at which curves, each given by its control points (n, d), are not proved
    to keep the clearance from the obstacles and the world's border, within `tolerance` times
    the index's least margin.

    Where the world lets the start escape, they need only get no nearer until they are away.
    """
    world = obstacles.world
    parts = stacked(curves)
    if (solid := int(obstacles.enclosing(parts[:1, 0])[0])) >= 0:
        return Contact(0, 0.0, (obstacle_label(solid, world.obstacles),), True)
    leaving = 0
    if world.escape:
        gap = obstacles.nearest(parts[:1, 0], world.clearance)[0][0]
        if (gap := min(gap, world._border_distance(parts[0, 0]))) < world.clearance:
            is_away = (
                np.abs(parts[:, 0] - parts[0, 0]).max(axis=1) > _ESCAPE_REACH * world.clearance
            )
            leaving = int(np.append(is_away, True).argmax())
            if contact := _first(
                obstacles.with_clearance(max(gap, 0.0)), parts[:leaving], 0, tolerance
            ):
                return contact
    return _first(obstacles, parts[leaving:], leaving, tolerance)


def stacked(curves: Sequence[Floats] | Floats) -> Floats:
    """As one array (n, degree + 1, d), with the highest of their degrees."""
    if isinstance(curves, np.ndarray) and curves.shape[1] > 1:
        return np.asarray(curves)
    size = max(2, max(map(len, curves)))
    return np.array([c if len(c) == size else bezier.elevated(c, size - 1) for c in curves])


def unproved(obstacles: ObstacleIndex, parts: Floats, tolerance: float = 1e-3) -> Bools:
    """Which of the joined curves (n, degree + 1, d) are not proved to keep the clearance from the
    obstacles. The border does not count, and the `tolerance` is that of `first_contact`."""
    least = _least(obstacles, tolerance * obstacles.least_margin)
    found = obstacles.enclosing(parts[:, 0]) >= 0
    for layer in obstacles.layers:
        if isinstance(layer, CompiledPieces):
            found |= layer.verdicts(parts, least) != CLEAR
    if len(obstacles.layers) > obstacles.is_compiled:
        for k in np.flatnonzero(~found):
            found[k] = _first(obstacles, parts[k : k + 1], 0, tolerance) is not None
    return found


def _least(obstacles: ObstacleIndex, tolerance: float) -> float:
    return max(obstacles.world.clearance - tolerance, obstacles.round_off / 4)


def _first(obstacles: ObstacleIndex, parts: Floats, first: int, tolerance: float) -> Contact | None:
    """With no clearance a curve may touch, so one within the tolerance of it has to be clear."""
    tolerance *= obstacles.least_margin
    contact = _by_halving(obstacles, parts, first, tolerance)
    if contact and obstacles.world.clearance <= tolerance:
        return _by_halving(obstacles, _lifted(obstacles, parts, tolerance), first, 2 * tolerance)
    return contact


def _lifted(obstacles: ObstacleIndex, parts: Floats, height: float) -> Floats:
    """The curves, still joined, with the knots that touch an obstacle moved off it."""
    knots, (count, size, dimension) = np.vstack([parts[:, 0], parts[-1:, -1]]), parts.shape
    if not len(touching := np.flatnonzero(obstacles.nearest(knots, height)[0] < height / 2)):
        return parts
    ways = np.random.default_rng(0).normal(size=(_LIFT_DIRECTIONS, dimension))
    ways *= height * ~obstacles.world._flat / norms(ways)[:, None]
    tried = (knots[touching, None] + ways).reshape(-1, dimension)
    gaps = obstacles.nearest(tried, height)[0] * (obstacles.enclosing(tried) < 0)
    lifts = ways[gaps.reshape(len(touching), -1).argmax(axis=1)]
    places = np.arange(count)[:, None] + np.linspace(0, 1, size)
    shifts: Floats = np.stack([np.interp(places, touching, axis) for axis in lifts.T], axis=-1)
    return parts + shifts


class NearPieces(NamedTuple):
    """Pairs of one of some `curves` and a piece, whose nearest point is `gaps` from the chord."""

    curves: Ints
    points: Floats
    gaps: Floats
    is_doubtful: Bools  # the curve is not proved to keep its distance
    is_certain: Bools  # it is proved not to


def near_pieces(
    approaches: Callable[[Floats, Floats, Floats], Approaches], parts: Floats, least: float
) -> NearPieces:
    """The pieces that Bézier curves (n, degree + 1, d) may come nearer to than `least`.

    A curve lies in the hull of its control points. It is proved clear of a piece that lies `least`
    beyond them all, in the direction in which it is nearest to the chord.
    """
    starts, steps = parts[:, :1], parts[:, -1:] - parts[:, :1]
    bulges = norms(starts + shares_along(parts, starts, steps)[..., None] * steps - parts)
    bulges = bulges.max(axis=1)
    part, fractions, offsets = approaches(parts[:, 0], parts[:, -1], least + bulges)
    gaps = norms(offsets)
    touched = starts[part] + fractions[:, None, None] * steps[part] + offsets[:, None]
    heights = dots(touched - parts[part], offsets[:, None]).min(axis=1)
    is_doubtful, is_certain = heights <= least * gaps, gaps + bulges[part] < least
    return NearPieces(part, touched[:, 0], gaps, is_doubtful, is_certain)


def _by_halving(
    obstacles: ObstacleIndex, parts: Floats, first: int, tolerance: float
) -> Contact | None:
    """Curves that are in doubt are halved. Where a kernel can do that, only those that it does not
    prove are left for finding the place and the obstacle."""
    least = _least(obstacles, tolerance)
    lower, upper = obstacles.free_lower - tolerance, obstacles.free_upper + tolerance
    begins, found = first + np.arange(len(parts), dtype=float), None
    if obstacles.is_compiled and len(obstacles.layers) == 1:
        (layer,) = obstacles.layers
        assert isinstance(layer, CompiledPieces)
        is_open = layer.verdicts(parts, least) != CLEAR
        is_open |= ~((lower <= parts) & (parts <= upper)).all(axis=(1, 2))
        if not is_open.any():
            return None
        parts, begins = parts[is_open], begins[is_open]
    for depth in range(_MOST_HALVINGS + 1):
        if not len(parts):
            break
        near = near_pieces(obstacles.approaches, parts, least)
        is_outside = ((parts < lower) | (parts > upper)).any(axis=2)
        is_doubtful, is_certain = is_outside.any(axis=1), is_outside[:, [0, -1]].any(axis=1)
        is_doubtful[near.curves[near.is_doubtful]] = True
        is_certain[near.curves[near.is_certain]] = True
        is_last = depth == _MOST_HALVINGS or np.count_nonzero(is_doubtful) > _MOST_PARTS
        for k in np.flatnonzero(is_doubtful if is_last else is_certain)[:1].tolist():
            own = np.flatnonzero(near.curves == k)
            point = None if is_outside[k].any() else near.points[own[near.gaps[own].argmin()]]
            found, certain = (begins[k], point), bool(is_certain[k])
            is_doubtful[k + (depth < _TIME_DEPTH) :] = False  # only an earlier one matters now
        if is_last:
            break
        parts = np.stack(bezier.split(parts[is_doubtful]), axis=1).reshape(-1, *parts.shape[1:])
        begins = (begins[is_doubtful, None] + [0, 0.5 ** (depth + 1)]).ravel()
    if found is None:
        return None
    return Contact(int(found[0]), float(found[0] % 1), (_name_at(obstacles, found[1]),), certain)


def _name_at(obstacles: ObstacleIndex, point: Floats | None) -> str:
    """Of the obstacle that has this point; None stands for the border."""
    if point is None:
        return BORDER
    piece = int(obstacles.nearest(point[None], obstacles.margin)[2][0])
    return obstacle_label(obstacles.owner(piece), obstacles.world.obstacles)
