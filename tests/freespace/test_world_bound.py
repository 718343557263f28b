"""The bound over all free space and the proof that no path exists, against closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from world_oracles import around_disc, plan_in

import gcsplan
from gcsplan import Ball, Box, Cylinder, Limits, Mesh, OrientedBox, PointCloud, Scene, World
from gcsplan.deadline import Deadline
from gcsplan.freespace.bounds.separation import Separation
from gcsplan.freespace.bounds.straight import window_of
from gcsplan.freespace.bounds.sweeps import SweptBound
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.planning.metric import metric_of
from tools.fuzz.world_bound import check_cluttered, check_sweeps, check_threaded
from tools.generators.worlds import slab, write_boxes

HALL, WALL = Box([0, 0, 0], [10, 4, 3]), Box([4, 0, 0], [6, 4, 2])
OVER = {"start": [1, 2, 0.5], "goal": [9, 2, 0.5]}
OVER_THE_WALL = 2 + 2 * np.hypot(3, 1.5)
SPACE, LEFT, RIGHT = Box([-4] * 3, [4] * 3), np.array([-3, 0, 0]), np.array([3, 0, 0])
ROUND = around_disc(LEFT, RIGHT, 1.5)
UTM = np.array([5e5, 5.4e6, 300])


def scene_in(bounds, obstacles, clearance, start, goal, **keys):
    world = World(bounds, obstacles, clearance=clearance)
    return Scene(world=world, start=start, goal=goal, **keys)


CLOSED_FORMS = {
    "a wall": (scene_in(HALL, [WALL], 0, **OVER), OVER_THE_WALL),
    "a sheet": (scene_in(HALL, [Box([5, 0, 0], [5, 4, 2])], 0, **OVER), 2 * np.hypot(4, 1.5)),
    "aslant": (
        scene_in(HALL, [WALL], 0, [1, 0.5, 0.5], [9, 3.5, 0.5]),
        np.hypot(OVER_THE_WALL, 3),
    ),
    "weights": (scene_in(HALL, [WALL], 0, **OVER, weights=[2, 1, 3]), 4 + 2 * np.hypot(6, 4.5)),
    "speeds": (
        scene_in(
            HALL, [WALL], 0, **OVER, cost="time", trajectory=Limits(max_velocity=[1, 1, 0.25])
        ),
        2 + 2 * 6,
    ),
    "sets": (
        scene_in(HALL, [WALL], 0, Ball(OVER["start"], 0.4), Box([8, 0, 0], [9, 4, 0.5])),
        np.hypot(3, 1.5) - 0.4 + 2 + np.hypot(2, 1.5),
    ),
    "a ball": (scene_in(SPACE, [Ball([0, 0, 0], 1)], 0.5, LEFT, RIGHT), ROUND),
    "a helix": (
        scene_in(SPACE, [Cylinder([0, 0, 0], 1, 9)], 0.5, [-3, 0, -1], [3, 0, 2]),
        np.hypot(ROUND, 3),
    ),
    "flat bounds": (
        scene_in(Box([-4, -4, 2], [4, 4, 2]), [Ball([0, 0, 0], 2)], 0.5, [-3, 0, 2], [3, 0, 2]),
        ROUND,
    ),
    "far away": (
        scene_in(Box(UTM - 4, UTM + 4), [PointCloud([UTM], 1)], 0.5, UTM + LEFT, UTM + RIGHT),
        ROUND,
    ),
    "the plane": (scene_in(Box([-4] * 2, [4] * 2), [Ball([0, 0], 1)], 0.5, [-3, 0], [3, 0]), ROUND),
}


@pytest.mark.parametrize("name", [name for name in CLOSED_FORMS if name != "speeds"])
def test_the_gap_closes_around_the_optimum(name):
    scene, optimum = CLOSED_FORMS[name]
    plan = gcsplan.solve(scene, smooth=False, world_gap=0.02)
    assert 0.98 * plan.cost <= plan.world_bound <= optimum <= plan.cost + 1e-6
    assert "world gap" not in plan.message


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_sweeps_stay_below_the_optimum_when_asked_for_more(name):
    """A planner caps the bound at its own path's cost, which would hide a false one."""
    scene, optimum = CLOSED_FORMS[name]
    ends, metric, cutoff = (scene.start, scene.goal), metric_of(scene), 1.005 * optimum
    window = window_of(*ends, metric, cutoff)
    sweeps = SweptBound(ObstacleIndex(scene.world), window, *ends, metric)
    while len(sweeps.cover) < 1000:
        assert sweeps.improve(cutoff, Deadline())
    assert 0.96 * optimum <= sweeps.bound <= optimum


@pytest.mark.parametrize("seed", [1, 4, 5, 6])
def test_random_worlds(seed):
    check_cluttered(seed, most_boxes=500)
    check_threaded(seed, most_boxes=500)


def test_the_check_of_the_sweeps_notices_a_path_through_a_wall():
    scene = CLOSED_FORMS["a wall"][0]
    with pytest.raises(AssertionError, match="is above a path"):
        check_sweeps(scene, scene.world, np.array(list(OVER.values())), 500)


def test_the_default_is_the_straight_line_and_listed_regions_have_none():
    assert gcsplan.solve(CLOSED_FORMS["weights"][0], smooth=False).world_bound == pytest.approx(16)
    assert gcsplan.solve(Scene([HALL], **OVER), smooth=False).world_bound is None


def test_a_query_s_obstacles_count_for_that_query_alone():
    planner = gcsplan.Planner(scene_in(HALL, [], 0, **OVER))
    plan = planner.plan(smooth=False, world_gap=0.01, obstacles=[WALL])
    assert 0.99 * OVER_THE_WALL <= plan.world_bound <= OVER_THE_WALL
    assert planner.plan(smooth=False, world_gap=0.01).world_bound == pytest.approx(8)


def test_an_avoided_region_does_not_raise_the_bound():
    world = World(Box([0, 0], [10, 10]), [Box([4, 1], [6, 8])])
    planner = gcsplan.Planner(Scene(world=world, start=[1, 2], goal=[9, 2]))
    best = planner.plan(smooth=False)
    [under] = [name for name, each in best.regions.items() if each.contains([5, 0.9])]
    other = planner.plan(smooth=False, avoid=[under], world_gap=0.01)
    assert other.world_bound == pytest.approx(2 + 2 * np.hypot(3, 1))
    assert other.cost > 15
    assert "the world gap is still open" in other.message


def test_a_gap_that_cannot_close_says_why():
    scene = CLOSED_FORMS["a ball"][0]
    squared = gcsplan.solve(replace(scene, cost="squared"), smooth=False, world_gap=0.1)
    assert (squared.world_bound, "only 0 bounds every path" in squared.message) == (0, True)
    hurried = gcsplan.solve(scene, world_gap=0, time_limit=1)
    assert "still open, at the time limit" in hurried.message
    assert hurried.world_bound <= ROUND
    assert hurried.trajectory is not None


def test_the_summary_states_both_bounds(run, tmp_path):
    CLOSED_FORMS["a wall"][0].save(file := tmp_path / "wall.yaml")
    rows = {line[:14].strip(): line for line in run("solve --no-smooth", file).out.splitlines()}
    assert "no path through the computed regions costs less" in rows["lower bound"]
    assert "no path anywhere in free space costs less; --world-gap" in rows["world bound"]
    plan = json.loads(run("solve --no-smooth --json --world-gap 1%", file).out)
    assert 0.99 * plan["cost"] <= plan["world_bound"] <= OVER_THE_WALL


ROOM = slab([4, 1, 0.5], [7, 3, 2.5], [([4.2, 1.2, 0.7], [6.8, 2.8, 2.3])])
INSIDE = np.array([5.5, 2, 1.5])


def wall_with_window(width):
    return slab([5, -9, -9], [5.2, 13, 12], [([4, 2.1, 1.6], [6, 2.1 + width, 2.5])])


def turned(boxes):
    turn = Rotation.from_euler("xyz", [0.3, 0.2, 0.4]).as_matrix()
    return [OrientedBox(INSIDE + turn @ ((a + b) / 2 - INSIDE), b - a, turn) for a, b in boxes]


def separation(obstacles, clearance, goal):
    scene = scene_in(HALL, obstacles, clearance, OVER["start"], goal)
    found = Separation(ObstacleIndex(scene.world), scene.start, scene.goal)
    return found, found.lines(Deadline(20))


def test_a_sealed_room_is_infeasible():
    plan = plan_in(World(HALL, [Box(*each) for each in ROOM], clearance=0.2), [1, 1, 1], INSIDE)
    assert (plan.status, plan.world_bound) == ("infeasible", None)
    assert "all that can be reached from the goal lies between [4." in plan.message


@pytest.mark.parametrize(("width", "status"), [(0.39, "infeasible"), (0.41, "optimal")])
def test_a_window_is_open_if_the_robot_fits(width, status):
    world = World(HALL, [Box(*each) for each in wall_with_window(width)], clearance=0.2)
    assert plan_in(world, **OVER).status == status


@pytest.mark.parametrize("form", ["abutting boxes", "a mesh", "turned and overlapping"])
def test_a_room_is_sealed_without_any_clearance(tmp_path, form):
    obstacles = {
        "abutting boxes": [Box(*each) for each in ROOM],
        "a mesh": [Mesh(write_boxes(tmp_path / "room.obj", ROOM))],
        "turned and overlapping": turned((a - 0.1, b + 0.1) for a, b in ROOM),
    }
    found, lines = separation(obstacles[form], 0, INSIDE)
    list(lines)
    assert found.is_proved


@pytest.mark.parametrize(("width", "clearance"), [(0.36, 0.2), (0.42, 0.2), (0.02, 0)])
def test_a_turned_window_is_proved_shut_only_if_it_is(width, clearance):
    found, lines = separation(turned(wall_with_window(width)), clearance, OVER["goal"])
    while next(lines, None) is not None and len(found.cover) < 4000:
        pass
    assert found.is_proved == (width < 2 * clearance)


def test_the_cavity_of_a_mesh_is_not_filled(tmp_path):
    shells = [([0, 0, 0], [10, 4, 3]), ([9.5, 0.2, 0.2], [0.5, 3.8, 2.8])]  # the second is mirrored
    found, lines = separation([Mesh(write_boxes(tmp_path / "hollow.obj", shells))], 0, INSIDE)
    assert next(lines, None) is not None
    assert not found.is_proved
