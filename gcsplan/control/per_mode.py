"""The baseline of section 9.3: a binary for each mode at each step, and perspectives."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.conic import Program
from gcsplan.control.problem import ControlProblem
from gcsplan.gcs.formulations.rivals import FlowProgram
from gcsplan.gcs.general.scaling import Scaling


def per_mode(problem: ControlProblem, scaling: Scaling) -> FlowProgram:
    """Each step's state and control are a convex combination of a copy for each mode.

    `scaling` is that of the layered instance. The result has a row for each of its layers'
    vertices, as if that were a loop whose flow is the mode's weight.
    """
    steps, count, (states, controls) = problem.horizon, len(problem.modes), problem.modes[0].B.shape
    program, target = Program(), scaling.instance.target
    weights = program.variables(steps, count)
    copies = program.variables(steps, count, states + controls)
    program.require("nonneg", np.ones((1, 1)), weights.reshape(-1, 1), 0.0)
    program.require("zero", np.ones((1, count)), weights, -1.0)
    # Row τ: the state that step τ begins with, less the one that the step before it leads to.
    origin, units = scaling.origin_and_units(target)
    unit = np.maximum(scaling.units[:, :states].max(axis=0), units)
    offsets = np.zeros((steps + 1, states))
    offsets[0] = (origin - problem.initial) / unit
    links = program.rows((("zero", offsets.size),), offsets.ravel()).reshape(offsets.shape)
    for index, mode in enumerate(problem.modes):
        unscaled = _unscaling(scaling, index)
        program.contain(scaling.form(index), copies[:, index], weights[:, index])
        term = problem._stage.substituted(unscaled).term(scaling.cost_unit)
        term.add_to(program, copies[:, index], weights[:, index])
        state, following = unscaled[:states].copy(), np.hstack([mode.A, mode.B]) @ unscaled
        state[:, -1] -= origin
        following[:, -1] += mode.c - origin
        columns = np.column_stack([copies[:, index], weights[:, index]])[:, None]
        program.add(links[:-1, :, None], columns, state / unit[:, None])
        program.add(links[1:, :, None], columns, -following / unit[:, None])
    last = program.variables(states)
    program.contain(scaling.form(target), last)
    program.add(links[-1], last, units / unit)
    ending = problem._terminal.substituted(_unscaling(scaling, target)).term(scaling.cost_unit)
    # In perspective with a weight of one, since a mixed-integer solver wants a linear objective.
    one = program.variables(1)
    program.require("zero", np.ones((1, 1)), one, -1.0)
    ending.add_to(program, last[None], one)
    points = copies.reshape(steps * count, -1)
    return FlowProgram(program, weights.ravel(), points, points)


def _unscaling(scaling: Scaling, vertex: int) -> Floats:
    origin, units = scaling.origin_and_units(vertex)
    return np.column_stack([np.diag(units), origin])
