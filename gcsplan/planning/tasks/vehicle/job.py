"""The `JobSpace` of a vehicle. A station is one choice of a step's `any`.

A state is the last place that was a single point, with the hops since then. Those are only bounded
until the next such point is reached, and are then solved together, as a run.
"""

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.gcs.terms import distances
from gcsplan.geometry import Ball, ConvexSet, Point
from gcsplan.job.rejected import Rejected
from gcsplan.job.steps import (
    AnyOf,
    AnyOrder,
    Doing,
    Line,
    Step,
    To,
    choices_of,
    places_of,
    single_steps,
)
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.tasks.job_space import (
    NEVER,
    Block,
    Costs,
    Failure,
    JobSpace,
    Leg,
    Move,
    Sharper,
    Station,
    label,
)
from gcsplan.planning.tasks.vehicle.hops import Hop, is_point, placed, ways_to_do
from gcsplan.planning.tasks.vehicle.lines import corners_ahead, straight_leg, strays
from gcsplan.planning.tasks.vehicle.links import Links
from gcsplan.planning.tasks.vehicle.runs import nearest_copy, solved_run, taut_string
from gcsplan.regions.region_space import check_plain
from gcsplan.regions.route import Route

_PATIENCE_WITH_SETS = 150  # each order of several sets is a problem of its own
_MOST_TAUT_HOPS = 16  # in a run whose beginning is bounded as a whole
_ROWS_AT_ONCE = 256
_REASONS_NAMED = 3
_AT_THE_PLACE = 1e-6  # as a share of the size of the motion and of the place


class _State(NamedTuple):
    origin: bytes  # the coordinates of a point, or none for the start
    pending: tuple[Hop, ...] = ()
    paid: Costs = Costs(0.0)  # for the pending hops so far


@dataclass(frozen=True, eq=False)
class _Way:
    """A station's hops. It begins within `entry` and ends within `exit`, each of them a box with
    a radius round it, as one row: the lower corner, the upper corner and the radius. `ends`
    are the places that those stand for, where they are known."""

    hops: tuple[Hop, ...]
    entry: Floats
    exit: Floats
    ends: tuple[ConvexSet | None, ConvexSet | None] = None, None


class VehicleJob(JobSpace):
    def __init__(self, space: MotionSpace, query: Query, options: Options) -> None:
        assert query.start is not None
        self._start = query.start
        self._periodic, self._size = space.scene.periodic, query.start.dimension
        given = [query.goal] * (query.goal is not None)
        given += [place for step in single_steps(query.steps) for place in places_of(step)]
        places = [query.start, *(each for place in given for each in choices_of(place))]
        check_plain(places)
        self._has_choices = any(
            isinstance(each, AnyOf | AnyOrder) for each in (*given, *query.steps)
        )
        self._links = Links(space, query, options, self._has_choices)
        self._landmarks: list[ConvexSet] = []
        self.patience = math.inf if all(map(is_point, places)) else _PATIENCE_WITH_SETS
        self.start: Hashable = _State(b"")

    def begins_block(self, step: Step) -> bool:
        return isinstance(step, To | Line)

    def stations(
        self, blocks: Sequence[Block], before: Sequence[Station], deadline: Deadline
    ) -> list[list[Station]]:
        anywhere = np.repeat([-np.inf, np.inf, 0.0], [self._size, self._size, 1])
        came_from = _outline(self._start) if not before else anywhere
        if before and len(blocks) == 1:
            lower, upper, radii = self._parts(np.array([each.detail.exit for each in before]))
            came_from = np.concatenate([lower.min(axis=0), upper.max(axis=0), [radii.max()]])
        return [
            [self._station(block, hops, came_from, anywhere) for hops in ways_to_do(block)]
            for block in blocks
        ]

    def _station(
        self, block: Block, hops: tuple[Hop, ...], came_from: Floats, anywhere: Floats
    ) -> Station:
        moving = [each for each in hops if each.moves]
        if not moving or moving[0].place is None:
            offset = moving[0].offset if moving else None
            offset = np.zeros(self._size) if offset is None else offset
            way = _Way(hops, anywhere, came_from + np.concatenate([offset, offset, [0]]))
            return Station(block, self._cost_of(offset), way)
        rows = np.array([_outline(each.place) for each in moving if each.place])
        least = float(self._apart(rows[:-1], rows[1:]).sum())
        if moving[-1].offset is not None:
            least = self._cost_of(moving[-1].offset)
        return Station(
            block, least, _Way(hops, rows[0], rows[-1], (moving[0].place, moving[-1].place))
        )

    def estimates(self, tails: Sequence[Station], heads: Sequence[Station]) -> Floats:
        exits = np.array([each.detail.exit for each in tails])[:, None]
        entries = np.array([each.detail.entry for each in heads])
        parts = np.split(exits, range(_ROWS_AT_ONCE, len(exits), _ROWS_AT_ONCE))
        return np.concatenate([self._apart(each, entries) for each in parts])

    def sharper_estimates(self, stations: Sequence[Station], deadline: Deadline) -> Sharper | None:
        """By the triangle inequality: the way from a to b is at least as long as that from a
        landmark to b, less that to a. The first landmark is the start, and each next is farthest
        from it."""
        links, ends = self._links, [each.detail.ends for each in stations]
        points = list(
            {id(end): end for pair in ends for end in pair if end and is_point(end)}.values()
        )
        if not points or links.metric.distance == "squared" or not links.are_regions_fixed:
            return None

        def nearest_landmark(place: ConvexSet) -> float:
            found = (links.between(each, place, deadline).costs.cost for each in self._landmarks)
            return cost if (cost := min(found)) < math.inf else 0.0

        landmark = max(points, key=nearest_landmark) if self._landmarks else self._start
        if not is_point(landmark):
            landmark = points[0]
        self._landmarks.append(landmark)
        costs = {}
        for each in itertools.takewhile(lambda _: not deadline.expired, points):
            costs[id(each)] = links.between(landmark, each, deadline).costs

        def sharper(tails: Sequence[Station], heads: Sequence[Station]) -> Floats:
            unknown = Costs(math.inf)
            exits = np.array([costs.get(id(each.detail.ends[1]), unknown)[:2] for each in tails])
            entries = np.array([costs.get(id(each.detail.ends[0]), unknown)[:2] for each in heads])
            with np.errstate(invalid="ignore"):  # two places that the landmark does not reach
                onward, back = entries[:, 1] - exits[:, :1], exits[:, 1:] - entries[:, 0]
            return np.asarray(np.fmax(np.fmax(onward, back), 0.0))

        return sharper

    def move(self, state: Hashable, tail: Station, head: Station, deadline: Deadline) -> Move:
        assert isinstance(state, _State)
        origin = Point(np.frombuffer(state.origin)) if state.origin else self._start
        before = next((each.place for each in state.pending[::-1] if each.place), origin)
        hops, floor = (*state.pending, *placed(head.detail.hops, before)), None
        is_known = any(each.place for each in tail.detail.hops) or not tail.block
        first = hops[len(state.pending)] if head.block else None
        if first and first.place and not first.is_straight and self._has_choices:
            link = self._links.between(before, first.place, deadline)
            if link.routes is None:
                failure = self._failure(state, link.costs, link.reason, first, head, deadline)
                return replace(failure, floor=link.costs if is_known else None)
            is_exact = is_point(before) and is_point(first.place)
            least = link.costs if is_exact else link.costs._replace(cost=link.costs.bound)
            step_costs = _sum(least, [head.least] * 3)
            floor = step_costs if is_known else None
        else:
            step_costs = Costs(*[float(self.estimates([tail], [head])[0, 0]) + head.least] * 3)
        legs, total, waiting = list[Leg](), Costs(0.0), list[Hop]()
        for index, hop in enumerate(hops):
            waiting.append(hop)
            is_fixed = self._links.is_one_place(hop.place or origin) if hop.completes else False
            is_fixed = is_fixed and (hop.moves or len(waiting) == 1)
            if is_fixed or (not head.block and index == len(hops) - 1):
                run = solved_run(self._links, origin, waiting, deadline)
                total = _sum(total, run.costs)
                if run.legs is None:
                    owed = np.maximum(np.subtract(total, state.paid), step_costs)
                    return self._failure(
                        state, Costs(*owed), run.reason, run.failed or hop, head, deadline
                    )
                legs, origin, waiting = [*legs, *run.legs], hop.place or origin, []
        paid = Costs(0.0)
        if waiting:
            paid = _sum(state.paid, step_costs) if not legs else paid
            paid = Costs(*np.maximum(paid, self._taut_bound(origin, waiting, deadline)))
        elif state.pending:  # the bounds of its hops hold for a run too
            total = Costs(total.cost, *np.maximum(total, _sum(state.paid, step_costs))[1:])
        costs = Costs(*np.subtract(_sum(total, paid), state.paid))
        if is_known and not (state.pending or waiting) and is_point(before):
            floor = costs
        after = _State(
            b"" if origin is self._start else origin.lower.tobytes(), tuple(waiting), paid
        )
        return Move(after, costs, tuple(legs), floor)

    def planned(self, move: Move, deadline: Deadline) -> Move:
        return move

    def block_bounds(self, blocks: Sequence[Block]) -> None:
        return None

    def certify(
        self, leg: Leg, route: Route, curves: Sequence[Floats], places: Sequence[int]
    ) -> Route:
        return route

    def why_not(self, block: Block, failures: Sequence[Move]) -> Failure:
        """Of a step with choices, how many failed for each reason."""
        step = failures[-1].detail.step
        by_choice = {
            each.detail.choice: each.reason for each in failures if each.detail.step is step
        }
        marked = (Rejected(np.zeros(0), step=step.name),)
        if len(by_choice) == 1:
            return Failure(f"{label(step)}: {failures[-1].reason}", marked)
        counts = Counter(by_choice.values()).most_common()
        named = [f"for {count}, {reason}" for reason, count in counts[:_REASONS_NAMED]]
        more = sum(count for _, count in counts[_REASONS_NAMED:])
        listed = "; ".join(named + [f"and {more} more"] * bool(more))
        return Failure(
            f"{label(step)}: {len(by_choice)} of its choices cannot be reached: {listed}", marked
        )

    def resumed(self, doing: Doing, here: Floats, deadline: Deadline) -> Leg | None:
        assert doing.line is not None
        assert isinstance(doing.step, To | Line)
        links, line = self._links, corners_ahead(doing.line, doing.passed, doing.step.tolerance)
        leg = straight_leg(links.space, links.query, doing.step, line, deadline, here)
        if leg is None or leg.route is None:
            return leg
        return replace(leg, pins={**leg.pins, len(leg.route.sets): Point(line[-1])})

    def fault(self, doing: Doing, place: object, curves: Sequence[Floats], end: Floats) -> str:
        step, line = doing.step, doing.line
        if line is not None and strays(list(curves), line, getattr(step, "tolerance", 0.0)):
            return "strays from its line"
        if not isinstance(place, ConvexSet):
            return ""
        size = np.abs([end, place.lower, place.upper, self._start.center]).max()
        place = nearest_copy(place, end, self._periodic)
        return "" if place._violation(end) <= _AT_THE_PLACE * size else "misses its place"

    def _failure(
        self, state: _State, costs: Costs, reason: str, hop: Hop, head: Station, deadline: Deadline
    ) -> Move:
        """A place that no path from the start reaches is ruled out, from wherever else."""
        alone = hop.place and self._links.between(self._start, hop.place, deadline)
        if alone and alone.costs == NEVER:
            is_its_own = any(hop is each for each in head.detail.hops)
            return Move(state, NEVER, reason=alone.reason, rules_out=is_its_own, detail=hop)
        return Move(state, costs._replace(cost=math.inf), reason=reason, detail=hop)

    def _taut_bound(self, origin: ConvexSet, hops: Sequence[Hop], deadline: Deadline) -> float:
        moving = [each for each in hops if each.moves]
        if self._periodic or not self._has_choices or not 1 < len(moving) <= _MOST_TAUT_HOPS:
            return 0.0
        return taut_string(self._links.metric, origin, moving, deadline)[1]

    def _parts(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        return rows[..., : self._size], rows[..., self._size : -1], rows[..., -1]

    def _apart(self, ours: Floats, theirs: Floats) -> Floats:
        """At most the cost from each of our outlines to theirs."""
        (lower, upper, radii), (low, high, others) = self._parts(ours), self._parts(theirs)
        gaps, metric = np.maximum(lower - high, low - upper).clip(0), self._links.metric
        if axes := list(self._periodic):
            widths = np.minimum((upper - lower + high - low)[..., axes], math.tau)
            ahead = gaps[..., axes] % math.tau
            gaps[..., axes] = np.minimum(ahead, math.tau - ahead - widths).clip(0)
        least = (
            distances(metric.distance, gaps * metric.scale) - (radii + others) * metric.scale.max()
        )
        return np.asarray(least.clip(0) * (metric.distance != "squared"))

    def _cost_of(self, offset: Floats) -> float:
        metric = self._links.metric
        return metric.cost(np.array([0 * offset, offset])) * (metric.distance != "squared")


def _outline(place: ConvexSet) -> Floats:
    if isinstance(place, Ball):
        return np.concatenate([place.center, place.center, [place.radius]])
    return np.concatenate([place.lower, place.upper, [0.0]])


def _sum(one: Sequence[float], other: Sequence[float]) -> Costs:
    return Costs(*(a + b for a, b in zip(one, other, strict=True)))
