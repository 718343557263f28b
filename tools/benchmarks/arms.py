"""Time an arm's path and trajectory, beside the time that VAMP's AORRTC needs for as short a path.

python -m tools.benchmarks.arms [FOLDER ... --urdf FILE --srdf FILE] [--vamp ROBOT] [--meshes URDF]

A folder holds MotionBenchMaker's pairs of sceneN.yaml and requestN.yaml, at any depth. Without
folders, the shipped arm is timed. --vamp needs the package vamp-planner, and the URDF of spheres
that it was built from. Times are CPU seconds. The exit code is 1 if a target is missed.
"""

import argparse
import re
import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import numpy as np
from scipy.spatial.transform import Rotation

import gcsplan

SHIPPED = Path(__file__).parents[2] / "scenes" / "arm.yaml"
MOST_MEGABYTES = 500
# A ratio of medians, and its target.
TARGETS = {("path", "AORRTC"): 1, ("trajectory", "AORRTC"): 2, ("meshes", "trajectory"): 3}
FIRST_ITERATIONS, HALVINGS = 250, 3


def timed(work: Callable, *arguments, **options) -> tuple[float, object]:
    began = time.process_time()
    result = work(*arguments, **options)
    return time.process_time() - began, result


def problems(folders: list[Path], count: int) -> Iterator[tuple[Path, Path]]:
    for scene in sorted(file for folder in folders for file in folder.rglob("scene*.yaml")):
        if (number := re.fullmatch(r"scene(\d+)", scene.stem)) and int(number[1]) <= count:
            yield scene, scene.with_name(f"request{number[1]}.yaml")


def euler_angles(turn: Rotation) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):  # of gimbal lock, in which any solution will do
        return turn.as_euler("xyz")


class Aorrtc:
    """With its default settings. Its samples are Halton's, so a longer run extends a shorter."""

    def __init__(self, robot: str, patience: float) -> None:
        import vamp

        self._vamp, self._patience = vamp, patience
        self._robot, self._plan, self._settings, _ = vamp.configure_robot_and_planner_with_kwargs(
            robot, "aorrtc"
        )

    def time_to_reach(self, scene: gcsplan.Scene, plan: gcsplan.Plan) -> dict:
        """A row's entries. There are none if VAMP takes an end for a collision."""
        order = [plan.axes.index(name) for name in self._robot.joint_names()]
        ends = [plan.waypoints[at][order].tolist() for at in (0, -1)]
        worlds = (self._world(scene, as_capsules) for as_capsules in (True, False))
        free = (each for each in worlds if all(self._robot.validate(end, each) for end in ends))
        if (world := next(free, None)) is None:
            return {}

        def run(iterations: int) -> tuple[float, bool]:
            self._settings.max_iterations, self._settings.max_samples = iterations, 4 * iterations
            took, result = timed(self._plan, *ends, world, self._settings, self._robot.halton())
            return took, result.solved and result.path.cost() <= plan.cost * (1 + 1e-4)

        too_few, enough = 0, FIRST_ITERATIONS
        while not (latest := run(enough))[1]:
            if latest[0] > self._patience:
                return {"AORRTC": latest[0], "gave up": True}
            too_few, enough = enough, 2 * enough
        least = latest[0]
        for _ in range(HALVINGS):
            took, reached = run(middle := (too_few + enough) // 2)
            too_few, enough = (too_few, middle) if reached else (middle, enough)
            least = min(least, took) if reached else least
        return {"AORRTC": least}

    def _world(self, scene: gcsplan.Scene, as_capsules: bool):
        """VAMP has no cylinders, so a capsule or a box around each stands in."""
        vamp, world = self._vamp, self._vamp.Environment()

        for each in scene.world.obstacles:
            if isinstance(each, gcsplan.Ball):
                world.add_sphere(vamp.Sphere(each.center, each.radius))
            elif isinstance(each, gcsplan.Box):
                world.add_cuboid(vamp.Cuboid(each.center, [0, 0, 0], each.upper - each.center))
            elif isinstance(each, gcsplan.OrientedBox):
                angles = euler_angles(Rotation.from_matrix(each.rotation))
                world.add_cuboid(vamp.Cuboid(each.center, angles, each.size / 2))
            elif isinstance(each, gcsplan.Cylinder):
                angles = euler_angles(Rotation.align_vectors([each.axis], [[0, 0, 1]])[0])
                if as_capsules:
                    world.add_capsule(vamp.Cylinder(each.center, angles, each.radius, each.height))
                else:
                    halves = [each.radius, each.radius, each.height / 2]
                    world.add_cuboid(vamp.Cuboid(each.center, angles, halves))
            else:
                sys.exit(f"VAMP cannot be given a {type(each).__name__}")
        return world


def measure(scene: gcsplan.Scene, with_meshes: gcsplan.Scene | None) -> tuple[dict, gcsplan.Plan]:
    """Each solve starts from the scene, so it builds its trees of obstacles anew."""
    times = {}
    times["path"], plan = timed(gcsplan.solve, scene, smooth=False, time_limit=10)
    times["trajectory"], _ = timed(gcsplan.solve, scene, time_limit=10)
    if with_meshes is not None:
        took, other = timed(gcsplan.solve, with_meshes, time_limit=10)
        times |= {} if other.status == "infeasible" else {"meshes": took}
    return times, plan


def scenes(options: argparse.Namespace) -> Iterator[tuple[gcsplan.Scene, gcsplan.Scene | None]]:
    if not options.folders:
        yield from [(gcsplan.load_scene(SHIPPED), None)] * options.count
        return
    robots = [urdf and gcsplan.Robot(urdf, options.srdf) for urdf in (options.urdf, options.meshes)]
    limits = gcsplan.Limits(max_acceleration=options.acceleration)
    for files in problems(options.folders, options.count):
        yield tuple(
            each and gcsplan.moveit_scene(each, *files, trajectory=limits) for each in robots
        )


def report(rows: list[dict], megabytes: float) -> bool:
    """Whether every target is met."""
    print(f"{'':12}{'problems':>9}{'median ms':>11}{'90% ms':>9}")
    for key in ("path", "trajectory", "meshes", "AORRTC"):
        if times := [1e3 * row[key] for row in rows if key in row]:
            slow = np.percentile(times, 90, method="higher")
            print(f"{key:12}{len(times):9}{median(times):11.1f}{slow:9.0f}")
    met = megabytes <= MOST_MEGABYTES
    for (top, bottom), target in TARGETS.items():
        if both := [row for row in rows if top in row and bottom in row]:
            ours, theirs = (median(row[key] for row in both) for key in (top, bottom))
            print(f"{top} / {bottom}: {ours / theirs:.2f} (target {target})")
            met &= ours <= target * theirs
    if never := sum("gave up" in row for row in rows):
        print(f"AORRTC was stopped short of our length on {never}, so its true times are longer")
    print(f"peak memory: {megabytes:.0f} MB (target {MOST_MEGABYTES})")
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--urdf", type=Path)
    parser.add_argument("--srdf", type=Path)
    parser.add_argument("--meshes", type=Path, metavar="URDF", help="the same robot, with meshes")
    parser.add_argument("--vamp", metavar="ROBOT", help="VAMP's name for the robot, such as panda")
    parser.add_argument("--count", type=int, default=10, help="problems of each folder")
    parser.add_argument("--acceleration", type=float, default=5.0)
    parser.add_argument("--patience", type=float, default=1.0, help="seconds for a run of AORRTC")
    options = parser.parse_args()
    if options.folders and options.urdf is None:
        parser.error("a folder needs --urdf")
    solved = []
    for scene, with_meshes in scenes(options):
        if not solved:
            measure(scene, with_meshes)  # loads the compiled code
        times, plan = measure(scene, with_meshes)
        if plan.status != "infeasible":
            solved.append((times, scene, plan))
    if not solved:
        parser.error("no problem with free ends was found")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # before VAMP adds to it
    rival = Aorrtc(options.vamp, options.patience) if options.vamp else None
    for times, scene, plan in solved:
        if plan.cost is None:
            print(f"unsolved: {plan.message}")
        elif rival:
            times |= rival.time_to_reach(scene, plan)
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return int(not report([times for times, _, _ in solved], megabytes))


if __name__ == "__main__":
    sys.exit(main())
