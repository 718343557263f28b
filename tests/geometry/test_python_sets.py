"""Products, intersections, and sets given by cvxpy constraints or by an oracle."""

import cvxpy as cp
import numpy as np
import pytest
from paper_oracles import assert_agrees

from gcsplan import (
    Ball,
    Box,
    ExpressionSet,
    Graph,
    InputError,
    Intersection,
    OracleSet,
    Point,
    Product,
    Scene,
    load_plan,
    relax,
    solve,
)


def oracle_ball(center, radius, name=None):
    center = np.array(center, dtype=float)

    def separate(x):
        if (distance := np.linalg.norm(x - center)) <= radius:
            return None
        normal = (x - center) / distance
        return normal, normal @ center + radius

    return OracleSet(separate, center - 2 * radius, center + 1.5 * radius, name=name)


def distance_to(region, point):
    return solve(Scene(graph=Graph([Point(point), region], [("0", "1")], "0", "1")))


@pytest.mark.parametrize(
    ("region", "point", "distance"),
    [
        (Product([Ball([0, 0], 1), Box([0], [1])]), [0, 4, 5], 5),
        (Product([oracle_ball([0, 0], 1), Box([0], [1])]), [0, 4, 5], 5),
        (Intersection([Ball([-3, 0], 5), Ball([3, 0], 5)]), [0, 9], 5),
        (Intersection([oracle_ball([-3, 0], 5), Ball([3, 0], 5)]), [0, 9], 5),
        (ExpressionSet(2, lambda x: [cp.norm1(x) <= 2]), [2, 2], 2**0.5),
        # The tangent to y = eˣ at (0, 1) has the normal (1, −1).
        (ExpressionSet(2, lambda x: [cp.exp(x[0]) <= x[1], x >= -3, x <= 3]), [1, 0], 2**0.5),
        # This matrix is semidefinite exactly on the unit disc.
        (
            ExpressionSet(2, lambda x: cp.bmat([[1 + x[0], x[1]], [x[1], 1 - x[0]]]) >> 0),
            [3, 4],
            4,
        ),
        (oracle_ball([0, 0, 0], 1), [2, 3, 6], 6),
    ],
)
def test_distance_from_a_point(region, point, distance):
    plan = distance_to(region, point)
    assert_agrees(plan, distance)
    assert region.contains(plan.waypoints[-1], 1e-6)
    assert not region.contains(point)


def test_an_expression_is_compiled_once_and_may_have_variables_of_its_own():
    calls = []

    def rounded_square(x):
        calls.append(x)
        core = cp.Variable(2)
        return [cp.abs(core) <= 1, cp.norm(x - core) <= 1]

    assert_agrees(distance_to(ExpressionSet(2, rounded_square), [4, 5]), 4)
    assert len(calls) == 1


@pytest.mark.parametrize("cost", ["euclidean", "squared"])
@pytest.mark.parametrize("seed", range(2))
def test_cutting_planes_match_the_explicit_sets(seed, cost):
    random = np.random.default_rng(seed)
    balls = list(zip(random.uniform(0, 6, (5, 2)), random.uniform(0.3, 1, 5), strict=True))
    edges = [(str(u), str(v)) for u in range(7) for v in range(7) if max(u, v) > 1 and u != v]
    explicit, hidden = (
        Scene(
            graph=Graph(
                [Point([0, 6]), Point([7, 7]), *(make(*ball) for ball in balls)], edges, "0", "1"
            ),
            cost=cost,
        )
        for make in (Ball, oracle_ball)
    )
    assert_agrees(solve(hidden), solve(explicit, gap=1e-6).cost)
    assert relax(hidden).value == pytest.approx(relax(explicit).value, rel=1e-3)


def test_a_tour_of_oracle_sets():
    corners = [[0, 0], [4, 0], [4, 4], [0, 4]]
    graph = Graph([oracle_ball(corner, 2**0.5) for corner in corners], find="tour")
    assert_agrees(solve(Scene(graph=graph)), 8)


def test_a_plan_through_such_sets_can_be_saved(tmp_path):
    plan = distance_to(ExpressionSet(1, lambda x: [cp.abs(x) <= 1]), [3])
    plan.save(tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json").cost == pytest.approx(2)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Intersection([Ball([0], 1), Ball([3], 1)]), "empty"),
        (lambda: Intersection([Ball([0], 1), Ball([0, 0], 1)]), "differ in dimension"),
        (lambda: Product([]), "one or more sets"),
        (lambda: ExpressionSet(2, lambda x: [x >= 0], name="q"), "set 'q': the set is unbounded"),
        (lambda: ExpressionSet(1, lambda x: [x >= 1, x <= 0]), "empty"),
        (lambda: ExpressionSet(1, lambda x: [cp.abs(x) >= 1]), "not convex"),
        (lambda: ExpressionSet(1, lambda x: [x == cp.Variable(boolean=True)]), "not convex"),
        (lambda: OracleSet(lambda x: ([1], -5), [0], [1]), "accepts no point"),
        (lambda: OracleSet(lambda x: ([1], 5), [0], [1]), "does not cut off"),
        (lambda: OracleSet(lambda x: False, [0], [1]), "must return None or"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
