"""A MuJoCo model as a robot, and what stands around it as obstacles.

A body with several joints, or with one away from its origin, becomes a chain of massless links. A
named site becomes a link with no shape, so that it can be the tool.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.geometry.placement import from_quaternion, pose_matrix
from gcsplan.robot.formats.description import Description, Fixture, Geometry, Inertia, Joint
from gcsplan.robot.formats.mjcf_compiler import compiled_model
from gcsplan.robot.formats.mjcf_joints import couplings, limits_of
from gcsplan.robot.formats.mjcf_shapes import geometry_of, obstacle_of, pose_of
from gcsplan.robot.formats.srdf import Pair, Srdf

_KINDS = {"hinge": "revolute", "slide": "prismatic", "ball": "ball", "free": "floating"}


def read_mjcf(path: Path) -> tuple[Description, Srdf]:
    try:
        model = _Model(compiled_model(path))
        return model.description(), model.semantics(str(path))
    except InputError as error:
        error.file = error.file or (None if error.key else str(path))
        raise


class _Model:
    def __init__(self, model: SimpleNamespace) -> None:
        self._model = m = model
        self._bodies = _filled(m.body_names, "body")
        self._joints = _filled(m.joint_names, "joint")
        # Body 0 is the world. Each tree below it that has a hinge or a slide is part of the robot.
        tops = list(range(len(self._bodies)))
        for body, parent in enumerate(m.body_parentid):
            tops[body] = tops[parent] if parent else body
        kinds = zip(m.jnt_bodyid, m.jnt_type, strict=True)
        jointed = {tops[body] for body, kind in kinds if kind in ("hinge", "slide")}
        if not jointed:
            raise InputError("no body has a hinge or a slide, so there is no robot")
        self._own = [body for body, top in enumerate(tops) if top in jointed]
        self._collides = (m.geom_contype != 0) | (m.geom_conaffinity != 0)
        self._collides[m.pair_geom1] = self._collides[m.pair_geom2] = True
        self._excluded = {frozenset(divmod(int(each), 1 << 16)) for each in m.exclude_signature}
        self._paired = {
            frozenset(m.geom_bodyid[[one, other]].tolist())
            for one, other in zip(m.pair_geom1, m.pair_geom2, strict=True)
        }

    def description(self) -> Description:
        m, root = self._model, self._bodies[0]
        mimics, bound = couplings(m, self._joints)
        taken, joints = {*self._bodies, *self._joints}, dict[str, Joint]()
        for body in self._own:
            joints |= {each.name: each for each in self._chain_to(body, taken)}
        joints = {name: replace(joint, mimic=mimics.get(name)) for name, joint in joints.items()}
        for site, name in enumerate(m.site_names):
            if name and name not in self._bodies and (body := m.site_bodyid[site]) in self._own:
                place = pose_of(m.site_pos[site], m.site_quat[site])
                mount = _fixed(self._bodies[body], name, place, taken)
                joints[mount.name] = mount
        links = [root, *(joint.child for joint in joints.values())]
        collisions: dict[str, list[Geometry]] = {link: [] for link in links}
        visuals: dict[str, list[Geometry]] = {}
        inertias: dict[str, Inertia | None] = dict.fromkeys(links)
        for body in self._own:
            name, geoms = self._bodies[body], np.flatnonzero(m.geom_bodyid == body).tolist()
            collisions[name] = [self._shape(each) for each in geoms if self._collides[each]]
            drawn = [each for each in geoms if not self._collides[each] and self._is_drawn(each)]
            if drawn:
                visuals[name] = [geometry_of(m, each, as_hull=False) for each in drawn]
            axes = pose_of(m.body_ipos[body], m.body_iquat[body])[:3, :3]
            tensor = axes * m.body_inertia[body] @ axes.T
            inertias[name] = Inertia(float(m.body_mass[body]), m.body_ipos[body], tensor)
        return Description(
            m.name,
            root,
            collisions,
            joints,
            tuple(joints),
            tuple(each for each in limits_of(m, self._joints) if each.joint in joints),
            visuals,
            inertias,
            bound=bound,
            fixtures=tuple(self._fixtures()),
        )

    def semantics(self, file: str) -> Srdf:
        """Keyframes are named states. Links may touch where the model excludes their contact."""
        m, exempt, masked = self._model, set[Pair](), list[Pair]()
        masks = {
            body: (
                np.bitwise_or.reduce(m.geom_contype[geoms]),
                np.bitwise_or.reduce(m.geom_conaffinity[geoms]),
            )
            for body in self._own
            if (geoms := (m.geom_bodyid == body) & self._collides).any()
        }
        welds = m.body_weldid.tolist()
        above = m.body_weldid[m.body_parentid[m.body_weldid]].tolist()
        for one, other in itertools.combinations(masks, 2):
            pair = frozenset((one, other))
            if welds[one] == welds[other] or pair in self._paired:
                continue
            names = frozenset(self._bodies[body] for body in pair)
            is_child = above[one] == welds[other] or above[other] == welds[one]
            if pair in self._excluded or (
                m.filters_parents and is_child and welds[one] and welds[other]
            ):
                exempt.add(names)
            elif _are_layers_apart(masks[one], masks[other]):
                masked.append(names)
        notes = [
            f"{file}: contype and conaffinity let {' and '.join(sorted(masked[0]))} pass through "
            f"each other, and so {len(masked)} pairs in all; to check one, list it under forbid"
            for _ in masked[:1]
        ]
        states = {
            name: {"": dict(zip(self._joints, values[m.jnt_qposadr].tolist(), strict=True))}
            for name, values in zip(m.key_names, m.key_qpos, strict=True)
            if name
        }
        return Srdf(states=states, exempt=frozenset((*exempt, *masked)), notes=tuple(notes))

    def _chain_to(self, body: int, taken: set[str]) -> Iterator[Joint]:
        """A joint turns the body about its `pos`, by how far its value is from its `ref`."""
        m, name = self._model, self._bodies[body]
        parent = self._bodies[m.body_parentid[body]]
        origin, own = (
            pose_of(m.body_pos[body], m.body_quat[body]),
            np.flatnonzero(m.jnt_bodyid == body),
        )
        for joint in own:
            kind, axis, label = _KINDS[m.jnt_type[joint]], m.jnt_axis[joint], self._joints[joint]
            anchor = m.jnt_pos[joint] * (kind == "revolute")
            origin = origin @ pose_matrix(np.eye(3), anchor)
            if kind in ("revolute", "prismatic"):
                origin = origin @ _motion(kind, axis, -m.qpos0[m.jnt_qposadr[joint]])
            if kind == "revolute" and not m.jnt_limited[joint]:
                kind = "continuous"
            is_last = joint == own[-1] and not anchor.any()
            child = name if is_last else _unused(f"{name} at {label}", taken)
            yield Joint(label, kind, parent, child, origin, axis)
            parent, origin = child, pose_matrix(np.eye(3), -anchor)
        if parent != name:
            yield _fixed(parent, name, origin, taken)

    def _shape(self, geom: int) -> Geometry:
        m = self._model
        if m.geom_type[geom] in ("plane", "hfield", "sdf"):
            item = f"body {self._bodies[m.geom_bodyid[geom]]!r}"
            raise InputError(f"a geom of the type {m.geom_type[geom]} is not read here", item=item)
        return geometry_of(m, geom, as_hull=True)

    def _is_drawn(self, geom: int) -> bool:
        return self._model.geom_type[geom] not in ("plane", "hfield", "sdf")

    def _fixtures(self) -> Iterator[Fixture]:
        """The geoms of the world body and of loose bodies, where the model puts them."""
        m, poses = self._model, [np.eye(4)]
        for body in range(1, len(self._bodies)):
            poses.append(
                poses[m.body_parentid[body]] @ pose_of(m.body_pos[body], m.body_quat[body])
            )
        for geom in np.flatnonzero(self._collides & ~np.isin(m.geom_bodyid, self._own)).tolist():
            body = int(m.geom_bodyid[geom])
            name = (body and m.body_names[body]) or m.geom_names[geom] or f"geom {geom}"
            if m.geom_type[geom] == "plane":
                shape = Geometry("plane", (), pose_of(m.geom_pos[geom], m.geom_quat[geom]))
            else:
                shape = self._shape(geom)
            touching = frozenset(
                self._bodies[link]
                for link in self._own
                if not m.body_weldid[link]
                or frozenset((link, body)) in self._excluded - self._paired
            )
            yield Fixture(obstacle_of(shape, poses[body] @ shape.origin, name), touching)


def _are_layers_apart(one: tuple[int, int], other: tuple[int, int]) -> bool:
    """Whether two bodies' contype and conaffinity keep just these two from colliding.

    Many models give every link masks that do not even meet themselves, to spare the simulator all
    self-collision. The real arm is not spared, so such masks exempt nothing.
    """
    are_solid = one[0] & one[1] and other[0] & other[1]
    return bool(are_solid and not (one[0] & other[1] or other[0] & one[1]))


def _filled(names: list[str], noun: str) -> list[str]:
    taken = set(names)
    return [name or _unused(f"{noun} {index}", taken) for index, name in enumerate(names)]


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "'"
    taken.add(name)
    return name


def _fixed(parent: str, child: str, origin: Floats, taken: set[str]) -> Joint:
    return Joint(_unused(f"{child} fixed", taken), "fixed", parent, child, origin, np.eye(3)[2])


def _motion(kind: str, axis: Floats, value: float) -> Floats:
    if kind == "prismatic":
        return pose_matrix(np.eye(3), axis * value)
    return pose_matrix(
        from_quaternion(np.array([*axis * np.sin(value / 2), np.cos(value / 2)])), 0.0
    )
