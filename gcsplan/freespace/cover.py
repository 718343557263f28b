"""What a decomposition hands to the planner."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry import ConvexSet

Progress = Callable[[float], object]  # called with the share of the work that is done


@dataclass(frozen=True, eq=False)
class Cover:
    """Convex regions that keep the clearance, for one query or for none.

    `connections` are the pairs that are joined, or None for all that meet. If the cover is
    `complete`, no path through it proves that the world has none; otherwise that proves nothing.
    `note` is for the plan's message. `blocked` says that the start or goal is not free.
    """

    sets: tuple[ConvexSet, ...]
    connections: Ints | None = None
    complete: bool = False
    note: str = ""
    blocked: str = ""

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(map(str, range(len(self.sets))))


def proof_note(count: int) -> str:
    regions = "1 region" if count == 1 else f"{count:,} regions"
    return f"the bound holds over the {regions} computed from the world, not over all free space"


def blocked_message(
    role: str, point: Floats, distance: float, what: str, clearance: float, free: Floats | None
) -> str:
    """Why the start or goal (`role`) at `distance` from `what` is not free, and what is.

    `distance` is negative inside an obstacle, and `what` is empty outside the world.
    """
    if not what:
        fault = "is outside the world"
    elif distance < 0:
        fault = f"is inside {what}"
    else:
        fault = f"is {distance:.6g} from {what}, nearer than the clearance of {clearance:.9g}"
    if free is None:
        return f"the {role} {_written(point)} {fault}, and no free point was found"
    away = float(((free - point) ** 2).sum() ** 0.5)
    return (
        f"the {role} {_written(point)} {fault}; "
        f"the nearest free point is {_written(free)}, at a distance of {away:.4g}"
    )


def obstacle_label(index: int, name: str | None) -> str:
    return f"obstacle {index if name is None else repr(name)}"


def _written(point: Iterable[float]) -> str:
    return "[" + ", ".join(f"{x + 0.0:.12g}" for x in point) + "]"
