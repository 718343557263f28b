"""Time and memory of an arm's jobs, against the numbers of steps and of choices.

    python -m tools.benchmarks.arm_jobs

The arm is the shipped one. Each job runs in a process of its own, after a small one of its kind
that loads the compiled code. The exit code is 1 if 200 holes take more than 20 s or 500 MB.
"""

import dataclasses
import multiprocessing
import resource
import sys
import time
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import gcsplan
from gcsplan import AnyOf, AnyOrder, Box, Cylinder, Line, Pose, To

SCENES = Path(__file__).parents[2] / "scenes"
MOST_SECONDS, MOST_MEGABYTES = 20, 500
PANEL = Box([0.25, -0.45, 0], [0.7, 0.45, 0.1], name="panel")
CLAMPS = [Cylinder([0.47, y, 0.14], 0.02, 0.08, name=f"clamp {y}") for y in (-0.15, 0.15)]


def drill_at(x: float, y: float) -> Pose:
    return Pose(None, [x, y, 0.13], [1, 0, 0, 0], free_axis=[0, 0, 1])


def spots(count: int) -> list[np.ndarray]:
    """On the panel, clear of the clamps."""
    found = np.random.default_rng(0).uniform([0.3, -0.35], [0.6, 0.35], (4 * count, 2))
    clear = (np.linalg.norm(found - each.center[:2], axis=1) > 0.1 for each in CLAMPS)
    return list(found[np.logical_and(*clear)][:count])


def holes(count: int) -> list[list[gcsplan.To | gcsplan.Line]]:
    return [
        [To(drill_at(*each), approach=[0, 0, -0.04], wait=0.2), Line(by=[0, 0, 0.04])]
        for each in spots(count)
    ]


def grasps(count: int) -> list[To]:
    turns = Rotation.from_quat([1, 0, 0, 0]) * Rotation.from_rotvec(
        np.random.default_rng(0).normal(0, 0.8, (count, 3))
    )
    poses = [Pose(None, [0.45, 0, 0.16], each) for each in turns.as_quat()]
    return [To(AnyOf(poses), approach=[0, 0, -0.1])]


def seam(count: int) -> list[To | Line]:
    angles = np.linspace(0, np.pi, count + 1)
    first, *others = (drill_at(0.42 - 0.1 * np.sin(each), 0.06 * np.cos(each)) for each in angles)
    return [To(first, wait=0), Line(others, speed=0.05, tolerance=3e-4)]


JOBS = {
    "holes in any order": lambda count: [AnyOrder(holes(count))],
    "holes in a row": lambda count: [step for hole in holes(count) for step in hole],
    "grasps to choose from": grasps,
    "poses on a seam": seam,
}


def timed(planner: gcsplan.Planner, **options) -> tuple[float, gcsplan.Plan]:
    began = time.process_time()
    plan = planner.plan(**options)
    assert plan.trajectory_status == "found", plan.message
    return time.process_time() - began, plan


def measured(kind: str, size: int) -> tuple[float, float, float]:
    """Seconds, megabytes, and the trajectory's duration."""
    world = gcsplan.World(obstacles=[PANEL, *CLAMPS], clearance=0.002)
    scene = gcsplan.load_scene(SCENES / "pick-and-place.yaml")
    planner = gcsplan.Planner(dataclasses.replace(scene, world=world, steps=(), goal=None))
    timed(planner, steps=JOBS[kind](2))
    seconds, plan = timed(planner, steps=JOBS[kind](size), time_limit=60)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return seconds, peak, plan.trajectory.duration


def main() -> bool:
    print("| Job | Time | Peak memory | The motion lasts |\n|---|---|---|---|")
    missed = False
    for kind in JOBS:
        for size in (20, 200):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                seconds, peak, lasts = pool.apply(measured, (kind, size))
            cells = f"{seconds:.2f} s | {peak:.0f} MB | {lasts:.1f} s"
            print(f"| {size} {kind} | {cells} |", flush=True)
            missed |= "holes" in kind and (seconds > MOST_SECONDS or peak > MOST_MEGABYTES)
    return missed


if __name__ == "__main__":
    sys.exit(main())
