"""How much longer 2,500 regions take to draw than 10.

    python -m tools.benchmarks.viewer [--repeats 3]

"show" is the wall time of `gcsplan.show(planner, plan, output="x.png")`, with the start of its
rendering process. "drawing" is the CPU time of meshing, rendering and encoding alone, with the
libraries already loaded. Each is the least of the repeats. The exit code is 1 if any ratio
exceeds 3.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import gcsplan
from gcsplan.viewer.layers.artist import Artist
from gcsplan.viewer.model.matching import situation_of
from gcsplan.viewer.model.situation import Subject
from gcsplan.viewer.model.space import Space
from gcsplan.viewer.render import picture

TARGET = 3.0
GRIDS = {2: [(5, 2), (50, 50)], 3: [(5, 2, 1), (25, 20, 5)]}


def lattice(counts: tuple[int, ...], kind: str) -> gcsplan.Scene:
    """A region at each point of a grid, large enough to meet its neighbours."""
    random, size = np.random.default_rng(0), len(counts)
    regions: list[gcsplan.ConvexSet] = []
    for cell in np.ndindex(counts):
        center, half = np.array(cell, dtype=float), random.uniform(0.55, 0.7, size)
        if kind == "boxes":
            regions.append(gcsplan.Box(center - half, center + half))
        elif kind == "ellipsoids":
            regions.append(gcsplan.Ellipsoid(center, half))
        else:
            tips = np.concatenate([np.diag(half), -np.diag(half)])
            extra = random.uniform(-0.45, 0.45, (4, size))
            regions.append(gcsplan.Polytope(vertices=center + np.concatenate([tips, extra])))
    return gcsplan.Scene(regions, np.zeros(size), np.array(counts) - 1)


def draw_here(planner: gcsplan.Planner, plan: gcsplan.Plan) -> None:
    situation = situation_of(Subject(planner), plan)
    picture.png(Artist(situation, Space(situation, None, None)).drawing({}), (1500, None))


def least_time(work: Callable[[], None], clock: Callable[[], float], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        began = clock()
        work()
        times.append(clock() - began)
    return min(times)


def measure(scene: gcsplan.Scene, repeats: int) -> tuple[float, float]:
    planner = gcsplan.Planner(scene)
    plan = planner.plan(gap=0.1, time_limit=10)
    draw_here(planner, plan)
    with tempfile.TemporaryDirectory() as folder:
        whole = partial(gcsplan.show, planner, plan, output=Path(folder) / "scene.png")
        return (
            least_time(whole, time.perf_counter, repeats),
            least_time(partial(draw_here, planner, plan), time.process_time, repeats),
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    repeats, worst = parser.parse_args().repeats, 0.0
    print("| Regions | show, 10 | show, 2,500 | ratio | drawing, 10 | drawing, 2,500 | ratio |")
    print("|---|---|---|---|---|---|---|")
    for dimension, grids in GRIDS.items():
        for kind in ("boxes", "polytopes", "ellipsoids"):
            few, many = (measure(lattice(counts, kind), repeats) for counts in grids)
            cells = [f"{a:.2f} s | {b:.2f} s | {b / a:.1f}" for a, b in zip(few, many, strict=True)]
            print(f"| {dimension}D {kind} | {' | '.join(cells)} |", flush=True)
            worst = max(worst, *np.divide(many, few))
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main())
