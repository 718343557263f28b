"""All that a robot's files say, read once and shared by every choice of group or load."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from gcsplan.errors import InputError
from gcsplan.limits import MAX_MESH_FACES, enforce
from gcsplan.robot.formats.description import Description
from gcsplan.robot.formats.joint_limits import LimitsFile, read_joint_limits
from gcsplan.robot.formats.sources import Text, Xml, folder_of, name_of, xml_of
from gcsplan.robot.formats.srdf import Srdf, read_srdf
from gcsplan.robot.formats.urdf import read_urdf
from gcsplan.robot.limits import JointLimits
from gcsplan.robot.shapes import Part, link_parts


@dataclass(frozen=True, eq=False)
class RobotFiles:
    """`sources` are the files or texts by their keys, such as "urdf". `name` is for messages, and
    meshes are looked for from `folder`."""

    sources: Mapping[str, Path | Text]
    name: str
    folder: Path
    description: Description
    srdf: Srdf
    limits: JointLimits
    scaling: Mapping[str, float]  # joint_limits.yaml's default factors, by the key that they scale
    parts: dict[str, list[Part]]  # of the links that have a shape
    notes: tuple[str, ...]  # warnings


def read_files(
    sources: Mapping[str, Path | Text], arguments: Mapping[str, str], packages: Mapping[str, Path]
) -> RobotFiles:
    main = sources.get("urdf") or sources["mjcf"]
    name, folder = name_of(main, "urdf"), folder_of(main)
    if "mjcf" in sources:
        from gcsplan.robot.formats.mjcf import read_mjcf

        tree, srdf = read_mjcf(folder / name)
    else:
        tree, srdf = _urdf(xml_of(main, "urdf", arguments, packages)), Srdf()
    if "srdf" in sources:
        own, srdf = srdf, _srdf(xml_of(sources["srdf"], "srdf", arguments, packages), tree)
        states, notes = own.states | srdf.states, own.notes + srdf.notes
        srdf = replace(srdf, exempt=own.exempt | srdf.exempt, states=states, notes=notes)
    path = sources.get("limits")
    stated = read_joint_limits(path, tree) if isinstance(path, Path) else LimitsFile()
    limits = JointLimits(tree, stated.limits)
    parts = _parts(tree, name, folder, packages)
    notes = *tree.notes, *srdf.notes, *stated.notes, *(f"{name}: {each}" for each in limits.notes)
    return RobotFiles(sources, name, folder, tree, srdf, limits, stated.scaling, parts, notes)


@functools.lru_cache(maxsize=8)
def _urdf(xml: Xml) -> Description:
    """Many scenes with one robot parse its text once."""
    return read_urdf(xml.top())


@functools.lru_cache(maxsize=8)
def _srdf(xml: Xml, tree: Description) -> Srdf:
    return read_srdf(xml.top(), tree)


def _parts(
    tree: Description, name: str, folder: Path, packages: Mapping[str, Path]
) -> dict[str, list[Part]]:
    parts, faces = dict[str, list[Part]](), 0
    for link, geometries in tree.collisions.items():
        # Meshes one at a time, so that too many faces are refused before they are all read.
        plain = [each for each in geometries if each.kind != "mesh"]
        for some in [plain] * bool(plain) + [[each] for each in geometries if each.kind == "mesh"]:
            found = link_parts(link, some, folder / name, packages)
            faces += sum(len(each.triangles) for each in found if each.triangles is not None)
            try:
                enforce(faces, MAX_MESH_FACES, "faces in collision meshes")
            except InputError as error:
                raise InputError(error.cause, (), f"link {link!r}", name) from None
            parts.setdefault(link, []).extend(found)
    if not parts:
        cause = "no link has a <collision> or a geom that collides, so nothing could be kept clear"
        raise InputError(cause, file=name)
    return parts
