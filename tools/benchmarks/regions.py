"""Time, peak memory, cost and gap of gcsplan, beside the other planners that are installed.

    python -m tools.benchmarks.regions [small] [large] [hard] [growth] [queries] [startup]
        [SCENE.yaml ...]

Prints Markdown tables. Each measurement has a process of its own; run nothing else meanwhile.
"""

import argparse
import math
import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gcsplan import Planner, Scene, load_scene, solve
from tools.benchmarks import peers
from tools.generators import regions as generators
from tools.paper.examples import BATCHES, LENGTHS

SCENES = Path(__file__).parents[2] / "scenes"
PEERS = {"drake": "pydrake", "gcsopt": "gcsopt", "fastpathplanning": "fastpathplanning"}
PEER_LIMIT = 60.0  # seconds; a peer that takes longer counts as taking this long


class Result(NamedTuple):
    seconds: float
    cost: float | None = None
    bound: float | None = None
    megabytes: float | None = None


def suite(name: str, seed: int) -> dict[str, Callable[[], Scene]]:
    if name == "small":
        shipped = ("paper-2d-euclidean", "paper-2d-squared", "floor", "drone")
        return {
            **{each: partial(load_scene, SCENES / f"{each}.yaml") for each in shipped},
            **{
                f"random {batch}, {cost}": partial(
                    generators.random_graph, seed, cost=cost, **sizes
                )
                for batch, sizes in BATCHES.items()
                for cost in LENGTHS
            },
            "maze 15×15": partial(generators.maze, seed, 15),
            "building 5×5": partial(generators.building, seed, (5, 5, 1)),
            "40 blobs, 2D": partial(generators.blobs, seed, 40, 2),
        }
    if name == "large":
        return {
            "maze 50×50": partial(generators.maze, seed, 50),
            "building 8×8×4": partial(generators.building, seed, (8, 8, 4)),
            "60 blobs, 3D": partial(generators.blobs, seed, 60, 3),
            "grid 20×20": partial(generators.grid, 20),
            **{
                f"{side**dimension:,} boxes, {dimension}D": partial(
                    generators.boxes, seed, side, dimension
                )
                for side, dimension in ((10, 2), (20, 2), (50, 2), (5, 3), (10, 3))
            },
        }
    if name == "hard":
        return {
            "building 16×16×6": partial(generators.building, seed, (16, 16, 6)),
            "400 boxes, 2D, squared": lambda: replace(generators.boxes(seed, 20), cost="squared"),
        }
    return {Path(name).stem: partial(load_scene, name)}


def ours(scene: Scene, time_limit: float) -> peers.Outcome:
    began = time.perf_counter()
    plan = solve(scene, time_limit=time_limit, smooth=False)
    return time.perf_counter() - began, plan.cost, plan.lower_bound


def peak_megabytes() -> float:
    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def best_of_three(planner, scene: Scene) -> Result | None:
    """The first run also pays for imports, so a short one is repeated."""
    try:
        outcomes = [planner(scene)]
    except peers.UnsupportedError:
        return None
    except MemoryError:
        return Result(PEER_LIMIT)
    while len(outcomes) < 3 and outcomes[-1][0] < 3:
        outcomes.append(planner(scene))
    return Result(*min(outcomes, key=lambda outcome: outcome[0]), peak_megabytes())


def in_own_process(function, *arguments, patience: float | None = None):
    # A process that starts from a server does not inherit this one's peak memory.
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        try:
            return pool.apply_async(function, arguments).get(patience)
        except multiprocessing.TimeoutError:
            return Result(PEER_LIMIT)


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{1e3 * seconds:.{int(seconds < 0.01)}f} ms"


def gap_of(result: Result) -> str:
    return f"{max(0.0, 1 - result.bound / result.cost) if result.cost else 0.0:.2%}"


def peer_cell(result: Result | None, best: float | None) -> str:
    if result is None:
        return "–"
    if result.cost is None:
        return f"no path in {duration(result.seconds)}"
    excess = f"{round(result.cost / best - 1, 3) + 0.0:+.1%}" if best else f"cost {result.cost:.5g}"
    gap = "" if result.bound is None else f", gap {gap_of(result)}"
    return f"{duration(result.seconds)}, {excess}{gap}"


def compare(scenes: dict[str, Callable[[], Scene]], others: list[str], time_limit: float) -> None:
    print("| " + " | ".join(["Scene", "Time", "Memory", "Cost", "Gap", *others]) + " |")
    print("|---" * (5 + len(others)) + "|")
    ratios = []
    for name, make in scenes.items():
        scene = make()
        own = in_own_process(best_of_three, partial(ours, time_limit=time_limit), scene)
        cells = [name, duration(own.seconds), f"{own.megabytes:.0f} MB"]
        cells += ["no path", "–"] if own.cost is None else [f"{own.cost:.5g}", gap_of(own)]
        for peer in others:
            planner = getattr(peers, peer)
            if peer == "gcsopt":
                planner = partial(planner, time_limit=time_limit)
            result = in_own_process(best_of_three, planner, scene, patience=PEER_LIMIT + 5)
            cells.append(peer_cell(result, own.cost))
            if peer == "drake" and result:
                ratios.append((own.seconds + 0.01) / (min(result.seconds, PEER_LIMIT) + 0.01))
        print("| " + " | ".join(cells) + " |", flush=True)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"\nGeometric mean of (gcsplan + 10 ms) / (Drake + 10 ms): {mean:.3f}")
    print()


def first_path(file: Path) -> Result:
    class FoundError(Exception):
        pass

    def stop_at_path(cost: float | None, _: float) -> None:
        if cost is not None:
            raise FoundError(cost)

    began = time.perf_counter()
    try:
        cost = solve(
            load_scene(file), smooth=False, time_limit=math.inf, progress=stop_at_path
        ).cost
    except FoundError as found:
        cost = found.args[0]
    return Result(time.perf_counter() - began, cost, None, peak_megabytes())


def growth(seed: int) -> None:
    """Loading, preprocessing and the first path, on ten times as many boxes."""
    print("| Boxes in 2D | Load, preprocess and first path | Memory |\n|---|---|---|")
    results = []
    for side in (50, 160):
        with tempfile.TemporaryDirectory() as folder:
            generators.boxes(seed, side).save(file := Path(folder, "boxes.yaml"))
            results.append(result := in_own_process(first_path, file))
        print(f"| {side**2:,} | {duration(result.seconds)} | {result.megabytes:.0f} MB |")
    few, many = results
    print(f"| ratio | {many.seconds / few.seconds:.1f} | {many.megabytes / few.megabytes:.1f} |\n")


def queries(seed: int, others: list[str]) -> None:
    """Between the centres of random regions, on one prepared planner."""
    scene = generators.boxes(seed, 7)
    planner, random, own, theirs = Planner(scene), np.random.default_rng(seed), [], []
    for pair in random.choice(len(scene.regions), (21, 2)):
        start, goal = (scene.regions[index].center for index in pair)
        began = time.perf_counter()
        planner.plan(start, goal, smooth=False)
        own.append(time.perf_counter() - began)
        if "drake" in others:
            asked = Scene(scene.regions, start, goal)
            result = in_own_process(best_of_three, peers.drake, asked, patience=PEER_LIMIT)
            theirs.append(result.seconds)
    print(f"Median of 21 queries on 49 boxes in 2D: {duration(statistics.median(own))}")
    if theirs:
        ratio = statistics.median(own) / statistics.median(theirs)
        print(f"Drake: {duration(statistics.median(theirs))}; ratio {ratio:.3f}")
    print()


def planar_queries(seed: int, side: int = 140) -> None:
    from scipy.sparse import csgraph, csr_array

    scene, random = generators.maze(seed, side), np.random.default_rng(seed)
    planner, centers = Planner(scene), np.array([each.center for each in scene.regions])
    numbers = {name: number for number, name in enumerate(scene.names)}
    tails, heads = np.array([[numbers[a], numbers[b]] for a, b in scene.connections]).T
    lengths = np.linalg.norm(centers[tails] - centers[heads], axis=1)
    graph, times = csr_array((lengths, (tails, heads)), shape=(len(centers),) * 2), []
    graph = graph + graph.T
    for start, goal in random.integers(len(centers), size=(101, 2)):
        began = time.perf_counter()
        csgraph.dijkstra(graph, indices=start)
        between = time.perf_counter()
        assert planner.plan(centers[start], centers[goal], smooth=False).status == "optimal"
        times.append((time.perf_counter() - between, between - began))
    own, plain = np.median(times, axis=0)
    print(f"Median of {len(times)} queries on a maze of {len(centers):,} cells: {duration(own)}")
    print(f"scipy's Dijkstra over the cells: {duration(plain)}; ratio {own / plain:.1f}\n")


def startup() -> None:
    commands = {
        "gcsplan solve scenes/first.yaml": ["-m", "gcsplan", "solve", str(SCENES / "first.yaml")],
        "import numpy, scipy.sparse, clarabel": ["-c", "import numpy, scipy.sparse, clarabel"],
    }
    times = {name: [] for name in commands}
    for name in [*commands] * 9:
        began = time.perf_counter()
        subprocess.run([sys.executable, *commands[name]], check=True, capture_output=True)
        times[name].append(time.perf_counter() - began)
    solving, importing = medians = [statistics.median(each) for each in times.values()]
    for name, seconds in zip(times, medians, strict=True):
        print(f"`{name}`, as a whole process: {duration(seconds)}")
    print(f"Ratio: {solving / importing:.2f}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "what", nargs="*", default=["small", "large", "growth", "queries", "startup"]
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=30.0, help="for gcsplan and gcsopt")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    others = [peer for peer in options.peers if find_spec(PEERS[peer])]
    files = {}
    for name in options.what:
        if name == "growth":
            growth(options.seed)
        elif name == "queries":
            queries(options.seed, others)
            planar_queries(options.seed)
        elif name == "startup":
            startup()
        elif name in ("small", "large", "hard"):
            compare(suite(name, options.seed), others, options.time_limit)
        else:
            files |= suite(name, options.seed)
    if files:
        compare(files, others, options.time_limit)


if __name__ == "__main__":
    main()
