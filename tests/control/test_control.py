"""Section 8: piecewise-affine systems and minimum time."""

import math
from dataclasses import replace
from functools import partial

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from paper_oracles import assert_agrees, control_optimum, control_problem, seeded

from gcsplan import (
    Box,
    ControlProblem,
    Cost,
    ExpressionSet,
    InputError,
    Mode,
    OracleSet,
    Scene,
    load_plan,
    load_scene,
    relax,
    solve,
)
from gcsplan.control import retiming
from gcsplan.control.layers import layered_instance
from gcsplan.control.simulation import simulated_cost
from gcsplan.deadline import Deadline
from gcsplan.gcs.general.paths import shortest_path
from gcsplan.gcs.incumbent import Incumbent
from tools.paper.examples import stepping_stones

INTEGRATOR = Mode([[1]], [[1]], Box([-10, -1], [10, 1]))


def steered(*arguments, **options):
    return solve(Scene(control=ControlProblem(*arguments, **options)))


@pytest.mark.parametrize("objective", ["cost", "time"])
@seeded(8)
@given(seed=st.integers(0, 10**6))
def test_agrees_with_trying_every_sequence_of_modes(objective, seed):
    problem = control_problem(seed, objective, 3 if objective == "cost" else 4)
    scene, optimum = Scene(control=problem), control_optimum(problem)
    plan = solve(scene)
    assert_agrees(plan, optimum)
    assume(optimum < math.inf)
    state = problem.initial
    for index, control, planned in zip(plan.modes, plan.controls, plan.states[1:], strict=True):
        mode = problem.modes[index]
        assert mode.domain.contains([*state, *control], 1e-5)
        state = mode.A @ state + mode.B @ control + mode.c
        assert state == pytest.approx(planned, abs=1e-5)
    if objective == "cost":
        assert relax(scene, "per-mode").value - 1e-5 <= relax(scene).value <= optimum + 1e-5


def test_the_baseline_is_exact_with_binary_weights():
    problem = control_problem(7, "cost", 3)
    found = relax(Scene(control=problem), "per-mode", integer=True)
    assert found.value == pytest.approx(control_optimum(problem), rel=1e-3)


@pytest.mark.parametrize("distance", [0, 1, 4, 4.1, 24.9, 100])
def test_minimum_time_of_a_double_integrator(distance):
    """From rest to rest with forces of at most one, n steps cover at most ⌊n²/4⌋."""
    mode = Mode([[1, 1], [0, 1]], [[0], [1]], Box([-200, -20, -1], [200, 20, 1]))
    plan = steered([mode], [distance, 0], [0, 0], 30, objective="time")
    steps = next(n for n in range(30) if n * n // 4 >= distance)
    assert (plan.status, plan.cost, len(plan.controls)) == ("optimal", steps, steps)


def test_terminal_set_and_cost():
    # Four equal steps to s cost s²/4, and s²/4 + (s − 2)² is least at s = 1.6.
    pull = Cost.squares([[1]], [2])
    assert_agrees(steered([INTEGRATOR], [0], None, 4, R=[[1]], terminal_cost=pull), 0.8)
    assert_agrees(steered([INTEGRATOR], [0], Box([0], [1]), 4, R=[[1]], terminal_cost=pull), 1.25)


def test_a_stage_cost_written_in_cvxpy():
    assert_agrees(steered([INTEGRATOR], [0], [3], 5, stage_cost=lambda s, a: cp.norm1(a)), 3)


def test_domains_given_by_an_expression_or_an_oracle():
    """In the unit disc of (state, control), the middle state s has s² + (1.2 − s)² ≤ 1."""

    def separate(x):
        return None if x @ x <= 1 else (x, np.linalg.norm(x))

    first = 0.6 + 0.14**0.5
    for disc in (
        ExpressionSet(2, lambda x: cp.norm(x) <= 1),
        OracleSet(separate, [-2, -2], [2, 2]),
    ):
        plan = steered(
            [Mode([[1]], [[1]], disc)], [0], [1.2], 2, stage_cost=Cost.linear([-1, 0], 2)
        )
        assert_agrees(plan, 4 - first)


def test_staying_at_rest_costs_nothing():
    plan = steered([INTEGRATOR], [0], [0], 5, Q=[[1]], R=[[1]])
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize("unit", [1e-5, 1e5])
def test_states_in_very_different_units(unit):
    problem, scale = control_problem(7, "cost", 3), np.array([unit, 1])
    stretch = np.append(scale, 1)
    modes = [
        Mode(
            scale[:, None] * mode.A / scale,
            scale[:, None] * mode.B,
            Box(stretch * mode.domain.lower, stretch * mode.domain.upper),
            scale * mode.c,
        )
        for mode in problem.modes
    ]
    plan = steered(modes, scale * problem.initial, scale * [1, 0], 5, R=problem.R)
    assert_agrees(plan, steered(problem.modes, problem.initial, [1, 0], 5, R=problem.R).cost)


def test_why_there_is_no_plan():
    far = steered([INTEGRATOR], [0], [5], 4, objective="time")
    assert (far.status, "in at most 4 steps" in far.message) == ("infeasible", True)
    assert "is 2 outside the nearest domain" in steered([INTEGRATOR], [12], [5], 9).message


def test_the_simulation_notices_a_wrong_plan():
    problem = ControlProblem([INTEGRATOR], [0], [2], 2, R=[[1]])

    def cost(states, controls):
        return simulated_cost(problem, np.c_[states], np.c_[controls], [0, 0])

    assert cost([0.0, 1, 2], [1.0, 1]) == pytest.approx(2)
    assert cost([0.0, 1, 2], [1, 0.99]) is None
    assert cost([0.0, 2, 2], [2.0, 0]) is None
    assert cost([0.0, 1, 1], [1.0, 0]) is None
    assert cost([1.0, 1, 2], [0.0, 1]) is None


@pytest.mark.parametrize("objective", ["cost", "time"])
def test_scenes_and_plans_survive_saving(objective, tmp_path):
    scene = Scene(control=control_problem(7, objective, 6))
    scene.save(tmp_path / "scene.yaml")
    plan = solve(load_scene(tmp_path / "scene.yaml"))
    assert plan.cost == pytest.approx(solve(scene).cost)
    plan.save(tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json").to_dict() == plan.to_dict()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"horizon": 0}, "at least 1"),
        ({"initial": [0, 0]}, "initial has dimension 2, but the state has 1"),
        ({"Q": [[-1]]}, "Q must be positive semidefinite"),
        ({"objective": "tme"}, "did you mean 'time'"),
        ({"objective": "time", "final": None}, "needs a final state"),
        ({"stage_cost": Cost.linear([1, 0])}, "stage_cost: the cost can be negative"),
    ],
)
def test_refusals(change, cause):
    with pytest.raises(InputError, match=cause):
        replace(ControlProblem([INTEGRATOR], [0], [1], 3), **change)


def test_retiming_improves_a_long_search(monkeypatch):
    problem = replace(stepping_stones().control, horizon=45)

    def cost_after(work, patience):
        monkeypatch.setattr(retiming, "_PATIENCE", patience)
        incumbent = Incumbent(1e-4, Deadline())
        engine = partial(retiming.search_with_retiming, mode_count=len(problem.modes))
        for step in shortest_path(layered_instance(problem, 45), incumbent, engine):
            if incumbent.best and (work := work - step) < 0:
                break
        return incumbent.best.cost

    assert cost_after(100, patience=0) < 0.99 * cost_after(100, patience=math.inf)


def test_a_real_cost_is_not_zero_beside_a_huge_weight():
    modes = [
        Mode([[1, 0], [0, 0]], [[gain], [0]], Box([-5, -5, least], [5, 5, most]))
        for gain, least, most in ((1, -1, 1), (2, 0, 9))
    ]
    problem = ControlProblem(modes, [0, 0], [2, 0], 2, Q=[[0, 0], [0, 1e10]], R=[[1]])
    assert solve(Scene(control=problem)).cost == pytest.approx(0.5, rel=1e-4)
