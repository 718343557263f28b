"""Time and gap on the ten random batches of section 9.2 of the paper, and the stepping stones.

    python -m tools.benchmarks.random_graphs [--seeds 20] [--time-limit 30] [--only WORD]

Prints Markdown tables. The stepping stones are timed beside Drake if it is installed.
"""

import argparse
import logging
import math
import statistics
import time
from importlib.util import find_spec

import numpy as np

from gcsplan import ControlProblem, Plan, Scene, solve
from tools.generators.regions import random_graph
from tools.paper.examples import BATCHES, LENGTHS, stepping_stones


def timed(scene: Scene, time_limit: float) -> tuple[Plan, float]:
    began = time.perf_counter()
    plan = solve(scene, time_limit=time_limit, smooth=False)
    return plan, time.perf_counter() - began


def random_batches(seeds: int, time_limit: float, only: str) -> None:
    chosen = [(name, cost) for name in BATCHES for cost in LENGTHS if only in f"{name} {cost}"]
    if not chosen:
        return
    print("| Batch | Length | Proved | Median time | Worst time | Median gap | Worst gap |")
    print("|---|---|---|---|---|---|---|")
    proved, widest = 0, 0.0
    for name, cost in chosen:
        scenes = (random_graph(seed, cost=cost, **BATCHES[name]) for seed in range(seeds))
        plans, times = zip(*(timed(scene, time_limit) for scene in scenes), strict=True)
        gaps = [math.inf if plan.gap is None else plan.gap for plan in plans]
        count = sum(plan.status == "optimal" for plan in plans)
        proved, widest = proved + count, max(widest, *gaps)
        print(
            f"| {name} | {cost} | {count}/{seeds} | {statistics.median(times):.3f} s "
            f"| {max(times):.3f} s | {statistics.median(gaps):.2%} | {max(gaps):.2%} |",
            flush=True,
        )
    total = seeds * len(chosen)
    print(f"\nProved {proved} of {total} ({proved / total:.1%}); the widest gap is {widest:.2%}.\n")


def drake_on_control(problem: ControlProblem) -> tuple[float, float | None]:
    """Seconds and cost of relaxing and rounding the paper's graph, on Clarabel and one thread.

    Building the graph is not timed. The domains must be boxes or polytopes, and `final` a point.
    """
    from pydrake import solvers
    from pydrake.common import Parallelism
    from pydrake.geometry import optimization as opt
    from scipy.linalg import block_diag

    logging.getLogger("drake").setLevel(logging.ERROR)
    graph, (states, controls) = opt.GraphOfConvexSets(), problem.modes[0].B.shape
    state = np.eye(states, states + controls)
    stage = solvers.QuadraticCost(2 * block_diag(problem.Q, problem.R), 0 * state[0], 0)

    def join(tail, head, matrix, offset):
        edge = graph.AddEdge(tail, head)
        follows = solvers.LinearEqualityConstraint(np.hstack([matrix, -state]), -offset)
        edge.AddConstraint(solvers.Binding[solvers.Constraint](follows, [*edge.xu(), *edge.xv()]))
        return edge

    source, target = (
        graph.AddVertex(opt.Point(end @ state)) for end in (problem.initial, problem.final.center)
    )
    layers = [
        [graph.AddVertex(opt.HPolyhedron(*mode.domain._halfspaces())) for mode in problem.modes]
        for _ in range(problem.horizon)
    ]
    for head in layers[0]:
        join(source, head, state, np.zeros(states))
    for layer, following in zip(layers, [*layers[1:], [target]], strict=True):
        for tail, mode in zip(layer, problem.modes, strict=True):
            for head in following:
                edge = join(tail, head, np.hstack([mode.A, mode.B]), mode.c)
                edge.AddCost(solvers.Binding[solvers.Cost](stage, edge.xu()))
    options = opt.GraphOfConvexSetsOptions()
    options.convex_relaxation, options.max_rounded_paths, options.preprocessing = True, 10, False
    options.solver, options.parallelism = solvers.ClarabelSolver(), Parallelism(1)
    began = time.perf_counter()
    result = graph.SolveShortestPath(source, target, options)
    return time.perf_counter() - began, result.get_optimal_cost() if result.is_success() else None


def stones(time_limit: float) -> None:
    scene = stepping_stones()
    plan, seconds = timed(scene, time_limit)
    print("| Stepping stones | Time | Result |\n|---|---|---|")
    found = "no path" if plan.cost is None else f"cost {plan.cost:.4f}"
    print(f"| gcsplan | {seconds:.2f} s | {plan.status}, {found} |", flush=True)
    if find_spec("pydrake"):
        theirs, cost = drake_on_control(scene.control)
        print(f"| Drake | {theirs:.2f} s | {'no path' if cost is None else f'cost {cost:.4f}'} |")
        print(f"\ngcsplan takes {seconds / theirs:.2f} of Drake's time.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=20, help="instances in each batch")
    parser.add_argument("--time-limit", type=float, default=30.0, help="seconds for each")
    parser.add_argument("--only", default="", help='part of a name, as in "dense" or "stones"')
    options = parser.parse_args()
    random_batches(options.seeds, options.time_limit, options.only)
    if options.only in "stepping stones":
        stones(options.time_limit)


if __name__ == "__main__":
    main()
