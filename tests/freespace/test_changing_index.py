"""An index that has had obstacles added and removed answers like one that was built afresh."""

import subprocess
import sys

import numpy as np
import pytest

from gcsplan import Ball, Box, PointCloud, Polytope, World
from gcsplan.freespace.collision.curves import first_contact, unproved
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.regions import grow
from gcsplan.geometry import bezier


def some_obstacle(random, dimension):
    center = random.uniform(0, 10, dimension)
    kind = random.integers(4 if dimension < 4 else 2)
    if kind == 0:
        return Ball(center, random.uniform(0.1, 0.6))
    if kind == 1:
        return Box(center, center + random.uniform(0.1, 1, dimension))
    if kind == 2:
        return Polytope(vertices=center + random.uniform(-1, 1, (6, dimension)))
    return PointCloud(center + random.normal(0, 0.3, (random.choice([5, 1200]), dimension)))


def assert_alike(index, fresh, random):
    points = random.uniform(0, 10, (600, index.world.dimension))
    (gaps, _, pieces), wanted = index.nearest(points, 3.0), fresh.nearest(points, 3.0)
    assert index.count == fresh.count
    assert gaps == pytest.approx(wanted[0], abs=1e-9)
    for row in np.flatnonzero((pieces >= 0) & (gaps > 0))[:10]:
        assert index.owner(pieces[row]) == fresh.owner(wanted[2][row])
    assert ((index.enclosing(points) >= 0) == (fresh.enclosing(points) >= 0)).all()
    ends = points + random.normal(0, 0.5, points.shape)
    assert (index.clear(points, ends, 0.2) == fresh.clear(points, ends, 0.2)).all()
    is_free = gaps > 0.2 + 1e-6
    for seed in points[is_free][:2]:
        region = grow(index, seed, seed)
        assert region.holds(seed)
        assert not region.holds(points[gaps < 0.2 - 1e-6]).any()


@pytest.mark.parametrize(("dimension", "changes"), [(2, 24), (3, 24), (4, 10)])
def test_any_history_gives_the_answers_of_a_new_index(dimension, changes):
    random = np.random.default_rng(dimension)
    obstacles = [some_obstacle(random, dimension) for _ in range(12)]
    world = World(Box([0] * dimension, [10] * dimension), obstacles, clearance=0.2)
    index, history = ObstacleIndex(world), []
    for number in range(changes):
        kept = random.random(len(obstacles)) > (0.0, 0.0, 0.15)[number % 3]
        obstacles = [each for each, stays in zip(obstacles, kept, strict=True) if stays]
        obstacles += [some_obstacle(random, dimension) for _ in range(random.integers(3))]
        index = index.changed(world._with_only(obstacles), kept)
        history.append(index)
    for index in history[::-3]:  # the later changes have left the earlier ones as they were
        assert_alike(index, ObstacleIndex(index.world), random)


def test_a_solid_still_encloses_when_one_that_overlaps_it_is_removed():
    outer, inner = (Polytope(vertices=[[5 - r, 5 - r], [5 + r, 5 - r], [5, 5 + r]]) for r in (3, 2))
    world = World(Box([0, 0], [10, 10]), [outer, inner])
    for kept in ([True, False], [False, True]):
        left = world._with_only([outer if kept[0] else inner])
        index = ObstacleIndex(world).changed(left, np.array(kept))
        assert index.enclosing(np.array([[5.0, 5.0], [5.0, 7.5]])).tolist() == [0, kept[0] - 1]


def test_a_sliding_window_keeps_few_trees_and_little_that_is_absent():
    random, world = np.random.default_rng(0), World(Box([0, 0, 0], [10, 10, 10]))
    index, scans, sizes = ObstacleIndex(world), [], []
    for _ in range(150):
        kept = np.arange(len(scans)) >= len(scans) - 9
        scans = [*scans[-9:], PointCloud(random.uniform(0, 10, (1000, 3)))]
        index = index.changed(world._with_only(scans), kept)
        sizes.append(sum(map(len, index.layers[0].forest[0])))
    assert index.count == 10_000
    assert max(sizes) <= 2.2 * sizes[9]


def test_since_has_the_later_obstacles_even_after_a_merge():
    world = World(Box([0, 0, 0], [40, 2, 2]))
    index, balls = ObstacleIndex(world), [Ball([k + 1, 1, 1], 0.1) for k in range(30)]
    for count in range(30):
        index = index.changed(world._with_only(balls[: count + 1]), np.ones(count, dtype=bool))
    centers = np.array([each.center for each in balls])
    for first in (0, 3, 17, 29, 30):
        assert (index.since(first).nearest(centers, 0.5)[0] == 0).tolist() == [
            k >= first for k in range(30)
        ]


@pytest.mark.parametrize("dimension", [2, 3])
def test_curves_are_proved_clear_just_when_dense_samples_are(dimension):
    random = np.random.default_rng(dimension)
    obstacles = [some_obstacle(random, dimension) for _ in range(8 * dimension**2 - 20)]
    index = ObstacleIndex(World(Box([-9] * dimension, [19] * dimension), obstacles, clearance=0.2))
    curves = random.uniform(0, 10, (150, 1, dimension)) + random.normal(0, 1, (150, 5, dimension))
    samples = (bezier.basis(4, np.linspace(0, 1, 300)) @ curves).reshape(-1, dimension)
    gaps = index.nearest(samples, 1.0)[0] * (index.enclosing(samples) < 0)
    gaps, found = gaps.reshape(150, -1).min(axis=1), unproved(index, curves)
    assert min((gaps < 0.2).sum(), (gaps > 0.21).sum()) > 20
    assert found[gaps < 0.2].all()
    assert not found[gaps > 0.21].any()
    for curve, is_blocked in zip(curves[:20], found, strict=False):
        assert (first_contact(index, [curve]) is not None) == is_blocked


def test_the_final_check_of_a_small_planar_world_does_not_load_numba():
    script = """
import sys, numpy as np
from gcsplan import Ball, Box, World
from gcsplan.freespace.collision.curves import first_contact
from gcsplan.freespace.collision.obstacles import ObstacleIndex
balls = [Ball([x, 3], 0.5) for x in range(1, 30)]
index = ObstacleIndex(World(Box([0, 0], [30, 6]), balls, clearance=0.2))
curves = [np.array([[1, 1], [15, y], [29, 1.0]]) for y in (3.5, 3.7)]  # they reach 2.25 and 2.35
print(*(first_contact(index, [each]) is None for each in curves), "numba" in sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["True", "False", "False"], done.stderr
