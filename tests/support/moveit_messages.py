"""MoveIt's messages for the shipped arm, and the Scene that they give."""

import yaml
from arm_oracle import SCENES

import gcsplan

JOINTS = ["waist", "shoulder", "elbow", "twist", "bend", "spin"]
START = [0.1, 0.2, 0.3, 0, 0.4, 0]
QUARTER = [0, 0, 0.707, 0.707]  # about z, as it is typed
BALL = {"primitives": [{"type": "sphere", "dimensions": [0.05]}]}
HERON = {kind: str(SCENES / "data" / f"heron.{kind}") for kind in ("urdf", "srdf")}


def at(*position, orientation=(0, 0, 0, 1)):
    return {"position": list(map(float, position)), "orientation": list(map(float, orientation))}


def header(frame):
    return {"header": {"frame_id": frame}}


def state(values=START, **keys):
    return {"joint_state": {"name": JOINTS, "position": list(values)}} | keys


def joint_goal(tolerance=0, **values):
    margins = {"tolerance_above": tolerance, "tolerance_below": tolerance}
    rows = [{"joint_name": name, "position": value} | margins for name, value in values.items()]
    return {"joint_constraints": rows}


def request(*goals, **keys):
    turned = joint_goal(**dict(zip(JOINTS, [1, *START[1:]], strict=True)))
    asked = {"start_state": state(is_diff=True), "goal_constraints": list(goals or [turned])}
    return {"group_name": "arm"} | asked | keys


def loader(folder):
    """A function from collision objects, a request, keys of our scene and keys of MoveIt's."""

    def load(*objects, asked=None, ours=(), **keys):
        world = {"world": {"collision_objects": list(objects)}} | keys
        scene = {"robot": HERON, "world": {"moveit": "world.yaml"}, "request": "request.yaml"}
        files = {"world": world, "request": asked or request(), "scene": scene | dict(ours)}
        for name, content in files.items():
            (folder / f"{name}.yaml").write_text(yaml.safe_dump(content))
        return gcsplan.load_scene(folder / "scene.yaml")

    return load
