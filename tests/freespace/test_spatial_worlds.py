import pickle
import re

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from world_oracles import (
    around_disc,
    cover_of,
    decomposed,
    distance_between,
    plan_in,
    planar_shortest,
)

import gcsplan
from gcsplan import Ball, Box, Cylinder, Ellipsoid, Mesh, Point, Polytope, World
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.filling import free_samples
from gcsplan.freespace.growth.regions import grow, inflate
from gcsplan.freespace.obstacles.polytope import Polytopes
from tools.generators.worlds import office_boxes, slab, write_boxes

ROOM = Box([0, 0, 0], [10, 10, 10])
seeds = st.integers(0, 10**6)


def saved(folder, *parts):
    trimesh.util.concatenate(parts).export(folder / "part.stl")
    return Mesh(folder / "part.stl")


def cube(low, high):
    return trimesh.creation.box(
        bounds=np.broadcast_to(np.array([low, high]).reshape(2, -1), (2, 3))
    )


def random_world(seed, folder):
    """The world, and its convex pieces."""
    random, n = np.random.default_rng(seed), (3, 4, 3, 3)[seed % 4]
    kinds = [
        lambda at: Box(at, at + random.uniform(-0.5, 4, n).clip(0)),
        lambda at: Ball(at, random.uniform(0, 2)),
        lambda at: Ellipsoid(
            at, random.uniform(-0.3, 3, n).clip(0), np.linalg.qr(random.normal(size=(n, n)))[0]
        ),
        lambda at: Polytope(vertices=at + random.uniform(-3, 3, (random.integers(2, 8), n))),
        lambda at: Cylinder(at, *random.uniform(0, 2, 2), random.normal(size=3)),
    ][: 5 if n == 3 else 4]
    obstacles = [kind(random.uniform(2, 8, n)) for kind in kinds]
    pieces = list(obstacles)
    if n == 3:
        soup = random.uniform(1, 9, (4, 1, 3)) + random.uniform(-3, 3, (4, 3, 3))
        obstacles.append(
            saved(folder, trimesh.Trimesh(soup.reshape(-1, 3), np.arange(12).reshape(4, 3)))
        )
        pieces += list(obstacles[-1].triangles)
    return World(Box([0] * n, [10] * n), obstacles, clearance=random.choice([0, 0.1, 0.4])), pieces


def check_regions(world, pieces, regions):
    for region in regions:
        assert (region.lower >= world.lower + world.clearance - 1e-6).all()
        assert (region.upper <= world.upper - world.clearance + 1e-6).all()
        least = min(distance_between(region, piece) for piece in pieces)
        assert least >= max(world.clearance - 1e-7, 1e-6)


@settings(derandomize=True, deadline=None, max_examples=4)
@given(seeds)
def test_no_region_is_nearer_to_an_obstacle_than_the_clearance(tmp_path_factory, seed):
    world, pieces = random_world(seed, tmp_path_factory.mktemp("soup"))
    prepared, n = decomposed(world), world.dimension
    along = prepared.cover(Point([0.5] * n), Point([9.5] * n), Deadline()).sets
    obstacles = ObstacleIndex(world)
    samples = free_samples(obstacles, 200, seed)
    large = [
        inflate(obstacles, point, samples).bounded(obstacles.free_lower, obstacles.free_upper)
        for point in samples[:4]
    ]
    assert along
    check_regions(world, pieces, [*along[:6], *(Polytope(each.A, each.b) for each in large)])


@settings(derandomize=True, deadline=None, max_examples=4)
@given(seeds)
def test_distances_from_segments_and_the_regions_around_them(tmp_path_factory, seed):
    world, pieces = random_world(seed, tmp_path_factory.mktemp("soup"))
    obstacles, random = ObstacleIndex(world), np.random.default_rng(seed)
    for ends in random.uniform(1, 9, (6, 2, world.dimension)):
        true = min(distance_between(Polytope(vertices=ends), piece) for piece in pieces)
        assert not obstacles.clear(ends[:1], ends[1:], true + 1e-4)[0]
        if true > world.clearance + 0.02:  # the oracle's cylinders are a little thin
            assert obstacles.clear(ends[:1], ends[1:], true - 0.01)[0]
            assert grow(obstacles, *ends).holds(ends).all()


def test_regions_keep_clear_of_a_fine_and_uneven_mesh(tmp_path):
    random, ball = np.random.default_rng(0), trimesh.creation.icosphere(4, 3)
    ball.vertices = 5 + ball.vertices * random.uniform(0.98, 1.02, (len(ball.vertices), 1))
    mesh = saved(tmp_path, ball)
    obstacles = ObstacleIndex(World(ROOM, [mesh], clearance=0.2))
    for start in random.uniform(0.2, 1.8, (8, 3)):
        region = grow(obstacles, start, end := start + np.array([7, 0.5, 0]))
        assert region.holds(np.array([start, end])).all()
        beyond = (mesh.triangles @ region.A.T).min(axis=1) - region.b
        assert beyond.max(axis=1).min() >= 0.2 - 1e-12


@pytest.mark.parametrize("dimension", [4, 7])
def test_nearest_points_of_a_polytope_one_by_one_and_together(dimension):
    random = np.random.default_rng(dimension)
    polytope = Polytope(vertices=random.uniform(2, 8, (dimension + 3, dimension)))
    points = random.uniform(0, 10, (60, dimension))
    nearest = Polytopes([polytope]).project(np.zeros(60, dtype=int), points)
    assert (nearest @ polytope.A.T - polytope.b).max() < 1e-9
    # No vertex lies beyond the plane through the nearest point.
    ways = points - nearest
    assert (ways @ polytope.vertices.T - (ways * nearest).sum(axis=1)[:, None]).max() < 1e-8


@pytest.mark.parametrize("dimension", [3, 5])
def test_around_a_ball(dimension):
    start, goal = np.eye(dimension)[0] * 3, np.eye(dimension)[1] / 2 - np.eye(dimension)[0] * 3
    bounds, ball = Box([-5] * dimension, [5] * dimension), Ball([0] * dimension, 1.7)
    plan = plan_in(World(bounds, [ball], clearance=0.3), start, goal)
    assert plan.status == "optimal"
    assert "computed from the world" in plan.message
    assert 1 - 1e-7 <= plan.cost / around_disc(start, goal, 2) <= 1.01


def test_around_a_pillar_in_a_helix():
    world = World(ROOM, [Cylinder([5, 5, 5], 1.5, 10)], clearance=0.5)
    true = np.hypot(around_disc([-3, 0], [3, 0.5], 2), 7)
    assert 1 - 1e-7 <= plan_in(world, [2, 5, 1], [8, 5.5, 8]).cost / true <= 1.01


def test_on_a_line():
    world = World(Box([0], [10]), [Box([6], [7])], clearance=0.5)
    assert plan_in(world, [1], [5.5]).cost == pytest.approx(4.5)
    assert plan_in(world, [1], [9]).status == "infeasible"


def test_an_empty_world():
    assert plan_in(World(ROOM), [0, 0, 0], [3, 4, 0]).cost == pytest.approx(5)
    assert plan_in(World(ROOM), [1, 1, 1], [1, 1, 1]).cost == pytest.approx(0)


def window_world(folder, side):
    """A slanted wall with one square window, at the origin."""
    boxes = slab(
        [-0.1, -9, -9], [0.1, 9, 9], [([-1, -side / 2, -side / 2], [1, side / 2, side / 2])]
    )
    wall = Mesh(write_boxes(folder / "wall.obj", boxes), rotation=[0.4, 0.1, 0.2])
    return World(Box([-4, -4, -4], [4, 4, 4]), [wall], clearance=0.25), wall


def test_through_a_window_with_a_millimetre_to_spare(tmp_path):
    world, wall = window_world(tmp_path, 0.501)
    plan = plan_in(world, [-3, 2, 1], [3, 2, -2], smooth=True)
    assert 1 <= plan.cost / (np.sqrt(14) + np.sqrt(17)) <= 1.05
    points = plan.trajectory(np.linspace(0, plan.trajectory.duration, 400))
    for triangle in wall.triangles:
        nearest = trimesh.triangles.closest_point(np.tile(triangle, (400, 1, 1)), points)
        assert np.linalg.norm(nearest - points, axis=1).min() >= 0.25 - 1e-7


def test_finding_no_path_proves_nothing():
    world = World(ROOM, [Box([4, 0, 0], [5, 10, 9.6])], clearance=0.21)
    cover = cover_of(world, [1, 1, 1], [9, 9, 1])
    assert not cover.sets
    assert not cover.complete
    assert "do not cover all free space" in cover.note


def test_a_door_that_is_just_too_narrow_is_passed_over():
    doors = [([0, 4.76, 0], [9, 5.24, 2]), ([0, 8, 0], [9, 9, 2])]
    walls = [Box(*box) for box in slab([4.9, 0, 0], [5.1, 10, 10], doors)]
    plan = plan_in(World(ROOM, walls, clearance=0.25), [2, 5, 1], [8, 5, 1])
    assert plan.waypoints[:, 1].max() >= 8.25 - 1e-7
    assert plan.cost < 9


def test_offices_match_their_floor_plan(tmp_path):
    boxes = office_boxes((4, 3), seed=4)
    mesh = Mesh(write_boxes(tmp_path / "offices.obj", boxes))
    world = World(Box([0, 0, 0.2], [16, 12, 1.2]), [mesh], clearance=0.3)
    walls = [Box(low[:2], high[:2]) for low, high in boxes if low[2] < 1.2]
    floor_plan = World(Box([0, 0], [16, 12]), walls, clearance=0.3)
    planner = pickle.loads(pickle.dumps(gcsplan.Planner(gcsplan.Scene(world=world))))
    for start, goal in (([1, 1], [15, 11]), ([6, 6], [10, 10])):
        plan = planner.plan([*start, 0.6], [*goal, 0.8], smooth=False)
        assert 1 - 1e-4 <= plan.cost / planar_shortest(floor_plan, start, goal) <= 1.02


def test_the_same_query_gives_the_same_regions_whatever_came_before():
    scene = gcsplan.Scene(world=World(ROOM, [Ball([5, 5, 5], 2)], clearance=0.2))
    fresh, used, ends = (
        decomposed(scene.world),
        decomposed(scene.world),
        (Point([1, 1, 1]), Point([9, 8, 9])),
    )
    used.cover(Point([1, 5, 5]), Point([9, 5, 5]), Deadline())
    assert repr(fresh.cover(*ends, Deadline()).sets) == repr(used.cover(*ends, Deadline()).sets)
    assert used.cover(*ends, Deadline()) is used.cover(*ends, Deadline())


def without_faces(mesh, count):
    return trimesh.Trimesh(mesh.vertices, mesh.faces[count:])


def inverted(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.faces[:, ::-1])


@pytest.mark.parametrize(
    ("parts", "solid"),
    [
        ([cube(2, 8)], True),
        ([inverted(cube(2, 8))], True),
        ([cube(2, 8), inverted(cube(2, 8))], True),
        ([cube(2, 6), inverted(cube(4, 8))], True),
        ([cube(2, 8), cube(3, 7)], True),
        ([cube(2, 8), cube([8, 2, 2], [9, 8, 8])], True),
        ([cube(2, 8), trimesh.Trimesh([[2, 2, 2], [8, 2, 2], [5, 0, 0]], [[0, 1, 2]])], True),
        ([cube(2, 8), inverted(cube(3, 7))], False),
        ([without_faces(cube(2, 8), 1)], False),
    ],
)
def test_closed_parts_are_solid(tmp_path, parts, solid):
    obstacles = ObstacleIndex(World(ROOM, [saved(tmp_path, *parts)], clearance=0.1))
    assert obstacles.free(np.array([[5.0, 5, 5], [5, 5, 1], [1, 1, 9]]), 0.1).tolist() == [
        not solid,
        True,
        True,
    ]


def test_a_mirrored_part_between_the_walls_of_a_larger_one_is_solid(tmp_path):
    ring = trimesh.creation.annulus(3, 4, 6, sections=8).apply_translation([5, 5, 5])
    mirrored = cube(4, 6)
    mirrored.invert()
    obstacles = ObstacleIndex(World(ROOM, [saved(tmp_path, ring, mirrored)], clearance=0.1))
    assert obstacles.free(np.array([[5.0, 5, 5], [5, 5, 7]]), 0.1).tolist() == [False, True]


def test_no_region_grows_inside_a_solid(tmp_path):
    cover = cover_of(World(ROOM, [saved(tmp_path, cube(2, 8))], clearance=0.1))
    assert cover.sets
    assert not any(region.contains([5, 5, 5]) for region in cover.sets)


@pytest.mark.parametrize("meshed", [False, True])
@pytest.mark.parametrize(
    ("start", "words", "free"),
    [
        ([3.9, 5, 5], "is 0.1 from obstacle 0", [3.7, 5, 5]),
        ([4.5, 5, 5], "is inside obstacle 0", [3.7, 5, 5]),
        ([1, 1, -2], "is outside the world", [1, 1, 0.3]),
    ],
)
def test_a_blocked_start_is_told_the_nearest_free_point(tmp_path, meshed, start, words, free):
    block = saved(tmp_path, cube(4, 6)) if meshed else Box([4, 4, 4], [6, 6, 6])
    world = World(ROOM, [block], clearance=0.3)
    plan = plan_in(world, start, [1, 9, 1])
    assert plan.status == "infeasible"
    assert words in plan.message
    told = [float(x) for x in re.search(r"free point is \[(.*?)\]", plan.message)[1].split(",")]
    assert told == pytest.approx(free, abs=0.011)
    assert plan_in(world, told, [1, 9, 1]).status == "optimal"


@pytest.mark.parametrize("clearance", [0, 0.25])
def test_ends_exactly_at_the_clearance_are_free(clearance):
    world = World(ROOM, [Box([4, 0, 0], [6, 10, 2])], clearance=clearance)
    plan = plan_in(world, [5, 5, 2 + clearance], [6 + clearance, 5, 1], smooth=True)
    assert 1 - 1e-7 <= plan.cost / (2 + np.pi / 2 * clearance) <= 1.01
    assert plan.trajectory is not None


def test_a_path_goes_around_a_wall_without_thickness():
    plan = plan_in(World(ROOM, [Box([5, 0, 0], [5, 10, 8])]), [2, 5, 4], [8, 5, 4])
    assert 10 <= plan.cost <= 10.01


def test_a_goal_set_that_is_mostly_inside_an_obstacle():
    world = World(ROOM, [Ball([5, 5, 5], 1.5)], clearance=0.2)
    assert plan_in(world, [1, 5, 5], Ball([5, 5, 5], 2)).cost == pytest.approx(2, rel=1e-3)


def test_mesh_rotations_are_roll_pitch_and_yaw(tmp_path):
    file = write_boxes(tmp_path / "box.obj", [([0, 0, 0], [1, 2, 3])])
    matrix = Rotation.from_euler("xyz", [0.3, -0.5, 1.1]).as_matrix()
    expected = (Mesh(file).triangles * [2, 2, 1]) @ matrix.T + [1, 2, 3]
    for rotation in (matrix, [0.3, -0.5, 1.1]):
        assert Mesh(file, [2, 2, 1], [1, 2, 3], rotation).triangles == pytest.approx(expected)


@pytest.mark.parametrize("dimension", [3, 4])
@pytest.mark.parametrize("height", [0, 1e-6, 1e-4, 1e-3])
def test_a_line_that_grazes_a_table_is_taken(dimension, height):
    rest = [0] * (dimension - 2)
    table = Box([0.5, 0, *np.subtract(rest, 0.5)], [1.5, 1, *np.add(rest, 0.5)])
    world = World(Box([0, 0, *np.subtract(rest, 2)], [6, 2, *np.add(rest, 2)]), [table])
    plan = plan_in(world, [1, 1 + height, *rest], [5, 1, *rest])
    assert plan.cost == pytest.approx(np.hypot(4, height), rel=1e-5)
