"""The `query` of a plan file: what a later check, picture or replan has to know of it.

The start and the velocities are the trajectory's own. Obstacles and loads that were read from
files are named by those. Any that have no form in a file, or would make it too large to be read
again, are left out, and their key is listed under `lost`.
"""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from gcsplan import limits
from gcsplan.arrays import finite_array
from gcsplan.errors import InputError
from gcsplan.job.steps import Doing, Done, Job, Step
from gcsplan.planning.query import Query
from gcsplan.scene.kinds import file_kind
from gcsplan.scene.node import Node
from gcsplan.scene.sets import plain
from gcsplan.scene.steps_section import goal_document, step_document

_BODIES = ("obstacles", "attached")
_MOST_BODY_VALUES = limits.MAX_VALUES // 5


def query_document(
    query: Query, kind: str, lost: tuple[str, ...], folder: Path | None
) -> dict[str, Any]:
    """With file names relative to `folder`, or in full. `kind` is the scene's."""
    document = {
        "kind": kind,
        "goal": query.goal and goal_document(query.goal),
        "steps": [step_document(each) for each in query.steps],
        "done": [{"step": step_document(step), "point": at.tolist()} for step, at in query.done],
        "doing": query.doing and _doing_document(query.doing),
        "avoid": list(query.avoid),
        "sequence": query.sequence and list(query.sequence),
    }
    document = {key: value for key, value in document.items() if value}
    query = replace(query, obstacles=(*query.obstacles, *query.movers))
    for key in _BODIES:
        if (bodies := getattr(query, key)) or (key == "attached" and bodies is not None):
            try:
                written = [_body_format(key)[1](each, folder) for each in bodies]
                limits.enforce(_size(written), _MOST_BODY_VALUES, "values")
                document[key] = written
            except InputError:
                lost = (*lost, key)
    return document | ({"lost": list(lost)} if lost else {})


def read_query(node: Node) -> dict[str, Any]:
    """The private fields of a Plan."""
    keys = ("goal", "steps", "done", "avoid", "sequence", "lost", "doing", *_BODIES)
    fields = node.fields(("kind",), keys, open=True)
    kind = fields["kind"].choice(("regions", "world", "robot"))
    job = file_kind(kind).job_format
    assert job is not None
    values: dict[str, Any] = {k: tuple(fields[k].texts()) for k in keys[3:6] if k in fields}
    lost = values.pop("lost", ())
    if "goal" in fields:
        values["goal"] = job.goal.read(fields["goal"])
    if "steps" in fields:
        values["steps"] = tuple(job.steps.read(fields["steps"]))
    for entry in fields["done"].items() if "done" in fields else ():
        parts = entry.fields(("step", "point"))
        point = entry.build(finite_array, parts["point"].vector(), "point", 1)
        values["done"] = (*values.get("done", ()), Done(job.step.read(parts["step"]), point))
    if "doing" in fields:
        values["doing"] = _read_doing(fields["doing"], values.get("steps", ()))
    for key in filter(fields.__contains__, _BODIES):
        try:
            values[key] = tuple(_body_format(key)[0].read(fields[key]))
        except InputError as error:  # such as a mesh that was not copied along with the plan
            warnings.warn(f"the plan's {key} cannot be read: {error}", stacklevel=4)
            lost = (*lost, key)
    if "obstacles" in values:
        from gcsplan.freespace.world import still_and_moving

        values["obstacles"], values["movers"] = still_and_moving(values["obstacles"])
    return {"_query": node.build(Query, **values), "_kind": kind, "_lost": lost}


def _doing_document(doing: Doing) -> dict[str, Any]:
    return {"line": plain(doing.line), "passed": doing.passed, "choice": doing.choice}


def _read_doing(node: Node, steps: Job) -> Doing:
    """The line that the first step has begun."""
    fields = node.fields(("line", "passed"), ("choice",))
    line, passed = (
        node.build(finite_array, fields["line"].matrix(), "line", 2),
        fields["passed"].integer(),
    )
    if not (steps and isinstance(steps[0], Step) and 0 <= passed < len(line) - 1):
        raise node.error("this does not fit the first of the steps")
    return Doing(steps[0], line, passed, fields["choice"].integer() if "choice" in fields else None)


def _body_format(key: str) -> tuple[Any, Any]:
    """The reader of a list of them, and the writer of one."""
    if key == "obstacles":
        from gcsplan.scene.kinds.world import OBSTACLES, obstacle_document

        return OBSTACLES, obstacle_document
    from gcsplan.scene.kinds.robot import ATTACHED, attached_document

    return ATTACHED, attached_document


def _size(document: Any) -> int:
    """How many values it has, if lists of numbers or of rows are even."""
    if isinstance(document, dict):
        return 1 + sum(map(_size, document.values()))
    if not isinstance(document, list) or not document:
        return 1
    is_even = not isinstance(document[0], dict)
    return 1 + (len(document) * _size(document[0]) if is_even else sum(map(_size, document)))
