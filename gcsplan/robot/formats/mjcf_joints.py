"""What holds a MuJoCo model's joints back: ranges, actuators, equalities and tendons."""

import math
from collections.abc import Iterable, Iterator, Sequence
from types import SimpleNamespace

import numpy as np

from gcsplan.robot.formats.description import StatedLimit

Mimic = tuple[str, float, float]


def limits_of(model: SimpleNamespace, names: Sequence[str]) -> Iterator[StatedLimit]:
    """An effort that differs by direction gets the lesser. MJCF states no speeds."""
    for joint, name in enumerate(names):
        if model.jnt_type[joint] not in ("hinge", "slide"):
            continue
        if model.jnt_limited[joint]:
            yield from _range(name, model.jnt_range[joint], "range")
        if model.jnt_actfrclimited[joint] and (most := _both_ways(model.jnt_actfrcrange[joint])):
            yield StatedLimit(name, "max_effort", most, "actuatorfrcrange")
        actuators = [
            index
            for index, kind in enumerate(model.actuator_trntype)
            if kind in ("joint", "jointinparent") and model.actuator_trnid[index, 0] == joint
        ]
        if most := sum(_effort(model, each) for each in actuators):
            yield StatedLimit(name, "max_effort", most, "<actuator>")
    for tendon in np.flatnonzero(model.tendon_limited).tolist():
        if _is_one_joint(model, tendon) and (
            gain := model.wrap_prm[at := model.tendon_adr[tendon]]
        ):
            ends = sorted(model.tendon_range[tendon] / gain)
            yield from _range(names[model.wrap_objid[at]], ends, "<tendon>")
    for index in _active(model, "joint"):
        if model.eq_obj2id[index] < 0:
            joint = model.eq_obj1id[index]
            value = model.qpos0[model.jnt_qposadr[joint]] + model.eq_data[index, 0]
            yield from _range(names[joint], (value, value), "<equality>")


def couplings(
    model: SimpleNamespace, names: Sequence[str]
) -> tuple[dict[str, Mimic], dict[str, str]]:
    """The joints that follow another linearly; and those that are bound in any other way, which
    cannot be planned for, each with what binds it."""
    mimics: dict[str, Mimic] = {}
    bound: dict[str, str] = {}

    def bind(joints: Iterable[int], cause: str) -> None:
        bound.update(dict.fromkeys((names[joint] for joint in joints), cause))

    for index in _active(model, "joint"):
        one, other = model.eq_obj1id[index], model.eq_obj2id[index]
        if other < 0:
            continue
        constant, gain, *higher = model.eq_data[index, :5].tolist()
        if any(higher) or names[one] in mimics:
            bind((one, other), "an equality that is not linear, or not its only one")
            continue
        # The polynomial is in each joint's distance from its `ref`.
        own, leaders = model.qpos0[model.jnt_qposadr[[one, other]]].tolist()
        mimics[names[one]] = names[other], gain, own + constant - gain * leaders
    for index in (*_active(model, "connect"), *_active(model, "weld")):
        bodies = [model.eq_obj1id[index], model.eq_obj2id[index]]
        bodies = model.site_bodyid[bodies] if model.eq_objtype[index] == "site" else bodies
        if (model.body_mocapid[bodies] < 0).all():  # a mocap body only leads the arm about
            bind(_between(model, bodies), f"<{model.eq_type[index]}>, which closes a loop")
    for index in _active(model, "tendon"):
        for tendon in {model.eq_obj1id[index], model.eq_obj2id[index]} - {-1}:
            bind(_on_tendon(model, tendon), "an equality of tendons")
    for tendon in np.flatnonzero(model.tendon_limited).tolist():
        if not _is_one_joint(model, tendon):
            bind(_on_tendon(model, tendon), "a tendon with a range")
    return mimics, bound


def _active(model: SimpleNamespace, kind: str) -> list[int]:
    return [at for at, each in enumerate(model.eq_type) if each == kind and model.eq_active0[at]]


def _range(name: str, ends: Sequence[float], source: str) -> Iterator[StatedLimit]:
    yield StatedLimit(name, "min_position", float(ends[0]), source)
    yield StatedLimit(name, "max_position", float(ends[1]), source)


def _both_ways(ends: Sequence[float]) -> float:
    """Of a range that is all on one side, such as a muscle's, the whole of it."""
    sizes = abs(float(ends[0])), abs(float(ends[1]))
    return min(sizes) if ends[0] < 0 < ends[1] else max(sizes)


def _effort(model: SimpleNamespace, actuator: int) -> float:
    force = math.inf
    if model.actuator_forcelimited[actuator]:
        force = _both_ways(model.actuator_forcerange[actuator])
    kinds = model.actuator_dyntype, model.actuator_gaintype, model.actuator_biastype
    is_motor = [each[actuator] for each in kinds] == ["none", "fixed", "none"]
    if is_motor and model.actuator_ctrllimited[actuator]:
        gain = abs(float(model.actuator_gainprm[actuator, 0]))
        force = min(force, gain * _both_ways(model.actuator_ctrlrange[actuator]))
    gear = abs(float(model.actuator_gear[actuator, 0]))
    return force * gear if gear else 0.0


def _is_one_joint(model: SimpleNamespace, tendon: int) -> bool:
    return bool(
        model.tendon_num[tendon] == 1 and model.wrap_type[model.tendon_adr[tendon]] == "joint"
    )


def _on_tendon(model: SimpleNamespace, tendon: int) -> list[int]:
    """The joints that change its length."""
    first, joints, bodies = model.tendon_adr[tendon], [], []
    for at in range(first, first + model.tendon_num[tendon]):
        kind, item = model.wrap_type[at], model.wrap_objid[at]
        if kind == "joint":
            joints.append(item)
        elif kind != "pulley":
            bodies.append((model.site_bodyid if kind == "site" else model.geom_bodyid)[item])
    return joints or _between(model, bodies)


def _between(model: SimpleNamespace, bodies: Iterable[int]) -> list[int]:
    """The joints that move some of these bodies, but not all of them."""
    lines = []
    for body in bodies:
        lines.append(line := set[int]())
        while body:
            line.add(body)
            body = model.body_parentid[body]
    apart = set.union(*lines) - set.intersection(*lines)
    return [joint for joint, body in enumerate(model.jnt_bodyid) if body in apart]
