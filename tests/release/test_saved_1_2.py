"""What release 1.2 saved of jobs, movers and fleets opens whole, and means the same."""

import json
from pathlib import Path

import pytest
import yaml
from test_saved_1_1 import numbers_rounded
from test_version_1 import assert_kept

from gcsplan import Planner, load_plan, load_scene
from gcsplan.scene.writer import scene_document

SAVED = Path(__file__).parent / "saved_1_2"
# Without smoothing, in closed form.
COSTS = {
    "steps": 8 + 1,  # along one line, and then aside
    "movers": 10 + 4.2,  # the door goes at 10 s, with the robot at the clearance before it
    "fleet": 8 + (4 / 0.5 + 2),
    "robot-job": 3 + 2 + 1,
}


@pytest.mark.parametrize("name", COSTS)
def test_a_scene_loses_nothing_and_keeps_its_optimum(name):
    scene, saved = load_scene(SAVED / f"{name}.yaml"), (SAVED / f"{name}.yaml").read_text()
    assert_kept(
        numbers_rounded(scene_document(scene, SAVED)), numbers_rounded(yaml.safe_load(saved))
    )
    assert Planner(scene).plan(smooth=False, gap=0.01).cost == pytest.approx(COSTS[name], 0.01)


@pytest.mark.parametrize("name", [*COSTS, "robot-replan"])
def test_a_plan_loses_nothing_and_is_still_proved(name):
    file, scene = SAVED / f"{name}-plan.json", SAVED / f"{name.replace('replan', 'job')}.yaml"
    plan, saved = load_plan(file), json.loads(file.read_text())
    assert list(plan.regions or ()) == [region["name"] for region in saved.pop("regions") or ()]
    assert_kept(numbers_rounded(plan.to_dict()), numbers_rounded(saved))
    assert Planner(load_scene(scene)).verify(plan)
