"""Time `gcsplan solve` on world scenes as whole processes, against the smallest shipped scene.

python -m tools.benchmarks.worlds [--repeats N] [--world-gap SHARE] [SCENE ...]

Without scenes, it takes the shipped worlds and made-up ones. A scene with a .csv file of the same
name is run as a batch. Each run of a scene follows a run of the smallest, and the ratios are of
their median times. The exit code is 1 if a target is missed.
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

SCENES = Path(__file__).parents[2] / "scenes"
MOST_PLANAR_RATIO, MOST_SPATIAL_RATIO, MOST_MEGABYTES = 10, 60, 1000
HEADER = ("Scene", "Status", "Time", "Times that of `first.yaml`", "Memory", "World gap", "Targets")


@dataclass(frozen=True)
class Run:
    wall: float
    megabytes: float
    plans: list[dict]


def run(scene: Path, *options: str) -> Run:
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as told:
        began = time.perf_counter()
        table = scene.with_suffix(".csv")
        words = ["batch", scene, table] if table.exists() else ["solve", scene, "--json"]
        command = [sys.executable, "-m", "gcsplan", *words, *options]
        child = subprocess.Popen(command, stdout=printed, stderr=told)
        _, child.returncode, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - began
        printed.seek(0)
        told.seek(0)
        if not (document := printed.read()):
            sys.exit(f"{scene}: {told.read().decode()}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    lines = document.splitlines() if table.exists() else [document]
    return Run(wall, megabytes, [json.loads(line) for line in lines])


def measure(scene: Path, repeats: int, options: list[str]) -> tuple[list[str], bool]:
    """A row of the table, and whether the scene meets its targets."""
    pairs = [(run(SCENES / "first.yaml"), run(scene, *options)) for _ in range(repeats)]
    base, wall = (median(each.wall for each in runs) for runs in zip(*pairs, strict=True))
    megabytes, plans = max(each.megabytes for _, each in pairs), pairs[-1][1].plans
    statuses = ", ".join(sorted({plan["status"] for plan in plans}))
    gap = max((1 - each["world_bound"] / each["cost"] for each in plans if each["cost"]), default=0)
    figures = [f"{wall:.1f} s", f"{wall / base:.1f}", f"{megabytes:.0f} MB", f"{gap:.2%}"]
    if not all(plan["trajectory"] for plan in plans):
        return [scene.stem, statuses, *figures, "MISSED"], False
    most = MOST_PLANAR_RATIO if len(plans[0]["waypoints"][0]) == 2 else MOST_SPATIAL_RATIO
    met = statuses == "optimal" and wall <= most * base and megabytes < MOST_MEGABYTES
    verdict = f"{'met' if met else 'MISSED'} ({most}×, {MOST_MEGABYTES} MB)"
    return [scene.stem, statuses, *figures, verdict], met


def own_scenes(folder: Path) -> list[Path]:
    # A child's peak memory starts from its parent's, so numpy stays out of this process.
    for command in (["tools.generators.worlds", "benchmark"], ["tools.generators.large_worlds"]):
        subprocess.run([sys.executable, "-m", *command, folder], check=True, cwd=SCENES.parent)
    shipped = [SCENES / f"{name}.yaml" for name in ("warehouse", "house", "orchard")]
    return [*shipped, *sorted(folder.glob("*.json"))]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenes", nargs="*", type=Path, metavar="SCENE")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--world-gap", metavar="SHARE")
    arguments, missed = parser.parse_args(), False
    options = ["--world-gap", arguments.world_gap] if arguments.world_gap else []
    print("| " + " | ".join(HEADER) + " |\n" + "|---" * len(HEADER) + "|")
    with tempfile.TemporaryDirectory() as folder:
        for scene in arguments.scenes or own_scenes(Path(folder)):
            row, met = measure(scene, max(1, arguments.repeats), options)
            print("| " + " | ".join(row) + " |", flush=True)
            missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
