"""Worlds whose axes wrap."""

import numpy as np
import pytest
from world_oracles import around_disc

import gcsplan
from gcsplan import Ball, Box, InputError, Polygon, Scene, World
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.turns import moved
from tools.fuzz.world_bound import check_periodic
from tools.generators.sensed import OCCUPIED, octomap_bytes
from tools.generators.worlds import write_boxes

PI = np.pi


def drum(obstacles, size=2, clearance=0.0):
    """The first axis wraps."""
    bounds = Box([-PI, *[-2] * (size - 1)], [PI, *[2] * (size - 1)])
    return gcsplan.Planner(Scene(world=World(bounds, obstacles, clearance=clearance), periodic=[0]))


def spot(size, *first):
    return np.pad(np.array(first, dtype=float), (0, size - len(first)))


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("turns", [0, -3])
def test_the_way_round_a_ball_on_the_seam(size, turns):
    start = spot(size, PI - 1.2 + 2 * PI * turns)
    planner = drum([Ball(spot(size, -PI), 0.5)], size, 0.2)
    plan = planner.plan(start, spot(size, 1.2 - PI), world_gap=0.02)
    assert 0.98 * plan.cost <= plan.world_bound <= around_disc([-1.2], [1.2], 0.7) <= plan.cost
    assert plan.waypoints[[0, -1]] == pytest.approx(np.array([start, start + spot(size, 2.4)]))
    flown = plan.trajectory(np.linspace(0, plan.trajectory.duration, 500))
    assert np.linalg.norm(flown - start - spot(size, 1.2), axis=1).min() >= 0.7 - 1e-7


@pytest.mark.parametrize("size", [1, 2, 3])
def test_one_wall_sends_the_path_the_long_way_and_two_stop_it(size):
    first, second = (
        Box([at, *[-3] * (size - 1)], [at + 0.1, *[3] * (size - 1)]) for at in (0, 3.1)
    )
    planner, ends = drum([first], size), (spot(size, -1), spot(size, 1))
    plan = planner.plan(*ends, smooth=False, world_gap=0.01)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(2 * PI - 2))
    assert plan.world_bound == pytest.approx(2 * PI - 2)
    assert planner.plan(*ends, smooth=False, obstacles=[second]).status == "infeasible"


def test_a_band_is_proved_to_have_no_end():
    plan = drum([Box([-PI, 0], [PI, 0.1])]).plan([0, -1], [0, 1])
    assert (plan.status, plan.method) == ("infeasible", "cover")


def test_a_screw_takes_several_turns():
    thread = Polygon([[-5 * PI, -2.5], [5 * PI, 2.5]])  # it rises by 1 a turn
    plan = drum([thread], clearance=0.01).plan([0, -1.5], [0, 1.5], smooth=False, world_gap=0.01)
    assert 0.99 * plan.cost <= plan.world_bound <= plan.cost == pytest.approx(np.hypot(6 * PI, 3))


def test_a_blocked_end_is_named_in_any_turn():
    plan = drum([Ball([PI, 0], 0.5, name="post")]).plan([0, 0], [-PI + 0.1, 0])
    assert plan.status == "infeasible"
    assert "inside obstacle 'post'" in plan.message


def test_a_replan_avoids_a_new_obstacle_of_another_turn():
    planner = drum([], clearance=0.1)
    plan = planner.replan(planner.plan([2.5, 0], [-1.5, 0]), 0.3, obstacles=[Ball([-2.4, 0], 0.3)])
    flown = plan.trajectory(np.linspace(0, plan.trajectory.duration, 500))
    assert np.linalg.norm(flown - [2 * PI - 2.4, 0], axis=1).min() >= 0.4 - 1e-7
    assert flown[-1] == pytest.approx([2 * PI - 1.5, 0])


def test_routes_go_either_way_round():
    plans = drum([]).routes(2, [-1, 0], [1, 0], smooth=False)
    assert [plan.cost for plan in plans] == pytest.approx([2, 2 * PI - 2])


@pytest.mark.parametrize("seed", [1, 2])
def test_random_worlds(seed):
    check_periodic(seed)


def test_every_type_of_obstacle_is_moved_whole(tmp_path):
    (tmp_path / "map.bt").write_bytes(octomap_bytes(np.full((1, 1, 1), OCCUPIED), (0, 0, 0), 1))
    obstacles = [
        gcsplan.Cylinder([0, 0, 0], 1, 2),
        gcsplan.Capsule([[0, 0, 0], [1, 1, 0]], 0.5),
        gcsplan.OrientedBox([0, 0, 0], [1, 2, 3], [0.1, 0.2, 0.3]),
        gcsplan.Mesh(write_boxes(tmp_path / "box.obj", [([0, 0, 0], [1, 2, 1])])),
        gcsplan.OctoMap(tmp_path / "map.bt", "free"),
        gcsplan.PointCloud(np.eye(3), 0.1),
        Polygon([[-2, -2], [2, -2], [0, 2]], [[[-1, -1], [1, -1], [0, 1]]]),
    ]
    for obstacle in obstacles:
        size = obstacle.dimension
        points, shift = np.random.default_rng(0).uniform(-2, 2, (50, size)), spot(size, 2 * PI)
        here, there = (
            ObstacleIndex(World(Box([-20] * size, [20] * size), [each])).nearest(at, 9)[0]
            for each, at in ((obstacle, points), (moved(obstacle, shift), points + shift))
        )
        assert there == pytest.approx(here)


def test_bounds_must_span_a_turn_and_a_typed_pi_is_warned_of():
    with pytest.raises(InputError, match="must span a whole turn"):
        Scene(world=World(Box([0, 0], [6, 1])), periodic=[0])
    with pytest.raises(InputError, match="a map has a border"):
        Scene(world=World(map=gcsplan.GridMap(np.zeros((7, 7)), 1)), periodic=[0])
    with pytest.warns(UserWarning, match=r"gap of 0\.0032 at the seam"):
        Scene(world=World(Box([-3.14, 0], [3.14, 3]), [Box([-3.14, 1], [3.14, 2])]), periodic=[0])
