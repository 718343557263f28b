"""Scenes that ask for the control of a piecewise-affine system."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsplan import limits
from gcsplan.control.problem import OBJECTIVES, ControlProblem, Mode
from gcsplan.geometry import ConvexSet, Point
from gcsplan.scene.cost_section import COST, cost_document
from gcsplan.scene.kinds.kind import Ends, FileKind
from gcsplan.scene.node import Node
from gcsplan.scene.sets import (
    SET,
    place_document,
    set_document,
)
from gcsplan.scene.values import (
    MATRIX,
    NAME,
    VECTOR,
    Value,
    choice,
    list_of,
    mapping,
)

if TYPE_CHECKING:
    from gcsplan.scene.model import Scene

_MODE = mapping(Mode, {"A": MATRIX, "B": MATRIX, "domain": SET}, {"c": VECTOR, "name": NAME}).about(
    "The next state is A s + B a + c, while (s, a) is in domain."
)
_REQUIRED = {
    "horizon": Value(
        Node.integer, {"type": "integer", "minimum": 1, "maximum": limits.MAX_HORIZON}
    ),
    "initial": VECTOR,
    "modes": list_of(_MODE, 1, limits.MAX_REGIONS),
}
_OPTIONAL = {
    "final": SET,
    "Q": MATRIX,
    "R": MATRIX,
    "stage_cost": COST,
    "terminal_cost": COST,
    "objective": choice(OBJECTIVES),
}


def _problem(scene: Scene) -> ControlProblem:
    assert scene.control is not None
    return scene.control


class _Control(FileKind):
    section = mapping(partial(ControlProblem, final=None), _REQUIRED, _OPTIONAL).about(
        "Optimal control of a piecewise-affine system."
    )
    holder = ControlProblem
    keys = ("axes",)
    nouns = "mode's domain", "modes"

    def document(self, scene: Scene, folder: Path) -> Any:
        problem = _problem(scene)
        document = {
            "objective": problem.objective,
            "horizon": problem.horizon,
            "initial": problem.initial.tolist(),
            "final": problem.final and place_document(problem.final),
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

    def dimension(self, scene: Scene) -> int:
        return len(_problem(scene).initial)

    def sets(self, scene: Scene) -> dict[str, ConvexSet]:
        modes = _problem(scene).modes
        names = [mode.name or f"mode {index}" for index, mode in enumerate(modes)]
        if len(set(names)) < len(names):
            names = [f"{index}: {name}" for index, name in enumerate(names)]
        return {name: mode.domain for name, mode in zip(names, modes, strict=True)}

    def ends(self, scene: Scene) -> Ends:
        return Point(_problem(scene).initial), _problem(scene).final

    def with_end(self, scene: Scene, side: int, end: ConvexSet) -> Scene:
        change: dict[str, Any] = {"final": end} if side else {"initial": end.center}
        return replace(scene, control=replace(_problem(scene), **change))

    def answer(self, scene: Scene) -> str:
        return "plan"

    def cost_name(self, scene: Scene) -> str:
        return "steps" if _problem(scene).objective == "time" else "the sum over the steps"

    def facts(self, scene: Scene) -> list[tuple[str, str]]:
        problem = _problem(scene)
        steps = f"{problem.horizon:,} step{'s' * (problem.horizon > 1)}"
        return [("modes", str(len(problem.modes))), ("horizon", steps)]


KIND = _Control()
