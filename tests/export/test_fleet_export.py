"""A fleet's files, read back here and sampled."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from fleet_oracle import least_gap

import gcsplan
from gcsplan import Box, Fleet, FleetRobot, InputError, Scene, To, World

RADII = np.array([0.3, 0.3, 0.6])
NAMES = ("a", "../A", "A")
pytestmark = pytest.mark.filterwarnings("ignore:no Crazyflie can fly", "ignore:to keep their")


@pytest.fixture(scope="module")
def scene():
    """The last robot's zigzag has more segments than a Crazyflie has room for."""
    zigzag = [To([1 + 0.5 * k, 0.5 + 0.4 * (k % 2), 1], wait=0.5 * (k == 2)) for k in range(6)]
    robots = [
        FleetRobot([0.5, 2, 1], [3.5, 2, 1], name=NAMES[0]),
        FleetRobot([3.5, 2, 1], [0.5, 2, 1], name=NAMES[1]),
        FleetRobot([0.5, 0.5, 1], steps=zigzag, name=NAMES[2]),
    ]
    world, limits = World(Box([0, 0, 0], [4, 3, 2]), clearance=0.15), gcsplan.Limits(1, 2)
    return Scene(world=world, trajectory=limits, fleet=Fleet(robots, RADII), axes=list("xyz"))


@pytest.fixture(scope="module")
def plan(scene):
    return gcsplan.solve(scene, gap=0.6, time_limit=math.inf)


def flown(file, times, order=0):
    """As the firmware does it, from single precision."""
    rows = np.loadtxt(file, delimiter=",", skiprows=1, dtype=np.float32).astype(float)
    assert len(rows) <= 31
    knots = np.append(0, rows[:, 0].cumsum())
    times = times.clip(0, knots[-1])
    piece = knots[1:-1].searchsorted(times)
    powers = np.polynomial.polynomial.polyder(rows[:, 1:25].reshape(-1, 3, 8), order, axis=2)
    return (powers[piece] * (times - knots[piece])[:, None, None] ** np.arange(8 - order)).sum(2)


def test_crazyflies_stay_apart_after_the_refit(plan, tmp_path):
    assert len(plan.robots[2].trajectory.segments) > 31
    gcsplan.export_plan(plan, tmp_path / "cf.csv", "crazyflie")
    files = [tmp_path / f"cf-{name}.csv" for name in ("a", "_._A", "A_2")]
    assert sorted(tmp_path.iterdir()) == sorted(files)
    slowdown = np.loadtxt(files[0], delimiter=",", skiprows=1)[:, 0].sum() / plan.robots[0].cost
    times = np.arange(0, 1.1 * plan.makespan, 1e-3)
    assert 1 - 1e-6 <= slowdown < 1.1
    assert least_gap([flown(each, times) for each in files], RADII) >= 1
    for file, robot in zip(files, plan.robots, strict=True):
        assert np.abs(flown(file, times) - robot.trajectory(times / slowdown)).max() <= 1e-4
        assert np.linalg.norm(flown(file, times, 2), axis=1).max() <= 2.001


def test_ros_gets_a_message_for_each_robot(plan, tmp_path):
    gcsplan.export_plan(plan, tmp_path, "ros-trajectory")
    messages = gcsplan.export_message(plan, "ros-trajectory")
    assert tuple(messages) == NAMES
    assert yaml.safe_load((tmp_path / "a.yaml").read_text()) == messages["a"]
    for robot, path in zip(
        plan.robots, gcsplan.export_message(plan, "ros-path").values(), strict=True
    ):
        stamp = path["poses"][-1]["header"]["stamp"]
        assert stamp["sec"] + 1e-9 * stamp["nanosec"] == pytest.approx(robot.cost)


def test_timed_waypoints_keep_their_corners_and_waits(scene, tmp_path):
    plan = gcsplan.solve(scene, smooth=False, gap=0.5, time_limit=math.inf)
    gcsplan.export_plan(plan, tmp_path / "{name}.txt", "csv", dt=5)
    for name, robot in zip(("a", "_._A", "A_2"), plan.robots, strict=True):
        rows = np.loadtxt(tmp_path / f"{name}.txt", delimiter=",", skiprows=1, usecols=range(4))
        joined = [np.interp(robot.times, rows[:, 0], axis) for axis in rows[:, 1:].T]
        assert np.allclose(np.transpose(joined), robot.waypoints)
    with pytest.raises(InputError, match="without --no-smooth"):
        gcsplan.export_plan(plan, tmp_path / "cf.csv", "crazyflie")


def test_nothing_is_written_unless_the_files_keep_all_apart(plan, tmp_path):
    with pytest.raises(InputError, match=r"robots 'a' and '\.\./A' are nearer.*a smaller dt"):
        gcsplan.export_plan(plan, tmp_path / "rows.csv", "csv", dt=20)
    for format in ("crazyflie", "ros-trajectory", "ros-path"):
        with pytest.raises(InputError, match="as written, at"):
            gcsplan.export_plan(replace(plan, separation=3 * RADII), tmp_path, format)
    assert not list(tmp_path.iterdir())
