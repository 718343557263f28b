"""The `micp` method. Most tests run the solver in this process, to spare importing cvxpy anew."""

import math

import cvxpy as cp
import pytest
from paper_oracles import assert_agrees, control_optimum, control_problem, general_graph

from gcsplan import Box, Edge, Graph, InputError, Point, Scene, SolverError, solve
from gcsplan.conic.scip import Claim
from gcsplan.gcs.methods import micp
from tools.paper.examples import degree_example, symmetry

ISOLATED = micp.call_isolated


@pytest.fixture(autouse=True)
def claims(monkeypatch):
    """What the solver itself said, since the method would mend a wrong answer."""
    made = []

    def call(function, arguments, _):
        made.append((function(*arguments), arguments[0].cost_unit))
        return made[-1][0]

    monkeypatch.setattr(micp, "call_isolated", call)
    return made


def assert_solver_agrees(scene, optimum, claims, solver=None):
    assert_agrees(solve(scene, method="micp", solver=solver), optimum)
    for claim, unit in claims:
        assert claim.bound * unit == pytest.approx(optimum, rel=2e-4, abs=1e-5)


@pytest.mark.parametrize("seed", range(7))
def test_general_graphs(seed, claims):
    twin = general_graph(seed)
    assert_solver_agrees(Scene(graph=twin.graph), twin.optimum(), claims)


@pytest.mark.parametrize("objective", ["cost", "time"])
def test_control(objective, claims):
    problem = control_problem(7, objective, 4)
    assert_solver_agrees(Scene(control=problem), control_optimum(problem), claims)


def test_the_model_has_degree_constraints(claims):
    assert_solver_agrees(degree_example(), 2, claims)
    assert claims


def test_branching_closes_the_relaxations_gap(claims):
    assert_solver_agrees(symmetry(variant=True), 2, claims)
    assert claims


@pytest.mark.parametrize("solver", ["highs", "SCIPY"])
def test_a_linear_problem_on_another_solver(solver, claims):
    sets = [Point([0, 0]), Point([4, 0]), Box([1, 1], [3, 2]), Box([1, -3], [3, -2])]
    edges = [Edge(*pair, "manhattan") for pair in ("02", "21", "03", "31")]
    assert_solver_agrees(Scene(graph=Graph(sets, edges, "0", "1")), 6, claims, solver)
    assert claims


def test_in_a_process_of_its_own(monkeypatch):
    monkeypatch.setattr(micp, "call_isolated", ISOLATED)
    plan = solve(symmetry(), method="micp", time_limit=300)
    assert_agrees(plan, 2 + 29**0.5)
    assert plan.method == "micp"


@pytest.mark.parametrize("bound", [math.inf, 1e3])
def test_a_solvers_false_claim_is_not_believed(bound, monkeypatch):
    monkeypatch.setattr(micp, "call_isolated", lambda *_: Claim(None, bound, True))
    assert_agrees(solve(symmetry(), method="micp"), 2 + 29**0.5)


def test_a_crash_leaves_a_path_and_a_true_bound(monkeypatch):
    def crash(*_):
        raise SolverError("ended")

    monkeypatch.setattr(micp, "call_isolated", crash)
    plan = solve(symmetry(), method="micp")
    assert (plan.status, plan.lower_bound) == ("feasible", pytest.approx(7))


def test_unsuitable_solvers_are_refused_with_the_choices():
    with pytest.raises(InputError, match=r"did you mean 'GUROBI'.*installed choices are SCIP"):
        solve(symmetry(), solver="gurobbi")
    with pytest.raises(InputError, match="HIGHS cannot solve this problem, which has second-order"):
        solve(symmetry(), solver="highs")
    edge = Edge("0", "1", lambda tail, head: cp.exp(head[0]))
    scene = Scene(graph=Graph([Point([0]), Box([0], [1])], [edge], "0", "1"))
    with pytest.raises(InputError, match=r"SCIP cannot solve .* exponential cones"):
        solve(scene, method="micp")
