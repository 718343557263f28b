"""Times on the clock of moving obstacles."""

from typing import Any

from gcsplan import limits
from gcsplan.arrays import finite_array
from gcsplan.errors import InputError


def checked_time(value: Any, name: str) -> float:
    """A time on the clock. A larger one could not be told from its neighbours finely enough."""
    time = float(finite_array(value, name, 0))
    check_range(abs(time), name)
    return time


def check_range(largest: float, name: str) -> None:
    if largest > limits.MAX_CLOCK:
        raise InputError(
            f"{name} reaches {largest:g} s, beyond the limit of {limits.MAX_CLOCK:g}; "
            "count the seconds from a recent moment, and not from 1970",
            (name,),
        )
