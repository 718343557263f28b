"""The figures that the paper prints."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from paper_oracles import Twin, seeded

from gcsplan import relax, solve
from tools.generators.regions import random_graph
from tools.paper.examples import (
    degree_example,
    hamiltonian,
    stepping_stones,
    symmetry,
    two_dimensional,
)


def printed(value, digits):
    """Anything that rounds to this."""
    return pytest.approx(value, abs=0.5 * 10.0**-digits)


def test_stepping_stones():
    scene = stepping_stones()
    plan = solve(scene)
    assert (plan.status, plan.cost) == ("optimal", printed(9.37, 2))
    assert not {scene.control.modes[mode].name for mode in plan.modes} & {"south ice", "north ice"}


def test_stepping_stones_relaxed():
    relaxation = relax(stepping_stones(), time_limit=300)
    assert (len(relaxation.visits), len(relaxation.edges)) == (212, 1435)
    assert relaxation.value == printed(7.46, 2)


def test_stepping_stones_baseline():
    relaxation = relax(stepping_stones(), "per-mode")
    assert relaxation.value == printed(0.67, 2)
    # The baseline puts weight on the icy stones, modes 1 and 5.
    assert sum(relaxation.visits[f"{step}:{mode}"] for step in range(30) for mode in (1, 5)) > 0.01


def test_symmetry():
    relaxation = relax(symmetry())
    assert solve(symmetry()).cost == printed(7.4, 1)
    assert relaxation.value == pytest.approx(7.0, abs=1e-5)
    assert relaxation.flows == pytest.approx([0.5, 0.5, 0.5, 0.5, 1], abs=1e-3)


def test_symmetry_can_make_the_relaxation_useless():
    plan = solve(symmetry(variant=True))
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(2))
    assert relax(symmetry(variant=True)).value == pytest.approx(0, abs=1e-6)


def test_degree_constraints():
    plan = solve(degree_example())
    assert (plan.path, plan.cost) == (("s", "1", "t"), pytest.approx(2))
    assert relax(degree_example(), integer=True).value == pytest.approx(2, abs=1e-4)
    without = relax(degree_example(), degree=False, integer=True)
    assert without.value == pytest.approx(1, abs=1e-4)
    assert without.flows == pytest.approx([1, 1, 1, 1])


def test_very_large_sets():
    scene = two_dimensional("squared", 1000)
    assert solve(scene).cost == pytest.approx(81 / 7, rel=1e-4) == printed(11.6, 1)
    assert relax(scene).value == pytest.approx(81 / 8, rel=1e-4)  # printed as 10.1
    assert relax(scene, "mccormick").value == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("size", [0.01, 0.3, 1, 3, 100])
def test_the_euclidean_relaxation_is_exact_at_every_size(size):
    scene = two_dimensional("euclidean", size)
    assert relax(scene).value == pytest.approx(solve(scene).cost, rel=2e-4)


@pytest.mark.parametrize("cost", ["euclidean", "squared"])
def test_all_formulations_are_exact_for_points(cost):
    scene = two_dimensional(cost, 1e-5)
    values = [relax(scene, name).value for name in ("perspective", "mccormick", "hull")]
    assert values == pytest.approx([solve(scene).cost] * 3, rel=1e-4)


@seeded(15)
@given(st.sets(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=8))
def test_hamiltonian_reduction(pairs):
    scene = hamiltonian(6, [(0, 1), *sorted(pair for pair in pairs if pair[0] != pair[1])])
    longest = max(len(edges) for edges, _ in Twin(scene.graph, [], {}).paths())
    plan = solve(scene)
    assert plan.cost == pytest.approx(1 / longest, rel=1e-4)
    assert plan.waypoints.ravel() == pytest.approx(np.linspace(0, 1, longest + 1), abs=1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_formulations_are_ordered_by_strength(seed):
    scene = random_graph(seed, vertices=10, edges=35, dimension=2, volume=0.1, cost="squared")
    plain, optimum = relax(scene).value, solve(scene).cost
    assert relax(scene, "mccormick").value < 0.99 * plain
    for tighter in (
        relax(scene, "hull"),
        relax(scene, "hull", two_cycle_cuts=True),
        relax(scene, two_cycle_cuts=True),
        relax(scene, subtour_cuts=True),
    ):
        assert plain * (1 - 1e-5) <= tighter.value <= optimum * (1 + 1e-5)


def test_cuts_and_the_hull_can_be_strictly_tighter():
    large = two_dimensional("squared", 10)
    assert relax(large, subtour_cuts=True).value > relax(large).value + 0.3
    assert relax(large, two_cycle_cuts=True).value > relax(large).value + 0.05
    scene = random_graph(3, vertices=10, edges=35, dimension=2, volume=0.1, cost="squared")
    assert relax(scene, "hull").value > relax(scene).value * 1.001


@pytest.mark.parametrize("formulation", ["mccormick", "hull"])
def test_other_formulations_are_exact_with_binary_flows(formulation):
    found = relax(symmetry(), formulation, integer=True)
    assert found.value == pytest.approx(2 + 29**0.5, rel=1e-4)
