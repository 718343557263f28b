"""The graph of a control problem: a layer of vertices for each step, a vertex for each mode."""

from dataclasses import replace

import numpy as np

from gcsplan.control.problem import ControlProblem, Mode
from gcsplan.gcs.general.instance import Instance
from gcsplan.gcs.general.length import Length
from gcsplan.geometry import Point


def layered_instance(problem: ControlProblem, steps: int, may_stop: bool = False) -> Instance:
    """Vertex τ · modes + ν holds the state and control of step τ in mode ν; then source, target.

    With `may_stop`, every layer leads to the target, as in the paper's graph for minimum time.
    """
    count, (states, controls) = len(problem.modes), problem.modes[0].B.shape
    width, stage = states + controls, problem._stage
    source, target = steps * count, steps * count + 1
    modes, inner = np.arange(count), np.arange((steps - 1) * count)
    last = np.arange(0 if may_stop else len(inner), source)
    tails = np.concatenate([np.full(count, source), inner.repeat(count), last])
    following = (inner - inner % count + count)[:, None] + modes
    heads = np.concatenate([modes, following.ravel(), np.full(len(last), target)])
    homes = np.concatenate([np.tile(modes, steps), [count, count + 1]])
    same_state = np.eye(states, states + width + 1) - np.eye(states, states + width + 1, states)
    start = Length(np.zeros(states + width + 1), equal=(same_state,))
    ending = problem._terminal.embedded(width, width + states)
    # A kind for each pair of the tail's mode (or the source) and the head's mode (or the target).
    lengths: list[Length] = []
    for mode in problem.modes:
        lengths += [_step(mode, stage, width)] * count + [_step(mode, stage, states) + ending]
    return Instance(
        sets=(*(mode.domain for mode in problem.modes), Point(problem.initial), problem._end),
        homes=homes,
        tails=tails,
        heads=heads,
        kinds=homes[tails] * (count + 1) + np.minimum(homes[heads], count),
        lengths=(*lengths, *[start] * count),
        source=source,
        target=target,
    )


def vertex_names(problem: ControlProblem) -> tuple[str, ...]:
    """Such as "3:0" for step 3 in mode 0."""
    steps, modes = range(problem.horizon), range(len(problem.modes))
    return (*(f"{step}:{mode}" for step in steps for mode in modes), "initial", "final")


def _step(mode: Mode, stage: Length, head_size: int) -> Length:
    """The stage cost at the tail, where the head begins with the next state."""
    dynamics = np.column_stack([mode.A, mode.B, -np.eye(len(mode.A), head_size), mode.c])
    return replace(stage.embedded(0, stage.width + head_size), equal=(dynamics,))
