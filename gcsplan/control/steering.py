"""The search for a control problem's best sequence of modes."""

import math
from functools import partial

import numpy as np

from gcsplan.control.layers import layered_instance
from gcsplan.control.problem import ControlProblem
from gcsplan.control.retiming import search_with_retiming
from gcsplan.gcs.general.paths import reserve_time, shortest_path
from gcsplan.gcs.general.reach import within_reach
from gcsplan.gcs.incumbent import Candidate, Incumbent, SolverSteps, delayed
from gcsplan.gcs.methods.engines import Engine
from gcsplan.gcs.methods.search import search
from gcsplan.tolerances import SOLVER_NOISE

_HEAD_START = 500.0  # milliseconds of work


def steer(problem: ControlProblem, incumbent: Incumbent, engine: Engine) -> None:
    """Fill the incumbent with paths of the problem's layered graph."""
    reserve_time(incumbent, problem.horizon * len(problem.modes) ** 2, problem.horizon)
    if problem.objective == "cost":
        instance = layered_instance(problem, problem.horizon)
        if engine is search:
            engine = partial(search_with_retiming, mode_count=len(problem.modes))
        incumbent.run(shortest_path(instance, incumbent, engine))
        return
    if problem._end.contains(problem.initial, tolerance=0.0):
        incumbent.offer(Candidate(0.0, (0, 1), [problem.initial] * 2))
        incumbent.raise_bound(0.0, "presolve")
        return
    instance = layered_instance(problem, problem.horizon, may_stop=True)
    instance = within_reach(instance, incumbent.deadline)
    all_at_once = _in_whole_steps(shortest_path(instance, incumbent, engine), incumbent)
    if engine is not search:
        incumbent.run(all_at_once)
        return
    last_vertices = instance.tails[instance.heads == instance.target]
    possible = np.unique(last_vertices // len(problem.modes) + 1).tolist()
    incumbent.run(_one_by_one(problem, possible, incumbent), delayed(_HEAD_START, all_at_once))


def _in_whole_steps(source: SolverSteps, incumbent: Incumbent) -> SolverSteps:
    for work in source:
        if math.isfinite(incumbent.bound):
            incumbent.raise_bound(math.ceil(incumbent.bound * (1 - SOLVER_NOISE)), incumbent.method)
        yield work


def _one_by_one(problem: ControlProblem, possible: list[int], incumbent: Incumbent) -> SolverSteps:
    """Try each number of steps in turn. With that fixed, presolve works back from the goal too."""
    is_unbroken = True
    for steps in possible:
        if is_unbroken:
            incumbent.raise_bound(steps, "search")
        yield 1.0 + steps
        if steps < incumbent.bound:
            continue
        trial = Incumbent(incumbent.gap, incumbent.deadline)
        for work in shortest_path(layered_instance(problem, steps), trial, search):
            if trial.best:
                break
            yield work
        if trial.best:
            incumbent.offer(trial.best)
            return
        # Every path of this graph costs `steps`, so a greater bound means that there is none.
        is_unbroken &= trial.bound > steps + 0.5
    if is_unbroken:
        incumbent.raise_bound(math.inf, "search")
