"""Vehicles, movers and fleets on one clock, with plans that are made by hand."""

from dataclasses import replace

import numpy as np
import pytest
from viewer_kit import AWKWARD, artist_of, crossing, layer_of, timed

import gcsplan
from gcsplan import Ball, Box, Fleet, FleetRobot, MovingObstacle, Scene, World
from gcsplan.viewer.interactive.session import Session
from gcsplan.viewer.model import style
from gcsplan.viewer.model.animation import Track


def aisle(obstacles, **plan):
    """A robot of radius 0.5 goes along y = 2, at x = 1 + t."""
    world = World(Box([0, 0], [10, 6]), obstacles, clearance=0.5)
    scene = Scene(start=[1, 2], goal=[9, 2], world=world, trajectory={"max_velocity": 1})
    return artist_of(scene, plan=timed([[1, 2], [9, 2]], [0, 8], **plan))


def covered(session, *points):
    sheet = np.asarray(session.paint())
    pixels = session.camera.pixels(np.array([(*each, 0.0) for each in points])).astype(int)
    return (sheet[pixels[:, 1], pixels[:, 0], 3] > 150).tolist()


def test_a_vehicle_has_its_true_size_at_any_zoom():
    session = Session(aisle([]), {}, (900, 700), 1.0)
    session.key("space", np.zeros(2))
    session.settle(3.0)
    for _ in range(2):
        points = [(4.46, 2), (4.54, 2), (4, 1.54), (4, 1.46), (4.4, 2.4)]
        assert covered(session, *points) == [True, False, True, False, False]
        session.scroll(5, session.camera.pixels(np.array([4.0, 2, 0])))


def test_the_clearance_is_the_distance_to_the_nearest_obstacle_or_border():
    artist = aisle([Ball([5, 3.5], 0.75, name="pillar")])
    (panel,) = layer_of(artist, "limits").charts.panels
    x = 1 + panel.times[0]
    expected = np.min([np.hypot(x - 5, 1.5) - 0.75, x, 10 - x, 2 + 0 * x], axis=0)
    assert panel.curves[0].values == pytest.approx(expected)
    assert panel.curves[0].limits == (0.5,)
    assert layer_of(artist, "closest").legend[0].text == "closest: 0.75, to pillar, at 4.00 s"


def test_movers_play_on_the_plans_clock_and_a_still_shows_the_closest_approach(shoot):
    # From the time 100 on, the cart's lower side comes down from y = 5 to 2.75, over x = 4 to 6.
    motion = {"times": [100, 104, 108], "offsets": [[0, 0], [0, -2.25], [0, 0]]}
    cart = MovingObstacle(Box([4, 5], [6, 5.5], name="cart"), motion)
    door = MovingObstacle(Box([8, 4], [9, 5], name="door"), during=(0, 102))
    walker = MovingObstacle(Ball([1, 5], 0.4), {"velocity": [0.25, 0], "start_time": 100})
    shot = shoot(aisle([cart, door, walker], start_time=100.0))
    assert "closest: 0.75, to cart, at 104.00 s" in shot.legend
    assert shot.drawing.track.clock(shot.drawing.moment) == "t = 104.00 s"
    purple = [(4.1, 3.1), (2.3, 5.1)]
    white = [(4.3, 5.3), (8.5, 4.5), (2.45, 5.2), (1.1, 5.2)]
    assert [shot.tint(*each) for each in purple + white] == ["purple"] * 2 + ["white"] * 4
    assert shot.tint(5.3, 1.8) == "green"
    assert shot.drawing.layers["movers"].figure.during[1, 1] == 0.25


def test_movers_play_with_no_plan_until_they_have_left():
    walker = MovingObstacle(Ball([1, 5], 0.5), {"velocity": [2, 0]})
    scene = Scene(world=World(Box([0, 0], [10, 6]), [walker]), trajectory={"max_velocity": 1})
    assert artist_of(scene, solve=False).drawing({}).track.duration == pytest.approx(9.5 / 2)


def test_a_fleet_and_its_closest_approach(shoot):
    scene, plan = crossing()
    artist = artist_of(scene, plan=plan)
    shot = shoot(artist)
    assert f"closest: 1.41, between east and {AWKWARD}, at 6.00 s" in shot.legend
    assert shot.drawing.caption[0] == "2 robots  ·  feasible  ·  makespan 10 s"
    assert [shot.tint(6.3, 5.2), shot.tint(4.7, 3.8), shot.tint(6.45, 5.4)] == [
        "blue",
        "orange",
        "white",
    ]
    (crowd,) = shot.drawing.layers["robot"].crowds
    assert crowd.at(0.95)[:, :2] == pytest.approx(np.array([[9, 5], [5, 7.5]]))
    panel = layer_of(artist, "limits").charts.panels[1]
    t = panel.times[0]
    assert panel.curves[0].values == pytest.approx(np.hypot(t.clip(1, 9) - 5, t.clip(3, 10) - 7))


def test_a_separation_for_each_axis_is_drawn_and_measured_as_an_ellipsoid():
    scene, plan = crossing()
    artist = artist_of(replace(scene, fleet=Fleet(scene.fleet.robots, [1, 2])), plan=plan)
    body, envelope = layer_of(artist, "robot").crowds
    assert (body.radii[0].tolist(), envelope.radii[0].tolist()) == ([0.5, 0.5, 0], [0.5, 1, 0])
    # (t − 5)² + (t − 7)² / 4 is least at t = 5.4, where it is 0.8.
    text = layer_of(artist, "closest").legend[0].text
    assert text.startswith("closest: 89.4% of the separation")
    assert text.endswith("at 5.40 s")


def test_stuck_robots_are_red_and_another_fleets_plan_is_refused():
    scene, _ = crossing()
    ends = layer_of(artist_of(scene, plan=gcsplan.Plan(status="unknown", stuck=("east",))), "ends")
    assert [(each.text, each.color) for each in ends.labels] == [("east", style.RED)]
    with pytest.raises(gcsplan.InputError, match="another fleet"):
        artist_of(scene, plan=crossing(("a", "b"))[1])


def test_a_thousand_robots_make_a_few_marks():
    starts = [[1 + k % 40, 1 + k // 40] for k in range(1000)]
    plans = [timed([at, np.add(at, 5)], [0, 8], name=str(k)) for k, at in enumerate(starts)]
    fleet = Fleet([FleetRobot(*each.waypoints) for each in plans])
    world = World(Box([0, 0], [50, 40]), clearance=0.3)
    scene = Scene(world=world, fleet=fleet, trajectory={"max_velocity": 1})
    artist = artist_of(scene, plan=gcsplan.Plan(status="feasible", robots=tuple(plans)))
    session = Session(artist, {"trajectory": True, "ends": True}, (900, 700), 1.0)
    assert sum(len(each.marks) + len(each.crowds) for each in session.layers.values()) < 20
    session.time = 1.0
    assert covered(session, (45, 30), (6, 6), (45, 29.5), (3, 3)) == [True, True, False, False]


@pytest.mark.parametrize(
    ("duration", "speed"), [(1, 1), (20, 1), (21, 2), (345, 20), (0.4, 0.2), (1e-3, 5e-4), (0, 1)]
)
def test_a_motion_plays_in_real_time_or_says_its_speed(duration, speed):
    track = Track(np.array([0.0, duration]), np.zeros((0, 3)), "s")
    assert track.speed == pytest.approx(speed)
    assert track.pace == ("real time" if speed == 1 else f"{speed:g}× speed")
    assert 1 <= track.playing_seconds <= 20
