"""An arm takes a can from a shelf, carries it to the board above, and goes home.

python examples/pick_and_place.py [FOLDER]

With a folder, each move is written there as a ROS 2 trajectory.
"""

import dataclasses
import sys
from pathlib import Path

import numpy as np

import gcsplan

SCENE = Path(__file__).parents[1] / "scenes" / "arm.yaml"
FORWARD = [0, 0.7071, 0, 0.7071]  # the fingers point along x
PLACE = np.array([0.66, 0.24, 0.562])


def as_held(can: gcsplan.Cylinder, tool: gcsplan.Pose) -> gcsplan.Attached:
    """The can in the tool's frame. It keeps its name, so it leaves its place in the world."""
    into_tool = np.linalg.inv(tool.matrix)
    center, axis = (into_tool @ [*can.center, 1])[:3], into_tool[:3, :3] @ can.axis
    return gcsplan.Attached(
        "tool", gcsplan.Cylinder(center, can.radius, can.height, axis, name=can.name)
    )


def pick_and_place(scene: gcsplan.Scene) -> dict[str, gcsplan.Plan]:
    planner, robot = gcsplan.Planner(scene), scene.robot
    can = next(each for each in scene.world.obstacles if each.name == "can")

    reach = found(planner.plan("home", gcsplan.Pose("tool", can.center, FORWARD)))
    held = as_held(can, robot.pose(reach.waypoints[-1], "tool"))
    # Your controller closes the gripper here.
    carry = found(
        planner.plan(reach.waypoints[-1], gcsplan.Pose("tool", PLACE, FORWARD), attached=[held])
    )
    # And opens it here. The can now stands in another place.
    others = [each for each in scene.world.obstacles if each is not can]
    placed = gcsplan.Cylinder(PLACE, can.radius, can.height, name="can")
    world = gcsplan.World(obstacles=[*others, placed], clearance=scene.world.clearance)
    leave = found(
        gcsplan.solve(
            dataclasses.replace(scene, world=world), start=carry.waypoints[-1], goal="home"
        )
    )
    return {"reach": reach, "carry": carry, "leave": leave}


def found(plan: gcsplan.Plan) -> gcsplan.Plan:
    if plan.trajectory is None:
        sys.exit(f"{plan.status}: {plan.message}")
    return plan


if __name__ == "__main__":
    for name, plan in pick_and_place(gcsplan.load_scene(SCENE)).items():
        print(f"{name}: {plan.cost:.2f} rad in {plan.trajectory.duration:.2f} s")
        if folder := "".join(sys.argv[1:2]):
            gcsplan.export_plan(plan, Path(folder) / f"{name}.yaml", "ros-trajectory")
