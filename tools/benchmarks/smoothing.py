"""Times smoothing: against Drake's planning of the path alone, and as routes grow longer.

    python -m tools.benchmarks.smoothing [SCENE ...]

With no scene files it uses generated ones. Times are processor seconds, the least of a few runs.
The comparison needs the `drake` package. It exits with 1 if a target is missed.
"""

import argparse
import importlib.util
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import gcsplan
from gcsplan import Ball, Box, Limits, Scene
from gcsplan.deadline import Deadline
from gcsplan.trajectory.problem import SmoothingProblem
from gcsplan.trajectory.smoother import smooth
from tools.benchmarks import peers
from tools.generators import regions as generators

USUAL_LIMITS = Limits(max_velocity=2, max_acceleration=1, continuity=1)
MOST_TIME_OVER_DRAKE = 3.0  # on the building of 5 × 5 × 1 rooms
MOST_GROWTH = 1.2  # the exponent in time ∝ regions^exponent


def timed(task: SmoothingProblem, runs: int) -> tuple[float, gcsplan.Trajectory]:
    seconds = []
    for _ in range(runs):
        began = time.process_time()
        trajectory, quality = smooth(task, Deadline())
        seconds.append(time.process_time() - began)
    if trajectory is None or quality != "optimised" or task.fault(trajectory):
        raise SystemExit("smoothing failed")
    return min(seconds), trajectory


def drake_seconds(scene: Scene, runs: int) -> float | None:
    if importlib.util.find_spec("pydrake") is None:
        return None
    try:
        return min(peers.drake(scene)[0] for _ in range(runs))
    except peers.UnsupportedError:
        return None


def compare(scenes: dict[str, Scene], runs: int) -> list[str]:
    """Each scene under its own limits, and its duration at each continuity."""
    print(
        "| Scene | Regions | Smoothing (s) | Drake's path (s) | Ratio | Duration at C¹ (s) ", end=""
    )
    print("| C² | C³ | C⁴ |\n" + "|---" * 9 + "|")
    missed = []
    for name, scene in scenes.items():
        plan = gcsplan.solve(scene, smooth=False)
        if not plan.regions or scene.kind not in ("regions", "world"):
            print(f"| {name} | no route through regions |")
            continue
        limits = scene.trajectory or USUAL_LIMITS
        task = SmoothingProblem(plan.path, tuple(plan.regions.values()), plan.waypoints, limits)
        seconds, drake = timed(task, runs)[0], drake_seconds(scene, runs)
        first, *others = (
            timed(replace(task, limits=replace(limits, continuity=order)), 1)[1].duration
            for order in (1, 2, 3, 4)
        )
        versus = "– | –" if drake is None else f"{drake:.3f} | {seconds / drake:.2f}"
        excess = " | ".join(f"{each / first - 1:+.1%}" for each in others)
        print(f"| {name} | {len(plan.path)} | {seconds:.3f} | {versus} | {first:.2f} | {excess} |")
        if others[0] > 1.05 * first:
            missed.append(f"{name}: continuity 2 takes over 5% longer than continuity 1")
        if name == "building-5x5x1" and drake and seconds > MOST_TIME_OVER_DRAKE * drake:
            missed.append(f"{name}: over {MOST_TIME_OVER_DRAKE:g} times Drake's time")
    return missed


def winding_route(count: int, continuity: int) -> SmoothingProblem:
    """Boxes around the steps of a random walk in space that turns at every one."""
    random = np.random.default_rng(0)
    steps = np.eye(3)[np.arange(count) % 3] * random.uniform(1, 4, (count, 1))
    points = np.vstack([np.zeros(3), (steps * random.choice([-1, 1], (count, 1))).cumsum(axis=0)])
    room = random.uniform(0.2, 0.6, (2, count, 3))
    lower, upper = np.minimum(points[:-1], points[1:]), np.maximum(points[:-1], points[1:])
    boxes = tuple(map(Box, lower - room[0], upper + room[1]))
    limits = replace(USUAL_LIMITS, continuity=continuity)
    return SmoothingProblem(tuple(map(str, range(count))), boxes, points, limits)


def growth(runs: int) -> list[str]:
    counts, missed = (10, 30, 100, 300, 1000), []
    print(
        f"\n| Continuity | {' | '.join(f'{count:,} regions (s)' for count in counts)} | Exponent |"
    )
    print("|---" * (len(counts) + 2) + "|")
    for continuity in (1, 2):
        seconds = [timed(winding_route(count, continuity), runs)[0] for count in counts]
        exponent = np.polyfit(np.log(counts), np.log(seconds), 1)[0]
        print(
            f"| {continuity} | {' | '.join(f'{each:.2f}' for each in seconds)} | {exponent:.2f} |"
        )
        if exponent > MOST_GROWTH:
            missed.append(f"at continuity {continuity}, time grows with the power {exponent:.2f}")
    return missed


def races(runs: int) -> None:
    """Gates along a random walk in empty space, under more and more of a quadrotor's limits."""
    thrust = Limits(12, thrust=[3, 20], max_tilt=1.0, max_climb=4, max_descent=2)
    kinds = {
        "acceleration": Limits(12, 10),
        "thrust, tilt and vertical speeds": thrust,
        "and a body rate": replace(thrust, max_body_rate=4),
    }
    print("\n| Limits | 10 gates (s) | 100 gates (s) | Ratio |\n" + "|---" * 4 + "|")
    for name, limits in kinds.items():
        seconds = []
        for count in (10, 100):
            points = (np.random.default_rng(0).normal(size=(count + 2, 3)) * [4, 4, 1.5]).cumsum(0)
            sets = (Box(points.min(axis=0) - 25, points.max(axis=0) + 25),) * (count + 1)
            gates = {k: Ball(points[k], 0.4) for k in range(1, count + 1)}
            names = tuple(map(str, range(count + 1)))
            seconds.append(
                timed(SmoothingProblem(names, sets, points, limits, pins=gates), runs)[0]
            )
        print(f"| {name} | {seconds[0]:.3f} | {seconds[1]:.3f} | {seconds[1] / seconds[0]:.1f} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenes", nargs="*", type=Path, metavar="SCENE")
    parser.add_argument("--runs", type=int, default=3, help="how often to time each")
    parser.add_argument("--no-growth", action="store_true", help="leave out the long routes")
    arguments = parser.parse_args()
    scenes = {path.stem: gcsplan.load_scene(path) for path in arguments.scenes} or {
        "building-5x5x1": generators.building(0),
        "maze-15": generators.maze(0),
        "blobs-2d-40": generators.blobs(0),
    }
    missed = compare(scenes, arguments.runs)
    missed += [] if arguments.no_growth else growth(arguments.runs)
    if not arguments.no_growth:
        races(arguments.runs)
    for line in missed:
        print("missed:", line, file=sys.stderr)
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
