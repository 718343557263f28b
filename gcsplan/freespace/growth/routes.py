"""The best few routes around the obstacles, each as a chain of regions."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.growth.corridor import Corridor, CorridorProblem, refined

_ROUGH_ERROR = 1.03  # routes this much longer after a round of refinement may yet be the shortest
MOST_ROUNDS = 12


class Guides(Protocol):
    """Lines from the start to the goal that are free, or nearly. They prove nothing."""

    def next(self) -> Floats | None:
        """Another line (n, d), or None if no more is worth trying."""

    def failed(self, corridor: Corridor | None) -> None:
        """The last line could not be freed; this is where it stuck."""


def best_corridors(
    task: CorridorProblem, guides: Guides, on_found: Callable[[Corridor], object] = lambda _: None
) -> list[Corridor]:
    """Free corridors along the guides, the shortest first."""
    found: list[Corridor] = []
    shortest, rounds = math.inf, task.effort.first_rounds
    while not task.deadline.expired and (guide := guides.next()) is not None:
        corridor = refined(task, guide, rounds, shortest)
        if corridor is not None and corridor.is_free:
            found.append(corridor)
            shortest = min(shortest, task.length(corridor.waypoints))
            on_found(corridor)
        else:
            guides.failed(corridor)
    for index, corridor in enumerate(found if rounds < MOST_ROUNDS else ()):
        if task.length(corridor.waypoints) <= _ROUGH_ERROR * shortest and not task.deadline.expired:
            better = refined(task, corridor.waypoints, MOST_ROUNDS)
            found[index] = better if better is not None and better.is_free else corridor
    return distinct(task, sorted(found, key=lambda each: task.length(each.waypoints)))


def distinct(task: CorridorProblem, corridors: list[Corridor]) -> list[Corridor]:
    """Without those that refinement has drawn into the regions of a shorter one."""
    kept: list[Corridor] = []
    for corridor in corridors:
        marks = np.concatenate(
            [corridor.waypoints, corridor.waypoints[1:] / 2 + corridor.waypoints[:-1] / 2]
        )
        excess = [region.excess(marks) for other in kept for region in other.regions]
        if not kept or np.min(excess, axis=0).max() > task.space.max_intrusion:
            kept.append(corridor)
    return kept
