"""The clock of a picture, and the round bodies that move by it.

A *share* is a time as a fraction of the whole motion, from 0 to 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.viewer.model.style import Bytes

_WATCHABLE = (1.0, 20.0)  # seconds: a motion that lasts so long is played in real time
_UNTIMED_SECONDS = 5.0  # to play a path that has no times


@dataclass(frozen=True, eq=False)
class Track:
    """The `times` of a picture from 0 on, in seconds or in steps, and a lone robot's `points` then.

    With no such robot there are no points. The scene's clock reads `begin` at time 0.
    """

    times: Floats
    points: Floats
    unit: Literal["s", "steps"]
    begin: float = 0.0

    @property
    def duration(self) -> float:
        return float(self.times[-1])

    @property
    def speed(self) -> float:
        """How many times faster than real time it is played: 1, or else 1, 2 or 5 times 10ⁿ."""
        shortest, longest = _WATCHABLE
        if not self.duration or shortest <= self.duration <= longest:
            return 1.0
        least = self.duration / (longest if self.duration > longest else 2.5 * shortest)
        power = 10.0 ** math.floor(math.log10(least))
        return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)

    @property
    def playing_seconds(self) -> float:
        return (self.unit == "s" and self.duration / self.speed) or _UNTIMED_SECONDS

    @property
    def pace(self) -> str:
        """The `speed` in words."""
        if self.unit != "s":
            return "not timed"
        return "real time" if self.speed == 1 else f"{self.speed:g}× speed"

    def at(self, share: float) -> Floats:
        return np.array([np.interp(share * self.duration, self.times, x) for x in self.points.T])

    def clock(self, share: float) -> str:
        time = share * self.duration
        return f"t = {self.begin + time:.2f} s" if self.unit == "s" else f"step {time:.1f}"


@dataclass(frozen=True, eq=False)
class Crowd:
    """Any number n of ellipsoids with `radii` (n, 3) along the axes, painted over the scene.

    Body k passes the `points` (m, 3) whose `keys` are 2k + share, and exists between the shares
    `during[k]`. With `headings` (m,), angles about the third axis, each is drawn as a pointer.
    """

    radii: Floats
    colors: Bytes
    keys: Floats
    points: Floats
    during: Floats
    names: tuple[str, ...] = ()
    headings: Floats | None = None

    @staticmethod
    def along(
        ways: Sequence[tuple[Floats, Floats]], radii: Floats, colors: object, **more: object
    ) -> "Crowd":
        """From each body's rising shares, which run from 0 to 1, and its points at those."""
        count = len(ways)
        fields = {
            "radii": np.broadcast_to(radii, (count, 3)),
            "colors": np.broadcast_to(np.array(colors, dtype=np.uint8), (count, 4)),
            "keys": np.concatenate([2 * k + shares for k, (shares, _) in enumerate(ways)]),
            "points": np.concatenate([points for _, points in ways]),
            "during": np.tile([0.0, 1.0], (count, 1)),
        }
        return Crowd(**fields | more)  # type: ignore[arg-type]

    def sampled(self, values: Floats, share: float) -> Floats:
        """For each body, its value at that share, from one for each of the `keys`."""
        return np.asarray(np.interp(2 * np.arange(len(self.radii)) + share, self.keys, values))

    def at(self, share: float) -> Floats:
        return np.column_stack([self.sampled(axis, share) for axis in self.points.T])

    def present(self, share: float) -> Bools:
        return np.asarray((self.during[:, 0] <= share) & (share <= self.during[:, 1]))
