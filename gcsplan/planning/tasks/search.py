"""The lazy search for the best way through a job's layers of stations.

Each round takes the itinerary that is cheapest by what is known, and asks the JobSpace for its
moves. What they turn out to cost is known from then on. When the cheapest itinerary holds no
surprise, it is the best: this is LazySP (Dellin and Srinivasa, 2016), with dynamic programming
over the estimates as the heuristic of an A* search over the moves that have been made.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.gcs.incumbent import LEAST_GAP
from gcsplan.gcs.selection.orders import TourBound
from gcsplan.planning.query import Options
from gcsplan.planning.tasks.job_space import Block, Costs, Failure, JobSpace, Move, Station
from gcsplan.planning.tasks.layers import Layer, Onward, entering
from gcsplan.planning.tasks.stages import Stage

COST, BOUND, WORLD_BOUND = range(3)  # the fields of `Costs`, each with layers of its own
Stop = tuple[int, int]  # a stage, and one of its stations

_FEW_MOVES, _MOVES_A_STATION = 100, 2  # after more than both, the estimates are sharpened
_ROUNDS_FOR_SAMPLES = 4  # of the subtour relaxation, whose bound is then far from the cost anyway
_DEEPER_FIRST = 1e-12  # of a cost, for each stop: this breaks ties


class Outcome(NamedTuple):
    """The best `moves` that were found, with their `costs`; or None, and the `failure`."""

    moves: Sequence[Move] | None
    costs: Costs
    failure: Failure = Failure()


class JobSearch:
    def __init__(
        self, space: JobSpace, stages: Sequence[Stage], options: Options, deadline: Deadline
    ) -> None:
        self._space, self._stages, self._options, self._deadline = space, stages, options, deadline
        self._gap = max(options.gap, LEAST_GAP) / 2  # the other half is the legs' own
        self._stations: list[list[Station]] = []
        self._layers: dict[int, list[Layer]] = {}
        self._moves: dict[tuple[Hashable, int], dict[int, Move]] = {}
        self._onward: dict[int, Onward] = {}  # by stage, for the costs as they were
        self._changed = len(stages) - 1  # the last stage whose costs have changed since
        self._sharpenings = 0
        self._best: list[Move] | None = None
        self._cost, self._bound = math.inf, 0.0
        self._failures: dict[Block, list[Move]] = {}
        self._reached: set[Block] = set()

    def run(self, with_world_bound: bool) -> Outcome:
        blocks = [block for stage in self._stages for block in stage.blocks]
        sampled = self._space.block_bounds(blocks)
        if sampled is not None:
            self._bound = self._sampled_bound(sampled)
        if (stuck := self._lay_out(sampled is None)) is not None:
            bound = math.inf if sampled is None else self._bound
            return Outcome(None, Costs(math.inf, bound, bound), self._space.why_not(stuck, ()))
        self._improve()
        while sampled is None:
            made = self._count_moves()
            self._bound = max(self._bound, self._least(BOUND))
            if self._is_open and self._best and not all(e.is_small for e in self._layers[BOUND]):
                self._bound = max(self._bound, self._least(BOUND, self._gap))
            if self._is_open:
                self._improve()  # with the orders that the bound has come upon
            if self._count_moves() == made:
                break
        world_bound = self._bound
        if sampled is None and with_world_bound and self._bound < math.inf:
            world_bound = self._least(WORLD_BOUND)
        costs = Costs(self._cost, self._bound, world_bound)
        return Outcome(self._best, costs, Failure() if self._best else self._why_not())

    @property
    def _is_open(self) -> bool:
        return self._bound < self._cost * (1 - 2 * self._gap)

    def _lay_out(self, has_bounds: bool) -> Block | None:
        """Makes the layers. Returns a block that has no station, if there is one."""
        layers, before = [], list[Station]()
        for stage in self._stages:
            by_block = self._space.stations(stage.blocks, before, self._deadline)
            if not all(by_block):
                return stage.blocks[[*map(bool, by_block)].index(False)]
            stations = [each for some in by_block for each in some]
            within = np.zeros((0, 0))
            if len(by_block) > 1:
                limits.enforce(len(stations), limits.MAX_ORDERED_PLACES, "places to order")
                within = self._space.estimates(stations, stations)
            into = self._space.estimates(before, stations) if before else np.zeros((1, 1))
            owners = np.arange(len(by_block)).repeat([*map(len, by_block)])
            own = np.array([each.least for each in stations])
            layers.append(Layer.of(stage, owners, own, into, within))
            self._stations.append(before := stations)
        self._layers[COST] = layers
        for measure in (BOUND, WORLD_BOUND) if has_bounds else ():
            self._layers[measure] = [
                replace(each, into=each.into.copy(), within=each.within.copy()) for each in layers
            ]
        return None

    def _improve(self) -> None:
        """Tries the cheapest itinerary again and again, while that could be better than the
        best."""
        idle = 0
        while not (self._deadline.expired and self._moves) and idle < self._space.patience:
            self._sharpen()
            layers = self._layers[COST]
            for stage in range(self._changed, 0, -1):
                after = self._after(layers, self._onward, stage)
                self._onward[stage] = (
                    layers[stage].over_all_orders(after)
                    if layers[stage].is_small
                    else layers[stage].over_a_good_order(after, self._deadline)
                )
            self._changed, before = 0, self._cost
            least, stops = self._cheapest(COST, self._onward, self._deadline)
            if stops is None or least >= self._cost * (1 - self._gap):
                return
            was_planned = self._try(self._completed(stops), least)
            if before == math.inf > self._cost and BOUND in self._layers:
                self._bound = self._least(BOUND)  # a first one, for whoever watches the progress
            idle = 0 if self._cost < before or not self._best else idle + was_planned
            if self._options.progress:
                self._options.progress(
                    self._cost if self._best else None, min(self._bound, self._cost)
                )

    def _sharpen(self) -> None:
        """Whenever the search has made more moves than better estimates would cost."""
        stations = [each for some in self._stations for each in some]
        if self._count_moves() < max(_MOVES_A_STATION * len(stations), _FEW_MOVES) * (
            1 + self._sharpenings / 2
        ):
            return
        self._sharpenings += 1
        if (sharper := self._space.sharper_estimates(stations, self._deadline)) is None:
            return
        for stage, (before, own) in enumerate(itertools.pairwise(self._stations), 1):
            for measure in self._layers.keys() & {COST, BOUND}:
                layer = self._layers[measure][stage]
                np.maximum(layer.into, sharper(before, own) + layer.own, out=layer.into)
                if layer.within.size:
                    np.maximum(layer.within, sharper(own, own) + layer.own, out=layer.within)
        self._changed = len(self._stages) - 1

    @staticmethod
    def _after(layers: Sequence[Layer], onward: dict[int, Onward], stage: int) -> Floats:
        is_last = stage + 1 == len(layers)
        return np.zeros(1) if is_last else entering(layers[stage + 1], onward[stage + 1])

    def _cheapest(
        self,
        measure: int,
        onward: dict[int, Onward],
        deadline: Deadline,
        large: Floats | None = None,
    ) -> tuple[float, list[Stop] | None]:
        """The least cost of any itinerary, and its stops as far as the first move not yet made.

        The stops are None if there is none, or if time ran out. A stage that has an entry in
        `large` other than NaN costs that from its entrance to the end of the job.
        """
        layers, ties, seen = self._layers[measure], itertools.count(), dict[Hashable, float]()
        # An entry has the stops so far as a linked list, and a state unless its last move is open.
        waiting: list[Entry] = [(0.0, 0, 0.0, 0.0, 1, ((0, 0), None), 0, (self._space.start,))]
        while waiting:
            _, _, least, spent, done, trail, depth, known = heapq.heappop(waiting)
            stage, station = trail[0]
            if not known or stage + 1 == len(layers):
                return least, _unlinked(trail)[1:]
            if len(seen) > 2 * len(layers) + 1000 and deadline.expired:
                return least, None
            if seen.get(key := (stage, done, station, known), math.inf) <= spent:
                continue
            seen[key] = spent
            stage, done, steps = _next(layers, stage, done, station)
            if large is not None and not math.isnan(large[stage]):
                total = spent + float(large[stage])
                heapq.heappush(waiting, (total, next(ties), total, 0.0, 0, trail, depth, ()))
                continue
            to_go, made = onward[stage](done), self._moves.get((known[0], stage), {})
            is_open = np.isfinite(steps + to_go)
            found: list[tuple[int, float, tuple[Hashable, ...]]] = [
                (head, move.costs[measure], (move.state,))
                for head, move in made.items()
                if is_open[head]
            ]
            totals = steps + to_go
            totals[list(made)] = np.inf
            head = int(totals.argmin())
            found += [(head, float(steps[head]), ())] * bool(totals[head] < math.inf)
            for head, cost, state in found:
                if (total := spent + cost + float(to_go[head])) < math.inf:
                    has_failed = state and made[head].costs.cost == math.inf
                    mask = done | 1 << int(layers[stage].owners[head])
                    entry = total, spent + cost, mask, ((stage, head), trail), depth + 1
                    rank = total * (1 - _DEEPER_FIRST * depth)
                    heapq.heappush(waiting, (rank, next(ties), *entry, () if has_failed else state))
        return math.inf, None

    def _completed(self, stops: list[Stop]) -> list[Stop]:
        """The stops, and then those that are cheapest by the estimates."""
        layers, stops = self._layers[COST], list(stops)
        stage, station = stops[-1]
        done = sum(1 << int(layers[stage].owners[k]) for at, k in stops if at == stage)
        while stage + 1 < len(layers):
            stage, done, steps = _next(layers, stage, done, station)
            station = int((steps + self._onward[stage](done)).argmin())
            done |= 1 << int(layers[stage].owners[station])
            stops.append((stage, station))
        return stops

    def _try(self, stops: list[Stop], expected: float) -> bool:
        """Makes an itinerary's moves, first in outline and then in full, unless one fails or is too
        dear. Returns whether it came to the second."""
        deadline, state, found = self._deadline, self._space.start, []
        pairs = list(itertools.pairwise([(0, 0), *stops]))
        for tail, head in pairs:
            if (move := self._moves.get((state, head[0]), {}).get(head[1])) is None:
                if deadline.expired and self._best:
                    return False
                one, other = (self._stations[stage][station] for stage, station in (tail, head))
                move, estimate = (
                    self._space.move(state, one, other, deadline),
                    self._step(tail, head),
                )
                self._note(state, tail, head, move)
                expected += move.costs.cost - estimate
                if move.costs.cost == math.inf or (expected >= self._cost and move.legs != ()):
                    return False
            found.append((state, move))
            state = move.state
        moves = []
        for (tail, head), (state, outline) in zip(pairs, found, strict=True):
            moves.append(
                self._space.planned(outline, deadline) if outline.legs is None else outline
            )
            if moves[-1] is not outline:
                self._note(state, tail, head, moves[-1])
                if (expected := expected + moves[-1].costs.cost - outline.costs.cost) >= self._cost:
                    return True
        if (cost := math.fsum(each.costs.cost for each in moves)) < self._cost:
            self._best, self._cost = moves, cost
        return True

    def _step(self, tail: Stop, head: Stop) -> float:
        return float(_costs(self._layers[COST], tail, head)[tail[1], head[1]])

    def _note(self, state: Hashable, tail: Stop, head: Stop, move: Move) -> None:
        self._moves.setdefault((state, head[0]), {})[head[1]] = move
        block, layer = self._stations[head[0]][head[1]].block, self._layers[COST][head[0]]
        if move.costs.cost == math.inf:
            self._failures.setdefault(block, []).append(move)
        elif move.legs is not None:
            self._reached.add(block)
        floors = dict(enumerate(move.floor or ()))
        if not layer.is_small and move.costs.cost == math.inf:
            floors[COST] = math.inf  # only so can the order move on
        for measure in floors.keys() & self._layers.keys():
            costs = _costs(self._layers[measure], tail, head)
            if floors[measure] > costs[tail[1], head[1]] * (1 + _DEEPER_FIRST):
                costs[tail[1], head[1]] = floors[measure]
                self._changed = max(self._changed, head[0])
        for measure in self._layers if move.rules_out else ():
            if move.costs[measure] == math.inf:
                each, self._changed = self._layers[measure][head[0]], max(self._changed, head[0])
                each.into[:, head[1]] = each.within[:, head[1] : head[1] + 1] = np.inf

    def _count_moves(self) -> int:
        return sum(map(len, self._moves.values()))

    def _least(self, measure: int, gap: float | None = None) -> float:
        """A bound on every itinerary. With a `gap`, a large stage's integer program is solved to
        within that, and the order that it finds is tried next."""
        layers = self._layers[measure]
        for own, layer in zip(layers, self._layers[COST], strict=True):
            own.order = layer.order
        onward, large = self._relaxed(layers, gap)
        for stage, (own, layer) in enumerate(zip(layers, self._layers[COST], strict=True)):
            if own.order is not layer.order:
                layer.order, self._changed = own.order, max(self._changed, stage)
        return self._cheapest(measure, onward, self._deadline, large)[0]

    def _relaxed(self, layers: list[Layer], gap: float | None) -> tuple[dict[int, Onward], Floats]:
        """Costs to go that hold over all orders, and for large stages the cost from their
        entrance."""
        onward: dict[int, Onward] = {}
        large, after = np.full(len(layers), np.nan), np.zeros(1)
        for stage in range(len(layers) - 1, 0, -1):
            if (layer := layers[stage]).is_small:
                onward[stage] = layer.over_all_orders(after)
                after = entering(layer, onward[stage])
                continue
            large[stage], order = layer.least(after, self._deadline, gap)
            layer.order = layer.order if order is None else order
            after = np.full(len(layer.into), large[stage])
        large[0] = after[0]
        return onward, large

    def _sampled_bound(self, bounds: Floats) -> float:
        """From bounds between whole blocks. Each block has to be reached, too."""
        layers, before, first = [], np.zeros(1, dtype=np.intp), 0
        for stage in self._stages:
            owners = np.arange(len(stage.blocks))
            own, first = first + owners, first + len(owners)
            costs = bounds[np.ix_(before, own)], bounds[np.ix_(own, own)]
            layers.append(Layer.of(stage, owners, np.zeros(len(own)), *costs))
            layers[-1].tour_bound = TourBound(_ROUNDS_FOR_SAMPLES)
            before = own
        farthest = float(bounds[0].max())
        return (
            farthest if farthest == math.inf else max(farthest, self._relaxed(layers, None)[1][0])
        )

    def _why_not(self) -> Failure:
        """Of a block that was never done, or else of the last that failed."""
        never = [block for block in self._failures if block not in self._reached]
        blocks = sorted(never, key=lambda block: len(self._failures[block])) or [*self._failures]
        return self._space.why_not(blocks[-1], self._failures[blocks[-1]]) if blocks else Failure()


Trail = tuple[Stop, "Trail | None"]
# Rank, age, least total, cost so far, the stage's blocks that are done, stops, their count, state.
Entry = tuple[float, int, float, float, int, Trail, int, tuple[Hashable, ...]]


def _unlinked(trail: Trail | None) -> list[Stop]:
    stops = []
    while trail is not None:
        stop, trail = trail
        stops.append(stop)
    return stops[::-1]


def _next(layers: Sequence[Layer], stage: int, done: int, station: int) -> tuple[int, int, Floats]:
    """The stage of the next stop, its blocks that are done by then, and the cost to each
    station."""
    if done == layers[stage].everything:
        return stage + 1, 0, layers[stage + 1].into[station]
    return stage, done, layers[stage].within[station]


def _costs(layers: Sequence[Layer], tail: Stop, head: Stop) -> Floats:
    return layers[head[0]].within if tail[0] == head[0] else layers[head[0]].into
