"""The message for a start or goal that is not free."""

import ast
import contextlib
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gcsplan.arrays import Floats

BORDER = "the world's border"
_ESCAPE_HINT = "; set world.escape: true to let it leave"
_HARD_TO_TELL = 1e-3  # a shortfall, relative to the clearance, that needs more digits


class Named(Protocol):
    name: str | None


@dataclass(frozen=True)
class Nearest:
    """What is nearest to a point. The distance is negative inside it, or beyond the border."""

    what: str
    distance: float


def obstacle_label(index: int, obstacles: Sequence[Named]) -> str:
    """The index after the last obstacle's stands for the map."""
    if index == len(obstacles):
        return "the map's blocked cells"
    name = obstacles[index].name
    return f"obstacle {index if name is None else repr(name)}"


def name_in(label: str) -> str:
    """The obstacle's own name if `obstacle_label` put one in the label, and else the label."""
    quoted = re.fullmatch(r"""obstacle ('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""", label)
    with contextlib.suppress(SyntaxError, ValueError):
        return str(ast.literal_eval(quoted[1])) if quoted else label
    return label


def blocked_message(
    role: str, point: Floats, nearest: Nearest, clearance: float, free: Floats | None
) -> str:
    """Why the start or goal (`role`) is not free, and the nearest point that is."""
    if nearest.distance >= 0:
        digits = 4 if clearance - nearest.distance > _HARD_TO_TELL * clearance else 10
        fault = f"is {nearest.distance:.{digits}g} from {nearest.what}, "
        fault += f"nearer than the clearance of {clearance:.10g}"
    else:
        fault = "is outside the world" if nearest.what == BORDER else f"is inside {nearest.what}"
    hint = _ESCAPE_HINT if role == "start" and nearest.distance >= 0 else ""
    if free is None:
        return f"the {role} {written(point)} {fault}, and no free point was found{hint}"
    return (
        f"the {role} {written(point)} {fault}; the nearest free point is {written(free)}, "
        f"at a distance of {np.linalg.norm(free - point):.4g}{hint}"
    )


def rounded(free: Floats, blocked: Floats, is_free: Callable[[Floats], bool]) -> Floats:
    """The free point with few digits, so that it can be typed back in and is still free."""
    away = free - blocked
    first = 2 - math.floor(math.log10(np.linalg.norm(away) or 1.0))
    for digits in range(first, first + 8):
        for shift in (0.0, 0.5 * 10.0**-digits):
            if is_free(short := np.round(free + shift * np.sign(away.round(digits)), digits)):
                return short
    return free


def written(point: Floats) -> str:
    """A point (d,) for a message, with enough digits to be typed back."""
    return "[" + ", ".join(f"{x + 0.0:.15g}" for x in point) + "]"
