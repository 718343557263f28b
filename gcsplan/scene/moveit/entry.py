"""`moveit_scene`: a Scene from MoveIt's files, without a scene file of ours."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gcsplan.errors import InputError
from gcsplan.files import FilePath
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.robot.model import Robot
from gcsplan.scene.kinds.robot import with_moveit
from gcsplan.scene.model import Scene


def moveit_scene(
    robot: Robot,
    scene: FilePath | None = None,
    request: FilePath | None = None,
    *,
    clearance: float = 0.0,
    obstacles: Iterable[Obstacle] = (),
    **keys: Any,
) -> Scene:
    """The robot in a MoveIt planning `scene`, with the ends of a `request`.

    `obstacles` are added to the scene's. Other `keys` are a Scene's, and go before the request's.
    """
    if not isinstance(robot, Robot):
        raise InputError("robot must be a gcsplan.Robot", ("robot",))
    world = {"moveit": scene and Path(scene), "clearance": clearance, "obstacles": obstacles}
    return Scene(**with_moveit(robot, world, None if request is None else Path(request), keys))
