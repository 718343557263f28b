"""Where a motion is not proved free."""

from typing import NamedTuple


class Contact(NamedTuple):
    """At this `share` (0 to 1) of the curve numbered `curve`, the `bodies` come too near.

    Unless it is `certain`, the proof has only failed there.
    """

    curve: int
    share: float
    bodies: tuple[str, ...]
    certain: bool
