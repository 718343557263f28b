"""Sets, and which of them meet."""

import itertools

import numpy as np
import pytest
from brute_force import meet
from random_scenes import over_seeds, random_set

from gcsplan import Ball, Box, Ellipsoid, InputError, Point, Polytope
from gcsplan.gcs.box_restrictions import VertexBoxes
from gcsplan.geometry.collection import SetCollection
from gcsplan.geometry.distance import least_detours
from gcsplan.geometry.tree import overlapping_boxes
from gcsplan.regions.region_graph import RegionGraph


@over_seeds(8)
def test_intersections_match_a_convex_program(seed):
    random = np.random.default_rng(seed)
    sets = [random_set(random, c, 1.5) for c in random.uniform(0, 3, (7, random.integers(1, 6)))]
    graph = RegionGraph.of(sets, None)
    expected = {(a, b) for a, b in itertools.combinations(range(7), 2) if meet(sets[a], sets[b])}
    assert {tuple(sorted(pair)) for pair in graph.pairs.tolist()} == expected
    for pair, point in zip(graph.pairs, graph.points, strict=True):
        assert all(sets[side].contains(point, 1e-7) for side in pair)


@over_seeds(15)
def test_spatial_filter_finds_every_pair_of_boxes(seed):
    random = np.random.default_rng(seed)
    lower = random.integers(0, 30, (random.integers(1, 400), random.integers(1, 4))).astype(float)
    upper = lower + random.integers(0, 4, lower.shape)
    expected = np.argwhere(
        np.triu(((lower[:, None] <= upper) & (upper[:, None] >= lower)).all(2), 1)
    )
    found = {(min(pair), max(pair)) for pair in overlapping_boxes(lower, upper).tolist()}
    assert {pair for pair in found if pair[0] != pair[1]} == set(map(tuple, expected.tolist()))


@over_seeds(15)
def test_chords_and_supports_agree_with_sampled_points(seed):
    random = np.random.default_rng(seed)
    sets = [random_set(random, center, 1.5) for center in random.normal(size=(6, 3)) / 2]
    collection, ids = SetCollection(sets), np.arange(6)
    origins, shares = random.normal(size=(6, 3)), np.linspace(0, 1, 101)
    first, last = collection.chords(ids, origins, -2 * origins)
    directions = random.normal(size=(4, 3))
    for each, origin, begin, end, most in zip(
        sets, origins, first, last, [each._support(directions) for each in sets], strict=True
    ):
        points = origin - 2 * shares[:, None] * origin
        inside = np.array([each.contains(point) for point in points])
        assert inside.tolist() == ((begin <= shares) & (shares <= end)).tolist()
        assert (points[inside] @ directions.T <= most + 1e-9).all()


@over_seeds(15)
def test_edge_minima_match_a_grid_search(seed):
    random = np.random.default_rng(seed)
    lower, slopes = random.normal(size=(2, 1)), random.normal(size=(2, 1, 1))
    upper = lower + random.random((2, 1))
    x, onward = np.meshgrid(*np.linspace(lower[:, 0], upper[:, 0], 400).T)
    expected = ((onward - x) ** 2 + slopes[0] * x + slopes[1] * onward).min()
    found = VertexBoxes(lower, upper).edge_minima(np.array([0]), np.array([1]), *slopes)
    assert found[0] == pytest.approx(expected, abs=1e-5)


def test_every_way_to_write_a_set_gives_the_same_set():
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    by_axes = Ellipsoid([1, 2], [2, 0.5], turn)
    by_matrix = Ellipsoid([1, 2], matrix=turn @ np.diag([0.25, 4]) @ turn.T)
    by_corners = Polytope(vertices=[[0, 2], [0.5, 0.5], [2, 0], [0, 0]])
    by_sides = Polytope([[-1, 0], [0, -3], [1, 1], [1, 0]], [0, 0, 2, 50])
    for point in np.random.default_rng(0).uniform(-1, 4, (200, 2)):
        in_ellipse = np.linalg.norm((point - [1, 2]) @ turn / [2, 0.5]) <= 1
        assert by_axes.contains(point) == by_matrix.contains(point) == in_ellipse
        in_triangle = point.min() >= 0 and point.sum() <= 2
        assert by_corners.contains(point) == by_sides.contains(point) == in_triangle


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Box([0, 1], [1, 0]), "empty"),
        (lambda: Box([0, np.nan], [1, 1]), "finite"),
        (lambda: Ball([0, 0], -1), "radius"),
        (lambda: Polytope([[1, 0], [0, 1]], [1, 1]), "unbounded"),
        (lambda: Polytope([[1], [-1]], [0, -1]), "empty"),
        (lambda: Ellipsoid([0, 0], matrix=[[1, 0], [0, -1]]), "positive definite"),
    ],
)
def test_what_is_not_a_set_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


@over_seeds(15)
def test_detours_are_below_and_near_those_of_sampled_points(seed):
    random = np.random.default_rng(seed)
    start, goal = Point([-4, 0]), Point([4, 0])
    lower = random.uniform(-3, 2, (5, 2))
    upper = lower + random.random((5, 2))
    shares = np.array(list(np.ndindex(41, 41))) / 40
    points = lower[:, None] + shares * (upper - lower)[:, None]
    lengths = sum(np.linalg.norm(points - end.center, axis=2) for end in (start, goal)).min(axis=1)
    bounds = least_detours(start, goal, lower, upper)
    assert (bounds <= lengths).all()
    assert bounds == pytest.approx(lengths, rel=0.02)
