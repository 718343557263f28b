"""The answer of `verify`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gcsplan.planning.judge import Fault


@dataclass(frozen=True)
class Verdict:
    """The `faults` of a motion, earliest first. It is true, and `free`, if there are none.

    `notes` say how the motion was read, and what of it the proof does not cover.
    """

    faults: tuple[Fault, ...]
    notes: tuple[str, ...] = ()

    @property
    def free(self) -> bool:
        """Whether the motion is proved free and within the limits at every instant."""
        return not self.faults

    def __bool__(self) -> bool:
        return self.free

    def to_dict(self) -> dict[str, Any]:
        """What `gcsplan verify --json` prints."""
        faults = [
            {
                "time": fault.time,
                "bodies": list(fault.bodies),
                "limit": fault.limit,
                "certain": fault.certain,
                "message": fault.message,
            }
            for fault in self.faults
        ]
        return {"free": self.free, "faults": faults, "notes": list(self.notes)}
