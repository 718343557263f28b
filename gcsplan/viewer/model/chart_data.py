"""What the charts beside a scene hold."""

import math
from dataclasses import dataclass, field

from gcsplan.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """One value for each time, or NaN. A `stepped` curve holds each value until the next time."""

    name: str
    values: Floats
    limits: tuple[float, ...] = ()
    stepped: bool = False


@dataclass(frozen=True, eq=False)
class Panel:
    """One quantity against its limits: a curve for each of its parts, and that curve's times.

    It shows no values above `top`.
    """

    title: str
    curves: tuple[Curve, ...]
    times: tuple[Floats, ...]
    top: float = math.inf


@dataclass(frozen=True, eq=False)
class Charts:
    """Titled `columns` with a curve for each axis over `times`, and one more column of `panels`.

    Steps are done at the times of the `events`.
    """

    times: Floats
    time_title: str
    columns: dict[str, tuple[Curve, ...]] = field(default_factory=dict)
    panels: tuple[Panel, ...] = ()
    events: tuple[float, ...] = ()
