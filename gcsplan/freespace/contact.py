"""Where a motion is not proved free."""

from typing import NamedTuple


class Contact(NamedTuple):
    """At this `share` (0 to 1) of the curve numbered `curve`, the `bodies` come too near.

    Unless it is `certain`, the proof has only failed there. If it is another constraint on an
    arm's postures that fails, there are no bodies, and `breach` says what is wrong.
    """

    curve: int
    share: float
    bodies: tuple[str, ...]
    certain: bool
    breach: str = ""
