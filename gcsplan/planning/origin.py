"""What a plan remembers of how it was made, for `Planner.replan`."""

from dataclasses import dataclass

from gcsplan.planning.certified import CertifiedMotion


@dataclass(frozen=True, eq=False)
class Origin:
    """`motion` is the plan's trajectory, which stops short of the goal unless it `arrives`.

    Its sets may be used for new curves only if `regions_still_free`: no obstacle has come since
    they were made.
    """

    motion: CertifiedMotion
    arrives: bool = True
    regions_still_free: bool = True
