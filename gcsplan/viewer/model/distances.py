"""How far robots are from what they must avoid, at samples in time. This proves nothing."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.moving.movers import SolidMover
from gcsplan.freespace.moving.obstacle import MovingObstacle
from gcsplan.freespace.turns import unrolled
from gcsplan.geometry import Ball
from gcsplan.viewer.model.situation import Situation

OBSTACLES, MOVERS, ROBOTS, ITSELF = "obstacles", "movers", "robots", "itself"
_SAMPLES, _FEWEST_SAMPLES, _MOST_POINTS = 600, 150, 200_000
_DIPS, _DIP_SAMPLES, _ROUNDS = 6, 11, 2


class Nearest(NamedTuple):
    """At each of n times: the least distance, which is infinite if there is nothing; the `names`
    (n, 2) of the two that are so near; and a point of each, `points` (n, 2, d)."""

    values: Floats
    names: np.ndarray
    points: Floats


class Distances(NamedTuple):
    """What is nearest of one `sort` at rising `times`, and the distance that is `required`."""

    sort: str
    times: Floats
    nearest: Nearest
    required: float
    is_percent: bool = False


Measure = Callable[[Floats], Nearest]


def sampled(sort: str, measure: Measure, times: Floats, required: float) -> Distances:
    """At these times, and ever more finely round the deepest dips."""
    found = measure(times)
    for _ in range(_ROUNDS):
        values = np.pad(found.values, 1, constant_values=np.inf)
        dips = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))
        dips = dips[found.values[dips].argsort(kind="stable")[:_DIPS]]
        if not len(dips):
            break
        sides = times[np.clip([dips - 1, dips + 1], 0, len(times) - 1)]
        more = np.linspace(sides[0], sides[1], _DIP_SAMPLES).ravel()
        times, order = np.unique(np.append(times, more), return_index=True)
        pairs = zip(found, measure(more), strict=True)
        found = Nearest(*(np.concatenate(pair)[order] for pair in pairs))
    return Distances(sort, times, found, required)


def nearer(one: Nearest, other: Nearest) -> Nearest:
    wins = other.values < one.values
    pairs = zip(one, other, strict=True)
    return Nearest(*(np.where(wins.reshape(-1, *[1] * (a.ndim - 1)), b, a) for a, b in pairs))


def nothing(count: int, dimension: int) -> Nearest:
    names = np.full((count, 2), "", dtype=object)
    return Nearest(np.full(count, np.inf), names, np.zeros((count, 2, dimension)))


def mover_name(mover: MovingObstacle) -> str:
    return _spoken(mover.name, "obstacle") if mover.name else "a mover"


def _spoken(name: str, noun: str) -> str:
    """One that is only an index says what it counts."""
    return f"{noun} {name}" if name.isdigit() else name


class WorldDistances:
    """From the centre of a world's robot, or from that of whichever of its fleet is nearest."""

    def __init__(self, situation: Situation) -> None:
        robots = [each for each in situation.robots if each.motion]
        assert situation.scene.world is not None
        self._situation, self._world = situation, situation.scene.world
        self._motions = [each.motion for each in robots if each.motion]
        self._names = np.array([_spoken(each.name, "robot") for each in robots], dtype=object)
        count = int(np.clip(_MOST_POINTS // len(robots), _FEWEST_SAMPLES, _SAMPLES))
        self._times = np.linspace(0, max(each.duration for each in self._motions), count)
        if len(robots) == 1:
            self._times = self._motions[0].sample_times(count, 2)
        self._centers = self._centers_at(self._times)

    def to_obstacles(self) -> Distances:
        """The still ones, and the world's border."""
        world = self._world._still._with_obstacles(self._situation.added)
        if periodic := self._situation.scene.periodic:
            box = np.array([self._centers.min(axis=(0, 1)), self._centers.max(axis=(0, 1))])
            world = unrolled(world, periodic, box + np.array([[-np.pi], [np.pi]]))
        index = ObstacleIndex(world)
        labels = [
            _spoken(each.name or str(k), "obstacle") for k, each in enumerate(world.obstacles)
        ]

        def measure(times: Floats) -> Nearest:
            centers = self._at(times)
            points = centers.reshape(-1, world.dimension)
            values, offsets, pieces = index.nearest(points, 2 * world._size)
            values = np.where(index.enclosing(points) < 0, values, 0.0)
            for axis, side in np.ndindex(world.dimension, 2):
                way = (world.lower, world.upper)[side][axis] - points[:, axis]
                wins = (np.abs(way) < values) & ~world._flat[axis]
                values[wins], pieces[wins] = np.abs(way[wins]), -1
                offsets[wins] = np.outer(way[wins], np.eye(world.dimension)[axis])
            found, rows = self._least(centers, values, offsets, "the border")
            for at in np.flatnonzero(pieces[rows] >= 0):
                owner = index.owner(int(pieces[rows[at]]))
                found.names[at, 1] = labels[owner] if owner < len(labels) else "the map"
            return found

        return sampled(OBSTACLES, measure, self._times, world.clearance)

    def to_movers(self) -> Distances:
        movers, begin = self._situation.movers, self._situation.asked.start_time
        offsets_to = [_offsets_to(each) for each in movers]

        def measure(times: Floats) -> Nearest:
            centers, clock = self._at(times), begin + times
            found = nothing(len(times), self._world.dimension)
            for mover, nearest in zip(movers, offsets_to, strict=True):
                local = centers - mover.offset(clock)[:, None]
                offsets = nearest(local.reshape(-1, local.shape[-1]))
                own = self._least(centers, norms(offsets), offsets, mover_name(mover))[0]
                own.values[(clock < mover.during[0]) | (clock > mover.during[1])] = np.inf
                found = nearer(found, own)
            return found

        return sampled(MOVERS, measure, self._times, self._world.clearance)

    def between_robots(self, separation: Floats) -> Distances:
        """If the `separation` (d,) differs between the axes, the distances are percent of it."""
        from scipy.spatial import KDTree

        is_round = np.ptp(separation) == 0
        required = float(separation[0]) if is_round else 100.0

        def measure(times: Floats) -> Nearest:
            found = nothing(len(times), len(separation))
            for at, centers in enumerate(self._at(times)):
                scaled = centers * required / separation
                gaps, others = map(np.asarray, KDTree(scaled).query(scaled, [1, 2]))
                pair = np.sort(others[gaps[:, 1].argmin()])
                found.values[at], found.names[at] = gaps[:, 1].min(), self._names[pair]
                found.points[at] = centers[pair]
            return found

        return sampled(ROBOTS, measure, self._times, required)._replace(is_percent=not is_round)

    def moving(self) -> Iterator[Distances]:
        """To the other robots and to the movers, if there are any."""
        if len(self._motions) > 1 and (separation := self._situation.separation) is not None:
            yield self.between_robots(separation)
        if self._situation.movers:
            yield self.to_movers()

    def _centers_at(self, times: Floats) -> Floats:
        return np.stack([motion(times) for motion in self._motions], axis=1)

    def _at(self, times: Floats) -> Floats:
        """(times, robots, d)."""
        return self._centers if times is self._times else self._centers_at(times)

    def _least(
        self, centers: Floats, values: Floats, offsets: Floats, name: str
    ) -> tuple[Nearest, Ints]:
        """At each time the nearest robot, and its row among the flattened `values`."""
        count, robots = centers.shape[:2]
        which = values.reshape(count, robots).argmin(axis=1)
        rows, own = robots * np.arange(count) + which, centers[np.arange(count), which]
        names = np.column_stack([self._names[which], np.full(count, name, dtype=object)])
        return Nearest(values[rows], names, np.stack([own, own + offsets[rows]], axis=1)), rows


def _offsets_to(mover: MovingObstacle) -> Callable[[Floats], Floats]:
    """From points (n, d) to the nearest points of the obstacle where it was given."""
    if isinstance(ball := mover.obstacle, Ball):

        def to_ball(points: Floats) -> Floats:
            ways, radius = ball.center - points, float(ball.radii[0])
            return np.asarray(
                ways * (1 - radius / np.maximum(norms(ways), radius or 1e-300))[:, None]
            )

        return to_ball
    index = SolidMover.of(mover, mover._track, 0.0).index

    def to_solid(points: Floats) -> Floats:
        reach = 2 * float(norms(points - ball.lower).max()) + index.size
        return np.asarray(index.nearest(points, reach)[1] * (index.enclosing(points) < 0)[:, None])

    return to_solid
