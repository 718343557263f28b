import pickle
import re

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from world_oracles import (
    around_disc,
    cover_of,
    decomposed,
    plan_in,
    planar_obstacles,
    planar_shortest,
)

import gcsplan
from gcsplan import Ball, Box, Ellipsoid, GridMap, Point, Polygon, Polytope, World
from gcsplan.deadline import Deadline
from tools.generators.worlds import city_cells

ROOM = Box([0, 0], [10, 10])
seeds = st.integers(0, 10**6)


def random_world(seed):
    """Half are on a grid of quarters, where obstacles touch and passages fit exactly."""
    random = np.random.default_rng(seed)
    clearance = random.choice([0, 0.05, 0.25, 0.37, 0.5])
    if seed % 3 == 0:
        cells = random.random((14, 14)) < random.uniform(0.05, 0.3)
        origin = [*random.uniform(-50, 50, 2), random.uniform(-3, 3)] if seed % 2 else [0, 0, 0]
        return World(map=GridMap(cells, 1, origin), clearance=clearance)

    def draw(low, high, shape=2):
        values = random.uniform(low, high, shape)
        return values if seed % 2 else np.round(values * 4) / 4

    def star(at):
        angles = np.linspace(0, 2 * np.pi, 9)[:-1, None] + random.random()
        return Polygon(at + draw(0.3, 2, (8, 1)) * np.hstack([np.cos(angles), np.sin(angles)]))

    def yard(at):
        square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
        return Polygon(at + square * 2, [at + square * draw(0.5, 1.75)])

    kinds = [
        lambda at: Box(at, at + draw(0, 3)),
        lambda at: Ball(at, draw(0, 1.2, ())),
        lambda at: Ellipsoid(at, draw(0, 2), [[0.6, -0.8], [0.8, 0.6]]),
        lambda at: Polytope(vertices=at + draw(-2, 2, (4, 2))),
        lambda at: Polygon([at, at + draw(0.2, 4)]),
        Point,
        star,
        yard,
    ]
    obstacles = [kinds[kind](draw(-0.5, 10)) for kind in random.integers(len(kinds), size=12)]
    return World(ROOM, obstacles, clearance=clearance)


def free_points(world, seed, count):
    """Some of them hard against the clearance."""
    random, obstacles = np.random.default_rng(seed), planar_obstacles(world)
    points = random.uniform(world.lower, world.upper, (1500, 2))
    room = shapely.distance(np.array(obstacles)[:, None], shapely.points(points)).min(axis=0)
    free = room > world.clearance + 2e-4
    points, room = points[free], room[free]
    return random.permutation(
        np.concatenate([points[room.argsort()[: count // 2]], points[: count // 2]])
    )


def outlines(cover):
    return np.array([shapely.MultiPoint(each.vertices).convex_hull for each in cover.sets])


def check_cover(world, cover):
    regions, obstacles = outlines(cover), np.array(planar_obstacles(world))
    assert shapely.distance(obstacles[:, None], regions).min() >= world.clearance - 1e-8
    assert not shapely.intersects(obstacles[:, None], shapely.buffer(regions, -1e-9)).any()
    union = shapely.union_all(regions, grid_size=1e-9)
    assert shapely.area(regions).sum() == pytest.approx(union.area, abs=1e-5)
    assert shapely.distance(*regions[cover.connections.T]).max(initial=0) < 1e-10


@settings(derandomize=True, deadline=None, max_examples=16)
@given(seeds)
def test_regions_keep_the_clearance_and_cover_the_free_space(seed):
    decomposition = decomposed(world := random_world(seed))
    cover = decomposition.cover(None, None, Deadline())
    check_cover(world, cover)
    grown = shapely.union_all(shapely.buffer(planar_obstacles(world), world.clearance))
    free = shapely.box(*world.lower, *world.upper) - grown
    assert shapely.area(outlines(cover)).sum() >= 0.96 * free.area
    # Proofs that there is no path rest on this outline.
    assert (free - decomposition.outer(None, Deadline()).buffer(2e-3)).area < 1e-4


def check_queries(seed, count):
    world = random_world(seed)
    planner = gcsplan.Planner(gcsplan.Scene(world=world))
    for start, goal in free_points(world, seed, 2 * count).reshape(-1, 2, 2):
        plan = planner.plan(start, goal, smooth=False)
        if plan.status == "infeasible":
            assert planar_shortest(world, start, goal, 1.003 * world.clearance + 2e-4) == np.inf
            continue
        assert plan.status == "optimal"
        path = shapely.LineString(plan.waypoints)
        assert shapely.distance(planar_obstacles(world), path).min() >= world.clearance - 1e-7
        if world.clearance not in (0, 0.25, 0.5):  # no passage fits exactly
            assert plan.cost <= 1.01 * planar_shortest(world, start, goal)
        else:
            assert plan.cost <= 1.01 * planar_shortest(world, start, goal, world.clearance + 2e-4)


@settings(derandomize=True, deadline=None, max_examples=6)
@given(seeds)
def test_paths_are_within_a_hundredth_of_a_visibility_graph(seed):
    check_queries(seed, 2)


@pytest.mark.parametrize("distance", [0.3, 0.31, 0.5, 4])
@pytest.mark.parametrize(
    ("obstacle", "clearance"), [(Point([0, 0]), 0.3), (Ball([0, 0], 0.2), 0.1)]
)
def test_short_ways_around_an_obstacle_in_a_large_world(obstacle, clearance, distance):
    start, goal = distance * np.array([[np.cos(0.1), np.sin(0.1)], [np.cos(3.2), np.sin(3.2)]])
    plan = plan_in(World(Box([-90, -90], [90, 90]), [obstacle], clearance=clearance), start, goal)
    assert 1 - 1e-7 <= plan.cost / around_disc(start, goal, 0.3) <= 1.01
    assert "computed from the world" in plan.message


def diagonal_gap(width):
    """Two blocks whose corners face each other at an odd angle."""
    corner = 5 + width * np.array([np.cos(0.66), np.sin(0.66)])
    return [Box([0, 0], [5, 5]), Box(corner, [10, 10])]


@pytest.mark.parametrize(
    ("obstacles", "status"),
    [
        (diagonal_gap(1 + 1e-6), "optimal"),
        (diagonal_gap(1 - 1e-6), "infeasible"),
        ([Ball([0, 0], 6), Ball([11, 9], np.hypot(11, 9) - 7.0002)], "optimal"),
        ([Ball([0, 0], 6), Ball([11, 9], np.hypot(11, 9) - 6.9998)], "infeasible"),
        ([Box([4, 0], [6, 4.5]), Box([4, 5.5], [6, 10])], "optimal"),
    ],
)
def test_a_passage_is_open_just_if_the_robot_fits(obstacles, status):
    assert plan_in(World(ROOM, obstacles, clearance=0.5), [1, 9], [9, 0.6]).status == status


def test_a_tight_short_cut_is_preferred_to_a_detour():
    near, far = diagonal_gap(1.0001)
    world = World(Box([-9, -9], [19, 19]), [near, far], clearance=0.5)
    assert plan_in(world, [3, 8], [8, 3]).cost < 7.2


@pytest.mark.parametrize(
    "world",
    [
        World(map=GridMap([[0, 1], [1, 0]], 5)),
        World(ROOM, [Box([5, 0], [10, 5]), Box([0, 5], [5, 10])]),
        World(ROOM, [Box([5, 0], [5, 10])]),
        World(ROOM, [Polygon([[3, 0], [7, 10]])]),
    ],
)
def test_no_way_leads_through_a_pinch_or_a_thin_wall(world):
    assert plan_in(world, [1, 1], [9, 9]).status == "infeasible"


def test_a_path_goes_around_a_thin_wall():
    plan = plan_in(World(ROOM, [Polygon([[5, 0], [5, 8]])]), [2, 4], [8, 4])
    assert plan.cost == pytest.approx(10)


def test_a_hole_is_free_but_closed():
    ring = Polygon([[2, 2], [8, 2], [8, 8], [2, 8]], [[[3, 3], [7, 3], [7, 7], [3, 7]]])
    world = World(ROOM, [ring], clearance=0.2)
    assert plan_in(world, [4, 4], [6, 4]).cost == pytest.approx(2)
    assert plan_in(world, [4, 4], [1, 1]).status == "infeasible"


def test_all_that_a_crossed_outline_encloses_is_solid():
    angles = np.arange(5)[:, None] * 0.8 * np.pi
    star = Polygon(5 + 4 * np.hstack([np.cos(angles), np.sin(angles)]))
    assert "inside obstacle 0" in cover_of(World(ROOM, [star]), [5, 5], [0, 0]).blocked


@pytest.mark.parametrize("clearance", [0, 0.25])
def test_ends_exactly_at_the_clearance_are_free(clearance):
    world = World(ROOM, [Box([4, 4], [6, 6])], clearance=clearance)
    plan = plan_in(world, [clearance, clearance], [4 - clearance, 5], smooth=True)
    assert plan.cost == pytest.approx(np.hypot(4 - 2 * clearance, 5 - clearance))
    assert plan.trajectory is not None


@pytest.mark.parametrize(
    ("start", "words", "free"),
    [
        ([3.9, 5], "is 0.1 from obstacle 'desk'", [3.7, 5]),
        ([4.5, 5], "is inside obstacle 'desk'", [3.7, 5]),
        ([0.1, 2], "is 0.1 from the world's border", [0.3, 2]),
        ([-3, -1], "is outside the world", [0.3, 0.3]),
        ([8.72, 8.96], "is 0.2 from obstacle 1", [8.78, 9.04]),
    ],
)
def test_a_blocked_start_is_told_the_nearest_free_point(start, words, free):
    world = World(ROOM, [Box([4, 4], [6, 6], name="desk"), Ball([8, 8], 1)], clearance=0.3)
    plan = plan_in(world, start, [1, 9])
    assert plan.status == "infeasible"
    assert words in plan.message
    told = [float(x) for x in re.search(r"free point is \[(.*?)\]", plan.message)[1].split(",")]
    assert told == pytest.approx(free, abs=0.005)
    assert plan_in(world, told, [1, 9]).status == "optimal"


def test_a_goal_set_is_reached_where_it_is_free():
    world = World(ROOM, [Box([4, 4], [6, 6])], clearance=0.5)
    assert plan_in(world, [1, 5], Ball([5, 5], 2)).cost == pytest.approx(2, rel=1e-4)
    assert "no point of the goal is free" in plan_in(world, [1, 5], Ball([5, 5], 1.4)).message


def test_a_world_without_free_space():
    plan = plan_in(World(ROOM, [Ball([5, 5], 9)]), [1, 1], [2, 2])
    assert plan.status == "infeasible"
    assert "no free point" in plan.message


def test_staircases_become_few_regions():
    cells = city_cells(128)
    steps = np.count_nonzero(np.diff(np.diff(cells, axis=0), axis=1))
    world = World(map=GridMap(cells), clearance=0.25)
    cover = cover_of(world)
    check_cover(world, cover)
    assert len(cover.sets) < steps / 3


def test_a_start_in_the_notch_of_a_staircase():
    world = World(map=GridMap(np.tri(120, k=-30)), clearance=0.25)
    assert plan_in(world, [30.5, 59.5], [100.5, 9.5]).cost == pytest.approx(np.hypot(70, 50))


@pytest.mark.parametrize("yaw", [0, 0.5, -2])
def test_bounds_crop_a_map(yaw):
    grid = GridMap(np.random.default_rng(1).random((30, 24)) < 0.1, 0.5, [3, -2, yaw])
    middle = grid._corners.mean(axis=0)
    world = World(Box(middle - 3.1, middle + 2.3), map=grid, clearance=0.2)
    check_cover(world, cover := cover_of(world))
    grown = shapely.union_all(shapely.buffer(planar_obstacles(world), 0.2))
    free = shapely.box(*world.lower, *world.upper) - grown
    assert shapely.area(outlines(cover)).sum() == pytest.approx(free.area, rel=0.01)


def test_a_map_far_from_the_origin():
    cells, far = city_cells(80), np.array([4e5, 5e6])
    here = plan_in(World(map=GridMap(cells, 0.5), clearance=0.3), [1, 1], [39, 39])
    there = plan_in(World(map=GridMap(cells, 0.5, [*far, 0]), clearance=0.3), far + 1, far + 39)
    assert there.cost == pytest.approx(here.cost, rel=2e-3)


def test_queries_share_one_cover_which_survives_pickling():
    prepared = pickle.loads(pickle.dumps(decomposed(World(ROOM, [Ball([5, 5], 2)]))))
    cover = prepared.cover(None, None, Deadline())
    assert prepared.cover(Point([1, 1]), Point([9, 8]), Deadline()) is cover
    assert prepared.covered_share(cover) == pytest.approx(1, abs=2e-3)
