"""A shadow is exact if it reaches as far as its set in every direction."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from gcsplan import Ball, Box, Ellipsoid, ExpressionSet, OracleSet, Polytope
from gcsplan.viewer.model.projection import project, project_intersection

cases = given(seed=st.integers(0, 10**6), dimension=st.integers(2, 7), count=st.integers(1, 3))
quick = settings(max_examples=25, deadline=None, derandomize=True)


def probes(random, dimension, count):
    """Axes, and unit directions within them."""
    axes = random.permutation(dimension)[:count].tolist()
    directions = np.zeros((8, dimension))
    directions[:, axes] = random.normal(size=(8, len(axes)))
    return axes, directions / np.linalg.norm(directions, axis=1, keepdims=True)


def reach(shape, axes, directions):
    return (shape.points[:, : len(axes)] @ directions[:, axes].T).max(axis=0)


@quick
@cases
def test_polytopes_against_linear_programs(seed, dimension, count):
    random = np.random.default_rng(seed)
    A = np.vstack([np.eye(dimension), -np.eye(dimension), random.normal(size=(8, dimension))])
    b = random.uniform(0.5, 2, len(A)) + A @ random.normal(0, 100, dimension)
    axes, directions = probes(random, dimension, count)
    exact = [-linprog(-each, A, b, bounds=(None, None)).fun for each in directions]
    for shape in (project(Polytope(A, b), axes), project_intersection([Polytope(A, b)], axes)):
        assert reach(shape, axes, directions) == pytest.approx(exact, abs=1e-4)


@quick
@cases
def test_ellipsoids_against_their_support_function(seed, dimension, count):
    random = np.random.default_rng(seed)
    rotation = np.linalg.qr(random.normal(size=(dimension, dimension)))[0]
    center, radii = random.normal(size=dimension), random.uniform(0.1, 2, dimension)
    axes, directions = probes(random, dimension, count)
    exact = directions @ center + np.linalg.norm(directions @ rotation * radii, axis=1)
    shape = project(Ellipsoid(center, radii, rotation), axes)
    assert reach(shape, axes, directions) == pytest.approx(exact, abs=0.01)


def unit_ball_by_oracle(dimension):
    def separate(x):
        return None if x @ x <= 1 else (x / np.linalg.norm(x), 1)

    return OracleSet(separate, [-2] * dimension, [2] * dimension)


def unit_ball_by_expression(dimension):
    import cvxpy

    return ExpressionSet(dimension, lambda x: [cvxpy.norm(x) <= 1])


@pytest.mark.parametrize("ball", [unit_ball_by_oracle, unit_ball_by_expression])
@pytest.mark.parametrize(("dimension", "count"), [(2, 2), (3, 3), (4, 2)])
def test_sets_that_users_define(ball, dimension, count):
    axes, directions = probes(np.random.default_rng(0), dimension, count)
    assert reach(project(ball(dimension), axes), axes, directions) == pytest.approx(1, abs=0.02)


def test_an_intersection_is_projected_and_not_its_parts():
    # The lens of two unit balls, 1.6 apart along the hidden axis, has a rim of radius 0.6.
    shape = project_intersection([Ball([0, 0, 0], 1), Ball([0, 0, 1.6], 1)], [0, 1])
    assert np.linalg.norm(shape.points, axis=1) == pytest.approx(0.6, abs=1e-3)


@pytest.mark.parametrize(
    ("region", "counts"),
    [
        (Box([0, 0, 0], [1, 2, 3]), (8, 12, 12)),
        (Box([0, 0, 1], [1, 2, 1]), (4, 4, 2)),
        (Polytope(vertices=np.eye(3)), (3, 3, 1)),
        (Polytope(vertices=[[0, 0, 0], [1, 1, 1]]), (2, 1, 0)),
        (Ball([1, 1, 1], 0), (1, 0, 0)),
    ],
)
def test_corners_edges_and_triangles(region, counts):
    shape = project(region, [0, 1, 2])
    assert (len(shape.points), len(shape.edges), len(shape.triangles)) == counts
