"""Keys and the mouse, without a window."""

import math

import numpy as np
import pytest
from viewer_kit import AWKWARD, artist_of, corner

from gcsplan import Ball, Box, ControlProblem, Edge, Graph, Mode, Point, Scene, World
from gcsplan.viewer.interactive.session import HELP, Session
from gcsplan.viewer.model.style import LAYER_KEYS

NOWHERE = np.zeros(2)


def opened(artist):
    return Session(artist, {}, (900, 700), 1.0)


def spot(session, *point):
    return session.camera.pixels(np.append(point, np.zeros(3 - len(point))))


def click(session, pixel):
    session.press(pixel)
    session.release(pixel)


def drag(session, here, there, shift=False):
    """The plan while the end is held, and the one after it is let go."""
    session.press(spot(session, *here))
    session.move(spot(session, *there), shift)
    session.settle(0)
    held = session.artist.situation.plan
    session.release(spot(session, *there))
    session.settle(0)
    session.paint()
    return held, session.artist.situation.plan


def test_each_layer_has_its_own_key(corner_artist):
    keys = [key for name, key in LAYER_KEYS.items() if name != "rejected"]  # an arm has no gap
    assert len({*keys, "h", "q"}) == len(keys) + 2
    session = opened(corner_artist)
    for name in session.overlay.drawing.available:
        before = set(session.layers)
        session.key(LAYER_KEYS[name], NOWHERE)
        assert set(session.layers) ^ before == {name}
    session.key("h", NOWHERE)
    assert session.note == HELP


def test_clicks_go_through_the_regions_under_the_pointer(corner_artist):
    session, notes = opened(corner_artist), set()
    for _ in range(3):
        click(session, spot(session, 3.5, 0.5))
        notes.add(session.note)
    both = {f"hall\nneighbours (2): {AWKWARD}, spare", f"{AWKWARD}\nneighbours (1): hall"}
    assert notes == {*both, ""}
    click(session, spot(session, 2, 3))
    assert session.selected is None


def test_the_slider_and_the_clock_move_the_robot(corner_artist):
    session, trajectory = opened(corner_artist), corner_artist.situation.plan.trajectory
    left, top, right, bottom = session.overlay.slider
    click(session, np.array([left + 0.25 * (right - left), (top + bottom) / 2]))
    session.key("space", NOWHERE)
    session.settle(1.0)
    place = session.overlay.drawing.track.at(session.time)[:2]
    assert place == pytest.approx(trajectory(trajectory.duration / 4 + 1), abs=1e-3)
    session.settle(100.0)
    assert (session.time, session.playing) == (1, False)


def test_dragging_replans_before_the_button_is_released(corner_artist):
    session = opened(corner_artist)
    held, final = drag(session, (3.5, 3.5), (0.5, 2.5))
    assert (held.cost, final.cost) == pytest.approx((2, 2))
    assert final.trajectory is not None
    assert list(session.artist.situation.route) == ["hall", "spare"]


def test_an_end_is_dropped_where_the_button_was_released(corner_artist):
    session = opened(corner_artist)
    session.press(spot(session, 3.5, 3.5))
    session.move(spot(session, 2, 2))
    session.release(spot(session, 0.5, 2.5))
    session.settle(0)
    assert session.artist.situation.plan.cost == pytest.approx(2)


def test_dragging_out_of_free_space_and_back(corner_artist):
    session = opened(corner_artist)
    assert drag(session, (0.5, 0.5), (2.25, 2.5))[1].status == "infeasible"
    assert session.layers["gap"].labels[0].text == "0.75 apart"
    assert drag(session, (2.25, 2.5), (3.5, 2.5))[1].cost == pytest.approx(1)
    assert "gap" not in session.layers


def test_dragging_in_space_is_level_unless_shift_is_held():
    session = opened(artist_of(Scene([Box([0] * 3, [4] * 3)], [1, 1, 1], Ball([3, 3, 3], 0.5))))
    assert drag(session, (1, 1, 1), (3, 3, 1))[1].cost == pytest.approx(1.5, abs=1e-3)
    assert drag(session, (3, 3, 1), (3, 3, 2), shift=True)[1].cost == pytest.approx(0.5, abs=1e-3)


def test_dragging_in_a_projection_keeps_the_hidden_coordinates():
    scene = Scene([Box([0] * 4, [4] * 4)], [1, 1, 1, 1], [3, 3, 3, 3])
    plan = drag(opened(artist_of(scene, axes=[3, 1])), (3, 3), (2, 0.5))[1]
    assert plan.waypoints[-1] == pytest.approx([3, 0.5, 3, 2])


def test_dragging_the_target_of_a_graph_keeps_its_edges_costs():
    vertices = [Point([0, 0]), Box([1, 1], [2, 2]), Point([3, 0])]
    graph = Graph(vertices, [Edge("0", "1", cost=10), ("1", "2")], "0", "2")
    plan = drag(opened(artist_of(Scene(graph=graph))), (3, 0), (2.5, 1.5))[1]
    assert plan.cost == pytest.approx(10.5, abs=1e-3)


@pytest.mark.parametrize(("final", "cost"), [([3, 1], 0.5), (None, 0)])
def test_dragging_the_initial_state(final, cost):
    modes = [Mode(np.eye(2), np.eye(2), Box([0, 0, -1, -1], [4, 4, 1, 1]))]
    problem = ControlProblem(modes, [1, 1], final, 2, Q=np.zeros((2, 2)), R=np.eye(2))
    plan = drag(opened(artist_of(Scene(control=problem))), (1, 1), (2, 1))[1]
    assert plan.states[0] == pytest.approx([2, 1])
    assert plan.cost == pytest.approx(cost, abs=1e-3)


def test_dragging_into_an_obstacle_and_out():
    world = World(Box([0, 0], [4, 4]), [Box([1.5, 0], [2.5, 3])])
    session = opened(artist_of(Scene(start=[1, 1], goal=[3, 1], world=world)))
    assert drag(session, (3, 1), (2, 1))[1].cost is None
    assert drag(session, (2, 1), (1, 3))[1].cost == pytest.approx(2)


def test_keys_place_the_ends_of_a_scene_that_has_none():
    session = opened(artist_of(corner(start=None, goal=None), solve=False))
    assert session.title == "gcsplan — 3 regions  ·  no plan"
    for key, point in (("1", (0.5, 0.5)), ("2", (3.5, 3.5))):
        session.key(key, spot(session, *point))
        session.settle(0)
    assert session.artist.situation.plan.cost == pytest.approx(2 * math.sqrt(6.5))


def test_zooming_keeps_the_point_under_the_pointer(corner_artist):
    session = opened(corner_artist)
    held, other = spot(session, 3, 1), spot(session, 0, 0)
    session.scroll(2, held)
    assert spot(session, 3, 1) == pytest.approx(held)
    assert spot(session, 0, 0) == pytest.approx(held + 1.2**2 * (other - held))
    session.key("0", NOWHERE)
    assert spot(session, 0, 0) == pytest.approx(other)
