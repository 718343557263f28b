"""The `control` section of a scene file."""

from collections.abc import Callable
from typing import Any

from gcsplan import limits
from gcsplan.control import ControlProblem, Mode
from gcsplan.control.problem import OBJECTIVES
from gcsplan.geometry import Point
from gcsplan.scene.cost_section import cost_document, read_cost
from gcsplan.scene.node import Node
from gcsplan.scene.sets import read_set, set_document

_MODE_KEYS: dict[str, Callable[[Node], Any]] = {
    "A": Node.matrix,
    "B": Node.matrix,
    "domain": read_set,
    "c": Node.vector,
    "name": Node.text,
}


def _read_mode(node: Node) -> Mode:
    fields = node.fields(required=("A", "B", "domain"), optional=("c", "name"))
    return node.build(Mode, **{key: _MODE_KEYS[key](field) for key, field in fields.items()})


_REQUIRED: dict[str, Callable[[Node], Any]] = {
    "horizon": Node.integer,
    "initial": Node.vector,
    "modes": lambda node: [_read_mode(mode) for mode in node.items(limits.MAX_REGIONS)],
}
_OPTIONAL: dict[str, Callable[[Node], Any]] = {
    "final": read_set,
    "Q": Node.matrix,
    "R": Node.matrix,
    "stage_cost": read_cost,
    "terminal_cost": read_cost,
    "objective": lambda node: node.choice(OBJECTIVES),
}


def read_control(node: Node) -> ControlProblem:
    getters, fields = _REQUIRED | _OPTIONAL, node.fields(_REQUIRED, _OPTIONAL)
    values = {key: getters[key](field) for key, field in fields.items()}
    return node.build(ControlProblem, **({"final": None} | values))


def control_document(problem: ControlProblem) -> dict[str, Any]:
    final = problem.final
    document = {
        "objective": problem.objective,
        "horizon": problem.horizon,
        "initial": problem.initial.tolist(),
        "final": final.center.tolist()
        if isinstance(final, Point)
        else final and set_document(final),
        "Q": problem.Q.tolist(),
        "R": problem.R.tolist(),
        "stage_cost": problem.stage_cost and cost_document(problem.stage_cost),
        "terminal_cost": problem.terminal_cost and cost_document(problem.terminal_cost),
        "modes": [
            ({"name": mode.name} if mode.name else {})
            | {key: getattr(mode, key).tolist() for key in "ABc"}
            | {"domain": set_document(mode.domain)}
            for mode in problem.modes
        ],
    }
    return {key: value for key, value in document.items() if value is not None}
