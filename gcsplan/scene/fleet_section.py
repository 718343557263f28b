"""The `fleet` section of a scene file."""

from typing import Any

from gcsplan import limits
from gcsplan.scene.fleet import Fleet, FleetRobot
from gcsplan.scene.node import Node
from gcsplan.scene.sets import plain
from gcsplan.scene.steps_section import VEHICLE_JOBS, step_document
from gcsplan.scene.trajectory_section import TRAJECTORY
from gcsplan.scene.values import (
    FILE,
    NAME,
    POSITIVE,
    POSITIVES,
    VECTOR,
    Value,
    any_of,
    either,
    given,
    is_list,
    is_mapping,
    list_of,
    mapping,
)


def _refuse_one_robot(node: Node) -> None:
    raise node.error("expected a list of robots, with a dash before each, or the name of a table")


_ROBOT = mapping(
    FleetRobot,
    {"start": VECTOR},
    {
        "name": NAME,
        "goal": VECTOR.about("A point. May be left out after steps."),
        "steps": VEHICLE_JOBS.steps,
        "trajectory": TRAJECTORY.about("The limits in which this robot differs from the scene."),
    },
).also(any_of(given("goal"), given("steps")))
_TABLE = either(is_mapping, Value(_refuse_one_robot, FILE.schema), FILE)
FLEET = mapping(
    Fleet,
    {
        "robots": either(is_list, list_of(_ROBOT, 1, limits.MAX_ROBOTS), _TABLE).about(
            "A list, or the name of a CSV table or a Moving AI .scen file."
        )
    },
    {
        "separation": either(is_list, POSITIVES, POSITIVE).about(
            "Between centres, or one for each axis. The default is twice the clearance."
        ),
        "count": Value(
            Node.integer, {"type": "integer", "minimum": 1, "maximum": limits.MAX_ROBOTS}
        ).about("Take only the first so many robots of a file."),
    },
).about("Robots that move in the world at the same time.")


def fleet_document(fleet: Fleet) -> dict[str, Any]:
    """What FLEET reads back as the same. Robots that came from a file are written out."""
    radii = plain(fleet.separation)
    return {
        "separation": radii[0] if len(set(radii)) == 1 else radii,
        "robots": [_robot_document(each) for each in fleet.robots],
    }


def _robot_document(robot: FleetRobot) -> dict[str, Any]:
    document = {
        "name": robot.name,
        "start": plain(robot.start),
        "steps": [step_document(each) for each in robot.steps] or None,
        "goal": plain(robot.goal),
        "trajectory": robot.trajectory
        and {key: plain(value) for key, value in robot.trajectory.items()},
    }
    return {key: value for key, value in document.items() if value is not None}
