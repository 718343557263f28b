"""The formulations that the paper compares its own with, as programs on a network's edges."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Ints
from gcsplan.conic import ConicForm, Program, Solution
from gcsplan.gcs.formulations.relaxation import Formulation, Multipliers, add_edges, two_cycles
from gcsplan.gcs.network import ConicGraph


@dataclass(frozen=True, eq=False)
class FlowProgram:
    """A program, with its columns for y, z and z′ as `add_edges` returns them.

    `multipliers` reads the potentials from a solution, where they mean something.
    """

    program: Program
    flows: Ints
    at_tail: Ints
    at_head: Ints
    multipliers: Callable[[Solution], Multipliers] | None = None


def mccormick(
    network: ConicGraph, box: Callable[[int], ConicForm], degree: bool, two_cycle_cuts: bool
) -> FlowProgram:
    """Each product z = y x on its own, in the envelope over the vertex's `box` (section 6)."""
    program = Program()
    flows, at_tail, at_head = add_edges(program, replace(network, form=box))
    start = program.rows((("zero", 1),), -np.ones(1))
    program.add(start, flows[network.outgoing[network.source]], 1.0)
    for vertex in np.union1d(network.tails, network.heads).tolist():
        entering, leaving = network.incoming[vertex], network.outgoing[vertex]
        size, form = network.dimensions[vertex], box(vertex)
        point = program.variables(size)
        program.contain(network.form(vertex), point)
        # (x − z, 1 − y) lies in the perspective of the box.
        products = np.concatenate([at_head[entering], at_tail[leaving]])[:, :size]
        columns = [np.tile(point, (len(products), 1)), products, flows[entering + leaving]]
        matrix = np.hstack([form.matrix, -form.perspective.matrix])
        program.require(form.cones, matrix, np.column_stack(columns), form.offset)
        if vertex not in (network.source, network.target):
            signs = np.repeat([[1.0, -1.0]], [len(entering), len(leaving)], axis=1)
            program.require("zero", signs, flows[entering + leaving], 0.0)
            if degree:
                program.require("nonneg", -np.ones((1, len(leaving))), flows[leaving], 1.0)
    for vertex, (inward, outward) in two_cycles(network).items() if two_cycle_cuts else ():
        rows = program.rows((("nonneg", len(inward)),), np.zeros(len(inward)))
        program.add(rows[:, None], flows[network.incoming[vertex]], 1.0)
        program.add(rows, flows[[inward, outward]], -1.0)
    return FlowProgram(program, flows, at_tail, at_head)


def convex_hull(network: ConicGraph, degree: bool, two_cycle_cuts: bool) -> FlowProgram:
    """The hull of each vertex's constraints (section 7.2): a point for each way in and out.

    It implies the paper's constraints, so it is written on top of them.
    """
    base = Formulation(network, two_cycle_cuts=False, degree=degree)
    program = base.program
    for vertex, (entering, leaving) in enumerate(
        zip(network.incoming, network.outgoing, strict=True)
    ):
        if not (entering and leaving):
            continue
        size = network.dimensions[vertex]
        turns_back = network.tails[entering][:, None] == network.heads[leaving]
        ways_in, ways_out = np.nonzero(~(turns_back & two_cycle_cuts))
        passes = program.variables(len(ways_in), size + 1)
        program.require("nonneg", np.ones((1, 1)), passes[:, -1:], 0.0)
        program.contain(network.form(vertex), passes[:, :-1], passes[:, -1])
        for ends, edges, ways in (
            (base.at_head, entering, ways_in),
            (base.at_tail, leaving, ways_out),
        ):
            columns = np.column_stack([ends[edges, :size], base.flows[edges]])
            rows = program.require("zero", -np.eye(size + 1), columns, 0.0)
            program.add(rows[ways], passes, 1.0)
    return FlowProgram(program, base.flows, base.at_tail, base.at_head)
