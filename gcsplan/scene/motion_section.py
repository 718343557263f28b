"""An obstacle's `motion` and `during`, as they are written in files."""

import math
from pathlib import Path
from typing import Any

from gcsplan import limits
from gcsplan.freespace.moving.obstacle import MOTION_FORMS, MovingObstacle
from gcsplan.scene.node import Node
from gcsplan.scene.sets import plain
from gcsplan.scene.values import (
    FILE,
    MATRIX,
    NAME,
    NULL,
    NUMBER,
    VECTOR,
    Value,
    any_of,
    array_schema,
    list_of,
    mapping,
    one_group,
)
from gcsplan.trajectory import Trajectory

_SEGMENT = mapping(dict, {"region": NAME, "duration": NUMBER, "control_points": MATRIX})
_TRAJECTORY = mapping(
    lambda **document: Trajectory.from_dict(document),
    {"segments": list_of(_SEGMENT, 1, limits.MAX_TRACK_POINTS)},
    {"duration": NUMBER},
)
_MOTION = mapping(
    dict,
    {},
    {
        "times": Value(Node.numbers, array_schema(NUMBER.schema, 1, limits.MAX_TRACK_POINTS)),
        "offsets": Value(Node.matrix, array_schema(VECTOR.schema, 1, limits.MAX_TRACK_POINTS)),
        "velocity": VECTOR.about("Kept for ever."),
        "file": FILE.about("A CSV table with a time and an offset in each row."),
        "trajectory": _TRAJECTORY.about("A plan's segments, whose points are the offsets."),
        "start_time": NUMBER.about("The moment from which the motion's times count."),
    },
).also(one_group(MOTION_FORMS))


def _read_window(node: Node) -> list[float | None]:
    def end(entry: Node) -> float | None:
        if entry.is_null:
            return None
        word = "" if entry.is_list or entry.is_mapping else entry.text().casefold()
        return float(word.replace(".", "")) if word in _INFINITIES else entry.number()

    return [end(entry) for entry in node.items()]


_INFINITIES = [sign + word for sign in ("", "+", "-") for word in (".inf", "inf")]
MOVING_KEYS = {
    "motion": _MOTION.about("Offsets that shift the obstacle, linearly between their times."),
    "during": Value(_read_window, array_schema(any_of(NUMBER.schema, NULL), 2, 2)).about(
        "The first and last time at which the obstacle exists; null is an open end."
    ),
}


def moving_document(mover: MovingObstacle, folder: Path) -> dict[str, Any]:
    """What `MOVING_KEYS` read back as the same, from a file in `folder`."""
    document: dict[str, Any] = {} if mover.name is None else {"name": mover.name}
    if mover.motion is not None:
        document["motion"] = {
            key: {"segments": value.to_dict()["segments"]}
            if key == "trajectory"
            else plain(value, folder)
            for key, value in mover.motion.items()
        }
    if mover.motion is None or any(map(math.isfinite, mover.during)):
        document["during"] = [end if math.isfinite(end) else None for end in mover.during]
    return document
