"""A URDF's links and joints, with urdfdom's defaults."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import InputError, suggestion
from gcsplan.geometry.placement import from_angles, from_quaternion, pose_matrix
from gcsplan.robot.formats.description import MOVING_TYPES, Description, Geometry, Inertia, Joint
from gcsplan.robot.formats.sizes import MAX_LINKS
from gcsplan.robot.formats.urdf_limits import read_limits
from gcsplan.robot.formats.vocabulary import check_words, vocabulary
from gcsplan.robot.formats.xml_files import Element

_TYPES = (*MOVING_TYPES, "fixed", "planar", "floating")
_SHAPES = ("sphere", "box", "cylinder", "capsule", "mesh")
# Each element's attributes and children: those that are read, and after the bar, those that are
# known to change no shape and no limit. docs/robot-files.md says why.
_VOCABULARY = vocabulary(
    robot=(
        "| name version path schemaLocation noNamespaceSchemaLocation",
        "link joint | material transmission gazebo sensor ros2_control mujoco",
    ),
    link=(
        "name | type",
        "collision | visual inertial material contact collision_checking self_collision_checking"
        " self_filter origin gravity kinematic surface",
    ),
    collision=("| name group concave", "origin geometry | material verbose proximity_properties"),
    geometry=("| name", " ".join(_SHAPES)),
    sphere=("radius", ""),
    box=("size", ""),
    cylinder=("radius length", ""),
    capsule=("radius length", ""),
    mesh=("filename scale", "| declare_convex"),
    origin=("xyz rpy quat_xyzw", ""),
    joint=(
        "name type | dont_collapse",
        "parent child origin axis limit safety_controller mimic"
        " | dynamics calibration joint_properties",
    ),
    axis=("xyz | rpy", ""),
    limit=(
        "lower upper velocity acceleration deceleration jerk effort"
        " | command_effort current gear_velocity",
        "",
    ),
    safety_controller=("soft_lower_limit soft_upper_limit | k_position k_velocity", ""),
    mimic=("joint multiplier offset", ""),
)


def read_urdf(top: Element) -> Description:
    unknown = check_words(top, _VOCABULARY)
    links, joints = _by_name(top, "link"), _by_name(top, "joint")
    if not 0 < len(links) <= MAX_LINKS:
        raise top.error(f"it has {len(links):,} links, and the limit is from 1 to {MAX_LINKS:,}")
    below: dict[str, list[Joint]] = {name: [] for name in links}
    above: dict[str, str] = {}
    for name, element in joints.items():
        joint = _joint(element, links, joints)
        if above.setdefault(joint.child, name) != name:
            raise element.error(
                f"joint {above[joint.child]!r} moves {joint.child!r} too; a URDF is a tree"
            )
        below[joint.parent].append(joint)
    roots = [name for name in links if name not in above]
    if len(roots) != 1:
        raise top.error(f"exactly one link must have no parent, but these have none: {roots}")
    ordered, waiting = {}, below[roots[0]][::-1]
    while waiting:
        joint = waiting.pop()
        ordered[joint.name] = joint
        waiting += below[joint.child][::-1]
    for name in joints.keys() - ordered.keys():
        raise joints[name].error("it is in a loop that does not hang from the root link")
    collisions = {
        name: [each for part in link.children("collision") for each in _geometries(part)]
        for name, link in links.items()
    }
    palette = {each.text("name", ""): _color(each) for each in top.children("material")}
    visuals = {
        name: _visuals(link, palette) for name, link in links.items() if link.children("visual")
    }
    inertias, faults = dict[str, Inertia | None].fromkeys(links), {}
    for name, link in links.items():
        try:
            inertias[name] = _inertia(link)
        except InputError as error:
            faults[name] = str(error)
    limits, notes = read_limits(top, joints)
    with top.locating():
        return Description(
            top.text("name", ""),
            roots[0],
            collisions,
            ordered,
            tuple(joints),
            tuple(limits),
            visuals,
            inertias,
            faults,
            (*unknown, *notes),
        )


def _by_name(top: Element, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in top.children(tag):
        if found.setdefault(element.text("name"), element) is not element:
            raise element.error(f"another {tag} has this name")
    return found


def _origin(element: Element) -> Floats:
    if (origin := element.child("origin")) is None:
        return np.eye(4)
    if "quat_xyzw" in origin.raw.attrib:
        quaternion = np.array(origin.numbers("quat_xyzw", 4))
        if "rpy" in origin.raw.attrib or not quaternion.any():
            raise origin.error("<origin> takes either rpy or a quat_xyzw that is not zero")
        rotation = from_quaternion(quaternion / math.hypot(*quaternion))
    else:
        rotation = from_angles(*origin.numbers("rpy", 3, "0 0 0"))
    return pose_matrix(rotation, origin.numbers("xyz", 3, "0 0 0"))


def _geometries(collision: Element) -> list[Geometry]:
    geometry, found = collision.needed("geometry"), []
    for shape in geometry.children():
        kind, address = shape.tag, ""
        if kind not in _SHAPES:
            raise shape.error(f"the shape <{kind}> is not known; {suggestion(kind, _SHAPES)}")
        if kind == "mesh":
            address, scale = shape.text("filename"), shape.text("scale", "1 1 1")
            size = (
                shape.numbers("scale", 1) * 3
                if len(scale.split()) == 1
                else shape.numbers("scale", 3, scale)
            )
        elif kind == "box":
            size = shape.numbers("size", 3)
        else:
            size = [shape.number(key) for key in ("radius", "length")[: 1 + (kind != "sphere")]]
        if kind != "mesh" and min(size) < 0:
            raise shape.error(f"a size of this <{kind}> is negative")
        line = shape.raw.sourceline if shape.has_lines else None
        found.append(Geometry(kind, tuple(size), _origin(collision), address, line))
    if not found:
        raise geometry.error(f"<geometry> holds no shape; give one of {', '.join(_SHAPES)}")
    return found


def _color(material: Element) -> tuple[float, ...] | None:
    with contextlib.suppress(InputError):
        return tuple(np.clip(material.needed("color").numbers("rgba", 4), 0, 1).tolist())
    return None


def _visuals(link: Element, palette: dict[str, tuple[float, ...] | None]) -> list[Geometry]:
    """They are only drawn, so a faulty one is left out."""
    found = []
    for visual in link.children("visual"):
        color = None
        for material in visual.children("material"):
            name = material.text("name", "")
            color = _color(material) or palette.get(name)
            palette[name] = palette.get(name) or (color if name else None)
        with contextlib.suppress(InputError):
            found += [replace(each, color=color) for each in _geometries(visual)]
    return found


def _inertia(link: Element) -> Inertia | None:
    if (inertial := link.child("inertial")) is None:
        return None
    if (mass := inertial.needed("mass").number("value")) < 0:
        raise inertial.error("the mass is negative")
    given, frame = inertial.needed("inertia"), _origin(inertial)
    tensor = [[given.number("i" + min(a, b) + max(a, b)) for a in "xyz"] for b in "xyz"]
    return Inertia(mass, frame[:3, 3], frame[:3, :3] @ tensor @ frame[:3, :3].T)


def _joint(element: Element, links: dict[str, Element], joints: dict[str, Element]) -> Joint:
    kind = element.text("type")
    if kind not in _TYPES:
        raise element.error(f"the type {kind!r} is not known; {suggestion(kind, _TYPES)}")
    parent, child = (_named(element.needed(tag), "link", links) for tag in ("parent", "child"))
    axis, mimic = np.array([1.0, 0, 0]), None
    if kind in MOVING_TYPES:
        if (given := element.child("axis")) is not None:
            axis = np.array(given.numbers("xyz", 3, "1 0 0"))
            if not axis.any():
                raise given.error("the axis is zero")
        if (leader := element.child("mimic")) is not None:
            factors = leader.number("multiplier", "1"), leader.number("offset", "0")
            mimic = _named(leader, "joint", joints), *factors
    axis = axis / math.hypot(*axis)
    return Joint(element.text("name"), kind, parent, child, _origin(element), axis, mimic)


def _named(element: Element, key: str, known: dict[str, Element]) -> str:
    if (name := element.text(key)) not in known:
        raise element.error(f"there is no {key} named {name!r}; {suggestion(name, known)}")
    return name
