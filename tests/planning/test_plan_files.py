"""Plans survive saving, and damaged ones are refused."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from gcsplan import InputError, Plan, load_plan

SAVED = json.loads(
    (Path(__file__).parents[1] / "release" / "version_1" / "regions-plan.json").read_text()
)


def test_what_does_not_exist_is_null(tmp_path):
    Plan(status="infeasible", lower_bound=math.inf, gap=math.nan).save(tmp_path / "plan.json")
    document = json.loads((tmp_path / "plan.json").read_text(), parse_constant=pytest.fail)
    assert document["lower_bound"] is document["gap"] is document["path"] is None
    assert load_plan(tmp_path / "plan.json").waypoints is None


def test_waypoints_of_different_dimensions(tmp_path):
    points = (np.array([1e-7]), np.array([1.0, 2.0]))
    Plan(status="optimal", path=("null", "007"), waypoints=points).save(tmp_path / "plan.json")
    plan = load_plan(tmp_path / "plan.json")
    assert plan.path == ("null", "007")
    assert [point.tolist() for point in plan.waypoints] == [[1e-7], [1, 2]]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "upgrade"),
        ({"status": "best"}, "choose from optimal"),
        ({"status": None}, "not a plan"),
        ({"cost": math.nan}, "not a finite number"),
        ({"waypoints": [[0, 0]]}, "do not fit"),
        ({"axes": ["x"]}, "dimension 1 differs from 2"),
        ({"states": [[0], [1]]}, "one state more"),
        ({"trajectory": SAVED["trajectory"] | {"duration": 1}}, "add up"),
    ],
)
def test_damaged_plan(tmp_path, change, cause):
    (tmp_path / "plan.json").write_text(json.dumps(SAVED | change, indent=1))
    with pytest.raises(InputError, match=cause) as caught:
        load_plan(tmp_path / "plan.json")
    assert caught.value.line is not None
