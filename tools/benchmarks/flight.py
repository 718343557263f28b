"""Times `Planner.replan` against a first plan on the same planner.

python -m tools.benchmarks.flight [--count N] [--seed N]

Each scene is replanned from random moments of its trajectory: with nothing new, round a ball that
appears ahead, and to a new goal. The second table repeats the ball with a tight time limit. The
last has the ticks of a flight that adds a scan to its map at each, with a small map and a large.
"""

import argparse
import runpy
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import gcsplan
from tools.generators import regions as generators

ROOT = Path(__file__).parents[2]
LIMITS = gcsplan.Limits(max_velocity=2, max_acceleration=2)
TIGHT_LIMITS = (0.0, 0.01, 0.03)  # seconds
TICK, SCAN = 0.3, 3000  # seconds of flight, and the points that it adds


def scenes(seed):
    script = runpy.run_path(ROOT / "examples" / "forest_flight.py")
    field = script["FIELD"]
    trees = gcsplan.World(field.world.bounds, script["forest"](seed), clearance=0.3)
    yield "building 5×5", replace(generators.building(seed), trajectory=LIMITS)
    yield "forest, 3D", replace(field, world=trees)
    for name in ("warehouse", "orchard"):
        yield name, gcsplan.load_scene(ROOT / "scenes" / f"{name}.yaml")


def timed(call, *arguments, **options):
    began = time.perf_counter()
    plan = call(*arguments, **options)
    return time.perf_counter() - began, plan


def first_plans(planner, count):
    """From starts a hair apart, so that no regions are remembered."""
    start = planner.scene.start.center
    return [timed(planner.plan, start + 1e-6 * k)[0] for k in range(1, count + 1)]


def changes(planner, first, random):
    """A moment, and for each kind of change the arguments of `replan`."""
    old = first.trajectory
    t = random.uniform(0.05, 0.4) * old.duration
    ahead = old(t + random.uniform(0.35, 0.45) * old.duration)
    kinds = {"nothing": {}, "a new goal": {"goal": old(random.uniform(0.5, 0.95) * old.duration)}}
    if planner.scene.world:
        kinds["a ball in the way"] = {"obstacles": [gcsplan.Ball(ahead, 0.1)]}
    return t, kinds


def quantiles(seconds):
    median, tail = 1e3 * np.quantile(seconds, [0.5, 0.99])
    return f"{median:.1f} ms | {tail:.1f} ms"


def growing_map(random):
    """The points in the map and the seconds of each tick, over a long field of trunks."""
    trunks = np.mgrid[4:297:2.5, 1.5:19:2.5].reshape(2, -1).T
    trunks = trunks + random.uniform(-0.3, 0.3, trunks.shape)
    world = gcsplan.World(gcsplan.Box([0, 0, 0], [300, 20, 3]), clearance=0.3)
    planner = gcsplan.Planner(gcsplan.Scene(world=world, trajectory=gcsplan.Limits(3, 6)))
    plan, points = planner.plan([1, 10, 1.5], [299, 10, 1.5]), 0
    while plan.trajectory.duration > TICK:
        near = trunks[np.linalg.norm(trunks - plan.trajectory(0)[:2], axis=1) < 7]
        turns = random.uniform(0, 2 * np.pi, SCAN)
        bark = random.choice(near, SCAN) + 0.25 * np.column_stack([np.cos(turns), np.sin(turns)])
        scan = gcsplan.PointCloud(np.column_stack([bark, random.uniform(0, 3, SCAN)]))
        adding, planner = timed(planner.with_obstacles, [scan])
        replanning, plan = timed(planner.replan, plan, TICK)
        yield (points := points + SCAN), adding + replanning


def print_growing_map(seed):
    points, seconds = np.array([*growing_map(np.random.default_rng(seed))]).T
    print("\n| Points in the map | Median tick | 99th percentile |\n|---|---|---|")
    for ticks in (slice(100), slice(-100, None)):
        print(
            f"| {points[ticks][0]:,.0f} to {points[ticks][-1]:,.0f} | {quantiles(seconds[ticks])} |"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments, tight = parser.parse_args(), {limit: [] for limit in TIGHT_LIMITS}
    warnings.simplefilter("ignore")
    gcsplan.compile()
    print(
        "| Scene | First plan | What is new | Median | 99th percentile | Median's ratio | Found |"
    )
    print("|---" * 7 + "|")
    for name, scene in scenes(arguments.seed):
        planner, random = gcsplan.Planner(scene), np.random.default_rng(arguments.seed)
        first, runs = planner.plan(), {}
        queries = [changes(planner, first, random) for _ in range(arguments.count + 1)]
        for t, kinds in queries:
            for kind, options in kinds.items():
                runs.setdefault(kind, []).append(timed(planner.replan, first, t, **options))
        whole = np.median(first_plans(planner, 9))
        for kind, results in runs.items():
            seconds, plans = zip(*results[1:], strict=True)  # the first loads compiled code
            found = sum(each.trajectory_status == "found" for each in plans)
            ratio = np.median(seconds) / whole
            cells = name, f"{1e3 * whole:.0f} ms", kind, quantiles(seconds), f"{ratio:.2f}", found
            print("|", " | ".join(map(str, cells)), "|", flush=True)
        for limit, results in tight.items() if scene.world else ():
            for t, kinds in queries[1:]:
                options = kinds["a ball in the way"] | {"time_limit": limit}
                results.append(timed(planner.replan, first, t, **options))
    print("\n| Time limit | Median | 99th percentile | To the goal | A safe stop | Neither |")
    print("|---" * 6 + "|")
    for limit, results in tight.items():
        seconds, plans = zip(*results, strict=True)
        found = sum(each.trajectory_status == "found" for each in plans)
        neither = sum(each.trajectory is None for each in plans)
        counts = f"{found} | {len(plans) - found - neither} | {neither}"
        print(f"| {1e3 * limit:.0f} ms | {quantiles(seconds)} | {counts} |")
    print_growing_map(arguments.seed)


if __name__ == "__main__":
    main()
