"""One robot's earliest way among movers, in the plane or in space, by the any-angle search."""

import contextlib
import copy
from collections.abc import Iterator, Sequence

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.ends import directions
from gcsplan.freespace.moving.movers import PointMover, RoundMovers, SolidMover
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry.box import box_normals
from gcsplan.geometry.hull import hull
from gcsplan.planning.timed.departures import Visit
from gcsplan.planning.timed.roadmap import lattice_roadmap
from gcsplan.planning.timed.search import TimedSearch
from gcsplan.planning.timed.traffic import Traffic
from gcsplan.trajectory.limits import Bound

_FLATNESS = 2e-3  # of a mover's size: how far its track may stray from a chord
_MOST_PIECES = 200  # of a mover that is not convex; one with more counts as its hull
_STEPS_ACROSS = 12  # the fewest along a window
_SHORTENINGS = 8
_ROOM = 1e-9  # of a mover's size, against rounding


def lattice_path(
    index: ObstacleIndex,
    movers: Sequence[PointMover],
    ends: Floats,
    lines: Sequence[Floats],
    window: Floats,
    vertices: int,
    speed: Bound,
    visit: Visit,
    deadline: Deadline,
) -> Track | None:
    """From the first of the `ends` (k, d) to any other, on the polylines `lines` and a lattice of
    at most so many `vertices` in the `window` (2, d). Movers count as a little larger than they
    are, and closed surfaces as hollow, so the result still has to be proved."""
    world = index.world
    widths = np.ptp(window.clip(*world._free_box), axis=0)
    size = min([np.inf, *(float(each.sizes.min()) for each in movers)])
    step = max(float(widths.max()), index.least_margin) / _STEPS_ACROSS
    step = max(min(step, size / 3), step * _STEPS_ACROSS / vertices)
    while (widths / step + 1).prod() > vertices:
        step *= 1.05
    roadmap = lattice_roadmap(_seen_through(index, window), step, ends, lines)
    box = roadmap.points.min(axis=0) - step, roadmap.points.max(axis=0) + step
    traffic = Traffic(
        index.free_lower, index.free_upper, max(min(size, float(norms(box[1] - box[0]))), step)
    )
    for mover in movers:
        _add(traffic, mover, visit.start_time)
    search = TimedSearch(roadmap, traffic, index)
    path = search.earliest(int(roadmap.ends[0]), roadmap.ends[1:], speed, *visit, deadline)
    if path is not None and visit.stay == np.inf:
        path = search.shortened(path, speed, _SHORTENINGS)
    return path and Track.through(*path)


def _seen_through(index: ObstacleIndex, window: Floats) -> ObstacleIndex:
    """The same obstacles, in a world that a lattice fills only within the window."""
    world, other = copy.copy(index.world), copy.copy(index)
    inset = np.where(world._flat, 0.0, world.clearance)
    world.lower, world.upper = window.clip(*world._free_box) + np.array([-inset, inset])
    world._grid, other.world = None, world
    return other


def _add(traffic: Traffic, mover: PointMover, start_time: float) -> None:
    shapes = list(_polytopes(mover) if isinstance(mover, SolidMover) else ())
    for body, whole in enumerate(mover.tracks):
        track = whole.some(whole.ends >= start_time)
        if not len(track.ends):
            continue
        track = track.flattened(_FLATNESS * mover.sizes[body])[0]
        room = float(norms(track.bulges).max()) + _ROOM * mover.sizes[body]
        during, is_timed = (track.begins[0], track.ends[-1]), np.isfinite(track.times)
        times, distinct = np.unique(track.times[is_timed], return_index=True)
        offsets = track.corners[is_timed][distinct]
        if isinstance(mover, RoundMovers):
            radii = mover.radii[body] * (1 + room / mover.radii[body].min())
            traffic.add_ellipsoid(0, times, offsets, radii, during)
        for normals, heights in shapes:
            box = heights[: 2 * offsets.shape[1]].reshape(2, -1)[::-1] + room
            box[0] *= -1
            traffic.add_polytope(0, times, offsets, normals, heights + room, box, during)


def _polytopes(mover: SolidMover) -> Iterator[tuple[Floats, Floats]]:
    """Normals and heights of polytopes that hold what the mover blocks. The first are a box's."""
    index, size = mover.index, mover.index.world.dimension
    pieces = [(group, at) for group in index.groups for at in range(len(group.lower))]
    fan = _fan(size)
    if len(pieces) > _MOST_PIECES:
        every = [(group, np.arange(len(group.lower))) for group in index.groups]
        heights = [max(-group.least(at, -normal).min() for group, at in every) for normal in fan]
        yield fan, np.array(heights) + index.margin
        return
    for number, (group, at) in enumerate(pieces):
        # With its own faces, a long piece that lies askew is held tightly too.
        corners = mover.farthest(0, number, fan + 1e-3 * directions(len(fan), size), np.inf)
        normals = fan
        with contextlib.suppress(InputError):  # of a hull that is all but flat
            normals = np.concatenate([fan, hull(corners)[1][: len(fan)]])
        yield normals, np.array([-group.exact_least(at, -each) for each in normals]) + index.margin


def _fan(size: int) -> Floats:
    """Unit directions all round, of which the first are `box_normals`."""
    reach = 2 if size == 2 else 1
    steps = np.indices([2 * reach + 1] * size).reshape(size, -1).T - reach
    steps = steps[(np.gcd.reduce(steps, axis=1) == 1) & (np.count_nonzero(steps, axis=1) > 1)]
    return np.concatenate([box_normals(size), steps / norms(steps.astype(float))[:, None]])
