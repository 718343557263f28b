"""A stage's stations as a layer of the job's graph, and the least cost from each to the job's end.

Sets of a stage's blocks are bit masks. `after` (stations,) is always the cost to go on leaving the
layer from each station.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.gcs.selection.orders import TourBound, short_order, tour_cost
from gcsplan.planning.tasks.stages import Stage

# Given the blocks that are done: the cost to go from each station, were it next.
Onward = Callable[[int], Floats]

_MOST_TABLE_WORK = 4e6  # subsets times pairs of stations
_KICKS_A_BLOCK = 100, 5  # for a first order, and for mending one after costs have changed
_MOST_KICKS = 30_000
_MOST_CHOICE_ROUNDS = 6


@dataclass(eq=False)
class Layer:
    """Station s does block `owners[s]`. `into[t, s]` is the cost from station t of the layer
    before, and `within[t, s]` from one of this layer; both include `own[s]`, the cost of s
    itself."""

    stage: Stage
    owners: Ints
    own: Floats
    into: Floats
    within: Floats
    order: Ints | None = None  # of the blocks, where there are too many to try all
    tour_bound: TourBound = field(default_factory=TourBound)

    @staticmethod
    def of(stage: Stage, owners: Ints, own: Floats, into: Floats, within: Floats) -> "Layer":
        """From costs between the stations that leave out `own`, and forbid nothing yet."""
        into = np.where(stage.first[owners], into + own, np.inf)
        if len(stage.blocks) > 1:
            within = np.where(stage.follows[np.ix_(owners, owners)], within + own, np.inf)
        return Layer(stage, owners, own, into, within)

    @property
    def everything(self) -> int:
        return (1 << len(self.stage.blocks)) - 1

    @property
    def is_small(self) -> bool:
        count = len(self.stage.blocks)
        return count == 1 or (count < 32 and 2**count * len(self.owners) ** 2 <= _MOST_TABLE_WORK)

    def over_all_orders(self, after: Floats) -> Onward:
        """Held and Karp's recursion over subsets, for a layer that `is_small`."""
        after, count = self._at_end(after), len(self.stage.blocks)
        if count == 1:
            return lambda done: after
        table, bits = np.empty((1 << count, len(after))), 1 << self.owners
        table[-1], masks, stations = after, np.arange(1 << count), np.arange(len(after))

        def onward(done: Ints | int) -> Floats:
            return np.where(done & bits, np.inf, table[done | bits, stations])

        table[:-1], sizes = np.inf, np.bitwise_count(masks)
        for size in range(count - 1, 0, -1):
            some = masks[sizes == size]
            table[some] = (self.within + onward(some[:, None])[:, None]).min(axis=2)
        return onward

    def over_a_good_order(self, after: Floats, deadline: Deadline) -> Onward:
        """Local search for the order, in turn with the best stations for that order."""
        after, count = self._at_end(after), len(self.stage.blocks)
        kicks = min(_KICKS_A_BLOCK[self.order is not None] * count, _MOST_KICKS)
        if self.order is None:
            self.order = short_order(self._between_blocks(after), deadline, kicks)
            kicks = _KICKS_A_BLOCK[1] * count * (len(after) > count)
        to_go, chosen = self._along(self.order, after)
        for _ in range(_MOST_CHOICE_ROUNDS if len(after) > count else 1):
            costs = self._as_tour(chosen, after)
            order = short_order(costs, deadline, kicks, self.order)
            if not tour_cost(costs, order) < tour_cost(costs, self.order) * (1 - 1e-9) and (
                np.isfinite(tour_cost(costs, self.order))
            ):
                break
            self.order, (to_go, chosen) = order, self._along(order, after)
        blocks = self.order[1:] - 1
        return lambda done: np.where(self.owners == blocks[done.bit_count()], to_go, np.inf)

    def least(
        self, after: Floats, deadline: Deadline, gap: float | None
    ) -> tuple[float, Ints | None]:
        """At most the cost to go from any station of the layer before. See `TourBound.least`."""
        costs = self._between_blocks(self._at_end(after))
        order = short_order(costs, deadline, 0, self.order)
        bound, found = self.tour_bound.least(costs, order, deadline, gap)
        return bound + float(np.minimum.reduceat(self.own, self._starts).sum()), found

    @property
    def _starts(self) -> Ints:
        return self.owners.searchsorted(np.arange(len(self.stage.blocks)))

    def _at_end(self, after: Floats) -> Floats:
        return np.where(self.stage.last[self.owners], after, np.inf)

    def _as_tour(self, stations: Ints, after: Floats) -> Floats:
        """Costs between these stations, without their own. Stop 0 is the rest of the job."""
        costs, own = np.full((len(stations) + 1,) * 2, np.inf), self.own[stations]
        costs[0, 1:], costs[1:, 0] = self.into.min(axis=0)[stations] - own, after[stations]
        costs[1:, 1:] = self.within[np.ix_(stations, stations)] - own
        return costs.clip(0)

    def _between_blocks(self, after: Floats) -> Floats:
        costs, starts = self._as_tour(np.arange(len(after)), after), np.append(0, self._starts + 1)
        return np.minimum.reduceat(np.minimum.reduceat(costs, starts), starts, axis=1)

    def _along(self, order: Ints, after: Floats) -> tuple[Floats, Ints]:
        """In this order: the cost to go from each station, and the best station of each block."""
        edges, to_go = np.append(self._starts, len(after)), after.copy()
        spans = [slice(edges[stop - 1], edges[stop]) for stop in order[1:]]
        for span, later in zip(spans[-2::-1], spans[::-1], strict=False):
            to_go[span] = (self.within[span, later] + to_go[later]).min(axis=1)
        chosen, arriving = np.empty(len(spans), dtype=np.intp), self.into.min(axis=0)
        for stop, span in zip(order[1:], spans, strict=True):
            total = arriving[span] + to_go[span]
            best = total if np.isfinite(total).any() else arriving[span]
            chosen[stop - 1] = station = span.start + int(best.argmin())
            arriving = self.within[station]
        return to_go, chosen


def entering(layer: Layer, onward: Onward) -> Floats:
    """The cost to go from each station of the layer before."""
    return np.asarray((layer.into + onward(0)).min(axis=1))
