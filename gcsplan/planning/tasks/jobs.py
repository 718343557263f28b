"""From a query with steps, or with a choice of goals, to its plan."""

from gcsplan.errors import InputError


def job_plan(*_):  # type: ignore[no-untyped-def]
    raise InputError("steps cannot be planned yet")
