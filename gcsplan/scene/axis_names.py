"""What the name of an axis says about it."""

import re
import warnings
from collections.abc import Sequence
from typing import Literal

# "other" is known not to be a length: a time, a speed, or an angle that is no heading.
Meaning = Literal["x", "y", "z", "yaw", "geographic", "other"]

_WORDS: dict[Meaning, str] = {
    "x": "x east easting",
    "y": "y north northing",
    "z": "z up height altitude alt elevation",
    "yaw": "yaw heading theta θ psi ψ rz angle orientation",
    "geographic": "lat latitude lon long lng longitude",
    "other": "roll pitch rx ry tilt t time speed velocity vx vy vz",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}


def meaning_of(name: str) -> Meaning | None:
    """By its words, in any case: `base_yaw`, `posX` and `Latitude (deg)` all have one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    found = {_MEANINGS.get(word) for word in re.findall(r"[^\W\d_]+", spaced.casefold())} - {None}
    # In `x_velocity` and `pitch_angle`, the word that rules out a length decides.
    for meaning in ("other", "geographic", "yaw"):
        if meaning in found:
            return meaning
    return found.pop() if len(found) == 1 else None


def warn_of_degrees(axes: Sequence[str]) -> None:
    """Warn if the axes are a latitude and a longitude, which would be taken for metres."""
    if len(names := [name for name in axes if meaning_of(name) == "geographic"]) >= 2:
        warnings.warn(
            f"the axes {names[0]!r} and {names[1]!r} look like latitude and longitude, but degrees "
            "are taken as lengths: one is up to 111 km, so distances, clearances and speed limits "
            "come out wrong; project the coordinates to metres, as in UTM or east-north-up",
            stacklevel=4,
        )
