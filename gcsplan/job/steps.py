"""The steps of a job. The arguments are the keys of a scene file's `steps` (docs/steps.md).

A place is anything that a goal can be: a point, a convex set, an arm's pose, or an `AnyOf`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gcsplan import limits
from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError

FRAMES = ("world", "tool")
_LONGEST_WAIT = 1e9  # seconds


@dataclass(frozen=True, eq=False, init=False)
class AnyOf:
    """Whichever of these places is best for the whole job."""

    places: tuple[Any, ...]

    def __init__(self, places: Iterable[Any]) -> None:
        found = checked_list(places, "any")
        if not found:
            raise InputError("any is empty; list at least one place", ("any",))
        limits.enforce(len(found), limits.MAX_CHOICES, "choices", ("any",))
        for index, each in enumerate(found):
            if isinstance(each, AnyOf):
                raise InputError(
                    "an any cannot hold another; list all places in one", ("any", index)
                )
        vars(self)["places"] = found


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """What every step may have.

    At its end it rests for `wait` seconds, where 0 is a stop and None is none, with the heading
    `yaw` or turned to `face` a point. During it an arm may be in `contact` with the obstacles so
    named, and has to `keep` these further rules.
    """

    name: str | None = None
    wait: float | None = None
    yaw: float | None = None
    face: ArrayLike | None = None
    contact: Sequence[str] = ()
    keep: Sequence[Any] = ()

    def __post_init__(self) -> None:
        if self.yaw is not None and self.face is not None:
            raise InputError("yaw and face both give the heading; keep one", ("face",))
        vars(self).update(
            name=None if self.name is None else str(self.name),
            wait=_number(self.wait, "wait", 0.0, _LONGEST_WAIT),
            yaw=_number(self.yaw, "yaw"),
            face=_vector(self.face, "face"),
            contact=_names(self.contact, "contact"),
            keep=checked_list(self.keep, "keep"),
        )

    @property
    def _stops(self) -> bool:
        """Whether it ends at rest."""
        return self.wait is not None


@dataclass(frozen=True, eq=False)
class To(Step):
    """Pass through a place, by any free way.

    With `approach`, the way ends in a straight line from that offset, which is in a pose's own
    frame or else the world's. That line is held to `tolerance`, at `speed` or less.
    """

    place: Any
    _: KW_ONLY
    approach: ArrayLike | None = None
    tolerance: float = 1e-3
    speed: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        approach = _vector(self.approach, "approach")
        if approach is not None and not approach.any():
            raise InputError("approach is zero; give the offset that it comes from", ("approach",))
        if approach is None and self.speed is not None:
            raise InputError("speed is for a straight move: a line, or an approach", ("speed",))
        vars(self).update(_straightness(self), approach=approach)


@dataclass(frozen=True, eq=False)
class Line(Step):
    """Go straight to a place, or on through a list of `places`, within `tolerance` of those lines
    and at `speed` or less. Or go `by` an offset in the `frame` of the world or of an arm's tool."""

    places: Any = ()
    _: KW_ONLY
    by: ArrayLike | None = None
    frame: str = "world"
    tolerance: float = 1e-3
    speed: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.places
        is_list = isinstance(given, list | tuple | np.ndarray)
        is_many = is_list and not (len(given) and isinstance(given[0], Real))
        places, by = tuple(given) if is_many else (given,), _vector(self.by, "by", "line")
        if bool(places) == (by is not None):
            raise InputError("a line goes to one or more places, or else by an offset", ("line",))
        if by is not None and not by.any():
            raise InputError("by is zero; give the offset to move by", ("line", "by"))
        if self.frame not in FRAMES or (by is None and self.frame != FRAMES[0]):
            raise InputError("frame is world or tool, and goes with by", ("line", "frame"))
        if len(places) > 1 and any(isinstance(each, AnyOf) for each in places):
            raise InputError("a list of places cannot hold an any; give it a step", ("line",))
        vars(self).update(_straightness(self), places=places, by=by, frame=str(self.frame))


@dataclass(frozen=True, eq=False)
class Wait(Step):
    """Rest for `wait` seconds, where the last step ended."""

    wait: float = 0.0


@dataclass(frozen=True, eq=False)
class _Handling(Step):
    obstacle: str
    _: KW_ONLY
    hold: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.hold, Mapping | None):
            raise InputError("hold must map joints' names to values", ("hold",))
        held = {str(name): _number(value, "hold") for name, value in (self.hold or {}).items()}
        vars(self).update(obstacle=str(self.obstacle), hold=held)

    @property
    def _stops(self) -> bool:
        return True


@dataclass(frozen=True, eq=False, kw_only=True)
class Attach(_Handling):
    """At rest, the named obstacle leaves the world and moves with an arm's tool, as it lies.

    It may `touch` the links so named. `hold` sets other joints, such as a gripper's, from here on.
    Its `center_of_mass` is given in the world's frame, as it lies at the start of the job.
    """

    touch: Sequence[str] = ()
    mass: float | None = None
    center_of_mass: ArrayLike | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(
            touch=_names(self.touch, "touch"),
            mass=_number(self.mass, "mass", 0.0),
            center_of_mass=_vector(self.center_of_mass, "center_of_mass"),
        )


@dataclass(frozen=True, eq=False)
class Release(_Handling):
    """At rest, the named object stays in the world, where it is. For `hold`, see Attach."""


@dataclass(frozen=True, eq=False, init=False)
class AnyOrder:
    """Each item once, in the best order. An item is a step, or a list of steps to keep together."""

    items: tuple[tuple[Step | AnyOrder, ...], ...]

    def __init__(self, items: Iterable[Step | AnyOrder | Iterable[Step | AnyOrder]]) -> None:
        listed = checked_list(items, "any_order")
        found = tuple(tuple(each) if isinstance(each, list | tuple) else (each,) for each in listed)
        if not found or not all(found):
            raise InputError("any_order has an empty list; give at least one step", ("any_order",))
        vars(self)["items"] = found


Job = tuple[Step | AnyOrder, ...]


class Done(NamedTuple):
    """A step that has been done, and the point (d,) at which it ended."""

    step: Step
    point: Floats


class Doing(NamedTuple):
    """The step under way, and during its line or approach the waypoints (n, d) of that.

    A job that begins in the middle of those has `passed` this many of the parts between them, on
    its way to that `choice` of the step's `any`.
    """

    step: Step
    line: Floats | None = None
    passed: int = 0
    choice: int | None = None


def single_steps(job: Iterable[Step | AnyOrder]) -> Iterator[Step]:
    """In the order in which they are written."""
    for each in job:
        if isinstance(each, AnyOrder):
            yield from single_steps(step for item in each.items for step in item)
        else:
            yield each


def places_of(step: Step) -> tuple[Any, ...]:
    """Those that it names, in order."""
    return (step.place,) if isinstance(step, To) else step.places if isinstance(step, Line) else ()


def choices_of(place: Any) -> tuple[Any, ...]:
    return place.places if isinstance(place, AnyOf) else (place,)


def _straightness(step: To | Line) -> dict[str, float | None]:
    found = {key: _number(getattr(step, key), key) for key in ("tolerance", "speed")}
    for key, value in found.items():
        if (value is None and key == "tolerance") or (value is not None and value <= 0):
            raise InputError(f"{key} must be a number above zero", (key,))
    return found


def _number(given: Any, key: str, least: float = -np.inf, most: float = np.inf) -> float | None:
    if given is None:
        return None
    if not least <= (value := float(finite_array(given, key, 0))) <= most:
        wanted = f"at least {least:g}" if value < least else f"at most {most:g}"
        raise InputError(f"{key} is {value:g}; it must be {wanted}", (key,))
    return value


def _vector(given: Any, key: str, *above: str) -> Floats | None:
    try:
        return None if given is None else finite_array(given, key, 1)
    except InputError as error:
        raise InputError(error.cause, (*above, *error.key)) from None


def _names(given: Any, key: str) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, checked_list(given, key)))


def checked_list(given: Any, key: str) -> tuple[Any, ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{key} must be a list, not a {type(given).__name__}", (key,))
    return tuple(given)
