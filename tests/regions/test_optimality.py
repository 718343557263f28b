"""Every method against brute force, and against each other where brute force is too slow."""

import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from brute_force import all_costs, assert_valid, optimum
from hypothesis import assume
from random_scenes import (
    graph_scene,
    lattice_scene,
    moved,
    over_seeds,
    random_set,
    region_scene,
    with_far_reaching_box,
)

from gcsplan import Planner, Scene, solve
from gcsplan.deadline import Deadline
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.gcs.methods import best_first, micp, search
from gcsplan.gcs.methods.prefixes import CostToGo, PrefixSearch
from gcsplan.planning.metric import metric_of
from gcsplan.regions.region_graph import RegionGraph
from gcsplan.regions.search.region_networks import portal_network, region_network
from gcsplan.regions.strategy import ScaledRegionGraph
from tools.generators import regions as generators


def near(cost):
    return pytest.approx(cost, rel=1.1e-4, abs=1e-6)


def assert_methods_find(scene, best, methods):
    for method in methods:
        bounds = []
        plan = solve(
            scene, method=method, smooth=False, progress=lambda _, b, seen=bounds: seen.append(b)
        )
        if best == math.inf:
            assert plan.status == "infeasible"
            continue
        assert_valid(scene, plan)
        assert max([*bounds, plan.lower_bound]) <= best * (1 + 1e-6) + 1e-7
        if method != "round":
            assert (plan.status, plan.cost) == ("optimal", near(best))


def query_of(scene):
    scaled = ScaledRegionGraph(RegionGraph.of(scene.regions, None), metric_of(scene))
    return scaled.query(scene.start, scene.goal)


@over_seeds(40)
def test_graphs_match_brute_force(seed):
    scene = graph_scene(seed)
    assert_methods_find(scene, optimum(scene), ["search", "round"])


@over_seeds(25)
def test_regions_match_brute_force(seed):
    scene = region_scene(seed, count=5)
    assert_methods_find(scene, optimum(scene), ["auto", "search", "round"])


@pytest.mark.parametrize(
    "make", [graph_scene, lambda seed: region_scene(seed, count=4)], ids=["graph", "regions"]
)
@over_seeds(4)
def test_micp_and_search_match_brute_force(make, seed):
    scene = make(seed)
    best, claims = optimum(scene), []

    def noting(function, arguments, _):
        """The solver's own bound, since the method would mend a wrong one by searching."""
        claim = function(*arguments)
        claims.append(claim.bound * arguments[0].cost_unit)
        return claim

    with mock.patch.object(micp, "call_isolated", noting):
        assert_methods_find(scene, best, ["micp", "search"])
    assume(claims)
    assert claims[-1] == pytest.approx(best, rel=2e-4, abs=1e-5)


@over_seeds(60)
def test_visibility_matches_search_where_much_just_touches(seed):
    scene = lattice_scene(seed)
    cost = solve(scene, method="search", gap=0, smooth=False).cost
    assert_methods_find(scene, math.inf if cost is None else cost, ["auto"])


@over_seeds(30)
def test_units_place_and_turn_change_nothing(seed):
    random, scene = np.random.default_rng(seed), region_scene(seed)
    scale = 10.0 ** random.integers(-4, 5)
    rotation = None
    if scene.weights is None and scene.cost != "time":
        rotation = np.linalg.qr(random.normal(size=(scene.dimension,) * 2))[0]
    plan = solve(scene, smooth=False)
    image = solve(moved(scene, scale, 1e4 * scale, rotation), smooth=False)
    assert image.status == plan.status
    assume(plan.cost is not None)
    assert image.cost / scale ** (2 if scene.cost == "squared" else 1) == near(plan.cost)


@pytest.mark.parametrize("make", [graph_scene, region_scene])
@over_seeds(20)
def test_how_far_a_set_reaches_past_the_path_changes_nothing(make, seed):
    scenes = (
        with_far_reaching_box(make(seed), seed, reach) for reach in (20, 10 ** (3 + seed % 6))
    )
    modest, huge = (solve(scene, smooth=False) for scene in scenes)
    assert huge.status == modest.status
    assume(modest.cost is not None)
    assert huge.cost == near(modest.cost)


@pytest.mark.parametrize("portals", [False, True])
@over_seeds(15)
def test_dual_potentials_alone_prove_the_optimum(portals, seed):
    """Small scenes close before the relaxation is due, so here it comes first."""
    scene = replace(region_scene(seed), connections=None)
    query, incumbent = query_of(scene), Incumbent(1e-4, Deadline())
    assume(query.connected)
    scaling, everywhere = query.scaling(), np.ones(len(query.portals.sides), dtype=bool)
    network = (
        portal_network(query, scaling, everywhere, False)
        if portals
        else region_network(query, scaling)
    )

    best, finish, finished = solve(scene, smooth=False).cost, PrefixSearch._finish, []

    def relaxed_then_searched():
        effort, pruned = search._Effort(0.0, True, 1e-6), network.pruned()
        estimate = yield from search._relax(pruned, effort, Incumbent(1e-4, Deadline()), math.inf)
        yield from PrefixSearch(replace(pruned, offered={}), estimate, incumbent).run(math.inf)

    def noting(self, bound, found):
        finished.append(bound)
        return finish(self, bound, found)

    with mock.patch.object(PrefixSearch, "_finish", noting):
        incumbent.run(relaxed_then_searched())
    assert incumbent.proved
    assert incumbent.to_beat == near(best)
    # A bound that is too high still lets the best path through, if that comes first.
    assert min(finished) <= best * (1 + 1e-5) + 1e-6


@over_seeds(12)
def test_closed_forms_on_boxes_match_the_conic_solver(seed):
    scene = generators.random_graph(
        seed, vertices=12, edges=34, dimension=3, volume=0.1, cost="squared"
    )
    space = Planner(scene)._kind
    network = space.network(space.edges)[0].pruned()
    conic, closed = replace(network, boxes=None, offered={}), network
    assert closed.boxes is not None
    costs = []
    for each in (conic, closed):
        incumbent = Incumbent(1e-5, Deadline())
        incumbent.run(
            PrefixSearch(each, CostToGo.plain(each), incumbent).run(math.inf)
            if each is closed
            else search.search(each, incumbent)
        )
        assert incumbent.proved
        costs.append(incumbent.to_beat)
    assert costs[0] == near(costs[1])


@over_seeds(10)
def test_routes_are_the_cheapest_paths_of_a_graph(seed):
    scene = graph_scene(seed)
    expected = sorted(all_costs(scene).values())[:3]
    routes = Planner(scene).routes(3)
    assert [plan.cost for plan in routes] == near(expected)
    assert all(plan.status == "optimal" for plan in routes)


@over_seeds(10)
def test_sequence_and_avoid_match_brute_force(seed):
    scene = region_scene(seed, count=5)
    costs, planner = all_costs(scene), Planner(scene)
    for path in list(costs)[:3]:
        plan = planner.plan(sequence=path, smooth=False)
        assert (plan.path, plan.cost) == (path, near(costs[path]))
    allowed = [cost for path, cost in costs.items() if "1" not in path]
    assert planner.plan(avoid=["1"], smooth=False).cost == (near(min(allowed)) if allowed else None)


def test_a_search_short_of_memory_keeps_a_true_bound(monkeypatch):
    scene = generators.random_graph(1, vertices=20, edges=120, cost="squared")
    best = solve(scene).cost
    monkeypatch.setattr(best_first, "_MOST_BYTES", 6_000)
    monkeypatch.setattr(search, "_efforts", lambda _: [])
    plan = solve(scene)
    assert plan.status == "feasible"
    assert plan.lower_bound <= best <= plan.cost * (1 + 1e-4)


def test_overlapping_boxes_in_space_are_proved():
    scene = generators.boxes(2, side=5, dimension=3)
    plan = solve(scene, smooth=False, time_limit=math.inf)
    assert plan.status == "optimal"
    assert_valid(scene, plan)


def test_boxes_drawn_out_into_space_cost_what_they_do_in_the_plane():
    flat = generators.boxes(0, side=8)
    regions = [type(box)([*box.lower, -1], [*box.upper, 1]) for box in flat.regions]
    solid = Scene(regions, [*flat.start.center, 0], [*flat.goal.center, 0])
    plan = solve(solid, smooth=False, time_limit=math.inf)
    assert (plan.status, plan.cost) == ("optimal", near(solve(flat, smooth=False).cost))


@over_seeds(15)
def test_periodic_axes_match_the_scene_unrolled_by_hand(seed):
    random, turn = np.random.default_rng(seed), np.array([2 * math.pi, 0])
    centers = random.uniform([-math.pi, -1], [math.pi, 1], (7, 2))
    regions = [random_set(random, center, 1.6) for center in centers]
    plan = solve(Scene(regions, *centers[:2], periodic=[0]), smooth=False)
    copies = [each._mapped(np.ones(2), k * turn) for k in range(-2, 3) for each in regions]
    planner = Planner(Scene(copies, centers[0]))
    costs = [planner.plan(goal=centers[1] + k * turn, smooth=False).cost for k in (-1, 0, 1)]
    costs = [cost for cost in costs if cost is not None]
    assert (plan.status, plan.cost) == (
        ("optimal", near(min(costs))) if costs else ("infeasible", None)
    )
