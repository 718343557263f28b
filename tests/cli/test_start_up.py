"""A small solve loads only what it needs, as importing is most of its time."""

import subprocess
import sys
from pathlib import Path

SCENE = Path(__file__).parents[2] / "scenes" / "first.yaml"
SCRIPT = """
import atexit, sys
from gcsplan.cli import main
atexit.register(lambda: print(*sys.modules))
main(["solve", sys.argv[1]])
"""
UNNEEDED = """
    numba cvxpy pyvista trimesh shapely scipy.optimize gcsplan.robot gcsplan.freespace.obstacles
    gcsplan.freespace.collision gcsplan.planning.fleet gcsplan.planning.tasks.search
"""


def test_a_scene_of_regions_loads_nothing_of_worlds_arms_or_jobs():
    command = [sys.executable, "-c", SCRIPT, SCENE]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "gcsplan.trajectory" in printed
    assert not set(UNNEEDED.split()) & set(printed)
