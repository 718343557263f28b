"""What a set of obstacle pieces answers, once it is indexed."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.freespace.obstacles.pieces import Pieces

# A plane may move towards its segment by this fraction of the gap between them, if it then also
# cuts off the next piece. An uneven wall thus gets one plane, and not one for each bump.
PLANE_SLACK = 0.05
# A segment that is nearer to a piece than this share of the margin runs into it.
TOUCHING = 0.01


class Approaches(NamedTuple):
    """The closest points of n pairs of a segment and a piece. A pair may be listed twice."""

    segments: Ints  # (n,) the segment's index
    fractions: Floats  # (n,) from 0 to 1: its closest point is start + fraction · (end − start)
    offsets: Floats  # (n, d) from that point to the piece's


class Planes:
    """Halfspaces normal · x ≤ limit around a segment, which keep `margin` from the pieces so far.

    Each of the `rows` (n, d + 2) is a unit normal, its limit, and the least that `PLANE_SLACK`
    allows the limit to become.
    """

    def __init__(self, start: Floats, end: Floats, margin: float, round_off: float) -> None:
        self.start, self.end, self.margin, self.round_off = start, end, margin, round_off
        self.rows: Floats = np.zeros((0, len(start) + 2))

    @property
    def normals(self) -> Floats:
        return self.rows[:, :-2]

    @property
    def limits(self) -> Floats:
        return self.rows[:, -2]


class Layer(Protocol):
    """Points are arrays (n, d), and pieces are numbered through all of its `groups` in turn."""

    count: int  # of pieces

    @property
    def groups(self) -> tuple[Pieces, ...]: ...

    def nearest(self, points: Floats, reaches: Floats) -> tuple[Floats, Floats, Ints]:
        """Each point's distance up to its reach, the vector to the nearest piece, and it or −1."""

    def clear(self, starts: Floats, ends: Floats, distance: float) -> Bools:
        """Whether each segment keeps a positive `distance` from every piece."""

    def approaches(self, starts: Floats, ends: Floats, reaches: Floats) -> Iterator[Approaches]:
        """In batches: all pieces that are nearer to a segment than its reach."""

    def separate(self, planes: Planes, /) -> bool:
        """Add planes until every piece lies the margin beyond one. False if the segment runs into
        a piece."""
