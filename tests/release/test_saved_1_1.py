"""What release 1.1 saved opens whole, and means the same, in every later release."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import yaml
from test_version_1 import COSTS, assert_kept

from gcsplan import load_plan, load_scene, solve
from gcsplan.scene.writer import scene_document

SAVED = Path(__file__).parent / "saved_1_1"
PLANS = sorted(file.name for file in SAVED.glob("*-plan.json"))
# Closed forms for the scenes that version_1 lacks, and how near the planner comes to them.
NEW_COSTS = {
    "regions-duration.yaml": (5, 0.02),  # 4 m at 1 m/s, and 1 s lost to speeding up and braking
    "world-periodic.yaml": (2 * math.pi - 4, 2e-4),  # across the seam
    "robot-pose.yaml": (2 * math.sqrt(6) + math.asin(0.2), 0.02),  # two tangents and an arc
}


def numbers_rounded(document):
    """Rotations and rows are normalised again on reading, which may change their last bit."""
    return json.loads(json.dumps(document), parse_float=lambda text: round(float(text), 12))


@pytest.mark.parametrize("name", [*COSTS, *NEW_COSTS])
def test_a_scene_loses_nothing(name):
    saved = yaml.safe_load((SAVED / name).read_text(encoding="utf-8"))
    now = scene_document(load_scene(SAVED / name), SAVED)
    assert_kept(numbers_rounded(now), numbers_rounded(saved))


@pytest.mark.parametrize("name", NEW_COSTS)
def test_a_scene_keeps_its_optimum(name):
    best, share = NEW_COSTS[name]
    assert best * (1 - 2e-4) <= solve(load_scene(SAVED / name)).cost <= best * (1 + share)


@pytest.mark.parametrize("name", PLANS)
def test_a_plan_loses_nothing(name):
    plan, saved = load_plan(SAVED / name), json.loads((SAVED / name).read_text())
    assert list(plan.regions or ()) == [region["name"] for region in saved.pop("regions") or ()]
    assert_kept(plan.to_dict(), saved)
    if saved["trajectory"]:
        first = saved["trajectory"]["segments"][0]
        assert plan.trajectory(0) == pytest.approx(np.array(first["control_points"][0]))


def test_no_file_is_left_out():
    assert len(PLANS) == 6
    assert {file.name for file in SAVED.glob("*.*")} == {*COSTS, *NEW_COSTS, *PLANS, "README.md"}
