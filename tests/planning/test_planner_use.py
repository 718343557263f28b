"""One planner in many hands, and searches that are cut short."""

import math
import pickle
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from brute_force import assert_valid

from gcsplan import InputError, Planner, solve
from gcsplan.conic import Program, solver
from gcsplan.deadline import Deadline
from tools.generators import regions as generators


@pytest.mark.parametrize("scene", [generators.maze(0, 8), generators.building(0, (3, 2, 1))])
def test_threads_and_pickles_give_the_same_plans(scene):
    goals = [region.center for region in scene.regions[::3]]

    def answers(planner, mapper=map):
        plans = mapper(lambda goal: planner.plan(goal=goal, smooth=False), goals)
        return [(plan.path, plan.cost, plan.lower_bound) for plan in plans]

    expected, shared = answers(Planner(scene)), Planner(scene)
    with ThreadPoolExecutor(4) as pool:
        assert answers(shared, pool.map) == expected
    assert answers(pickle.loads(pickle.dumps(shared))) == expected


def test_the_same_input_gives_the_same_output():
    first, second = (solve(generators.blobs(1, 30), smooth=False) for _ in range(2))
    assert (first.path, first.lower_bound) == (second.path, second.lower_bound)
    assert np.array_equal(first.waypoints, second.waypoints)


def test_no_time_still_gives_a_valid_path_and_a_true_bound():
    scene = generators.boxes(0, 6, 3)
    plan = solve(scene, time_limit=0, smooth=False)
    assert (plan.status, plan.message) == ("feasible", "the time limit was reached")
    assert_valid(scene, plan)
    assert plan.lower_bound == pytest.approx(5 * math.sqrt(3))


def test_interrupt_returns_the_best_so_far():
    def interrupt(cost, _):
        if cost is not None:
            signal.raise_signal(signal.SIGINT)

    scene = generators.random_graph(0, edges=300, cost="squared")
    plan = solve(scene, progress=interrupt)
    assert (plan.status, plan.message) == ("feasible", "interrupted")
    assert_valid(scene, plan)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_large_solve_runs_in_a_process_that_the_deadline_ends(monkeypatch):
    monkeypatch.setattr(solver, "_ISOLATED_SIZE", 0)
    program = Program()
    x = program.variables(1)
    program.require("nonneg", np.ones((1, 1)), x, -2.0)
    program.minimize(x)
    assert program.solve(Deadline(60)).value == pytest.approx(2)
    stopped = program.solve(Deadline(0))
    assert (stopped.status, stopped.bound) == ("stalled", -math.inf)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"gap": -1}, "gap"),
        ({"time_limit": math.nan}, "time_limit"),
        ({"method": "serch"}, "search"),
        ({"avoid": ["c0_9"]}, "no region is named"),
        ({"sequence": ["c0_0", "c0_0"]}, "each once"),
        ({"start": [0, 0, 0]}, "dimension"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        Planner(generators.maze(0, 3)).plan(**options)
