"""What a set of obstacle pieces answers, once it is indexed."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.freespace.obstacles.pieces import Pieces

# A plane gives up this share of its room beyond the segment, to cut off the rest of an uneven wall.
SINKING = 0.05
# A segment that is nearer to a piece than this share of the margin runs into it.
TOUCHING = 0.01


class Approaches(NamedTuple):
    """For pairs of a segment and a piece near it: how far along the segment they are nearest, and
    the way (n, d) from there to the piece. A pair may be listed twice."""

    segments: Ints
    shares: Floats
    ways: Floats


@dataclass(eq=False)
class Planes:
    """The rows normal · x ≤ limit that face a segment and keep `margin` from the pieces so far.

    Each limit may yet sink to its `lowest`.
    """

    start: Floats
    end: Floats
    margin: float
    round_off: float
    normals: list[Floats] = field(default_factory=list)
    limits: list[float] = field(default_factory=list)
    lowest: list[float] = field(default_factory=list)


class Layer(Protocol):
    """Points are arrays (n, d), and pieces are numbered through all of its `groups` in turn."""

    groups: tuple[Pieces, ...]

    def nearest(self, points: Floats, reaches: Floats) -> tuple[Floats, Floats, Ints]:
        """Each point's distance up to its reach, the way to the nearest piece, and it or −1."""

    def clear(self, starts: Floats, ends: Floats, distance: float) -> Bools:
        """Whether each segment keeps a positive `distance` from every piece."""

    def approaches(self, starts: Floats, ends: Floats, reaches: Floats) -> Iterator[Approaches]:
        """In batches: all pieces that are nearer to a segment than its reach."""

    def separate(self, planes: Planes) -> bool:
        """Add planes until every piece lies the margin beyond one. False if the segment runs into
        a piece."""
