"""Files of format version 1 open, and mean what they meant, in every later release."""

import json
import math
from pathlib import Path

import pytest

from gcsplan import load_plan, load_scene, solve

VERSION_1 = Path(__file__).parent / "version_1"
# Closed forms; where it is not noted here, a comment in the scene gives the reasoning.
COSTS = {
    "regions.yaml": 2 * (2 * 2.5**0.5 - 0.2),  # a bend at (2, 1), with weights of 2
    "regions-time.yaml": 2.25,
    "regions-apart.yaml": None,
    "graph.json": 10,  # a stop at (2, 1)
    "graph-costs.yaml": 9.5,
    "graph-tour.yaml": 8,
    "graph-tree.yaml": 6,
    "control.yaml": 4 + 8 / 3,
    "control-costs.yaml": 2,
    "control-time.yaml": 4,
    "world.yaml": 2 + 2 * 2**0.5,  # over the wall
    "world-grid.yaml": 1 + math.hypot(3, 3),
    "world-ros.yaml": (1 + math.hypot(3, 3)) / 2,
    "world-mesh.yaml": 2 + 2 * 2**0.5,
    "world-sensed.yaml": 4,
    "robot.yaml": 5,
}


def cost_of(name, tolerance):
    return COSTS[name] and pytest.approx(COSTS[name], rel=tolerance)


def assert_kept(now, saved):
    """A later release may add keys, but changes none."""
    if isinstance(saved, dict):
        for key, value in saved.items():
            assert_kept(now[key], value)
    elif isinstance(saved, list) and isinstance(now, list):
        for each, value in zip(now, saved, strict=True):
            assert_kept(each, value)
    else:
        assert now == saved


@pytest.mark.parametrize("name", COSTS)
def test_scene_keeps_its_optimum(name):
    plan = solve(load_scene(VERSION_1 / name), smooth=False)
    assert plan.status == ("infeasible" if COSTS[name] is None else "optimal")
    # Regions computed in space only come close to the obstacles.
    assert plan.cost == cost_of(name, 1e-2 if "mesh" in name else 2e-4)


@pytest.mark.parametrize("name", COSTS)
def test_plan_keeps_its_content(name):
    file = VERSION_1 / f"{Path(name).stem}-plan.json"
    plan, saved = load_plan(file), json.loads(file.read_text())
    assert plan.cost == cost_of(name, 2e-4)
    # Polytopes are rewritten in a normal form, so the regions are compared by what they hold.
    assert list(plan.regions or ()) == [region["name"] for region in saved.pop("regions") or ()]
    assert_kept(plan.to_dict(), saved)
    for index, region in enumerate(plan.path or ()):
        assert plan.regions[region].contains(plan.waypoints[index], 1e-6)


def test_saved_trajectory_is_the_same_motion():
    trajectory = load_plan(VERSION_1 / "regions-plan.json").trajectory
    assert trajectory.duration == pytest.approx(10)
    assert trajectory(0) == pytest.approx([0.5, 0.5])
    assert trajectory.velocity(0) == pytest.approx([0.1, 0])
    assert trajectory.limits == load_scene(VERSION_1 / "regions.yaml").trajectory


def test_no_file_is_left_out():
    files = {file.name for file in VERSION_1.glob("*.*")} - {"README.md"}
    assert files == {*COSTS, *(f"{Path(name).stem}-plan.json" for name in COSTS)}
