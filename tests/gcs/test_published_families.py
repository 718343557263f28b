"""The problems of arXiv 2510.20184, and the bounds that solve them, against other answers."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from gcsplan import Box, Cost, Edge, Graph, Scene, solve
from gcsplan.gcs.selection.guesses import cheapest_tree
from tools.generators.published import FAMILIES, PUBLISHED


@pytest.mark.parametrize(("family", "size"), [("helicopter", 30), ("bus", 10), ("cameras", 5)])
def test_the_published_optimum_is_proved(family, size):
    answer, optimum = FAMILIES[family](size)(120), PUBLISHED[family][size][0]
    assert answer.status == "optimal"
    assert answer.cost == pytest.approx(optimum, rel=2e-4)


@pytest.mark.parametrize("seed", range(20))
def test_the_cheapest_tree_is_the_best_of_all_choices_of_parents(seed):
    weights = np.random.default_rng(seed).integers(0, 9, (6, 6)).astype(float)
    weights[0] += 8  # so that the cheapest edges form cycles
    tails, heads = np.nonzero(~np.eye(6, dtype=bool))
    parents = np.array([(0, *each) for each in itertools.product(range(6), repeat=5)])
    ancestors = parents
    for _ in range(5):
        ancestors = np.take_along_axis(parents, ancestors, axis=1)
    trees = parents[~ancestors.any(axis=1), 1:]
    chosen = cheapest_tree(tails, heads, 0, weights[tails, heads]) > 0
    assert sorted(heads[chosen]) == [1, 2, 3, 4, 5]
    assert tails[chosen][heads[chosen].argsort()].tolist() in trees.tolist()
    assert weights[tails, heads][chosen].sum() == weights[trees, np.arange(1, 6)].sum(axis=1).min()


def cheapest_round(order, lower, upper, homes, walk):
    """In the 1-norm each axis is a linear program of its own: stops, drives and walks."""
    one, none = np.eye(len(order)), np.zeros((len(order),) * 2)
    step, total = one - np.roll(one, 1, axis=1), 0.0
    rows = np.block(
        [[step, -one, none], [-step, -one, none], [one, none, -one], [-one, none, -one]]
    )
    for low, high, home in zip(lower[order].T, upper[order].T, homes[order].T, strict=True):
        limits = np.concatenate([0 * home, 0 * home, home, -home])
        bounds = [*zip(low, high, strict=True)] + [(0, None)] * 2 * len(order)
        total += linprog(np.repeat([0, 1, walk], len(order)), rows, limits, bounds=bounds).fun
    return total


@pytest.mark.parametrize(("seed", "walk"), [(0, 0.0), (1, 0.4), (2, 1.0), (3, 2.5)])
def test_a_tour_of_overlapping_sets_is_the_best_of_all_orders(seed, walk):
    random = np.random.default_rng(seed)
    lower = random.uniform(0, 6, (6, 2))
    upper, homes = lower + random.uniform(1, 4, (6, 2)), lower + random.uniform(-1, 3, (6, 2))
    edges = [Edge(*pair, "manhattan") for pair in itertools.permutations("012345", 2)]
    walks = {str(k): Cost.norm(walk * np.eye(2), walk * homes[k], p=1) for k in range(6)}
    plan = solve(Scene(graph=Graph(map(Box, lower, upper), edges, find="tour", vertex_costs=walks)))
    orders = [[0, *rest] for rest in itertools.permutations(range(1, 6)) if rest[0] < rest[-1]]
    optimum = min(cheapest_round(order, lower, upper, homes, walk) for order in orders)
    assert plan.status == "optimal"
    assert plan.lower_bound <= optimum * (1 + 1e-7)
    assert plan.cost == pytest.approx(optimum, rel=1e-4)
