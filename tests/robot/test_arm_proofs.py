"""The proof that an arm is free, against an independent library and where sampling fails."""

import numpy as np
import pytest
import trimesh
from arm_oracle import (
    Oracle,
    assert_free,
    box,
    cylinder,
    joint,
    link,
    random_obstacles,
    random_robot,
    sphere,
    urdf,
)
from scipy.interpolate import BPoly

import gcsplan
from gcsplan.kernels.arm.links import acceleration_bound
from gcsplan.kernels.arm.tables import GAIN, VARIABLE
from gcsplan.planning.arm.cell import Workcell

SEEDS = (0, 1, 2, 4, 5, 6, 7, 11)  # of robots that have room to move


def random_cell(seed, folder):
    robot, clearance = random_robot(seed, folder), 0.01 * (seed % 2)
    world = gcsplan.World(obstacles=random_obstacles(seed), clearance=clearance)
    cell = Workcell(robot, world)
    return world, cell, Oracle(robot, world.obstacles, cell.assumed, clearance)


def postures(robot, seed, *shape):
    return np.random.default_rng(seed).uniform(*robot._sampled_range, (*shape, len(robot.joints)))


@pytest.mark.parametrize("seed", SEEDS)
def test_poses_are_pinocchios(seed, tmp_path):
    robot = random_robot(seed, tmp_path)
    if seed % 2:
        robot = gcsplan.Robot(robot.urdf, joints=robot.joints[:0:-1], hold={"j0": 0.7})
    oracle = Oracle(robot)
    for q in postures(robot, seed, 3):
        for name in robot.links:
            assert robot.pose(q, name).matrix == pytest.approx(oracle.pose(q, name), abs=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_posture_is_free_exactly_when_coal_says_so(seed, tmp_path):
    _, cell, oracle = random_cell(seed, tmp_path)
    points, checker = postures(cell.robot, seed, 120), cell.arm().checker()
    gaps = np.array([oracle.gaps(q, 0.05)[0][0] for q in points])
    assert 0 < (gaps > 0.02).sum() < len(gaps)
    for margin in (0.0, 0.02):
        sure = np.abs(gaps - margin) > 1e-6 + 0.011 * margin
        assert ((checker.faults(points[:, None], margin)[0] < 0) == (gaps > margin))[sure].all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_curve_is_proved_or_has_a_true_fault(seed, tmp_path):
    _, cell, oracle = random_cell(seed, tmp_path)
    checker, starts = cell.arm().checker(), postures(cell.robot, seed, 400, 1)
    curves = starts + 0.3 * (postures(cell.robot, seed + 1, 400, 2 + 4 * (seed % 2)) - starts)
    times = checker.faults(curves)[0]
    assert (times < 0).any()
    assert (times >= 0).any()
    # Only the proof tells the grazing curves apart: the oracle checks those, and our points all.
    dense = np.array([BPoly(curve[:, None], [0, 1])(np.linspace(0, 1, 300)) for curve in curves])
    points = dense[times < 0].reshape(-1, 1, dense.shape[2])
    assert (checker.faults(points)[0] < 0).all()
    near = checker.faults(points, 0.003)[0] >= 0
    assert oracle.least_gap([points[0, 0], *points[near, 0][:100]]) > -1e-7
    for curve, time in list(zip(curves[times >= 0], times[times >= 0], strict=True))[:20]:
        assert oracle.least_gap([BPoly(curve[:, None], [0, 1])(time)]) < 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_no_point_accelerates_faster_than_its_bound(seed, tmp_path):
    kinematics, random = (
        (robot := random_robot(seed, tmp_path))._kinematics,
        np.random.default_rng(seed),
    )
    count, used, step = len(kinematics.joints), 0.0, 1e-4
    for q in postures(robot, seed, 25):
        v, a = random.normal(size=(2, len(q))) * (random.random((2, len(q))) < 0.6)
        poses = kinematics.frames(np.array([q + t * v + t * t * a / 2 for t in (-step, 0, step)]))
        rates = np.abs(
            np.column_stack([v, a])[kinematics.joints[:, VARIABLE]] * kinematics.mounts[:, [GAIN]]
        )
        point = random.normal(size=3) * random.random()
        for first, second in np.argwhere(~np.eye(count, dtype=bool)):
            seen = np.linalg.solve(poses[:, second], poses[:, first]) @ [*point, 1]
            true = np.linalg.norm(seen[0] - 2 * seen[1] + seen[2]) / step**2
            fixed, per_metre = acceleration_bound(
                kinematics.joints, kinematics.mounts, rates, first, second
            )
            used = max(used, (true - 1e-5) / (fixed + per_metre * np.linalg.norm(point) + 1e-12))
    assert 0.9 < used <= 1 + 1e-4


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_plans_of_random_robots_never_touch(seed, tmp_path):
    world, cell, oracle = random_cell(seed, tmp_path)
    planner = gcsplan.Planner(gcsplan.Scene(robot=cell.robot, world=world))
    checker, points = cell.arm().checker(), postures(cell.robot, seed, 200)
    free = points[checker.faults(points[:, None], 0.005)[0] < 0]
    pairs = np.stack([free[:-1], free[1:]], axis=1)
    plans = (planner.plan(*ends, time_limit=1) for ends in pairs[checker.faults(pairs)[0] >= 0][:8])
    assert_free(next(plan for plan in plans if plan.status == "feasible"), oracle, 0.02)


def pointer(folder, shape, lift=True):
    """A tool that swings about z, and that may be lifted by up to 0.5."""
    parts = [
        link("floor"),
        link("slide"),
        link("tool", shape),
        joint("swing", "revolute", "slide", "tool", velocity=50),
    ]
    parts.append(joint("lift", "prismatic" if lift else "fixed", "floor", "slide", limits=(0, 0.5)))
    return gcsplan.Robot(urdf(folder, *parts), joints=["swing", "lift"][: 1 + lift])


def sheet_mesh(folder):
    corners = [[0.5, 0.123, -1], [3, 0.738, -1], [3, 0.738, 0.2], [0.5, 0.123, 0.2]]
    trimesh.Trimesh(corners, [[0, 1, 2], [0, 2, 3]]).export(folder / "sheet.obj")
    return gcsplan.Mesh(folder / "sheet.obj")


THIN = {
    "wire": lambda _: gcsplan.Capsule([[1.9, 0.37, -1], [1.9, 0.37, 0.2]], 0),
    "sheet": lambda _: gcsplan.OrientedBox([1.9, 0.37, -0.4], [1, 1e-4, 1.2], [0, 0, 0.19]),
    "open mesh": sheet_mesh,
    "cloud": lambda _: gcsplan.PointCloud(np.linspace([1.9, 0.37, -0.1], [1.9, 0.37, 0.2], 3001)),
}


@pytest.mark.parametrize("thin", THIN)
@pytest.mark.parametrize("tool", ["rod", "blade"])
def test_a_long_thin_tool_swung_fast_goes_over_what_is_thinner(thin, tool, tmp_path):
    """They are in contact for 1e-4 of the swing or less, so samples would miss it."""
    shape = cylinder(1e-4, 2) if tool == "rod" else box(2e-4, 2e-4, 2)
    robot = pointer(tmp_path, (shape, (1, 0, 0), (0, np.pi / 2, 0)))
    world = gcsplan.World(obstacles=[THIN[thin](tmp_path)])
    scene = gcsplan.Scene(robot=robot, world=world, trajectory={"max_acceleration": 500})
    plan = gcsplan.solve(scene, start=[-2, 0], goal=[2.5, 0])
    angle = np.arctan2(0.738, 3) if thin == "open mesh" else np.arctan2(0.37, 1.9)
    assert plan.cost == pytest.approx(
        np.hypot(2 + angle, 0.2) + np.hypot(2.5 - angle, 0.2), abs=3e-3
    )
    for swing, lift in (
        plan.waypoints.T,
        plan.trajectory(np.linspace(0, plan.trajectory.duration, 5000)).T,
    ):
        assert np.interp(angle, swing, lift) > 0.2


def test_with_no_way_past_a_wire_there_is_no_path_and_no_claim(tmp_path):
    robot = pointer(tmp_path, (sphere(1e-4), (np.hypot(1.9, 0.37), 0, 0)), lift=False)
    scene = gcsplan.Scene(robot=robot, world=gcsplan.World(obstacles=[THIN["wire"](tmp_path)]))
    plan = gcsplan.solve(scene, start=[-2], goal=[2.5], time_limit=0.3)
    assert (plan.status, plan.waypoints, plan.lower_bound) == ("unknown", None, pytest.approx(4.5))


def test_a_mimic_finger_counts_at_its_own_speed(tmp_path):
    """It turns 40 times as far as its leader, so a move of 0.1 sweeps it through the pin."""
    parts = [
        link("palm"),
        link("thumb", (sphere(0.01), (0, 0, 1))),
        link("finger", (sphere(1e-3), (0.3, 0, 0))),
    ]
    parts += [
        joint("grip", "revolute", "palm", "thumb"),
        joint(
            "follow",
            "revolute",
            "palm",
            "finger",
            limits=(-5, 5),
            more='<mimic joint="grip" multiplier="40"/>',
        ),
    ]
    robot = gcsplan.Robot(urdf(tmp_path, *parts))
    pin = gcsplan.Ball(0.3 * np.array([np.cos(2.9), np.sin(2.9), 0]), 1e-3, name="pin")
    planner = gcsplan.Planner(gcsplan.Scene(robot=robot, world=gcsplan.World(obstacles=[pin])))
    assert planner.plan([0], [0.1], time_limit=0.2).status == "unknown"
    assert "finger collides with pin" in planner.plan([0], [2.9 / 40]).message
    plan = planner.plan([0], [0.07])
    assert plan.status == "optimal"
    assert plan.trajectory.limits.max_velocity == pytest.approx([2 / 40])


@pytest.fixture
def ring(tmp_path):
    """A tool that is a ring around z, of radii 0.2 and 0.3. Its hull fills the hole."""
    trimesh.creation.annulus(0.2, 0.3, 0.1, sections=16).export(tmp_path / "ring.stl")
    return pointer(tmp_path, ('<mesh filename="ring.stl"/>',))


@pytest.mark.parametrize(
    ("center", "radius", "status", "words"),
    [
        (0, 0.1, "optimal", ""),
        (0.17, 0.05, "infeasible", "tool collides with peg"),
        (0.25, 0.002, "infeasible", "peg"),
    ],
    ids=["in the hole", "on the surface", "inside the metal"],
)
def test_only_a_meshs_true_shape_makes_an_end_infeasible(ring, center, radius, status, words):
    world = gcsplan.World(obstacles=[gcsplan.Ball([center, 0.01, 0], radius, name="peg")])
    plan = gcsplan.solve(gcsplan.Scene(robot=ring, world=world), start=[0, 0], goal=[0, 0.4])
    assert (plan.status, words in plan.message) == (status, True)


def test_a_simplified_hull_holds_its_whole_mesh(tmp_path):
    mesh = trimesh.creation.icosphere(3).apply_scale([0.3, 0.1, 0.05])
    mesh.export(tmp_path / "egg.ply")
    ((part,),) = pointer(tmp_path, ('<mesh filename="egg.ply"/>',))._parts.values()
    hull = trimesh.PointCloud(part.solids.corners + part.solids.centers).convex_hull
    assert len(hull.vertices) < len(mesh.vertices) / 3
    farthest = trimesh.proximity.closest_point_naive(hull, mesh.vertices)[1].max()
    assert farthest - 1e-7 <= part.solids.radii[0] < 0.004


def test_a_link_inside_a_closed_mesh_is_in_collision(tmp_path):
    trimesh.creation.box([3, 3, 3]).export(tmp_path / "block.stl")
    world = gcsplan.World(obstacles=[gcsplan.Mesh(tmp_path / "block.stl", name="block")])
    scene = gcsplan.Scene(robot=pointer(tmp_path, (sphere(0.1), (1, 0, 0))), world=world)
    plan = gcsplan.solve(scene, start=[0, 0], goal=[1, 0])
    assert (plan.status, plan.message) == ("infeasible", "at the start, tool is inside block")
