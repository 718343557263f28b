"""Time `gcsplan solve` on world scenes as whole processes, against the smallest shipped scene.

python tools/benchmark_worlds.py [--repeats N] [SCENE ...]

Without scenes, it takes the shipped worlds and made-up ones. Each run of a scene follows a run of
the smallest, and the ratios are of their median times. The exit code is 1 if a target is missed.
Needs os.wait4, so not Windows.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

SCENES = Path(__file__).parent.parent / "scenes"
MOST_PLANAR_RATIO, MOST_SPATIAL_RATIO, MOST_MEGABYTES = 10, 60, 1000
HEADER = (
    "scene",
    "status",
    "cost",
    "wall s",
    "× smallest",
    "CPU s",
    "× smallest",
    "MB",
    "targets",
)


@dataclass(frozen=True)
class Run:
    wall: float
    cpu: float
    megabytes: float
    plan: dict


def run(scene: Path) -> Run:
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as told:
        began = time.perf_counter()
        command = [sys.executable, "-m", "gcsplan", "solve", scene, "--json"]
        child = subprocess.Popen(command, stdout=printed, stderr=told)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - began
        printed.seek(0)
        told.seek(0)
        if not (document := printed.read()):
            sys.exit(f"{scene}: {told.read().decode()}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Run(wall, usage.ru_utime + usage.ru_stime, megabytes, json.loads(document))


def measure(scene: Path, repeats: int) -> tuple[list[str], bool]:
    """A row of the table, and whether the scene meets its targets."""
    pairs = [(run(SCENES / "first.yaml"), run(scene)) for _ in range(repeats)]
    base_wall, wall = (median(each.wall for each in runs) for runs in zip(*pairs, strict=True))
    base_cpu, cpu = (median(each.cpu for each in runs) for runs in zip(*pairs, strict=True))
    megabytes, plan = max(each.megabytes for _, each in pairs), pairs[-1][1].plan
    if plan["trajectory"] is None:
        return [scene.stem, plan["status"], *["-"] * 6, "MISSED"], False
    most = MOST_PLANAR_RATIO if len(plan["waypoints"][0]) == 2 else MOST_SPATIAL_RATIO
    met = plan["status"] == "optimal" and wall <= most * base_wall and megabytes < MOST_MEGABYTES
    times = [f"{wall:.2f}", f"{wall / base_wall:.1f}", f"{cpu:.2f}", f"{cpu / base_cpu:.1f}"]
    verdict = f"{'met' if met else 'MISSED'} ({most}×, {MOST_MEGABYTES} MB)"
    row = [scene.stem, plan["status"], f"{plan['cost']:.5g}", *times, f"{megabytes:.0f}", verdict]
    return row, met


def own_scenes(folder: Path) -> list[Path]:
    # A child's peak memory starts from its parent's, so numpy stays out of this process.
    generator = Path(__file__).with_name("world_generators.py")
    subprocess.run([sys.executable, generator, "benchmark", folder], check=True)
    return [SCENES / "warehouse.yaml", SCENES / "house.yaml", *sorted(folder.glob("*.json"))]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenes", nargs="*", type=Path, metavar="SCENE")
    parser.add_argument("--repeats", type=int, default=3)
    arguments, missed = parser.parse_args(), False
    print("| " + " | ".join(HEADER) + " |\n" + "|---" * len(HEADER) + "|")
    with tempfile.TemporaryDirectory() as folder:
        for scene in arguments.scenes or own_scenes(Path(folder)):
            row, met = measure(scene, max(1, arguments.repeats))
            print("| " + " | ".join(row) + " |", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
