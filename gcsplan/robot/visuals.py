"""What a robot's links look like. Nothing here is read for planning."""

import warnings
from dataclasses import replace

from gcsplan.errors import InputError
from gcsplan.freespace.readers.addresses import resolve_address
from gcsplan.freespace.readers.mesh_files import load_triangles
from gcsplan.robot.formats.description import Geometry
from gcsplan.robot.model import Robot


def link_visuals(robot: Robot, link: str) -> list[Geometry]:
    """The link's visual shapes, each mesh with its `triangles` read and scaled.

    It is empty if the link has none, or if one of its meshes cannot be read: half a link would
    mislead, so the caller should then draw the collision shapes.
    """
    try:
        return [_loaded(robot, each) for each in robot._description.visuals.get(link, ())]
    except InputError:
        return []


def _loaded(robot: Robot, geometry: Geometry) -> Geometry:
    if geometry.kind != "mesh":
        return geometry
    if (triangles := geometry.triangles) is None:
        with warnings.catch_warnings(action="ignore"):  # doubts about faces matter to no picture
            triangles = load_triangles(
                resolve_address(geometry.address, robot._files.folder, robot.packages)
            )
    return replace(geometry, size=(1.0, 1.0, 1.0), triangles=triangles * geometry.size)
