"""Inverse kinematics, contacts and a cloud's self_filter, against closed forms and Coal."""

import math
import pickle

import coal
import numpy as np
import pytest
import trimesh
from arm_oracle import Oracle, box, cylinder, joint, link, random_robot, sphere, urdf

import gcsplan
from gcsplan import Attached, Ball, InputError, Planner, PointCloud, Pose, Robot, Scene, World
from gcsplan.freespace.collision.own_points import are_near


@pytest.fixture
def elbow(tmp_path):
    """Two links of length 1 in the plane, with a ball of radius 0.1 at the end of each."""
    tip = (sphere(0.1), (1, 0, 0))
    parts = link("base"), link("upper", tip), link("lower", tip), link("tool")
    joints = [
        joint("shoulder", "revolute", "base", "upper"),
        joint("elbow", "revolute", "upper", "lower", at=[(1, 0, 0)]),
        joint("flange", "fixed", "lower", "tool", at=[(1, 0, 0)]),
    ]
    return Robot(urdf(tmp_path, *parts, *joints), tool="tool")


def test_ik_gives_both_elbows_nearest_first_and_only_the_free(elbow):
    planner, goal = Planner(Scene(robot=elbow)), Pose(position=[1, 1, 0], position_tolerance=1e-8)
    both = np.array([[0, 1], [1, -1]]) * math.pi / 2
    assert planner.ik(goal, near=[0, 1]) == pytest.approx(both, abs=1e-6)
    assert planner.ik(goal, {"shoulder": 2, "elbow": -1}) == pytest.approx(both[::-1], abs=1e-6)
    post = Ball([1, 0, 0], 0.1)
    assert planner.ik(goal, [0, 1], obstacles=[post]) == pytest.approx(both[1:], abs=1e-6)
    assert planner.ik(Pose(position=[3, 0, 0])).shape == (0, 2)
    with pytest.raises(InputError, match="near has 1 values, but 2 joints move"):
        planner.ik(goal, [0])
    with pytest.raises(InputError, match="ik is for a robot arm"):
        Planner(Scene([gcsplan.Box([0], [1])])).ik(goal)


def test_contacts_give_each_pair_once_with_its_least_distance(elbow):
    dust = PointCloud([[2, 0.14, 0], [2, -0.12, 0], [2, 0, 0.13]], name="dust")
    cart = gcsplan.MovingObstacle(Ball([1, 5, 0], 0.2, name="cart"), {"velocity": [0, -1, 0]})
    planner = Planner(Scene(robot=elbow, world=World(obstacles=[dust, cart], clearance=0.05)))
    assert planner.contacts([0, 0], time=4.75) == [
        (("upper", "cart"), pytest.approx(-0.05)),
        (("lower", "dust"), pytest.approx(0.02)),
    ]
    assert planner.contacts([1, 0]) == []
    cup = Attached("tool", Ball([-0.95, 0, 0], 0.01, name="cup"))
    assert planner.contacts([1, 0], attached=[cup]) == [(("upper", "cup"), pytest.approx(-0.06))]


@pytest.mark.parametrize("seed", range(2))
def test_contacts_of_every_shape_are_coals(seed, tmp_path):
    robot, random = random_robot(seed, tmp_path), np.random.default_rng(seed)
    (srdf := tmp_path / "none.srdf").write_text("<robot/>")
    robot = Robot(robot.urdf, srdf)
    balls = [Ball(random.uniform(-0.5, 0.5, 3), 0.08, name=f"ball {k}") for k in range(8)]
    planner = Planner(Scene(robot=robot, world=World(obstacles=balls, clearance=0.1)))
    oracle, seen = Oracle(robot, balls, clearance=0.1), 0
    for q in random.uniform(*robot._sampled_range, (10, len(robot.joints))):
        right = {}
        for names, gap, needed in distances(oracle, q):
            if gap < needed:
                right[names] = min(gap, right.get(names, math.inf))
        found = {frozenset(each.bodies): each.distance for each in planner.contacts(q)}
        found = {names: gap for names, gap in found.items() if "l0" not in names or names in right}
        assert found.keys() == right.keys()
        for names, gap in right.items():
            assert max(found[names], 0) == pytest.approx(max(gap, 0), abs=1e-4)
        seen += len(right)
    assert seen > 10


def distances(oracle, q):
    oracle.move(q)
    places = [
        place if frame is None else oracle.data.oMi[frame] * place
        for _, _, frame, place in oracle.solids
    ]
    places = [coal.Transform3s(each.rotation, each.translation) for each in places]
    for i, j, needed in oracle.pairs:
        (one, shape, *_), (other, second, *_) = oracle.solids[i], oracle.solids[j]
        asked = coal.DistanceRequest(), coal.DistanceResult()
        gap = coal.distance(shape, places[i], second, places[j], *asked)
        yield frozenset((one, other)), gap, needed


def test_own_points_are_those_near_the_true_shapes(tmp_path):
    trimesh.creation.annulus(0.2, 0.3, 0.2, sections=96).export(tmp_path / "ring.stl")
    shapes = [
        ('<mesh filename="ring.stl"/>',),
        (box(0.2, 0.4, 0.1), (0, 0, 0.4)),
        (cylinder(0.1, 0.2), (0, 0, -0.4)),
    ]
    robot = Robot(urdf(tmp_path, link("a"), link("b", *shapes), joint("j", "revolute", "a", "b")))
    points = np.random.default_rng(0).uniform(-0.55, 0.55, (5000, 3))
    (x, y, z), around = points.T, np.hypot(*points.T[:2])
    beyond = [
        [abs(around - 0.25) - 0.05, abs(z) - 0.1, 0 * z],
        [abs(x) - 0.2, abs(y) - 0.1, abs(z - 0.4) - 0.05],  # after a quarter turn
        [around - 0.1, abs(z + 0.4) - 0.1, 0 * z],
    ]
    right = np.linalg.norm(np.maximum(beyond, 0), axis=1).min(axis=0)
    clear = abs(right - 0.04) > 3e-4  # the ring is a polygon
    found = are_near(points, robot, np.array([math.pi / 2]), (), 0.04)
    assert (found == (right <= 0.04))[clear].all()
    assert found.sum() > 200


def snapshot():
    """The hand as a camera sees it at (0, 0), and a real point beside where it is at (1, 0)."""
    real = [2.13 * math.cos(1), 2.13 * math.sin(1), 0]
    return PointCloud([[2, 0.1, 0], [2, 0, 0.11], real], self_filter=0.05, name="seen")


def test_a_scenes_cloud_is_filtered_at_its_start_wherever_a_query_starts(elbow, tmp_path):
    world = World(obstacles=[snapshot()], clearance=0.04)
    pickle.loads(pickle.dumps(Scene(robot=elbow, world=world, start=[0, 0]))).save(
        tmp_path / "s.yaml"
    )
    planner = Planner(gcsplan.load_scene(tmp_path / "s.yaml"))
    plan = planner.plan(goal=[-1, 0], smooth=False)
    assert plan.cost == 1
    assert "self_filter dropped 2 of 3 points" in plan.message
    assert "lower is 0.03 from seen" in planner.plan([1, 0], [2, 0]).message


@pytest.mark.parametrize("in_world", [True, False])
def test_without_a_start_the_querys_counts_and_a_replan_keeps_it(in_world, elbow):
    cloud = snapshot()
    planner = Planner(Scene(robot=elbow, world=World(obstacles=[cloud] * in_world, clearance=0.01)))
    given = [cloud] * (not in_world)
    plan = planner.plan([0, 0], [1, 0], obstacles=given)
    back = planner.replan(plan, plan.trajectory.duration, [0, 0], given)
    assert back.trajectory_status == "found"
    assert "dropped 2 of 3" in back.message
    assert planner.verify(back)
    assert planner.verify(plan.trajectory, obstacles=given)


def test_a_cloud_that_is_added_later_is_filtered_where_the_arm_then_is(elbow):
    planner = Planner(Scene(robot=elbow, world=World(clearance=0.01), start=[-1, 0], goal=[0, 0]))
    plan = planner.plan()
    onwards = planner.with_obstacles([snapshot()]).replan(plan, plan.trajectory.duration, [1, 0])
    assert onwards.trajectory_status == "found"
    assert "dropped 2 of 3" in onwards.message


def test_self_filter_needs_an_arm():
    world = World(gcsplan.Box([0, 0, 0], [3, 3, 3]), [snapshot()])
    with pytest.raises(InputError, match="around a robot arm"):
        gcsplan.solve(Scene(world=world, start=[1, 1, 1], goal=[1, 1, 2]))
