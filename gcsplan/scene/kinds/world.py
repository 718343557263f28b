"""Scenes that list what is in the way."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsplan import limits
from gcsplan.errors import InputError
from gcsplan.freespace.moving.obstacle import MovingObstacle
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.mesh import Mesh
from gcsplan.freespace.obstacles.table import OBSTACLE_KINDS
from gcsplan.freespace.readers.map_files import load_map
from gcsplan.freespace.turns import check_periodic
from gcsplan.freespace.world import World, shape_of
from gcsplan.geometry import Box
from gcsplan.geometry.forms import BOX
from gcsplan.scene.kinds.kind import FileKind
from gcsplan.scene.motion_section import MOVING_KEYS, moving_document
from gcsplan.scene.node import Node
from gcsplan.scene.sets import (
    form_document,
    form_value,
    one_form,
    plain,
)
from gcsplan.scene.steps_section import VEHICLE_JOBS
from gcsplan.scene.values import (
    BOOLEAN,
    FILE,
    LENGTH,
    Value,
    any_of,
    array_schema,
    given,
    mapping,
)

if TYPE_CHECKING:
    from gcsplan.scene.model import Scene

_NEEDS_BOUNDS = "a world needs bounds (lower and upper) or a map"
OBSTACLE_FORMS = [kind.form for kind in OBSTACLE_KINDS]
_OBSTACLE = one_form(OBSTACLE_FORMS, MOVING_KEYS)
_OTHER_KEYS = ("name", *(form.key for form in OBSTACLE_FORMS))


def _read_obstacle(node: Node) -> Obstacle:
    shape: Obstacle = _OBSTACLE.read(node)
    fields = node.fields(optional=(*MOVING_KEYS, *_OTHER_KEYS))
    moves = {key: value.read(fields[key]) for key, value in MOVING_KEYS.items() if key in fields}
    return node.build(MovingObstacle, shape, **moves) if moves else shape


def obstacle_document(obstacle: Obstacle, folder: Path) -> dict[str, Any]:
    """An entry of `obstacles` that reads back as the same, from a file in `folder`."""
    document = form_document(shape_of(obstacle), OBSTACLE_FORMS, folder)
    if isinstance(obstacle, MovingObstacle):
        document |= moving_document(obstacle, folder)
    return document


def _read_obstacles(node: Node) -> list[Obstacle]:
    """Faces and points are counted as they come, so that large files cannot fill the memory."""
    obstacles, faces, points = [], 0, 0
    for entry in node.items(limits.MAX_REGIONS):
        obstacles.append(obstacle := _read_obstacle(entry))
        faces += len(shape.triangles) if isinstance(shape := shape_of(obstacle), Mesh) else 0
        points += len(obstacle._track.ends) if isinstance(obstacle, MovingObstacle) else 0
        entry.build(limits.enforce, points, limits.MAX_ALL_TRACK_POINTS, "points of all tracks")
        entry.build(limits.enforce, faces, limits.MAX_MESH_FACES, "mesh faces in all")
    return obstacles


OBSTACLES = Value(_read_obstacles, array_schema(_OBSTACLE.schema, 0, limits.MAX_REGIONS))
WORLD_KEYS = {
    "bounds": form_value(BOX),
    "clearance": LENGTH.about("The robot's radius."),
    "map": Value(lambda node: node.build(load_map, node.path()), FILE.schema).about(
        "A ROS map's YAML file or a MovingAI .map, relative to this file."
    ),
    "obstacles": OBSTACLES,
    "escape": BOOLEAN.about("Let a start that is nearer than the clearance leave the obstacle."),
}


def _bounded(**values: Any) -> World:
    if not values.keys() & {"bounds", "map"}:
        raise InputError(_NEEDS_BOUNDS)
    return World(**values)


class _World(FileKind):
    section = (
        mapping(_bounded, {}, WORLD_KEYS)
        .also(any_of(given("bounds"), given("map")))
        .about("Obstacles, from which the regions are computed.")
    )
    holder = World
    proof_scope = " through the computed regions"
    job_format = VEHICLE_JOBS
    keys = ("fleet", "steps", "start", "goal", "cost", "weights", "axes", "periodic", "trajectory")
    rules = (  # a map cannot wrap
        any_of(
            {"properties": {"world": {"not": given("map")}}},
            {"properties": {"periodic": {"maxItems": 0}}},
        ),
    )

    def document(self, scene: Scene, folder: Path) -> Any:
        world = scene.world
        assert world is not None
        document: dict[str, Any] = {"clearance": world.clearance}
        if world.escape:
            document["escape"] = True
        if world.bounds is not None:
            document["bounds"] = {key: plain(getattr(world.bounds, key)) for key in BOX.required}
        if world.map is not None:
            if world.map._file is None:
                raise InputError(
                    "a scene file names its map's file, but this map was not read from one"
                )
            document["map"] = plain(world.map._file, folder)
        if obstacles := [obstacle_document(each, folder) for each in world.obstacles]:
            document["obstacles"] = obstacles
        return document

    def dimension(self, scene: Scene) -> int:
        assert scene.world is not None
        if scene.world.bounds is None and scene.world.map is None:
            raise InputError(_NEEDS_BOUNDS, ("world",))
        return scene.world.dimension

    def implied(self, scene: Scene) -> dict[str, Any]:
        if scene.periodic and scene.world is not None:
            check_periodic(scene.world, scene.periodic)
        return {}

    def bounds(self, scene: Scene) -> Box:
        assert scene.world is not None
        return Box(scene.world.lower, scene.world.upper)


KIND = _World()
