"""Steps, choices, headings and limits, and what a plan's file keeps of its query."""

from dataclasses import replace

import numpy as np
import pytest
from viewer_kit import AWKWARD, artist_of, layer_of, reloaded

import gcsplan
from gcsplan import AnyOf, AnyOrder, Ball, Box, Scene, To, World
from gcsplan.viewer.interactive.session import Session
from gcsplan.viewer.model import style
from gcsplan.viewer.render import picture
from gcsplan.viewer.render.canvas import Canvas

ROOM = Box([0, 0], [10, 6])


def errands(**more):
    """The best order goes from left to right, and takes the second choice."""
    steps = [
        AnyOrder([To([7, 1], name=AWKWARD), To(Ball([3, 2], 1))]),
        To(AnyOf([[1, 5], [8, 3]]), name="shop"),
    ]
    return Scene([ROOM], [1, 1], steps=steps, **more)


def test_steps_are_numbered_in_the_order_done(shoot, tmp_path):
    scene = errands()
    shot = shoot(artist_of(scene, plan=reloaded(gcsplan.solve(scene), tmp_path)))
    steps = shot.drawing.layers["steps"]
    assert [label.text for label in steps.labels] == ["1", f"2: {AWKWARD}", "3: shop"]
    anchors = np.concatenate([label.anchors for label in steps.labels])
    assert anchors[:, :2] == pytest.approx(np.array([[3, 1], [7, 1], [8, 3]]), abs=0.02)
    assert [pin.point.tolist() for pin in steps.pins] == [[1, 5, 0]]
    assert shot.shows([1, 5], style.MUTED)
    assert shot.shows([3, 3], style.BLUE, 70)  # the rim of the ball
    assert {"choices not taken", "start"} <= set(shot.legend)
    assert "goal" not in shot.legend


def test_the_goal_that_was_taken_has_the_star():
    artist = artist_of(Scene([ROOM], [1, 1], AnyOf([[9, 5], Box([4, 0], [5, 2])])))
    assert layer_of(artist, "ends").pins[1].point == pytest.approx([4, 1, 0], abs=1e-3)
    assert layer_of(artist, "ends").marks
    assert [pin.point.tolist() for pin in layer_of(artist, "steps").pins] == [[9, 5, 0]]


def test_a_step_that_cannot_be_done_is_red(tmp_path):
    scene = Scene([ROOM], [1, 1], steps=[To([2, 2]), To([12, 2], name="far")])
    artist = artist_of(scene, plan=reloaded(gcsplan.solve(scene), tmp_path))
    labels = {label.text: label.color for label in layer_of(artist, "steps").labels}
    assert labels == {"step 'far'": style.RED, "step 0": style.BLUE}
    assert artist.space.frame.upper[0] > 12


def test_two_hundred_stops_are_all_numbered_where_there_is_room(monkeypatch):
    stops = [To([0.5 + 0.45 * (k % 20), 0.5 + 0.55 * (k // 20)]) for k in range(200)]
    scene = Scene([ROOM], [0.1, 0.1], steps=stops)
    drawing = artist_of(scene, plan=gcsplan.solve(scene, smooth=False)).drawing({"axes": False})
    painted = []
    monkeypatch.setattr(Canvas, "text", lambda _, at, text, *a, **k: painted.append(text))
    for width, expected in ((1200, range(1, 201)), (200, range(1, 201, 20))):
        overlay, camera = picture.arranged(drawing, (width, None))
        painted.clear()
        overlay.paint(camera)
        assert set(map(str, expected)) <= set(painted)


def test_dragging_keeps_the_steps_the_choices_and_the_querys_obstacles():
    scene = Scene(world=World(ROOM), start=[1, 1], goal=AnyOf([[2, 5], [9, 5]]))
    wall = Box([5, 0], [6, 4])
    plan = gcsplan.Planner(scene).plan(steps=[To(AnyOf([[2, 3], [9, 3]]))], obstacles=[wall])
    session = Session(artist_of(scene, plan=plan), {}, (900, 700), 1.0)

    def drag(here, there):
        here, there = (session.camera.pixels(np.array([*at, 0.0])) for at in (here, there))
        session.press(here)
        session.move(there)
        session.release(there)
        session.settle(0)
        session.paint()
        return session.artist.situation.plan

    plan = drag((1, 1), (9, 1))
    assert (plan.choice, plan.steps[0].choice, plan.cost) == (1, 1, pytest.approx(4, abs=1e-3))
    assert drag((9, 5), (5.5, 2)).cost is None
    assert drag((5.5, 2), (7, 3)).cost == pytest.approx(4, abs=1e-3)


def test_a_plan_from_a_file_shows_its_querys_obstacles_or_says_that_it_lost_them(shoot, tmp_path):
    scene = Scene(world=World(ROOM), start=[1, 1], goal=[9, 1])
    plan = reloaded(gcsplan.Planner(scene).plan(obstacles=[Box([5, 0], [6, 4])]), tmp_path)
    assert shoot(artist_of(scene, plan=plan)).tint(5.5, 2) == "dark"
    caption = artist_of(scene, plan=replace(plan, _lost=("obstacles",))).drawing({}).caption
    assert caption[-1].startswith("not drawn: the query's obstacles")
    with pytest.raises(gcsplan.InputError, match="not for this scene"):
        artist_of(Scene([ROOM], [1, 1], [9, 1]), plan=plan)


def test_a_quadrotors_limits_and_heading():
    limits = {"max_velocity": 4, "thrust": [4, 14], "max_tilt": 0.5, "max_yaw_rate": 2}
    limits |= {"max_climb": 2, "max_descent": 1}
    steps = [To([4, 1, 3], face=[4, 5, 3])]
    scene = Scene([Box([0] * 3, [9] * 3)], [1] * 3, [8, 1, 1], steps=steps, trajectory=limits)
    artist = artist_of(scene)
    drawing, trajectory = artist.drawing({}), artist.situation.plan.trajectory
    panels = {panel.title: panel.curves[0] for panel in drawing.charts.panels}
    times = drawing.charts.panels[0].times[0]
    thrusts = trajectory.acceleration(times) + np.array([0, 0, 9.80665])
    sizes = np.linalg.norm(thrusts, axis=1)
    for title, values, bounds in (
        ("thrust (m/s²)", sizes, {4, 14}),
        ("tilt (rad)", np.arccos(thrusts[:, 2] / sizes), {0.5}),
        ("climb (m/s)", trajectory.velocity(times)[:, 2], {2, -1}),
        ("yaw rate (rad/s)", np.abs(trajectory.yaw(times, 1)), {2}),
    ):
        assert panels[title].values == pytest.approx(values, abs=1e-6)
        assert set(panels[title].limits) == bounds
    assert len(artist.drawing({"charts": True}).charts.panels) == len(panels) - 1  # but velocity
    (pointer,) = drawing.layers["heading"].crowds
    share = artist.situation.plan.steps[0].time / trajectory.duration
    assert pointer.at(share)[0] == pytest.approx([4, 1, 3], abs=1e-3)
    assert pointer.sampled(pointer.headings, share) == pytest.approx([np.pi / 2], abs=1e-3)
