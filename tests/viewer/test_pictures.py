"""Each kind of scene and each layer, rendered off screen and checked pixel by pixel."""

import io
import itertools
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageSequence
from viewer_kit import AWKWARD, artist_of, corner, locator, pixels_of, shows, tint, where

import gcsplan
from gcsplan import Ball, Box, ControlProblem, Graph, Mode, Point, Polytope, Scene, World
from gcsplan.viewer.model import style
from gcsplan.viewer.render import picture
from gcsplan.viewer.render.canvas import Canvas

ORANGE, PURPLE = style.SPEEDS[-1], style.SPEEDS[1]


def test_a_plane_is_seen_from_above_with_the_route_marked(first_picture):
    pixels = pixels_of(first_picture)
    at = locator(pixels)
    assert pixels.shape == (700, 900, 3)
    # Equal scales and no perspective: each side of each region is where the two pins put it.
    expected = {
        "blue": [(0.06, 0.2), (2.2, 0.06), (3.94, 3.2), (3.06, 3.94)],
        "grey": [(0.06, 3.94), (0.94, 2.2)],
        "white": [(1.06, 2.2), (2.94, 3.2), (1.7, 1.07), (4.06, 2.2)],
    }
    for name, points in expected.items():
        assert [tint(pixels, at(point)) for point in points] == [name] * len(points)


def test_the_trajectory_has_the_colour_of_its_speed(shoot, corner_artist):
    shot = shoot(corner_artist, "no-names,no-ends,no-waypoints")
    trajectory = corner_artist.situation.plan.trajectory
    times = np.linspace(0, trajectory.duration, 201)
    speeds = np.linalg.norm(trajectory.velocity(times), axis=1)
    assert shot.shows(trajectory(times[speeds.argmax()]), ORANGE)
    assert shot.shows(trajectory(times[np.abs(speeds / speeds.max() - 0.2).argmin()]), PURPLE)
    bar = where(shot.pixels[-40:], style.SPEEDS[3], within=15)
    assert bar[:, 0].max() > 600
    assert shot.drawing.layers["trajectory"].color_bar.top == pytest.approx(speeds.max(), rel=1e-2)
    assert shot.drawing.caption[0].split("  ·  ") == [
        "optimal",
        "cost 5.099",
        "gap 0.00%",
        f"duration {trajectory.duration:.4g} s",
    ]


def test_the_debugging_layers_are_hidden_until_asked_for(shoot, corner_artist):
    plain = shoot(corner_artist)
    assert (plain.tint(3.8, 0.2), plain.tint(1.3, 0.5)) == ("blue", "blue")
    shot = shoot(corner_artist, "no-names,no-route,no-trajectory,intersections,graph")
    assert shot.tint(3.8, 0.2) == "orange"
    assert shot.shows([0.5, 2.5], style.MUTED)
    assert shot.shows([0.5, 1.8], style.MUTED, 85)
    assert not plain.shows([0.5, 1.8], style.MUTED, 85)
    assert shot.shows([3, 1], style.INK)
    shot = shoot(corner_artist, "no-names,no-ends,control-points")
    for segment in corner_artist.situation.plan.trajectory.segments:
        assert all(shot.shows(each, style.darker(style.GREEN)) for each in segment.control_points)


def test_flows_are_as_wide_as_they_are_large(shoot):
    spots = {"s": [0, 0], "a": [2, 0], "up": [4, 1], "down": [4, -1], "t": [6, 0], "far": [3, 3]}
    edges = ["s a", "a up", "a down", "up t", "down t", "s far", "far t"]
    vertices = [Point(spot, name=name) for name, spot in spots.items()]
    artist = artist_of(Scene(graph=Graph(vertices, [e.split() for e in edges], "s", "t")))
    shot = shoot(artist, "no-all,flows")

    def width(x, y):
        column, row = shot.spot([x, y]).astype(int)
        strip = shot.pixels[row - 15 : row + 15, column]
        return (255 - strip[:, 0]).sum() / (0.75 * 255)

    # By symmetry the unit flow splits into halves.
    assert width(3, 0.5) == pytest.approx(width(3, -0.5), rel=0.1)
    assert width(3, 0.5) / width(1, 0) == pytest.approx(0.5, abs=0.15)
    assert width(1.5, 1.5) == 0


def test_components_and_the_gap_between_them(shoot):
    regions = [Box([0, 0], [1, 1]), Ball([3, 0.5], 0.5), Box([0, 2], [1, 3])]
    shot = shoot(artist_of(Scene(regions, [0.2, 0.2], [3.2, 0.5])))
    assert [shot.tint(0.7, 0.7), shot.tint(2.9, 0.7), shot.tint(0.5, 2.5)] == [
        "blue",
        "orange",
        "green",
    ]
    assert all(shot.shows([x, 0.5], style.VERMILION) for x in (1, 1.7, 2.5))
    assert shot.drawing.layers["gap"].labels[0].text == "1.5 apart"
    assert shot.drawing.caption[0] == "infeasible"


@pytest.mark.parametrize("as_polytopes", [False, True])
def test_sides_with_no_connection_are_walls(shoot, as_polytopes):
    cells = [np.array(cell) for cell in [(0, 0), (0, 1), (1, 1), (1, 0)]]
    square = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    regions = [Polytope(vertices=c + square) if as_polytopes else Box(c, c + 1) for c in cells]
    scene = Scene(regions, [0.5, 0.5], [1.5, 0.5], connections=[(0, 1), (1, 2), (2, 3)])
    shot = shoot(artist_of(scene, solve=False))
    sides = [(1, 0.3), (1, 1.7), (0.3, 1), (1.7, 1)]
    assert [shot.shows(side, style.OBSTACLE) for side in sides] == [True, False, False, False]


def test_space_with_round_and_flat_regions(shoot):
    regions = [
        Box([0, 0, 0], [2, 1, 1]),
        Box([1.5, 0, 0.5], [5, 1, 0.5]),
        Ball([5.5, 0.5, 0.5], 1),
        Ball([1, 0.5, 4], 0.8),
    ]
    artist = artist_of(Scene(regions, [0.3, 0.5, 0.2], [5.6, 0.5, 1.2]))
    shot = shoot(artist, "no-names,no-axes")
    assert [shot.tint(3.4, 0.15, 0.5), shot.tint(6.2, 0.5, 0.4)] == ["blue", "blue"]
    assert [shot.tint(1, 0.5, 4.2), shot.tint(3.4, 0.5, 2.5)] == ["grey", "white"]
    # OpenGL's perspective agrees with the one that places the labels and the pins.
    curve = shot.drawing.layers["trajectory"].marks[-1]
    for index in np.array([0.3, 0.5, 0.7]) * len(curve.points):
        assert shot.shows(curve.points[int(index)], curve.colors[int(index)].astype(int))


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1, 4e6)])
def test_tiny_and_distant_scenes_look_the_same(shoot, scale, shift):
    def moved(point):
        return np.array(point) * scale + shift

    regions = [Box(moved(box.lower), moved(box.upper)) for box in corner().regions]
    shot = shoot(artist_of(Scene(regions, moved([0.5, 0.5]), moved([3.5, 3.5]))))
    at = locator(shot.pixels)
    found = [tint(shot.pixels, at(point)) for point in [(3.94, 0.2), (0.94, 2.2), (1.06, 2.2)]]
    assert found == ["blue", "grey", "white"]


def test_a_line_has_its_regions_in_lanes(shoot):
    shot = shoot(artist_of(Scene([Box([0], [2]), Box([1], [3])], [0.2], [2.8])))
    assert shot.shows([1.5], ORANGE)
    lanes = [[shot.tint(x, y) for x in (0.7, 1.7, 2.7)] for y in (0.125, 0.26)]
    assert lanes == [["blue", "blue", "white"], ["white", "blue", "blue"]]


def test_a_region_is_drawn_where_a_periodic_path_crosses_it(shoot):
    regions = [Box([2, 0], [3.2, 1]), Box([-3.2, 0], [-2, 1])]
    shot = shoot(artist_of(Scene(regions, [2.3, 0.5], [-2.3, 0.5], periodic=[0])))
    assert shot.tint(2 * np.pi - 2.15, 0.15) == "blue"
    assert shot.shows([2 * np.pi - 2.3, 0.5], style.VERMILION)


def test_a_graph_has_arrows_that_point_at_their_heads(shoot):
    vertices = [Point([0, 0], name="s"), Ball([3, 0], 1, name="a"), Point([3, 3], name="t")]
    artist = artist_of(Scene(graph=Graph(vertices, [("s", "a"), ("a", "t")], "s", "t")))
    shot = shoot(artist, "no-all,graph")

    def thickness(x):
        column, row = shot.spot([x, 0]).astype(int)
        return (shot.pixels[row - 12 : row + 12, column, 0] < 220).sum()

    assert 1 <= thickness(0.2) <= 2
    assert max(map(thickness, np.linspace(1.9, 2, 20))) >= 5
    assert thickness(2.3) == 0
    assert shoot(artist).tint(3.6, -0.3) == "blue"


def test_a_tour_has_a_start_and_no_goal(shoot):
    vertices = [Point([0, 0]), Ball([4, 0], 1), Box([3, 3], [4, 4]), Point([0, 3])]
    shot = shoot(artist_of(Scene(graph=Graph(vertices, find="tour"))))
    assert shot.shows([0, 1.5], style.INK)
    assert shot.legend == ["on the path", "waypoints", "start"]


def test_a_control_plan_shows_states_and_controls(shoot):
    modes = [Mode(np.eye(2), np.eye(2), Box([0, 0, -1, -1], [4, 4, 1, 1]), name="floor")]
    problem = ControlProblem(modes, [1, 1], [3, 2], 2, Q=np.zeros((2, 2)), R=np.eye(2))
    artist = artist_of(Scene(control=problem))
    shot = shoot(artist, "no-names,no-controls")
    assert shot.shows([2, 1.5], style.INK)
    assert not shot.shows([2.2, 1.6], style.VERMILION, 70)
    assert shoot(artist).shows([2.2, 1.6], style.VERMILION, 70)
    pushes = shot.drawing.charts.columns["control"]
    assert [curve.values[0] for curve in pushes] == pytest.approx([1, 0.5, 0], abs=1e-4)
    assert [curve.limits for curve in pushes] == [(-1, 1), (-1, 1), ()]
    assert [label.text for label in artist.drawing({}).layers["names"].labels] == ["floor"]


def test_joints_are_projected_beside_charts_of_their_limits(shoot):
    regions = [Box([0, 0, 0, 0], [1, 4, 1, 1]), Box([0, 3, 0, 0], [1, 4, 1, 4])]
    limits = {"max_velocity": [1, 2, 3, 4], "max_acceleration": 2}
    scene = Scene(regions, [0.5] * 4, [0.5, 3.5, 0.5, 3.5], axes=list("abcd"), trajectory=limits)
    shot = shoot(artist_of(scene, axes="d,1"), size=(1250, 700))
    assert [shot.tint(0.2, 2.5), shot.tint(2.5, 3.2), shot.tint(2.5, 1.5)] == [
        "blue",
        "blue",
        "white",
    ]
    columns = shot.drawing.charts.columns
    assert [curve.limits[1] for curve in columns["velocity"]] == [1, 2, 3, 4]
    assert columns["acceleration"][-1].values.max() == pytest.approx(2, rel=0.02)
    assert columns["position"][3].values[[0, -1]] == pytest.approx([0.5, 3.5])
    for left, right in itertools.pairwise([660, 850, 1050, 1250]):
        column = shot.pixels[60:-60, left:right]
        assert len(where(column, style.BLUE, 40)) > 300
        dashed_rows = np.unique(where(column, style.VERMILION, 110)[:, 1])
        assert (np.diff(dashed_rows) > 3).sum() >= 7


def test_a_map_and_obstacles_lie_beneath_the_regions(shoot):
    blocked = np.zeros((4, 6), dtype=bool)
    blocked[:3, 2] = blocked[3, 5] = True
    grid = gcsplan.GridMap(blocked)
    grid._unknown = blocked & (np.arange(6) == 5)
    ring = gcsplan.Polygon(
        [[3.6, 0.2], [5.8, 0.2], [5.8, 1.8], [3.6, 1.8]], [[[4, 0.6], [5.4, 0.6], [4.7, 1.5]]]
    )
    world = World(obstacles=[ring], map=grid, clearance=0.1)
    shot = shoot(artist_of(Scene(start=[0.5, 0.5], goal=[4.5, 2.5], world=world)))
    assert [shot.tint(2.5, 0.5), shot.tint(3.8, 1.5), shot.tint(4.7, 0.9)] == [
        "dark",
        "dark",
        "grey",
    ]
    assert shot.shows([5.5, 3.5], style.UNKNOWN, 3)
    assert shot.tint(2.5, 3.7) != "dark"


def test_the_path_shows_through_obstacles_in_space(shoot):
    wall = Box([0.5, 0.5, 0], [3.5, 0.7, 3])
    post = gcsplan.Cylinder([4.6, 1.5, 1], 0.2, 2)
    world = World(Box([0, 0, 0], [5, 2, 3]), [wall, post], clearance=0.1)
    artist = artist_of(Scene(start=[0.3, 1.2, 1], goal=[3.9, 1.2, 1], world=world))
    shot = shoot(artist, "no-route,no-axes")
    assert shot.shows([2, 0.5, 2.6], style.STONE, 45)
    assert shot.shows([4.6, 1.5, 1.6], style.STONE, 45)
    assert shot.tint(4.6, 1.5, 2.6) == "white"
    assert shot.shows([2, 1.2, 1], ORANGE, 120)
    assert not shot.shows([2, 1.2, 1.3], ORANGE, 120)


def test_names_are_painted_as_they_are_typed(shoot, corner_artist, monkeypatch):
    painted, paint = [], Canvas.text
    monkeypatch.setattr(Canvas, "text", lambda *a, **k: (painted.append(a[2]), paint(*a, **k)))
    # To matplotlib, this axis would be a formula with a syntax error.
    scene = replace(corner(), name=AWKWARD + " $x$", axes=["$\\nonsense{$", "y"])
    named, bare = shoot(artist_of(scene), "charts"), shoot(artist_of(scene), "charts,no-names")
    assert {AWKWARD, AWKWARD + " $x$", "$\\nonsense{$"} <= set(painted)
    assert (named.pixels != bare.pixels).any(axis=2).sum() > 300


def test_an_animation_moves_the_robot_along_the_trajectory(first_picture, corner_artist):
    drawing = corner_artist.drawing({"names": False, "waypoints": False})
    animation = Image.open(io.BytesIO(picture.gif(drawing, (480, 400))))
    frames = [pixels_of(frame) for frame in ImageSequence.Iterator(animation)]
    trajectory, at = corner_artist.situation.plan.trajectory, locator(frames[30])
    # In real time: each frame shows the time at which it comes up.
    waits = [frame.info["duration"] / 1000 for frame in ImageSequence.Iterator(animation)]
    assert sum(waits[:-1]) == pytest.approx(trajectory.duration, abs=0.05)
    for index in (20, 40, 60):
        place = at(trajectory(sum(waits[:index])))
        assert shows(frames[index], place, style.WHITE, 12)
        assert not shows(frames[0], place, style.WHITE, 12)
    still = pixels_of(io.BytesIO(picture.png(drawing, (480, 400))))
    assert np.percentile(np.abs(frames[0] - still), 99) <= 3


@pytest.mark.parametrize(
    "scene",
    [
        Scene(start=[1, 1], goal=[2, 2], world=World(Box([0, 0], [3, 3]), [Box([0, 0], [3, 3])])),
        Scene([Point([1, 1])], [1, 1], [1, 1]),
        Scene([Box([0] * 25, [1] * 25, name="long " * 999)], [0.1] * 25, [0.9] * 25),
    ],
    ids=["no free space", "one point", "25 joints"],
)
def test_extreme_scenes_fit_a_small_picture_with_every_layer(shoot, scene):
    artist = artist_of(scene)
    goal = artist.space.end(artist.situation, 1)[1]
    assert shoot(artist, "all", size=(400, 300)).shows(goal, style.VERMILION)


def test_any_number_of_regions_makes_a_few_meshes():
    cells = map(np.array, np.ndindex(25, 20, 5))
    regions = [Box(cell, cell + 1) if cell[0] % 2 else Ball(cell, 0.4) for cell in cells]
    marks = artist_of(Scene(regions), solve=False).drawing({}).layers["regions"].marks
    assert len(marks) <= 4
    assert len(marks[0].counts) == 1300
    assert len(marks[1].edges) == 1200 * 12
