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
    """The cost, if each step keeps to its mode and leads to the next state; else None.

    Each step starts from its planned state, since an unstable system amplifies rounding errors.
    """
    steps, stage = np.hstack([states[:-1], controls]), problem._stage
    tolerance = 2 * tolerance_of([*steps, states[-1]])
    if np.abs(states[0] - problem.initial).max() > tolerance:
        return None
    for step, index, following in zip(steps, modes, states[1:], strict=True):
        mode = problem.modes[index]
        matrix = np.hstack([mode.A, mode.B])
        allowed = tolerance * (1 + np.abs(matrix).sum(axis=1)) + _OFFSET_ROUND_OFF * np.abs(mode.c)
        is_followed = (np.abs(matrix @ step + mode.c - following) <= allowed).all()
        if not (is_followed and mode.domain.contains(step, tolerance)):
            return None
    if not problem._end.contains(states[-1], tolerance):
        return None
    return max(sum(map(stage.cost, steps)) + problem._terminal.cost(states[-1]), 0.0)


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
