"""Scenes with a robot arm, whose start, goal and plan are in joint space."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsplan.errors import InputError
from gcsplan.freespace.world import World
from gcsplan.geometry import Box
from gcsplan.limits import MAX_KEEPS, enforce
from gcsplan.robot.attached import Attached
from gcsplan.robot.keep import check_keep
from gcsplan.robot.model import Robot
from gcsplan.scene.arm_values import KEEPS, POSE, arm_document
from gcsplan.scene.joint_ends import joint_end
from gcsplan.scene.kinds import file_kind
from gcsplan.scene.kinds.kind import FileKind
from gcsplan.scene.kinds.world import OBSTACLE_FORMS, WORLD_KEYS
from gcsplan.scene.node import Node
from gcsplan.scene.robot_files import FILE_KEYS, files_document, with_fixtures, without_fixtures
from gcsplan.scene.robot_limits import reaching, with_robots_rates
from gcsplan.scene.sets import SET, form_document, one_form, plain
from gcsplan.scene.steps_section import ARM_KEYS, JobFormat
from gcsplan.scene.values import (
    FILE,
    LENGTH,
    NAME,
    NUMBER,
    PAIR,
    VECTOR,
    Value,
    any_of,
    by_name,
    either,
    given,
    has_key,
    is_list,
    left_out,
    list_of,
    mapping,
    one_group,
)
from gcsplan.trajectory.limits import Limits

if TYPE_CHECKING:
    from gcsplan.scene.model import Scene

_LOAD_KEYS = {
    "touch": list_of(NAME),
    "mass": LENGTH.about("In kilograms, for max_effort."),
    "center_of_mass": VECTOR.about("In the link's frame. The default is that of a uniform solid."),
}
_CARRIED = one_form(OBSTACLE_FORMS, {"link": NAME} | _LOAD_KEYS)
_SHAPES = [form.key for form in OBSTACLE_FORMS]


def _read_attached(node: Node) -> Attached:
    obstacle, fields = _CARRIED.read(node), node.fields(("link",), ("name", *_LOAD_KEYS, *_SHAPES))
    options = {key: value.read(fields[key]) for key, value in _LOAD_KEYS.items() if key in fields}
    return node.build(Attached, fields["link"].text(), obstacle, **options)


def attached_document(load: Attached, folder: Path) -> dict[str, Any]:
    stated = {"mass": load.mass or None, "center_of_mass": load.center_of_mass}
    document = {key: plain(value) for key, value in stated.items() if value is not None}
    shape = form_document(load.obstacle, OBSTACLE_FORMS, folder)
    return {"link": load.link, "touch": list(load.touch)} | document | shape


ATTACHED = list_of(Value(_read_attached, _CARRIED.schema).also(given("link")))

_KEYS = {
    "group": NAME.about("The SRDF's group that moves."),
    "joints": list_of(NAME, 1).about("The joints that move, in the order of start and goal."),
    "tool": NAME.about("The link that lines, grasps and tool speeds are about."),
    "hold": by_name(NUMBER).about("The values of joints that do not move."),
    "attached": ATTACHED.about("Obstacles that a link carries, in its frame."),
    "allow": list_of(PAIR).about("More pairs of links or obstacles that may touch."),
    "forbid": list_of(PAIR).about("Pairs that are checked, though the SRDF lets them touch."),
}
_BY_JOINT = mapping(dict, {"joints": by_name(NUMBER)})
_BY_POSE = mapping(lambda pose: pose, {"pose": POSE})


_STATE = Value(Node.text, {"type": "string"})
_START = either(
    has_key("joints"), _BY_JOINT, either(lambda node: is_list(node) or node.is_mapping, SET, _STATE)
)
_WORLD_KEYS = {key: WORLD_KEYS[key] for key in ("bounds", "obstacles")} | {
    "clearance": LENGTH.about("The least distance between the robot and an obstacle."),
    "escape": WORLD_KEYS["escape"],
    "moveit": FILE.about("A MoveIt planning scene."),
}
_JOBS = JobFormat(either(has_key("pose"), _BY_POSE, _START), ARM_KEYS | {"keep": KEEPS}, "arm_")
_VALUES = {
    "steps": _JOBS.steps,
    "keep": KEEPS,
    "world": mapping(dict, {}, _WORLD_KEYS),
    "start": _START.about("Joint values, or the name of an SRDF's state."),
    "goal": _JOBS.goal.about("The same, a link's pose, or any of several."),
}


def _robot(scene: Scene) -> Robot:
    assert scene.robot is not None
    return scene.robot


def with_moveit(
    robot: Robot, world: dict[str, Any], request: Path | None, values: dict[str, Any]
) -> dict[str, Any]:
    """A Scene's arguments, from a `world`'s keys, a MoveIt request, and other `values`."""
    keys, found = dict(world), values | {"robot": robot}
    if (scene := keys.pop("moveit", None)) or request:
        from gcsplan.scene.moveit.problem import read_moveit

        clearance = _world({"clearance": keys.get("clearance", 0.0)}).clearance
        obstacles, found = read_moveit(robot, scene, request, clearance, values)
        keys["obstacles"] = [*keys.get("obstacles", ()), *obstacles]
    return found | {"world": _world(keys)}


def _world(keys: dict[str, Any]) -> World:
    try:
        return World(**keys)
    except InputError as error:
        raise InputError(error.cause, ("world", *error.key)) from None


def _without_own_points(scene: Scene, robot: Robot) -> World | None:
    """A scene is a snapshot: its clouds saw the robot at its start, wherever a query starts."""
    world = scene.world
    if not (
        world and scene.start and any(hasattr(each, "self_filter") for each in world.obstacles)
    ):
        return world
    from gcsplan.freespace.collision.own_points import filtered

    start = scene.start.center
    return world._with_only(
        [filtered(each, robot, start, robot.attached) for each in world.obstacles]
    )


class _Robot(FileKind):
    section = (
        mapping(Robot, {}, FILE_KEYS | _KEYS)
        .also(one_group(("urdf", "mjcf")))
        .also(any_of(left_out("group"), left_out("joints")))
        .about("An arm, which is planned for in joint space.")
    )
    holder = Robot
    keys = (
        "world",
        "request",
        "start",
        "steps",
        "goal",
        "keep",
        "cost",
        "weights",
        "axes",
        "periodic",
        "trajectory",
    )
    values, job_format = _VALUES, _JOBS
    nouns = "region", "joints"

    def arguments(self, values: dict[str, Any]) -> dict[str, Any]:
        rest = {
            key: value for key, value in values.items() if key not in ("robot", "world", "request")
        }
        return with_moveit(values["robot"], values.get("world", {}), values.get("request"), rest)

    def implied(self, scene: Scene) -> dict[str, Any]:
        robot, limits = _robot(scene), scene.trajectory or Limits()
        if scene.axes not in (None, robot.joints):
            raise InputError(
                f"the axes are the joints that move: {', '.join(robot.joints)}", ("axes",)
            )
        if scene.periodic not in ((), robot._periodic):
            raise InputError("the periodic axes are the URDF's continuous joints", ("periodic",))
        if not isinstance(scene.world, World | None):
            raise InputError("world must be a gcsplan.World", ("world",))
        if scene.world is not None and scene.world.dimension != 3:
            raise InputError("a robot's world has dimension 3", ("world",))
        enforce(len(scene.keep), MAX_KEEPS, "keeps", ("keep",))
        for index, keep in enumerate(scene.keep):
            check_keep(robot, keep, ("keep", index))
        return {
            "axes": robot.joints,
            "periodic": robot._periodic,
            "trajectory": with_robots_rates(limits, robot),
            "robot": reaching(robot, (scene.start, scene.goal)),
            "world": with_fixtures(_without_own_points(scene, robot), robot),
        }

    def document(self, scene: Scene, folder: Path) -> Any:
        robot = _robot(scene)
        document = files_document(robot, folder) | {
            "allow": plain(robot.allow),
            "forbid": plain(robot.forbid),
            "group": robot.group,
            "tool": robot.tool,
            "joints": None if robot.group else list(robot.joints),
            "hold": robot.hold,
            "attached": [attached_document(each, folder) for each in robot.attached],
        }
        return {key: value for key, value in document.items() if value}

    def other_documents(self, scene: Scene, folder: Path) -> dict[str, Any]:
        documents: dict[str, Any] = {"axes": None, "periodic": None}
        documents["keep"] = [arm_document(each) for each in scene.keep] or None
        if scene.world is not None:
            world = file_kind("world").document(without_fixtures(scene), folder)
            documents["world"] = {key: value for key, value in world.items() if key in _WORLD_KEYS}
        return documents

    def dimension(self, scene: Scene) -> int:
        return len(_robot(scene).joints)

    def bounds(self, scene: Scene) -> Box:
        return Box(*_robot(scene)._sampled_range)

    def place(self, scene: Scene, given: Any, key: str) -> Any:
        # Only the ends of a scene that is still being built can draw its soft limits back.
        return joint_end(_robot(scene), given, key, past_soft="trajectory" not in vars(scene))

    def cost_name(self, scene: Scene) -> str:
        return super().cost_name(scene) + " in joint space" * (
            scene.cost in ("euclidean", "squared")
        )


KIND = _Robot()
