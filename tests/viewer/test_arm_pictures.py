"""An arm in its cell: where its links and loads are drawn, and what turns red."""

from dataclasses import replace

import numpy as np
import pytest
from arm_oracle import SCENES
from viewer_kit import artist_of, layer_of, reloaded, timed

import gcsplan
from gcsplan.viewer.model import style


@pytest.fixture(scope="module")
def shelf():
    return gcsplan.load_scene(SCENES / "arm.yaml")


def reddish(shot):
    red, green, blue = np.moveaxis(shot.pixels[60:-60], 2, 0)
    return np.argwhere((red > 140) & (green < 0.8 * red) & (blue < 0.8 * red))[:, ::-1] + [0, 60]


def test_the_links_and_the_trace_follow_the_trajectory(shoot, shelf):
    artist = artist_of(shelf)
    shot = shoot(artist, "no-obstacles,no-ends,no-axes")
    trajectory, robot = artist.situation.plan.trajectory, shelf.robot
    poses = shot.drawing.layers["robot"].figure.poses
    hand = list(robot._parts).index("hand")
    for at, time in ((0, 0), (-1, trajectory.duration)):
        assert poses[at, hand] == pytest.approx(
            robot.pose(trajectory(time), "hand").matrix, abs=1e-9
        )
    times = np.linspace(0, trajectory.duration, 200)
    trace = np.array([robot.pose(each, "tool").position for each in trajectory(times)])
    fastest = np.linalg.norm(np.diff(trace, axis=0), axis=1).argmax()
    assert shot.shows(trace[fastest], style.SPEEDS[-1], 45)
    assert "the tool's trace" in shot.legend


def test_the_two_bodies_of_a_collision_are_red(shoot, shelf):
    elbow = shelf.robot.pose(shelf.start.center, "forearm").position
    lamp = gcsplan.Ball(elbow + np.array([0, 0, 0.06]), 0.05, name="lamp")
    scene = replace(shelf, world=gcsplan.World(obstacles=[lamp]))
    shot = shoot(artist_of(scene), "no-ends,no-axes")
    (entry,) = [text for text in shot.legend if text.startswith("colliding")]
    assert entry.endswith("and lamp")
    assert np.linalg.norm(reddish(shot) - shot.spot(lamp.center), axis=1).min() < 5
    apart = replace(scene, world=gcsplan.World(obstacles=[gcsplan.Ball([0, 0.5, 0], 0.05)]))
    assert len(reddish(shoot(artist_of(apart, solve=False), "no-ends,no-axes"))) == 0


SLIDER = """<robot name="slider">
  <link name="base"/>
  <link name="cart">
    <visual><origin xyz="0 0 0.25"/><geometry><mesh filename="{mesh}" scale="2 2 2"/></geometry>
      <material name="paint"><color rgba="1 0 0 1"/></material></visual>
    <collision><geometry><sphere radius="0.1"/></geometry></collision>
  </link>
  <joint name="x" type="prismatic"><parent link="base"/><child link="cart"/><axis xyz="1 0 0"/>
    <limit lower="-1" upper="1" velocity="1" effort="1"/></joint>
</robot>"""


def slider(folder, mesh="fin.obj", **world):
    """A ball of radius 0.1 that goes from x = −1 to 1 in 2 s, and looks like one triangle."""
    (folder / "fin.obj").write_text("v 0 0 0\nv 0.1 0 0\nv 0 0 0.1\nf 1 2 3\n")
    (folder / "slider.urdf").write_text(SLIDER.format(mesh=mesh))
    robot = gcsplan.Robot(folder / "slider.urdf")
    scene = gcsplan.Scene(start=[-1], goal=[1], robot=robot, world=gcsplan.World(**world))
    return artist_of(scene, plan=timed([[-1], [1]], [0, 2]))


def test_visual_meshes_are_drawn_and_collision_shapes_are_a_layer(tmp_path):
    artist = slider(tmp_path)
    ((fin,),) = layer_of(artist, "robot").figure.parts
    assert sorted(fin.points.tolist()) == [[0, 0, 0.25], [0, 0, 0.45], [0.2, 0, 0.25]]
    assert fin.color[0] > 4 * fin.color[1]
    assert "collision" not in artist.drawing({}).visible
    for drawn in (layer_of(artist, "collision"), layer_of(slider(tmp_path, "lost.obj"), "robot")):
        assert np.linalg.norm(drawn.figure.parts[0][0].points, axis=1) == pytest.approx(0.1)
        assert drawn.figure.poses[[0, -1], 0, 0, 3] == pytest.approx([-1, 1])


def test_an_arms_clearance_to_what_stands_and_what_moves(tmp_path):
    post = gcsplan.Box([0.2, 0.3, -1], [0.4, 0.5, 1], name="post")
    drone = gcsplan.Ball([0, 0, 1.5], 0.1, name="drone")
    drone = gcsplan.MovingObstacle(drone, {"velocity": [0, 0, -0.5]}, (None, 1.6))
    artist = slider(tmp_path, obstacles=[post, drone], clearance=0.02)
    (panel,) = layer_of(artist, "limits").charts.panels
    (still, moving), (first, second) = panel.curves, panel.times
    beside = np.abs(first - 1 - (first - 1).clip(0.2, 0.4))
    assert still.values == pytest.approx(np.hypot(beside, 0.3) - 0.1, rel=0.011)
    expected = np.where(second <= 1.6, np.hypot(second - 1, 1.5 - second / 2) - 0.2, np.nan)
    assert moving.values == pytest.approx(expected, abs=1e-6, nan_ok=True)
    assert (still.limits, moving.limits) == ((0.02,), (0.02,))
    closest = layer_of(artist, "closest").legend[0].text
    assert closest == "closest: 0.694, between cart and drone, at 1.40 s"


def test_a_floor_without_end_does_not_widen_the_picture(tmp_path):
    floor = gcsplan.Box([-1000, -1000, -1000], [1000, 1000, -0.2])
    frame = slider(tmp_path, obstacles=[floor]).space.frame
    assert -0.3 < frame.lower[2] < -0.2
    assert frame.upper[1] < 0.4


def test_a_grasped_object_moves_with_the_tool_and_stays_where_it_is_released(tmp_path):
    scene = gcsplan.load_scene(SCENES / "pick-and-place.yaml")
    plan = reloaded(gcsplan.solve(scene), tmp_path)
    artist = artist_of(scene, plan=plan)
    figure, when = layer_of(artist, "robot").figure, {each.name: each for each in plan.steps}
    times = np.linspace(0, plan.trajectory.duration, len(figure.poses))
    cans = figure.poses[:, -1] @ [0.64, -0.2, 0.24, 1]
    tools = np.array([scene.robot.pose(each).matrix for each in plan.trajectory(times)])
    before, after = times < when["close"].time, times > when["open"].time
    assert cans[before, :3] - [0.64, -0.2, 0.24] == pytest.approx(0, abs=1e-9)
    held = np.linalg.solve(tools, cans[..., None])[~before & ~after]
    assert np.ptp(held, axis=0).max() < 1e-9
    assert cans[after, 2] == pytest.approx(0.56, abs=1e-3)
    assert np.ptp(cans[after], axis=0).max() < 1e-9
    # It is drawn once, the fingers close on it, and its contacts do not count as a lack of room.
    assert "can" not in [each.name for each in artist.space.room.scene.world.obstacles]
    left, right = (list(scene.robot._parts).index(f"{side}_finger") for side in ("left", "right"))
    widths = np.linalg.norm(figure.poses[:, left, :3, 3] - figure.poses[:, right, :3, 3], axis=1)
    assert widths[before].min() - widths[~before & ~after] == pytest.approx(2 * (0.04 - 0.026))
    clearance, *_, keep = layer_of(artist, "limits").charts.panels
    assert np.nanmin(clearance.curves[0].values) >= 0.004
    (kept,) = keep.curves
    is_shown = np.isfinite(kept.values)
    assert keep.times[0][is_shown].min() == pytest.approx(when["lift"].time)
    axes = [scene.robot.pose(q).matrix[2, 0] for q in plan.trajectory(keep.times[0][is_shown])]
    assert np.cos(kept.values[is_shown]) == pytest.approx(np.negative(axes))
    assert kept.limits == (0.15,)


def test_a_failed_pose_shows_its_ghosts_the_bodies_that_the_message_names_and_its_axes(
    shoot, shelf, tmp_path
):
    goal = gcsplan.Pose("tool", [0.7, 0.24, 0.51], [0, 0.7071068, 0, 0.7071068])
    plan = reloaded(gcsplan.Planner(shelf).plan(goal=goal), tmp_path)
    shot = shoot(artist_of(shelf, plan=plan), "no-axes")
    rejected = shot.drawing.layers["rejected"]
    assert "hand collides with upper board" in plan.message
    assert [label.text for label in rejected.labels] == ["hand", "upper board"]
    assert {"rejected", "colliding: hand and upper board"} <= set(shot.legend)
    for point in (rejected.labels[0].anchors[0], [0.7, -0.25, 0.5]):
        assert np.linalg.norm(reddish(shot) - shot.spot(point), axis=1).min() < 3
    assert np.linalg.norm(reddish(shot) - shot.spot([0.7, -0.25, 0.18]), axis=1).min() > 10
    elbow = shelf.robot.pose(plan._rejected[0].point, "forearm").position
    assert shot.tint(*elbow) != "white"
    ways = np.array([np.diff(mark.points, axis=0)[0] for mark in shot.drawing.layers["ends"].marks])
    turn = [[0, 0, -1], [0, 1, 0], [1, 0, 0]]
    assert ways / np.linalg.norm(ways[0]) == pytest.approx(np.array(turn), abs=1e-6)


def test_a_plan_from_a_file_shows_its_querys_load(shelf, tmp_path):
    load = gcsplan.Attached("tool", gcsplan.Ball([0, 0, 0.01], 0.005, name="pea"))
    scene = replace(shelf, world=None, goal=shelf.start.center + 0.1)
    plan = reloaded(gcsplan.Planner(scene).plan(attached=[load], smooth=False), tmp_path)
    figure = layer_of(artist_of(scene, plan=plan), "robot").figure
    assert figure.parts[-1][0].color == style.ORANGE
    middle = np.append(figure.parts[-1][0].points.mean(axis=0), 1)
    expected = scene.robot.pose(scene.goal.center, "tool").matrix @ [0, 0, 0.01, 1]
    assert figure.poses[-1, -1] @ middle == pytest.approx(expected)
