"""A MuJoCo model as MuJoCo compiles it, with its defaults, includes, units and frames resolved."""

import importlib.util
import math
import os
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from gcsplan.errors import InputError
from gcsplan.files import read_bytes
from gcsplan.limits import MAX_MESH_FACES, enforce
from gcsplan.robot.formats import sizes
from gcsplan.robot.formats.child_process import in_child, limit_resources

# The arrays of mjModel that are read, by their prefix.
_ARRAYS = {
    "body": "parentid weldid mocapid pos quat ipos iquat mass inertia",
    "jnt": "type bodyid qposadr pos axis limited range actfrclimited actfrcrange",
    "geom": "type bodyid dataid matid contype conaffinity size pos quat rgba",
    "site": "bodyid pos quat",
    "mesh": "vertadr faceadr facenum vert face",
    "mat": "rgba",
    "pair": "geom1 geom2",
    "exclude": "signature",
    "eq": "type objtype obj1id obj2id active0 data",
    "tendon": "adr num limited range",
    "wrap": "type objid prm",
    "actuator": "trntype trnid gear forcelimited forcerange ctrllimited ctrlrange"
    " dyntype gaintype biastype gainprm",
    "key": "qpos",
}
# Arrays of the members of an enumeration, which become words such as "hinge".
_ENUMERATIONS = {
    "jnt_type": "mjtJoint",
    "geom_type": "mjtGeom",
    "eq_type": "mjtEq",
    "eq_objtype": "mjtObj",
    "wrap_type": "mjtWrap",
    "actuator_trntype": "mjtTrn",
    "actuator_dyntype": "mjtDyn",
    "actuator_gaintype": "mjtGain",
    "actuator_biastype": "mjtBias",
}
_NAMED = {"body": "nbody", "joint": "njnt", "geom": "ngeom", "site": "nsite", "key": "nkey"}


def compiled_model(path: Path) -> SimpleNamespace:
    """Plain copies of mjModel's arrays, and lists such as `body_names`, with "" for no name."""
    _limit_replicas(read_bytes(path, sizes.MAX_BYTES))
    if importlib.util.find_spec("mujoco") is None:
        cause = "a MuJoCo model needs the mujoco package: pip install 'gcsplan[mujoco]'"
        raise InputError(cause, ("mjcf",))
    if (model := in_child(_compile, os.fspath(path))) is None:
        raise InputError(
            f"MuJoCo failed on it, or passed the limit of {sizes.MAX_READING_SECONDS} s or of "
            f"{sizes.MAX_READING_MEMORY:,} bytes of memory",
            file=os.fspath(path),
        )
    return model


def _limit_replicas(source: bytes) -> None:
    """MuJoCo makes every copy before they can be counted, so the plain case is counted here."""
    if b"<replicate" not in source:
        return
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, recover=True)
    root, total = etree.fromstring(source, parser), 0
    for inner in () if root is None else root.iter("replicate"):
        counts = (
            each.get("count", "").strip() for each in (inner, *inner.iterancestors("replicate"))
        )
        total += math.prod(int(count[:18]) if count.isdecimal() else 1 for count in counts)
        enforce(min(total, 10**18), sizes.MAX_SHAPES, "copies by <replicate>")


def _compile(file: str) -> SimpleNamespace:
    """In the child process."""
    os.environ["MUJOCO_GL"] = "disable"
    import mujoco

    mujoco.set_mju_user_warning(lambda _: None)  # or it leaves a log in the current folder
    limit_resources()
    try:
        model = _with_or_without_visuals(mujoco, file)
        if model.nflex:
            raise InputError("<flex> and <flexcomp> are not read; use rigid bodies")
        enforce(model.nmeshface, 2 * MAX_MESH_FACES, "faces in meshes")
    except InputError as error:
        raise InputError(error.cause, file=file) from None
    except MemoryError:
        cause = f"MuJoCo passed the limit of {sizes.MAX_READING_MEMORY:,} bytes of memory"
        raise InputError(cause, file=file) from None
    except Exception as error:
        cause = " ".join(re.sub(r"^(XML )?Error: ", "", str(error)).split())[:500]
        raise InputError(f"MuJoCo cannot read it: {cause}", file=file) from None
    keys = [f"{prefix}_{key}" for prefix, keys in _ARRAYS.items() for key in keys.split()]
    found: dict[str, Any] = {key: getattr(model, key).copy() for key in (*keys, "qpos0")}
    for key, kind in _ENUMERATIONS.items():
        names = (getattr(mujoco, kind)(int(each)).name for each in found[key])
        found[key] = [name.partition("_")[2].lower() for name in names]
    for kind, count in _NAMED.items():
        item = getattr(model, kind)
        found[f"{kind}_names"] = [item(index).name for index in range(getattr(model, count))]
    unfiltered = model.opt.disableflags & int(mujoco.mjtDisableBit.mjDSBL_FILTERPARENT)
    name = model.names.partition(b"\0")[0].decode(errors="replace")
    return SimpleNamespace(**found, name=name, filters_parents=not unfiltered)


def _with_or_without_visuals(mujoco: Any, file: str) -> Any:
    """A mesh or a texture that is only drawn must not stop a plan by being missing."""

    def compiled(discard: bool) -> Any:
        spec = mujoco.MjSpec.from_file(file)
        enforce(len(spec.bodies), sizes.MAX_LINKS, "bodies")
        enforce(len(spec.geoms), sizes.MAX_SHAPES, "geoms")
        spec.compiler.usethread, spec.compiler.fusestatic = False, False
        if discard:
            paired = {name for pair in spec.pairs for name in (pair.geomname1, pair.geomname2)}
            for geom in spec.geoms:
                geom.material = ""
                if geom.meshname and not (geom.contype or geom.conaffinity or geom.name in paired):
                    spec.delete(geom)
            used = {geom.meshname for geom in spec.geoms}
            for mesh in spec.meshes:
                if (mesh.name or Path(mesh.file).stem) not in used:
                    spec.delete(mesh)
            for material in spec.materials:
                material.textures = [""] * len(material.textures)
            for texture in spec.textures:
                spec.delete(texture)
            spec.compiler.boundmass = spec.compiler.boundinertia = 1e-12
        return spec.compile()

    try:
        return compiled(discard=False)
    except InputError:
        raise
    except ValueError:
        return compiled(discard=True)
