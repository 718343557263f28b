"""An arm in its cell: where its links are drawn, and what turns red."""

from dataclasses import replace

import numpy as np
import pytest
from arm_oracle import SCENES
from viewer_kit import artist_of

import gcsplan
from gcsplan.viewer.model import style


@pytest.fixture(scope="module")
def shelf():
    return gcsplan.load_scene(SCENES / "arm.yaml")


def reddish(shot):
    red, green, blue = np.moveaxis(shot.pixels[60:-60], 2, 0)
    return np.argwhere((red > 140) & (green < 0.7 * red) & (blue < 0.7 * red))[:, ::-1] + [0, 60]


def test_the_links_and_the_trace_follow_the_trajectory(shoot, shelf):
    artist = artist_of(shelf)
    shot = shoot(artist, "no-obstacles,no-ends,no-axes")
    trajectory, robot = artist.situation.plan.trajectory, shelf.robot
    poses = shot.drawing.layers["robot"].figure.poses
    hand = list(robot._parts).index("hand")
    for at, time in ((0, 0), (-1, trajectory.duration)):
        moved = poses[at, hand] @ robot._kinematics.links["hand"][1]
        assert moved == pytest.approx(robot.pose(trajectory(time), "hand").matrix, abs=1e-9)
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
