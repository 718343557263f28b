"""The search over safe intervals, against sampling, closed forms and a search over ticks."""

import math

import numpy as np
import pytest

from gcsplan import Box, World
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.kernels.timed import conflicts
from gcsplan.planning.timed.roadmap import lattice_roadmap
from gcsplan.planning.timed.search import TimedSearch, earliest_on_graph
from gcsplan.planning.timed.traffic import Traffic, as_track, ellipsoid_shape

SQUARE = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])


def positions(times, points, at):
    return np.stack([np.interp(at, times, axis) for axis in np.transpose(points)], -1)


def search_in(world, ends, step=0.5):
    index = ObstacleIndex(world)
    roadmap = lattice_roadmap(index, step, np.array(ends, float))
    return TimedSearch(roadmap, Traffic(world.lower, world.upper, 1.0), index), roadmap.ends


@pytest.mark.parametrize("is_polytope", [False, True])
def test_blocked_departures_are_those_that_sampling_finds(is_polytope):
    random, met = np.random.default_rng(3), 0
    for case in range(150):
        start, velocity, origin, drift = random.uniform(-1, 1, (4, 3))
        drift = [drift, 0 * drift, velocity, -2 * velocity, drift][case % 5]
        duration, span = random.uniform(0.2, 2) * (case % 7 > 0), random.uniform(0.2, 2)
        radii, normals = random.uniform(0.4, 1.2, 3), random.normal(size=(7, 3))
        planes = np.column_stack([normals, random.uniform(0.5, 1.5, 7)])
        leg = np.array([[1, 1 + span, *origin, *drift, 0, 0, 0, *ellipsoid_shape(radii)]])
        leg[0, conflicts.STOP_PLANE] = 7 * is_polytope
        low, high = conflicts.blocked_departures(
            leg, planes, np.empty((15, 4)), 0, tuple(start), tuple(velocity), duration
        )
        s, u = np.meshgrid(np.linspace(0, duration, 120), np.linspace(0, span, 120))
        apart = start - origin + s[..., None] * velocity - u[..., None] * drift
        if is_polytope:
            inside = (apart @ normals.T < planes[:, 3]).all(axis=-1)
        else:
            inside = np.linalg.norm(apart / radii, axis=-1) < 1
        if inside.sum() > 400:
            met, departures = met + 1, (1 + u - s)[inside]
            assert low - 1e-12 <= departures.min() <= low + 0.1
            assert high - 0.1 <= departures.max() <= high + 1e-12
        elif inside.any():
            assert low <= (1 + u - s)[inside].mean() <= high
        else:
            assert high - low < 0.1
    assert met > 30


@pytest.mark.parametrize(("opens", "arrival"), [(1.0, 8.0), (7.0, 7 + 4.2)])
def test_it_waits_for_a_door(opens, arrival):
    search, (start, goal) = search_in(World(Box([0, 0], [10, 2]), clearance=0.1), [[1, 1], [9, 1]])
    box = np.array([[4.8, -1], [5.2, 3]])
    search.traffic.add_polytope(
        0, [0], np.zeros((1, 2)), SQUARE, [5.2, 3, -4.8, 1], box, (0, opens)
    )
    path = search.shortened(search.earliest(start, [goal], 1.0), 1.0, 20)
    assert path.times[-1] == pytest.approx(arrival, abs=1e-3)
    assert np.interp(opens, path.times, path.points[:, 0]) <= 4.8


def test_the_goal_must_be_free_for_the_stay():
    search, (start, goal) = search_in(World(Box([0, 0], [6, 6])), [[1, 3], [3, 3]])
    search.traffic.add_ellipsoid(0, [0], np.array([[3.0, 3]]), [0.5, 0.5], (10, 20))
    assert search.earliest(start, [goal], 1.0, stay=7).times[-1] == pytest.approx(2)
    assert search.earliest(start, [goal], 1.0).times[-1] == pytest.approx(20.5)
    assert search.earliest(start, [goal], 1.0, latest=20) is None
    search.traffic.remove(0)
    assert search.earliest(start, [goal], np.array([4.0, 1]), 3.0).times[-1] == pytest.approx(3.5)


@pytest.mark.parametrize("dimension", [2, 3])
def test_paths_through_a_crowd_touch_nothing(dimension):
    random, top = np.random.default_rng(dimension), np.array([8.0, 6, 2])[:dimension]
    pillar = Box([3.5, 2, 0][:dimension], [4.5, 4, 2][:dimension])
    ends, radii = [[0.5, 3, 1][:dimension], [7.5, 3, 1][:dimension]], [0.5, 0.5, 1][:dimension]
    search, (start, goal) = search_in(World(Box(0 * top, top), [pillar], clearance=0.2), ends)
    tracks = [
        (np.cumsum(random.uniform(1, 4, 8)), random.uniform(0.2, 0.8, (8, dimension)) * top)
        for _ in range(40)
    ]
    for owner, track in enumerate(tracks):
        search.traffic.add_ellipsoid(owner, *track, radii)
    first = search.earliest(start, [goal], 1.0)
    better = search.shortened(first, 1.0, 16)
    assert better.times[-1] < first.times[-1]
    for times, points in (first, better):
        at = np.arange(0, 35, 2e-3)
        own = positions(times, points, at)
        gaps = [np.linalg.norm((own - positions(*each, at)) / radii, axis=1) for each in tracks]
        assert 1 - 1e-9 <= np.min(gaps) < 1.5
        assert np.linalg.norm(own - own.clip(pillar.lower, pillar.upper), axis=1).min() > 0.2 - 1e-9
        assert (np.linalg.norm(np.diff(points, axis=0), axis=1) <= np.diff(times) + 1e-12).all()
        assert search.traffic.owners_met(as_track(times, points)) == []
    at, straight = np.arange(0, 35, 2e-3), ([0, 7], np.array(ends, float))
    gaps = [(positions(*straight, at) - positions(*each, at)) / radii for each in tracks]
    met = np.flatnonzero(np.linalg.norm(gaps, axis=2).min(axis=1) < 1)
    assert sorted(search.traffic.owners_met(as_track(*straight))) == met.tolist()


def test_any_graph_gives_the_arrival_of_a_search_over_ticks():
    """Whole durations, and blocks from k − ½ to m, make a whole tick the earliest for anything."""
    random, count, solved = np.random.default_rng(0), 9, 0
    for _ in range(60):
        first, targets = 3 * np.arange(count + 1), random.integers(count, size=3 * count)
        durations, begins = random.integers(1, 4, 3 * count), random.integers(1, 15, 50)
        ends, owners = begins + random.integers(1, 5, 50), random.integers(4 * count, size=50)
        taken = np.zeros((4 * count, 70), dtype=bool)
        for owner, begin, end in zip(owners, begins, ends, strict=True):
            taken[owner, begin:end] = True
        rows = np.column_stack([owners, begins - 0.5, ends])
        on_edges = rows[owners >= count] - [count, 0, 0]
        at_ends = [
            [edge, low - shift, high - shift]
            for edge in range(3 * count)
            for vertex, shift in ((edge // 3, 0), (targets[edge], durations[edge]))
            for _, low, high in rows[owners == vertex]
        ]
        reached = np.zeros((count, 70), dtype=bool)
        reached[0, 0] = True
        for tick in range(60):
            reached[:, tick] &= ~taken[:count, tick]
            reached[:, tick + 1] |= reached[:, tick]
            for edge in np.flatnonzero(reached[:, tick].repeat(3) & ~taken[count:, tick]):
                reached[targets[edge], tick + durations[edge]] = True
        stays = [tick for tick in range(60) if reached[-1, tick] and not taken[8, tick:].any()]
        found = earliest_on_graph(
            first, targets, durations, rows[owners < count], [*on_edges, *at_ends], 0, [8]
        )
        assert (found[1][-1] if found else math.inf) == min(stays, default=math.inf)
        solved += found is not None
    assert solved > 30
