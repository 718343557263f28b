"""The searches for overlapping regions, each alone and against brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from brute_force import optimum
from hypothesis import assume, reject
from random_scenes import over_seeds, random_set, region_scene
from scipy.optimize import minimize

from gcsplan import Box, Planner, Scene
from gcsplan.deadline import Deadline
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.gcs.methods.search import search
from gcsplan.geometry.collection import SetCollection
from gcsplan.kernels import compiled, strings
from gcsplan.kernels.detours import lines_through
from gcsplan.kernels.min_cut import min_cut
from gcsplan.regions.search import cuts, walks
from gcsplan.regions.search.cells import trimmed
from gcsplan.regions.search.region_networks import region_network
from tools.generators import regions as generators


def alone(source, scene):
    """The incumbent once that source has ended, on the query that the planner would pose."""
    incumbent = Incumbent(1e-4, Deadline())

    def only(scaled, query, *rest):
        if not query.connected:
            reject()
        incumbent.noise = 1e-12
        incumbent.run(source(query, query.scaling(), incumbent))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gcsplan.regions.region_space.solve_query", only)
        Planner(scene).plan(smooth=False)
    return incumbent


def prefixes(query, scaling, incumbent):
    return search(region_network(query, scaling), incumbent)


def assert_proves(incumbent, best):
    assert incumbent.bound <= best * (1 + 1e-6) + 1e-9
    assert incumbent.proved
    assert incumbent.to_beat == pytest.approx(best, rel=1.1e-4, abs=1e-7)


def squared(scene):
    return replace(scene, cost="squared", trajectory=None)


def crowd(seed, count, kinds):
    """Regions that nearly all meet, so that walks gain most by repeating them."""
    random = np.random.default_rng(seed)
    centers = random.uniform(0, 2.5, (count, random.integers(1, 4) if kinds == "b" else 2))
    regions = [random_set(random, center, 2.0, kinds) for center in centers]
    return Scene(regions, centers[0], centers[1], cost="squared")


@over_seeds(10)
def test_cuts_match_brute_force(seed):
    scene = region_scene(seed, count=5)
    assume(scene.cost != "squared")
    incumbent, best = alone(cuts.cut_search, scene), optimum(scene)
    assert incumbent.bound <= best * (1 + 1e-6) + 1e-9
    assume(scene.connections is None)  # a line through a thin wall may stop this search
    assert_proves(incumbent, best)


@over_seeds(6)
def test_cuts_on_the_compiled_solver_prove_what_prefixes_do(seed):
    scene = generators.boxes(seed, side=2, dimension=3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cuts, "_SECONDS_A_SOLVE", 1.0)
        assert_proves(alone(cuts.cut_search, scene), alone(prefixes, scene).to_beat)


@pytest.mark.parametrize("kinds", ["b", "bpe"])
@over_seeds(5)
def test_walks_match_brute_force(kinds, seed):
    scene = crowd(seed, 4, kinds)
    best = optimum(scene)
    for listed in (0, 200):  # by halving alone, and by listing what is left
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(walks, "_MOST_LISTED", listed)
            assert_proves(alone(walks.walk_search, scene), best)


@over_seeds(8)
def test_walks_heed_walls_weights_and_sets_for_ends(seed):
    scene = squared(region_scene(seed, count=5))
    assert_proves(alone(walks.walk_search, scene), optimum(scene))


@pytest.mark.parametrize("reach", [1e3, 1e8])
def test_far_ends_of_boxes_do_not_round_the_bound_up(reach):
    lanes = [Box([-reach, y], [reach, y + 1.5]) for y in range(4)]
    start, goal = Box([-reach, 0], [reach, 0]), Box([-reach / 3, 4.4], [reach, 4.4])
    for scene in (Scene(lanes, start, goal), Scene(lanes, [0, 0], [0, 4.4])):
        incumbent = alone(walks.walk_search, squared(scene))
        assert incumbent.bound <= 4.4**2 / 4 * (1 + 1e-9)
        assert incumbent.proved or reach > 1e6


@over_seeds(20)
def test_trimmed_boxes_keep_every_point_of_both_sets(seed):
    random = np.random.default_rng(seed)
    pair = [random_set(random, random.uniform(0, 1, 2), 2.0, kinds) for kinds in ("bpe", "pe")]
    corners = np.sort(random.uniform(-2, 3, (2, 30, 2)), axis=0)
    lower, upper = trimmed(SetCollection(pair), np.tile([0, 1], (30, 1)), *corners)
    points = random.uniform(*corners, (200, 30, 2))
    inside = np.maximum(*(each._violation(points.reshape(-1, 2)) for each in pair)) <= 0
    kept = ((lower <= points) & (points <= upper)).all(axis=2).ravel()
    assert kept[inside].all()
    assert not kept.all()


def string_through(intervals):
    knots, first, stop = np.zeros((100, 3)), 0, 2
    knots[:2, 0] = intervals[0]
    for low, high in intervals[1:]:
        first, stop = stop, strings.extended(knots, first, stop, low, high, stop)
    return knots, first, stop


@over_seeds(20)
def test_strings_match_a_general_solver(seed):
    intervals = np.sort(np.random.default_rng(seed).uniform(0, 1, (7, 2)), axis=1)
    best = minimize(lambda x: np.sum(np.diff(x) ** 2), intervals[:, 0], bounds=intervals, tol=1e-14)
    joined = strings.least_sum(*string_through(intervals[:4]), *string_through(intervals[:2:-1]))
    assert [strings.least(*string_through(intervals)), joined[0]] == pytest.approx(
        [best.fun] * 2, abs=1e-9
    )


@over_seeds(20)
def test_min_cut_matches_every_partition(seed):
    random = np.random.default_rng(seed)
    edges, weights = random.integers(7, size=(14, 2)), random.random(14)
    arcs, work = edges.ravel().argsort(), np.empty((3, 7), dtype=np.intp)
    firsts = edges.ravel()[arcs].searchsorted(np.arange(8))
    found = min_cut(firsts, arcs, edges[:, ::-1].ravel(), weights.repeat(2), [0, 6], 1e9, work)

    def weight(near):
        return weights[np.not_equal(*np.array(near)[edges.T])].sum()

    least = min(weight([1, *near, 0]) for near in itertools.product([0, 1], repeat=5))
    assert [found, weight(work[0] >= 0)] == pytest.approx([least] * 2)


def test_lines_through_boxes_are_bounded_from_below():
    line, heights = np.array([[0.0, 0.0], [1.0, 0.0]]), np.array([-0.1, 0.2, 0.7])
    added = np.array([[[0.3, height], [0.8, 1.0]] for height in heights])
    bounds = compiled(lines_through)(line, np.zeros((0, 2, 2)), 0, added, math.inf)[0]
    exact = 2 * np.hypot(0.5, heights.clip(min=0))
    assert (bounds <= exact + 1e-14).all()
    assert bounds == pytest.approx(exact, rel=1e-7)
