"""What moves, as a robot has to keep clear of it.

Seen from a mover, the robot moves by its own Bézier curve less the mover's, which is again a Bézier
curve. So the proofs for obstacles that stand still serve here too.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints, dots, norms
from gcsplan.freespace.collision.layer import Approaches
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.regions import grow
from gcsplan.freespace.moving.obstacle import MovingObstacle
from gcsplan.freespace.moving.track import Track
from gcsplan.freespace.world import World
from gcsplan.geometry import Ball, Box, bezier
from gcsplan.geometry.distance import shares_along

_MOST_HALVINGS = 30
_MOST_PARTS = 8192  # beyond four for each curve
_TOLERANCE = 1e-8  # of a mover's size: by this much a curve may come nearer than it should


class Faces(NamedTuple):
    """Row k belongs to the leg `legs[k]`. It says that a robot at q is clear of a mover with the
    offset o if `normals[k]` · q + `slopes[k]` · o ≤ `limits[k]`. Normals have unit length."""

    legs: Ints
    normals: Floats
    slopes: Floats
    limits: Floats


class Mover(Protocol):
    """One or more bodies that are checked alike.

    Body k is called `labels[k]`, and `tracks[k]` has its offsets at all times at which it exists.
    The robot can only be too near it within the box `reaches[k]` (2, d), shifted by the offset;
    `reaches` is None if the robot's coordinates are not those of the offsets.

    The methods take a body's number for each row, the robot's Bézier curves (n, degree + 1, d), and
    the body's offsets over the same spans of time, with the same degree.
    """

    labels: Sequence[str]
    tracks: Sequence[Track]
    reaches: Floats | None

    def touches(self, bodies: Ints, curves: Floats, offsets: Floats) -> Bools:
        """Whether each curve is not proved to keep clear."""

    def faces(self, bodies: Ints, legs: Floats, offsets: Floats) -> tuple[Faces, Bools]:
        """Planes that part each straight leg from its body, where the leg keeps clear; and which
        legs run so far into theirs that they got none."""


class RoundMovers:
    """Balls, or ellipsoids along the axes, whose `radii` (n, d) hold all the room that the robot's
    centre must leave them. Their tracks are those of their centres. Other robots are such."""

    def __init__(self, labels: Sequence[str], tracks: Sequence[Track], radii: Floats) -> None:
        self.labels, self.tracks = labels, tracks
        self.radii = np.broadcast_to(radii, (len(tracks), tracks[0].points.shape[2]))
        self.reaches: Floats | None = np.stack([-self.radii, self.radii], axis=1)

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


class SolidMover:
    """One obstacle of any shape, from which a robot's centre keeps the `clearance`."""

    def __init__(self, mover: MovingObstacle, track: Track, clearance: float) -> None:
        self.labels, self.tracks, shape = [label_of(mover)], [track], mover.obstacle
        room = 3 * clearance + (float(norms(shape.upper - shape.lower)) or 1.0)
        bounds = Box(shape.lower - room, shape.upper + room)
        self.index = ObstacleIndex(World(bounds, clearance=clearance)._with_only([shape]))
        margin = self.index.margin
        self.reaches: Floats | None = np.array([[shape.lower - margin, shape.upper + margin]])

    def touches(self, bodies: Ints, curves: Floats, offsets: Floats) -> Bools:
        index, relative = self.index, curves - offsets
        least = max(index.world.clearance - _TOLERANCE * index.size / 4, index.round_off / 4)
        return _touching(index.approaches, relative, least) | (index.enclosing(relative[:, 0]) >= 0)

    def faces(self, bodies: Ints, legs: Floats, offsets: Floats) -> tuple[Faces, Bools]:
        regions = [grow(self.index, start, end) for start, end in legs - offsets]
        found = [each for each in regions if each is not None]
        normals = np.concatenate([legs[:0, 0], *(each.A for each in found)])
        limits = np.concatenate([np.zeros(0), *(each.b for each in found)])
        counts = [0 if each is None else len(each.b) for each in regions]
        faces = Faces(np.arange(len(legs)).repeat(counts), normals, -normals, limits)
        return faces, np.array([each is None for each in regions], dtype=bool)


def movers_in(world: World, obstacles: Sequence[MovingObstacle], spare: float = 0.0) -> list[Mover]:
    """The obstacles as a robot in that world meets them, with `spare` added to its clearance."""
    clearance, movers = world.clearance + spare, list[Mover]()
    labels, tracks, radii = [], [], []
    for each in obstacles:
        track = each._track_within(world.lower - 2 * clearance, world.upper + 2 * clearance)
        if not len(track.begins):
            continue
        if isinstance(ball := each.obstacle, Ball) and ball.radii[0] + clearance > 0:
            labels.append(label_of(each))
            tracks.append(track._replace(points=track.points + ball.center))
            radii.append(ball.radii + clearance)
        else:
            movers.append(SolidMover(each, track, clearance))
    return [RoundMovers(labels, tracks, np.array(radii)), *movers] if tracks else movers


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
        starts, steps = parts[:, :1], parts[:, -1:] - parts[:, :1]
        bulges = norms(starts + shares_along(parts, starts, steps)[..., None] * steps - parts)
        bulges = bulges.max(axis=1)
        part, shares, ways = approaches(parts[:, 0], parts[:, -1], least + bulges)
        gaps = norms(ways)
        touched = starts[part] + shares[:, None, None] * steps[part] + ways[:, None]
        heights = dots(touched - parts[part], ways[:, None]).min(axis=1)
        touching[owners[part[gaps + bulges[part] < least]]] = True
        doubtful = np.unique(part[(heights <= least * gaps) & ~touching[owners[part]]])
        owners = owners[doubtful]
        if not 0 < len(doubtful) <= _MOST_PARTS + 4 * len(touching):
            break
        parts, owners = np.concatenate(bezier.split(parts[doubtful])), np.tile(owners, 2)
    touching[owners] = True
    return touching
