"""What a plan remembers of how it was made, for `Planner.replan`."""

from dataclasses import dataclass
from typing import Any

from gcsplan.arrays import Floats
from gcsplan.planning.certified import CertifiedMotion
from gcsplan.suspension import Suspended


@dataclass(frozen=True, eq=False)
class Origin:
    """`motion` is the plan's trajectory, which stops short of the goal unless it `arrives`.

    Its sets may be used for new curves only if `regions_still_free`: no obstacle has come since
    they were made.
    """

    motion: CertifiedMotion
    arrives: bool = True
    regions_still_free: bool = True


@dataclass(frozen=True, eq=False)
class LongSearch:
    """A replan that is worked on over several ticks, each of about `tick` seconds.

    It begins at the point `start` of the trajectory, `after` which come the segments with these
    control points. If an obstacle `has_gone` since, it is begun anew after `patience` ticks' work.
    """

    work: Suspended[Any]
    start: Floats
    after: tuple[Floats, ...]
    tick: float
    patience: float
    has_gone: bool = False
