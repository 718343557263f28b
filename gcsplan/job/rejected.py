"""A posture that a failed search tried, kept so that a picture can show why it failed."""

from typing import NamedTuple

from gcsplan.arrays import Floats

MOST_REJECTED = 12  # that a plan keeps


class Rejected(NamedTuple):
    """An arm's joint values `point`, at which the named `bodies` are too near each other.

    With no bodies, it breaks another rule, or is as far as a line could be followed. `step` names
    the step that it was to do, and is None for the start or the goal. `done` has the name and the
    joint values of each earlier step that attaches or releases.
    """

    point: Floats
    bodies: tuple[str, ...] = ()
    step: str | None = None
    done: tuple[tuple[str, Floats], ...] = ()
