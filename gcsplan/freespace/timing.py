"""Keeping a deadline in work that has no partial result."""

from collections.abc import Callable
from typing import Any, TypeVar

from gcsplan.deadline import Deadline
from gcsplan.isolation import call_isolated

Result = TypeVar("Result")

_HARMLESS = 0.5  # seconds; a child process takes as long to start
_SAFETY = 4.0  # for slower machines and harder worlds than the estimates assume


class OutOfTimeError(Exception):
    """The deadline came before there were any regions."""


def check_time(deadline: Deadline) -> None:
    if deadline.expired:
        raise OutOfTimeError


def in_time(
    function: Callable[..., Result], arguments: tuple[Any, ...], seconds: float, deadline: Deadline
) -> Result:
    """Call a function that cannot be interrupted and takes roughly `seconds`.

    If that could overrun the deadline, it runs in a child process, which can be stopped.
    """
    check_time(deadline)
    if seconds < max(_HARMLESS, deadline.remaining / _SAFETY):
        return function(*arguments)
    result = call_isolated(function, arguments, deadline)
    if result is None:
        raise OutOfTimeError
    return result
