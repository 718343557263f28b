"""A vehicle's steps as hops: single moves to a convex set, by any free way or in a straight
line."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import ConvexSet, Point
from gcsplan.job.steps import AnyOf, Line, Step, To, choices_of
from gcsplan.planning.tasks.job_space import Block


@dataclass(frozen=True, eq=False)
class Hop:
    """A part of `step` that ends in `place`, and `completes` the step or not.

    A straight hop with an `offset` moves by exactly that. Its place is None until the place before
    it is known. A hop with neither does not move.
    """

    step: Step
    place: ConvexSet | None = None
    offset: Floats | None = None
    is_straight: bool = False
    completes: bool = True
    choice: int | None = None

    @property
    def moves(self) -> bool:
        return self.place is not None or self.offset is not None


def ways_to_do(block: Block) -> Iterator[tuple[Hop, ...]]:
    """The hops for each choice of the block's first step. Its other steps only wait."""
    waits = tuple(Hop(step) for step in block if not isinstance(step, To | Line))
    if len(waits) == len(block):
        yield waits
    elif isinstance(step := block[0], To):
        for choice, place in _numbered(step.place):
            if (offset := step.approach) is None:
                yield Hop(step, place, choice=choice), *waits
            else:
                before = Hop(step, shifted(place, np.asarray(offset)), completes=False)
                yield before, Hop(step, place, -np.asarray(offset), True, choice=choice), *waits
    elif isinstance(step, Line) and step.by is not None:
        yield Hop(step, None, np.asarray(step.by), True), *waits
    elif isinstance(step, Line):
        corners = [Hop(step, each, None, True, False) for each in step.places[:-1]]
        for choice, place in _numbered(step.places[-1]):
            yield *corners, Hop(step, place, None, True, choice=choice), *waits


def placed(hops: Sequence[Hop], before: ConvexSet) -> tuple[Hop, ...]:
    """The hops from the place `before`, each that moves with a place."""
    found = []
    for hop in hops:
        is_open = hop.place is None and hop.offset is not None
        found.append(replace(hop, place=shifted(before, hop.offset)) if is_open else hop)  # type: ignore[arg-type]
        before = found[-1].place or before
    return tuple(found)


def shifted(place: ConvexSet, offset: Floats) -> ConvexSet:
    if is_point(place):
        return Point(place.lower + offset)
    return place._mapped(np.ones(len(offset)), offset) if offset.any() else place


def is_point(place: ConvexSet) -> bool:
    return isinstance(place, Point) or bool((place.lower == place.upper).all())


def _numbered(place: AnyOf | ConvexSet) -> Iterator[tuple[int | None, ConvexSet]]:
    for index, each in enumerate(choices_of(place)):
        yield (index if isinstance(place, AnyOf) else None), each
