"""The ROS 2 messages, against the real definitions and a model of the controller."""

from dataclasses import replace

import numpy as np
import pytest
import yaml
from random_corridors import CORNER, corner_plan
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore
from scipy.interpolate import BPoly

import gcsplan
from gcsplan import Box, InputError, Limits, Scene

STORE = get_typestore(Stores.ROS2_JAZZY)
BASE_TYPES = {"string": str, "float64": float, "int32": int, "uint32": int}


def as_field(value, node):
    kind, detail = node
    if kind == Nodetype.NAME:
        definitions = dict(STORE.fielddefs[detail][1])
        assert value.keys() == definitions.keys()
        return STORE.types[detail](**{k: as_field(value[k], definitions[k]) for k in value})
    if kind == Nodetype.SEQUENCE:
        items = [as_field(item, detail[0]) for item in value]
        return np.array(items) if detail[0][1][0] == "float64" else items
    assert type(value) is BASE_TYPES[detail[0]]
    return value


@pytest.fixture
def exported(tmp_path):
    """The message as a subscriber receives it, after a trip through the wire format."""

    def export(plan, format, **options):
        name = (
            "nav_msgs/msg/Path" if format == "ros-path" else "trajectory_msgs/msg/JointTrajectory"
        )
        gcsplan.export_plan(plan, tmp_path / "message.yaml", format, **options)
        document = yaml.safe_load((tmp_path / "message.yaml").read_text(encoding="utf-8"))
        message = as_field(document, (Nodetype.NAME, name))
        return STORE.deserialize_cdr(STORE.serialize_cdr(message, name), name)

    return export


def seconds(time):
    assert 0 <= time.nanosec < 10**9
    return time.sec + time.nanosec / 1e9


def controller_curve(message):
    """Cubics through positions and velocities, or quintics if there are accelerations."""
    times = [seconds(point.time_from_start) for point in message.points]
    assert (np.diff(times) > 0).all()
    states = [[point.positions, point.velocities, point.accelerations] for point in message.points]
    return BPoly.from_derivatives(times, [[row for row in each if len(row)] for each in states])


@pytest.mark.parametrize("continuity", [1, 2, 3, 4])
@pytest.mark.parametrize(("duration", "dt"), [(None, None), (None, 0.1), (7, None)])
def test_the_controller_rebuilds_the_curve(exported, continuity, duration, dt):
    plan = corner_plan(Limits(2, 1, continuity=continuity, duration=duration))
    message = exported(plan, "ros-trajectory", names=["on", "1e3"], dt=dt)
    curve, times = controller_curve(message), np.linspace(0, plan.trajectory.duration, 997)
    assert message.joint_names == ["on", "1e3"]
    assert not message.points[-1].velocities.any()
    assert curve(times) == pytest.approx(plan.trajectory(times), abs=1e-7)
    assert curve(times, 2) == pytest.approx(plan.trajectory.acceleration(times), abs=1e-4)


@pytest.mark.parametrize("width", [1e-3, 1e-6, 1e-7, 3e-8])
def test_the_controller_keeps_the_limits_through_a_sliver(exported, width):
    regions = [Box([0, 0], [6, 1]), Box([6, 0], [6 + width, 1]), Box([6 + width, 0], [9, 1])]
    pairs = [("0", "1"), ("1", "2")]
    scene = Scene(regions, [0, 0], [9, 1], connections=pairs, trajectory=Limits(2, 1))
    curve = controller_curve(exported(gcsplan.solve(scene), "ros-trajectory", names=["a", "b"]))
    times = np.linspace(curve.x[:-1], curve.x[1:], 9)
    assert np.linalg.norm(curve.derivative(2)(times), axis=-1).max() <= 1.001


def test_what_a_controller_would_reject_is_warned_of(exported):
    plan = corner_plan(Limits(2, 1, goal_velocity=[0, 0.5]))
    with pytest.warns(UserWarning, match="names no axes|does not end at rest") as caught:
        assert exported(plan, "ros-trajectory").joint_names == ["joint1", "joint2"]
    assert len(caught) == 2


def test_lines_between_poses_stay_in_the_regions(exported):
    message = exported(corner_plan(Limits(2, 1)), "ros-path", dt=10, frame="odom", height=0.25)
    assert {pose.header.frame_id for pose in [message, *message.poses]} == {"odom"}
    assert {pose.pose.position.z for pose in message.poses} == {0.25}
    points = np.array([[pose.pose.position.x, pose.pose.position.y] for pose in message.poses])
    between = np.linspace(points[:-1], points[1:], 50)
    assert np.min([each._violation(between) for each in CORNER], axis=0).max() <= 1e-8


def poses_of(message):
    points = np.array([[each.pose.position.x, each.pose.position.y] for each in message.poses])
    stamps = [each.header.stamp.sec + each.header.stamp.nanosec / 1e9 for each in message.poses]
    return points, np.linalg.norm(np.diff(points, axis=0), axis=1), np.array(stamps)


@pytest.mark.parametrize(
    ("options", "step"),
    [({}, 0.1), ({"dt": 0.02}, 0.02), ({"dt": 1}, 0.1), ({"spacing": 0.7}, 0.7)],
)
def test_a_path_without_a_trajectory_is_dense_and_keeps_its_corner(exported, options, step):
    message = exported(corner_plan(None, smooth=False), "ros-path", **options)
    points, steps, stamps = poses_of(message)
    assert message.header.frame_id == "map"
    assert 0.7 * step < steps.min() <= steps.max() <= step
    assert steps.sum() == pytest.approx(np.sqrt(10))
    assert stamps[1:] == pytest.approx(steps.cumsum() * ("dt" in options), abs=2e-9)
    turns = [2 * np.arctan2(at.pose.orientation.z, at.pose.orientation.w) for at in message.poses]
    assert turns == pytest.approx(np.arctan(np.where(points[:, 0] < 1.999, 1 / 3, 3)), abs=1e-5)


def test_a_fast_trajectory_gets_poses_between_its_samples(exported):
    plan = corner_plan(Limits(30, 200))
    points, steps, stamps = poses_of(exported(plan, "ros-path"))
    assert 0.05 < steps.max() <= 0.1
    assert (np.diff(stamps) > 0).all()
    assert points == pytest.approx(plan.trajectory(stamps.clip(0, plan.trajectory.duration)))


def test_a_very_long_path_gets_wider_steps_unless_they_are_given(exported, monkeypatch):
    monkeypatch.setattr("gcsplan.export.ros._MOST_DEFAULT_POSES", 10)
    plan = corner_plan(None, smooth=False)
    with pytest.warns(UserWarning, match="up to 0.316 apart"):
        assert poses_of(exported(plan, "ros-path"))[1].max() < 0.317
    with pytest.raises(InputError, match="choose a larger spacing"):
        exported(plan, "ros-path", spacing=1e-9)


def test_standing_still_exports(exported):
    plan = replace(corner_plan(None, start=[2.5, 2.5]), axes=("x", "y"))
    assert len(exported(plan, "ros-trajectory").points) == 2
    assert exported(plan, "ros-path").poses[0].pose.orientation.w == 1


def test_a_duration_beyond_ros_times_is_refused(exported):
    with pytest.raises(InputError, match="a ROS time holds at most"):
        exported(corner_plan(Limits(duration=3e9)), "ros-trajectory", names=["a", "b"])
