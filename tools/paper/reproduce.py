"""Redraw the figures and tables of section 9 of "Shortest Paths in Graphs of Convex Sets".

    python -m tools.paper.reproduce [--quick] [-o FOLDER] [SECTION ...]

Writes a PNG file for each figure, and values.md with our values beside the paper's.
"""

import argparse
import math
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gcsplan import relax, solve
from gcsplan.files import write_atomically
from tools.generators.regions import random_graph
from tools.paper import examples, figures

Row = tuple[str, str, str]  # the quantity, the paper's value and ours

# The paper's largest relaxation gap and time with the squared length.
WORST_SQUARED = {
    "nominal": ("2.1%", "0.66 s"),
    "large sets": ("9.1%", "1.12 s"),
    "dimension 20": ("28.9%", "72 s"),
    "dense": ("32.9%", "174 s"),
    "large graph": ("5.3%", "5.4 s"),
}
MCCORMICK_GAPS = {"euclidean": "29% (52%)", "squared": "34% (58%)"}


def relaxed_value(scene, formulation: str = "perspective", **options) -> float:
    found = relax(scene, formulation, time_limit=math.inf, **options)
    return found.value if found.status == "solved" else math.nan


def two_dimensional(folder: Path, quick: bool) -> Iterator[Row]:
    sizes, curves = np.logspace(-2, 2, 9 if quick else 41), {}
    for cost in examples.LENGTHS:
        scenes = [examples.two_dimensional(cost, size) for size in sizes]
        curves[cost] = {
            "optimum": [solve(scene).cost for scene in scenes],
            "relaxation": [relaxed_value(scene) for scene in scenes],
            "McCormick": [relaxed_value(scene, "mccormick") for scene in scenes],
        }
    scenes = {cost: examples.two_dimensional(cost) for cost in examples.LENGTHS}
    plans = {cost: solve(scene) for cost, scene in scenes.items()}
    figures.two_dimensional(scenes["squared"].graph, plans, sizes, curves, folder / "2d.png")
    gaps = 1 - np.divide(curves["euclidean"]["relaxation"], curves["euclidean"]["optimum"])
    yield "Euclidean, largest relaxation gap over all sizes", "0%", f"{gaps.max():.2%}"
    for name, printed in (("optimum", "11.6"), ("relaxation", "10.1"), ("McCormick", "0")):
        yield f"Squared, very large sets: {name}", printed, f"{curves['squared'][name][-1]:.3f}"


def random_instances(folder: Path, quick: bool, seeds: int | None = None) -> Iterator[Row]:
    seeds, results = seeds or (2 if quick else 100), {}
    for cost in examples.LENGTHS:
        for name, options in examples.BATCHES.items():
            gaps, times, loose, proved = [], [], [], 0
            for seed in range(seeds):
                scene, began = random_graph(seed, cost=cost, **options), time.perf_counter()
                plan = solve(scene, time_limit=5 if quick else 30)
                times.append(time.perf_counter() - began)
                proved += plan.status == "optimal"
                gaps.append(max(1 - relaxed_value(scene) / plan.cost, 0.0))
                if name == "nominal":
                    loose.append(1 - relaxed_value(scene, "mccormick") / plan.cost)
            results[cost, name] = gaps, times
            gap, seconds = WORST_SQUARED[name] if cost == "squared" else ("near 0%", "")
            batch = f"{cost.capitalize()}, {name}"
            yield f"{batch}: largest relaxation gap", gap, f"{max(gaps):.1%}"
            if seconds:
                ours = f"{max(times):.2f} s, {proved} of {seeds} proved"
                yield f"{batch}: longest time", seconds, ours
            if loose:
                ours = f"{np.median(loose):.0%} ({max(loose):.0%})"
                yield f"{batch}: McCormick's median (largest) gap", MCCORMICK_GAPS[cost], ours
    figures.random_instances(random_graph(0).graph, results, folder / "random.png")


def control(folder: Path, quick: bool) -> Iterator[Row]:
    scene, began = examples.stepping_stones(), time.perf_counter()
    plan = solve(scene, time_limit=math.inf)
    seconds = time.perf_counter() - began
    ours, baseline = (
        relax(scene, name, time_limit=math.inf) for name in ("perspective", "per-mode")
    )
    figures.stepping_stones(scene.control, plan, baseline, ours, folder / "stepping-stones.png")
    yield "Vertices, edges", "212, 1435", f"{len(ours.visits)}, {len(ours.edges)}"
    yield "Optimum", "9.37", f"{plan.cost:.3f}"
    for name, found, printed in (
        ("Relaxation", ours, "7.46 (20%)"),
        ("Per-mode relaxation", baseline, "0.67 (93%)"),
    ):
        yield f"{name} (gap)", printed, f"{found.value:.3f} ({1 - found.value / plan.cost:.0%})"
    yield "Time to the proof", "7.1 s", f"{seconds:.2f} s"
    if not quick:
        found = relax(scene, "per-mode", integer=True, time_limit=60)
        outcome = f"{found.status} after at most 60 s, with the bound {found.value:.2f}"
        yield "Per-mode formulation, time to the proof", "1011 s", outcome


def symmetry(folder: Path, quick: bool) -> Iterator[Row]:
    scene, variant = examples.symmetry(), examples.symmetry(variant=True)
    plan, relaxation = solve(scene), relax(scene)
    figures.symmetry(scene.graph, plan, relaxation, folder / "symmetry.png")
    yield "Optimum", "7.4", f"{plan.cost:.3f}"
    yield "Relaxation", "7.0", f"{relaxation.value:.3f}"
    yield "Variant: optimum", "2", f"{solve(variant).cost:.3f}"
    yield "Variant: relaxation", "0", f"{relaxed_value(variant):.3f}"


def main(arguments: list[str] | None = None) -> None:
    sections = {
        "9.1": two_dimensional,
        "9.2": lambda folder, quick: random_instances(folder, quick, options.seeds),
        "9.3": control,
        "9.4": symmetry,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; all by default")
    parser.add_argument("--quick", action="store_true", help="fewer sizes and instances")
    parser.add_argument("--seeds", type=int, help="instances in each random batch (100; quick: 2)")
    parser.add_argument("-o", "--output", type=Path, default=Path("reproduced"))
    options = parser.parse_args(arguments)
    if unknown := sorted(set(options.sections) - set(sections)):
        parser.error(f"there is no section {unknown[0]}; choose from {', '.join(sections)}")
    options.output.mkdir(parents=True, exist_ok=True)
    lines = ["| Section | Quantity | Paper | gcsplan |", "|---|---|---|---|"]
    print(*lines, sep="\n")
    for section in options.sections or sections:
        for row in sections[section](options.output, options.quick):
            lines.append(f"| {section} | {' | '.join(row)} |")
            print(lines[-1], flush=True)
    write_atomically(options.output / "values.md", "\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
