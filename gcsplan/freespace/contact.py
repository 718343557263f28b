"""Where a motion is not proved free."""

from typing import NamedTuple


class Contact(NamedTuple):
    """At this `share` (0 to 1) of the curve numbered `curve`, the `bodies` come too near.

    Unless it is `certain`, the proof has only failed there. If it is another constraint on an
    arm's postures that fails, there are no bodies: `breach` says what is wrong, and `limit` is the
    name of what is passed.
    """

    curve: int
    share: float
    bodies: tuple[str, ...]
    certain: bool
    breach: str = ""
    limit: str = "keep"


class TooClose(NamedTuple):
    """The names of two `bodies`, a link or a load first, and the `distance` between them in metres.

    Where they overlap it is at most 0, and for spheres and capsules it is minus the depth.
    """

    bodies: tuple[str, str]
    distance: float
