"""The check of a control plan, by running the system."""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.control.problem import ControlProblem
from gcsplan.gcs.general.instance import tolerance_of

_OFFSET_ROUND_OFF = 1e-13  # relative to a mode's constant term


def simulated_cost(
    problem: ControlProblem, states: Floats, controls: Floats, modes: Sequence[int]
) -> float | None:
    """The cost, if each step keeps to its mode and leads to the next state; else None."""
    if first_breach(problem, states, controls, modes):
        return None
    stages = sum(map(problem._stage.cost, np.hstack([states[:-1], controls])))
    return max(stages + problem._terminal.cost(states[-1]), 0.0)


def first_breach(
    problem: ControlProblem, states: Floats, controls: Floats, modes: Sequence[int]
) -> tuple[int, str, str] | None:
    """The first step that breaks a rule, the scene's key for that rule, and what is wrong.

    Each step starts from its planned state, since an unstable system amplifies rounding errors.
    """
    steps = np.hstack([states[:-1], controls])
    tolerance = 2 * tolerance_of([*steps, states[-1]])
    if np.abs(states[0] - problem.initial).max() > tolerance:
        return 0, "initial", "it does not begin in the initial state"
    for k, (step, index, following) in enumerate(zip(steps, modes, states[1:], strict=True)):
        mode = problem.modes[index]
        matrix = np.hstack([mode.A, mode.B])
        allowed = tolerance * (1 + np.abs(matrix).sum(axis=1)) + _OFFSET_ROUND_OFF * np.abs(mode.c)
        if not mode.domain.contains(step, tolerance):
            return k, "domain", f"the state or control is outside mode {mode.name or index}"
        if not (np.abs(matrix @ step + mode.c - following) <= allowed).all():
            return k, "modes", f"mode {mode.name or index} does not lead to the next state"
    if not problem._end.contains(states[-1], tolerance):
        return len(modes), "final", "it does not end in the final state"
    return None


def open_loop_drift(
    problem: ControlProblem, states: Floats, controls: Floats, modes: Sequence[int]
) -> float:
    """How far from the planned states the controls alone take the system."""
    state, drift = problem.initial, 0.0
    for control, index, planned in zip(controls, modes, states[1:], strict=True):
        mode = problem.modes[index]
        state = mode.A @ state + mode.B @ control + mode.c
        drift = max(drift, float(np.abs(state - planned).max()))
        if drift > 1e100:
            break
    return drift
