"""What a vehicle in motion asks of a world: added obstacles, given lines, and ways out."""

import numpy as np
import pytest
import shapely
from world_oracles import around_disc, plan_in, planar_obstacles

import gcsplan
from gcsplan import Ball, Box, GridMap, Polygon, World
from gcsplan.deadline import Deadline
from gcsplan.planning.query import Query


def hall(dimension, *obstacles, **options):
    bounds = Box([-5] * dimension, [5] * dimension)
    return World(bounds, obstacles, **{"clearance": 0.3, **options})


def point(dimension, *first):
    return np.pad(np.array(first, dtype=float), (0, dimension - len(first)))


def asking(*obstacles):
    return Query(obstacles=obstacles), Deadline()


def is_clear(kind, curve, obstacle):
    """As a replan sees it, which is more strictly than the final check does."""
    return not kind.blocked([curve], Query(obstacles=(obstacle,)), len(kind.world.obstacles)).any()


def kind_of_world(world):
    return gcsplan.Planner(gcsplan.Scene(world=world))._kind


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_an_added_obstacle_counts_for_its_query_alone(dimension):
    planner = gcsplan.Planner(gcsplan.Scene(world=hall(dimension, Ball([4] * dimension, 0.5))))
    start, goal = point(dimension, -4, 0), point(dimension, 4, 0.5)
    for radius in (1.7, 0.7):
        plan = planner.plan(start, goal, smooth=False, obstacles=[Ball([0] * dimension, radius)])
        assert 1 - 1e-7 <= plan.cost / around_disc(start, goal, radius + 0.3) <= 1.01
    assert planner.plan(start, goal, smooth=False).cost == pytest.approx(np.hypot(8, 0.5))
    blocked = planner.plan(start, goal, obstacles=[Ball(goal, 0.1, name="cat")])
    assert blocked.status == "infeasible"
    assert "inside obstacle 'cat'" in blocked.message


def test_an_added_obstacle_of_another_dimension_is_refused():
    with pytest.raises(gcsplan.InputError, match="has dimension 3, but the world has dimension 2"):
        gcsplan.Planner(gcsplan.Scene(world=hall(2))).plan(
            [0, 0], [1, 1], obstacles=[Ball([0, 0, 0], 1)]
        )


@pytest.mark.parametrize("seed", range(3))
def test_a_line_gets_free_regions_just_if_it_is_free(seed):
    random = np.random.default_rng(seed)
    grid = GridMap(random.random((12, 12)) < 0.08, 1, [0, 0, 0.3 * seed])
    wall = Polygon([[2, 2], [5, 2], [5, 5], [4, 5], [4, 3], [2, 3]])
    world = World(map=grid, obstacles=[wall, Ball([6, 8], 1)], clearance=0.2)
    kind, obstacles, held = kind_of_world(world), np.array(planar_obstacles(world)), 0
    for start in random.uniform(world.lower, world.upper, (40, 2)):
        line = start + random.uniform(-1, 1, (3, 2))
        route = kind.along(line, *asking())
        gap = shapely.distance(obstacles, shapely.LineString(line)).min()
        assert (route is not None) == (gap >= 0.2)
        for at, region in enumerate(route.sets if route else ()):
            held += region.contains(line[at]) and region.contains(line[at + 1])
            assert shapely.distance(obstacles, shapely.Polygon(region.vertices)).min() > 0.2 - 1e-9
    assert held >= 10


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_curve_is_free_just_if_it_keeps_the_clearance(dimension):
    """The parabola's top is at 1, and its middle control point at 2."""
    kind = kind_of_world(hall(dimension))
    curve = np.array([point(dimension, *each) for each in ([-2, 0], [0, 2], [2, 0])])
    for height, is_free in ((1.5 + 1e-7, True), (1.5 - 1e-7, False), (0.5 - 1e-7, True)):
        ball = Ball(point(dimension, 0, height), 0.2)
        assert is_clear(kind, curve, ball) == is_free
    assert not is_clear(kind, curve, Ball(point(dimension, 0, 0.5 + 1e-7), 0.2))


def test_a_curve_inside_a_polygon_is_not_free():
    yard = Polygon([[-4, -4], [4, -4], [4, 4], [-4, 4]])
    assert not is_clear(kind_of_world(hall(2)), np.eye(2), yard)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("gap", [0.0, 0.1])
def test_a_start_that_is_too_near_leaves_only_if_it_may(dimension, gap):
    wall = Box([0, -5, -5][:dimension], [1, 2, 5][:dimension])
    start, goal = point(dimension, -gap, -3), point(dimension, 4, -3)
    refused = plan_in(hall(dimension, wall), start, goal)
    assert refused.status == "infeasible"
    assert "world.escape" in refused.message
    plan = plan_in(hall(dimension, wall, escape=True), start, goal, smooth=True)
    assert plan.cost == pytest.approx(np.linalg.norm(np.diff(plan.waypoints, axis=0), axis=1).sum())
    points = plan.trajectory(np.linspace(0, plan.trajectory.duration, 500))
    gaps = np.linalg.norm(points - points.clip(wall.lower, wall.upper), axis=1)
    assert points[0] == pytest.approx(start)
    assert gaps.min() >= gap - 1e-8
    assert gaps[np.linalg.norm(points - start, axis=1) > 1].min() >= 0.3 - 1e-8


def test_a_start_in_a_doorway_leaves_on_the_side_of_the_goal():
    door = [Box([0, -5], [0.4, -0.2]), Box([0, 0.2], [0.4, 5])]
    for goal in ([4, 0], [-4, 0]):
        plan = plan_in(hall(2, *door, escape=True), [0.1, 0.02], goal)
        assert plan.cost == pytest.approx(abs(goal[0] - 0.1), abs=0.1)


def test_a_start_inside_an_obstacle_does_not_escape():
    plan = plan_in(hall(2, Ball([0, 0], 1), escape=True), [0.9, 0], [4, 4])
    assert plan.status == "infeasible"


@pytest.mark.parametrize(
    ("lower", "upper"), [([-5, -5, 1], [5, 5, 1]), ([-5, -5, 1, 0], [5, 5, 1, 0])]
)
def test_flat_bounds_keep_the_clearance_in_all_dimensions(lower, upper):
    n = len(lower)
    world = World(Box(lower, upper), [Ball(point(n, 0, 0, 1.6), 0.9)], clearance=0.1)
    plan = plan_in(world, point(n, -2, 0, 1), point(n, 2, 0.2, 1), smooth=True)
    assert 1 - 1e-7 <= plan.cost / around_disc([-2, 0], [2, 0.2], 0.8) <= 1.01
    assert plan.trajectory(np.linspace(0, 3, 30))[:, 2] == pytest.approx(1)
    assert "outside the world" in plan_in(world, point(n, -2, 0, 1.1), point(n, 2, 0, 1)).message


def test_a_planar_world_that_is_a_line():
    world = World(Box([0, 1], [9, 1]), [Polygon([[4, 1.2], [5, 1.2], [5, 3]])], clearance=0.1)
    assert plan_in(world, [1, 1], [8, 1]).cost == pytest.approx(7)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("clearance", [0, 0.3])
def test_ends_past_the_bounds_by_noise_are_moved(dimension, clearance):
    axes, edge = ["pan", "tilt", "roll"][:dimension], 5 - clearance
    planner = gcsplan.Planner(gcsplan.Scene(world=hall(dimension, clearance=clearance), axes=axes))
    start, goal = point(dimension, -edge - 3e-6, 0), point(dimension, 0, edge + 3e-6)
    plan = planner.plan(start, goal, smooth=False)
    assert plan.cost == pytest.approx(edge * np.sqrt(2), rel=1e-9)
    assert "the start was moved into the bounds, by 3e-06 on pan" in plan.message
    assert "the goal was moved into the bounds, by 3e-06 on tilt" in plan.message
    refused = planner.plan(start, point(dimension, 0, edge + 1e-3), smooth=False)
    assert refused.status == "infeasible"
    assert "the goal is out by 0.001 on tilt" in refused.message


def test_a_height_that_is_noisy_meets_flat_bounds():
    world = World(Box([0, 0, 1.1], [9, 9, 1.1]), clearance=0.2)
    plan = plan_in(world, np.float32([1, 1, 1.1]), [4, 5, 1.1], smooth=True)
    assert plan.cost == pytest.approx(5)
    assert plan.trajectory_status == "found"


def test_a_start_does_not_escape_from_an_obstacle_in_a_corner_of_the_bounds():
    world = hall(3, Ball([4.95] * 3, 0.04), escape=True)
    assert "inside obstacle 0" in plan_in(world, [4.95] * 3, [0, 0, 0]).message
