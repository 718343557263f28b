"""A step as a plan has done it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Visit:
    """An entry of `Plan.steps`. What does not exist is None.

    `choice` is the index within the step's `any`, and `waypoint` the index in the plan's
    `waypoints`. The trajectory gets there at `time`, and leaves at `until`. A line or an approach
    begins at the waypoint `straight_waypoint`, at the time `straight_time`.
    """

    name: str
    choice: int | None = None
    waypoint: int | None = None
    time: float | None = None
    until: float | None = None
    straight_waypoint: int | None = None
    straight_time: float | None = None
