"""Messages in memory, and the manual's ROS 2 node."""

import re
import sys
from pathlib import Path
from types import SimpleNamespace as Fields
from unittest.mock import MagicMock

import pytest
import yaml
from arm_oracle import SCENES
from random_corridors import corner_plan

import gcsplan


@pytest.mark.parametrize("format", ["ros-trajectory", "ros-path"])
def test_a_message_is_what_the_file_holds(format, tmp_path):
    plan = corner_plan(gcsplan.Limits(2, 1))
    options = {"dt": 0.2} | ({"names": ["a", "b"]} if format == "ros-trajectory" else {})
    gcsplan.export_plan(plan, tmp_path / "message.yaml", format, **options)
    written = yaml.safe_load((tmp_path / "message.yaml").read_text())
    assert gcsplan.export_message(plan, format, **options) == written
    with pytest.raises(gcsplan.InputError, match="csv is a file, not a message"):
        gcsplan.export_message(plan, "csv")


def test_the_manuals_node_publishes_a_trajectory_to_its_target(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "export.md").read_text(encoding="utf-8")
    (source,) = re.findall(r"```text\n(import gcsplan\nimport rclpy\n.*?)```", page, re.DOTALL)
    ros, logger = MagicMock(), MagicMock()
    ros.Node = type(
        "Node",
        (),
        {
            "__init__": lambda self, name: None,
            "create_publisher": MagicMock(),
            "create_subscription": MagicMock(),
            "get_logger": lambda self: logger,
        },
    )
    ros.JointTrajectory, ros.set_message_fields = dict, dict.update
    for module in re.findall(r"(?m)^(?:from|import) ((?!gcsplan)[\w.]+)", source):
        monkeypatch.setitem(sys.modules, module, ros)
    files = {kind: str(SCENES / "data" / f"heron.{kind}") for kind in ("urdf", "srdf")}
    (tmp_path / "cell.yaml").write_text(yaml.safe_dump({"robot": files | {"group": "arm"}}))
    monkeypatch.chdir(tmp_path)
    exec(source.replace("time_limit=2", "time_limit=60"), {})
    (node,) = ros.spin.call_args.args
    robot = gcsplan.load_scene("cell.yaml").robot
    goal = robot.pose([0.4, 0.5, 1, 0, 0.3, 0], "tool")
    target = Fields(
        position=Fields(**dict(zip("xyz", goal.position, strict=True))),
        orientation=Fields(**dict(zip("xyzw", goal.orientation, strict=True))),
    )
    node.on_target(target)
    assert "start has no value for" in logger.error.call_args.args[0]
    node.on_state(Fields(name=robot.joints, position=[0, 0.4, 1, 0, 0.2, 0]))
    node.on_target(target)
    (message,) = node.moves.publish.call_args.args
    reached = robot.pose(message["points"][-1]["positions"], "tool")
    assert reached.matrix == pytest.approx(goal.matrix, abs=2e-3)
