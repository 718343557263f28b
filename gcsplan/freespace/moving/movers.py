"""What moves, as a robot has to keep clear of it.

Seen from a mover, the robot moves by its own Bézier curve less the mover's, which is again a Bézier
curve. So the proofs for obstacles that stand still serve here too.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, norms
from gcsplan.freespace.collision.curves import near_pieces
from gcsplan.freespace.collision.layer import Approaches
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.ends import directions
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.growth.regions import grow
from gcsplan.freespace.moving.obstacle import MovingObstacle
from gcsplan.freespace.moving.track import Track
from gcsplan.freespace.world import World
from gcsplan.geometry import Ball, Box, bezier
from gcsplan.geometry.distance import shares_along

_MOST_HALVINGS = 30
_MOST_PARTS = 8192  # beyond four for each curve
_DEEP, _SHIFTS = 0.3, 200  # of its size: how far into a mover a leg may run; the tries to get out
_FAR = 1e4  # sizes of a piece: its nearest point to one so far off is its farthest that way
_TOLERANCE = 1e-8  # of a mover's size: by this much a curve may come nearer than it should


class Faces(NamedTuple):
    """Row k belongs to the leg `legs[k]`. It says that a robot at q is clear of a mover with the
    offset o if `normals[k]` · q + `slopes[k]` · o ≤ `limits[k]`."""

    legs: Ints
    normals: Floats
    slopes: Floats
    limits: Floats


class Mover(Protocol):
    """One or more bodies that are checked alike.

    Body k is called `labels[k]`, and `tracks[k]` has its offsets at all times at which it exists.
    The robot can only be too near it within the box `reaches[k]` (2, d), shifted by the offset;
    `reaches` is None if the robot's coordinates are not those of the offsets. `sizes[k]` is
    about the width of what it blocks.

    The methods take a body's number for each row, the robot's Bézier curves (n, degree + 1, d), and
    the body's offsets over the same spans of time, with the same degree.
    """

    reaches: Floats | None
    sizes: Floats

    @property
    def labels(self) -> Sequence[str]: ...

    @property
    def tracks(self) -> Sequence[Track]: ...

    def touches(self, bodies: Ints, curves: Floats, offsets: Floats) -> Bools:
        """Whether each curve is not proved to keep clear."""

    def faces(self, bodies: Ints, legs: Floats, offsets: Floats) -> tuple[Faces, Bools]:
        """Planes that part each straight leg from its body, where the leg keeps clear; and which
        legs run so far into theirs that they got none."""


class PointMover(Mover, Protocol):
    """A mover for a robot that is a point. What a body blocks at offset zero is a union of convex
    pieces."""

    def intrusions(self, body: int, points: Floats) -> tuple[Floats, Ints]:
        """For points (n, d) that lie in order on a segment: those that the body blocks, with the
        segment's deepest points, and the piece that blocks each."""

    def farthest(self, body: int, piece: int, directions: Floats, shrink: float) -> Floats:
        """A point of the piece that is about its farthest in each unit direction (n, d), if the
        clearance were less by `shrink`."""


class RoundMovers:
    """Balls, or ellipsoids along the axes, whose `radii` (n, d) hold all the room that the robot's
    centre must leave them. Their tracks are those of their centres. Other robots are such."""

    def __init__(self, labels: Sequence[str], tracks: Sequence[Track], radii: Floats) -> None:
        self.labels, self.tracks = labels, tracks
        self.radii = np.broadcast_to(radii, (len(tracks), tracks[0].points.shape[2]))
        self.reaches: Floats | None = np.stack([-self.radii, self.radii], axis=1)
        self.sizes: Floats = 2 * self.radii.min(axis=1)

    def touches(self, bodies: Ints, curves: Floats, offsets: Floats) -> Bools:
        return _touching(_to_origin, (curves - offsets) / self.radii[bodies, None], 1 - _TOLERANCE)

    def faces(self, bodies: Ints, legs: Floats, offsets: Floats) -> tuple[Faces, Bools]:
        radii = self.radii[bodies]
        ends = (legs - offsets) / radii[:, None]
        _, _, ways = _to_origin(ends[:, 0], ends[:, 1], np.full(len(ends), np.inf))
        kept = np.flatnonzero(norms(ways) > _TOLERANCE)
        normals = ways[kept] / norms(ways[kept])[:, None] / radii[kept]
        sizes = norms(normals)
        normals /= sizes[:, None]
        return Faces(kept, normals, -normals, -1 / sizes), norms(ways) <= _TOLERANCE

    def intrusions(self, body: int, points: Floats) -> tuple[Floats, Ints]:
        scaled = points / self.radii[body]
        fraction = _to_origin(scaled[:1], scaled[-1:], np.full(1, np.inf)).fractions
        points = np.concatenate([points[:1] + fraction * (points[-1] - points[0]), points])
        points = points[norms(points / self.radii[body]) < 1]
        return points, np.zeros(len(points), dtype=np.intp)

    def farthest(self, body: int, piece: int, directions: Floats, shrink: float) -> Floats:
        radii = self.radii[body] * max(1 - shrink / self.radii[body].min(), 0.0)
        stretched = directions * self.radii[body]
        return np.asarray(radii * stretched / norms(stretched)[:, None])


class SolidMover:
    """The obstacles of an index, of any shapes, moved as one along a track."""

    def __init__(self, label: str, index: ObstacleIndex, box: Floats, track: Track) -> None:
        """The `box` (2, d) holds the obstacles."""
        self.labels, self.tracks, self.index = [label], [track], index
        self.reaches: Floats | None = (box + np.array([[-1], [1]]) * index.margin)[None]
        self.sizes: Floats = np.array([norms(box[1] - box[0]) / 2 + 2 * index.margin])

    @staticmethod
    def of(mover: MovingObstacle, track: Track, clearance: float) -> "SolidMover":
        box = np.array([mover.obstacle.lower, mover.obstacle.upper])
        room = 3 * clearance + (float(norms(box[1] - box[0])) or 1.0)
        world = World(Box(box[0] - room, box[1] + room), clearance=clearance)
        index = ObstacleIndex(world._with_only([mover.obstacle]))
        return SolidMover(label_of(mover), index, box, track)

    def touches(self, bodies: Ints, curves: Floats, offsets: Floats) -> Bools:
        index, relative = self.index, curves - offsets
        least = max(index.world.clearance - _TOLERANCE * index.size / 4, index.round_off / 4)
        return _touching(index.approaches, relative, least) | (index.enclosing(relative[:, 0]) >= 0)

    def faces(self, bodies: Ints, legs: Floats, offsets: Floats) -> tuple[Faces, Bools]:
        regions = [
            region_beside(self.index, ends, _DEEP * self.sizes[0]) for ends in legs - offsets
        ]
        found = [each for each in regions if each is not None]
        normals = np.concatenate([legs[:0, 0], *(each.A for each in found)])
        limits = np.concatenate([np.zeros(0), *(each.b for each in found)])
        counts = [0 if each is None else len(each.b) for each in regions]
        faces = Faces(np.arange(len(legs)).repeat(counts), normals, -normals, limits)
        return faces, np.array([each is None for each in regions], dtype=bool)

    def intrusions(self, body: int, points: Floats) -> tuple[Floats, Ints]:
        reach = max(self.index.world.clearance, self.index.round_off)
        fractions = self.index.approaches(points[:1], points[-1:], reach).fractions
        points = np.concatenate([points[0] + fractions[:, None] * (points[-1] - points[0]), points])
        pieces = self.index.nearest(points, reach)[2]
        return points[pieces >= 0], pieces[pieces >= 0]

    def farthest(self, body: int, piece: int, directions: Floats, shrink: float) -> Floats:
        for group in self.index.groups:
            if piece < len(group.lower):
                break
            piece -= len(group.lower)
        lower, upper, which = (
            group.lower[piece],
            group.upper[piece],
            np.full(len(directions), piece),
        )
        far = (lower + upper) / 2 + _FAR * norms(upper - lower) * directions
        # The second projection takes off the rounding of the first.
        core = group.project(which, group.project(which, far))
        return np.asarray(core + max(self.index.world.clearance - shrink, 0.0) * directions)


def movers_in(
    world: World, obstacles: Sequence[MovingObstacle], spare: float = 0.0, start_time: float = 0.0
) -> list[PointMover]:
    """The obstacles as a robot in that world meets them, with `spare` added to its clearance,
    on a clock that reads 0 at `start_time`."""
    clearance, movers = world.clearance + spare, list[PointMover]()
    labels, tracks, radii = [], [], []
    for each in obstacles:
        track = each._track_within(world.lower - 2 * clearance, world.upper + 2 * clearance)
        if not len((track := track.delayed(-start_time)).begins):
            continue
        if isinstance(ball := each.obstacle, Ball) and ball.radii[0] + clearance > 0:
            labels.append(label_of(each))
            tracks.append(track._replace(points=track.points + ball.center))
            radii.append(ball.radii + clearance)
        else:
            movers.append(SolidMover.of(each, track, clearance))
    return [RoundMovers(labels, tracks, np.array(radii)), *movers] if tracks else movers


def region_beside(index: ObstacleIndex, ends: Floats, reach: float) -> Region | None:
    """A free region round a segment (2, d) or, if that runs into a piece, round the nearest copy of
    it within `reach` that does not."""
    if (region := grow(index, *ends)) is not None and index.enclosing(ends[:1])[0] < 0:
        return region
    shifts = np.geomspace(reach / 1000, reach, _SHIFTS)[:, None] * directions(
        _SHIFTS, ends.shape[1]
    )
    starts, lasts = ends[:, None] + shifts * ~index.world._flat
    free = np.flatnonzero(index.clear(starts, lasts, index.margin) & (index.enclosing(starts) < 0))
    return grow(index, starts[free[0]], lasts[free[0]]) if len(free) else None


def label_of(mover: MovingObstacle) -> str:
    return "a moving obstacle" if mover.name is None else f"obstacle {mover.name!r}"


def _to_origin(starts: Floats, ends: Floats, reaches: Floats) -> Approaches:
    shares = shares_along(np.zeros_like(starts), starts, ends - starts)
    ways = -(starts + shares[:, None] * (ends - starts))
    near = np.flatnonzero(norms(ways) < reaches)
    return Approaches(near, shares[near], ways[near])


def _touching(
    approaches: Callable[[Floats, Floats, Floats], Approaches], parts: Floats, least: float
) -> Bools:
    """Which curves are not proved to stay `least` from all pieces. Those in doubt are halved."""
    touching, owners = np.zeros(len(parts), dtype=bool), np.arange(len(parts))
    for _ in range(_MOST_HALVINGS):
        near = near_pieces(approaches, parts, least)
        touching[owners[near.curves[near.is_certain]]] = True
        doubtful = np.unique(near.curves[near.is_doubtful & ~touching[owners[near.curves]]])
        owners = owners[doubtful]
        if not 0 < len(doubtful) <= _MOST_PARTS + 4 * len(touching):
            break
        parts, owners = np.concatenate(bezier.split(parts[doubtful])), np.tile(owners, 2)
    touching[owners] = True
    return touching
