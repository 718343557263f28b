"""Smooth trajectories for a whole fleet, on one clock."""

from collections.abc import Callable, Sequence

from gcsplan.deadline import Deadline
from gcsplan.planning.fleet.missions import Mission
from gcsplan.planning.fleet.schedule import Itinerary
from gcsplan.planning.fleet.stops import Flight, with_stops

_STRETCHES = 1.25, 40  # the factor between tries, and their number


def sure_flights(
    missions: Sequence[Mission],
    itineraries: Sequence[Itinerary],
    share: float,
    slack: float,
    is_sound: Callable[[Sequence[Flight]], bool],
    deadline: Deadline,
) -> list[Flight] | None:
    for stretch in (_STRETCHES[0] ** k for k in range(_STRETCHES[1])):
        flights = [
            with_stops(*each, share, stretch, slack)
            for each in zip(missions, itineraries, strict=True)
        ]
        if is_sound(flights):
            return flights
        if deadline.expired:
            break
    return None
