"""The legs of a run: the hops from one fixed point to the next, whose other places are sets.

Where a set is met depends on the whole run, so the run is solved as one problem.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.deadline import Deadline
from gcsplan.gcs.methods.restriction import restriction_program
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.terms import distance_term
from gcsplan.gcs.unit_scale import UnitScale, settled
from gcsplan.geometry import Ball, ConvexSet, Point
from gcsplan.job.steps import Doing, Line, To
from gcsplan.planning.tasks.job_space import NEVER, Costs, Leg
from gcsplan.planning.tasks.vehicle.hops import Hop, is_point, shifted
from gcsplan.planning.tasks.vehicle.lines import straight_leg
from gcsplan.planning.tasks.vehicle.links import Links
from gcsplan.trajectory.curve import trusted_segment

_LINE_TRIES = 32  # points of a set from which, or to which, a straight line is tried
_PROBES = np.array([0.5, 0.1, 0.02, 0.004, 1.0])  # shares of a line's rest, past a contact
_PROBE_SECONDS = 0.2


@dataclass(frozen=True, eq=False)
class Run:
    """Its legs, or None with the `reason` and the hop that `failed`."""

    legs: tuple[Leg, ...] | None
    costs: Costs
    reason: str = ""
    failed: Hop | None = None


def taut_string(
    metric: Metric, origin: ConvexSet, hops: Sequence[Hop], deadline: Deadline
) -> tuple[Floats | None, float]:
    """The shortest polyline through the places of moving hops if nothing were in the way, and a
    bound on its cost, which holds for every path. This is the paper's convex restriction."""
    places = [origin, *(each.place for each in hops if each.place)]
    if all(map(is_point, places)):
        points = np.array([each.lower for each in places])
        return points, metric.cost(points) * (metric.distance != "squared")
    sets = [metric.stretched(each) for each in places]
    scaling, size = UnitScale.across(sets), origin.dimension
    forms = [each._conic_form(scaling.origin, scaling.unit) for each in sets]
    program, columns = restriction_program(
        forms, [distance_term(metric.distance, size)] * len(hops)
    )
    for k, hop in enumerate(hops):
        if hop.offset is not None:
            step = np.hstack([np.eye(size), -np.eye(size)])
            ends = np.append(columns[k], columns[k + 1])
            program.require("zero", step, ends, hop.offset * metric.scale / scaling.unit)
    solution = program.solve(deadline)
    if not solution.solved:
        return None, 0.0
    points = (scaling.origin + scaling.unit * solution.x[np.array(columns)]) / metric.scale
    bound = solution.bound * scaling.unit * (metric.distance != "squared")
    return settled(points, places), max(bound, 0.0)


def solved_run(links: Links, origin: ConvexSet, hops: Sequence[Hop], deadline: Deadline) -> Run:
    """The straight hops are settled first. The free ones then run between their ends."""
    periodic, moving = links.space.scene.periodic, [each for each in hops if each.moves]
    places = [origin, *(each.place for each in moving if each.place)]
    for k in range(1, len(places)) if periodic else ():
        places[k] = nearest_copy(places[k], places[k - 1].center, periodic)
        moving[k - 1] = replace(moving[k - 1], place=places[k])
    is_plain = len(moving) == 1 and not moving[0].is_straight
    points, least = (None, 0.0) if is_plain else taut_string(links.metric, origin, moving, deadline)
    least *= not periodic  # other copies of the places may be nearer
    legs, ends = dict[int, Leg](), list(places)
    for first, last in _spans(moving, is_straight=True):
        found = _straight(
            links, ends[first : last + 1], moving[first:last], points, first, deadline
        )
        if isinstance(found, Run):
            return replace(found, costs=found.costs._replace(bound=max(least, found.costs.bound)))
        line, by_hop = found
        legs |= {first + k: leg for k, leg in by_hop.items()}
        ends[first : last + 1] = map(Point, line)
    costs = np.array([sum(leg.route.cost for leg in legs.values() if leg.route)] * 3, dtype=float)
    is_exact = all(is_point(places[k]) for k, end in enumerate(ends) if end is not places[k])
    for first, last in _spans(moving, is_straight=False):
        guess = None if points is None else np.array(points[first : last + 1])
        for k in (0, -1) if guess is not None else ():
            guess[k] = end.lower if is_point(end := ends[(first, last)[k]]) else guess[k]  # type: ignore[index]
        link = links.through(ends[first : last + 1], guess, least * (not legs), deadline)
        costs += link.costs
        if link.routes is None:
            bounds = np.maximum(np.where(is_exact, costs[1:], 0.0), least)
            return Run(None, Costs(math.inf, *bounds), link.reason, moving[first + link.failed])
        for k, route in enumerate(link.routes, first):
            query = replace(links.query, doing=Doing(moving[k].step))
            stays = is_point(places[k]) and is_point(places[k + 1]) and not route.cost
            legs[k] = Leg(None if stays else route, query)
    whole = tuple(_finished(links, hops, moving, legs))
    if not _keeps_to_doors(links, whole):
        return Run(None, Costs(math.inf, least, least), "a wall is in the way", moving[-1])
    return Run(whole, Costs(costs[0], *np.maximum(costs[1:] * is_exact, least)))


def nearest_copy(place: ConvexSet, point: Floats, periodic: Sequence[int]) -> ConvexSet:
    turns = np.round((point - (place.lower + place.upper) / 2) / math.tau)
    return shifted(place, math.tau * turns * np.isin(np.arange(len(point)), periodic))


def _spans(hops: Sequence[Hop], is_straight: bool) -> Iterator[tuple[int, int]]:
    first = 0
    for kind, alike in itertools.groupby(hops, lambda hop: hop.is_straight):
        last = first + len(list(alike))
        if kind == is_straight:
            yield first, last
        first = last


def _straight(
    links: Links,
    places: Sequence[ConvexSet],
    hops: Sequence[Hop],
    points: Floats | None,
    first: int,
    deadline: Deadline,
) -> tuple[Floats, dict[int, Leg]] | Run:
    """A free polyline for straight hops in a row, with a leg at each hop that completes a step."""
    best = np.array([each.center for each in places]) if points is None else points[first:]
    are_fixed = all(map(is_point, places))
    lasts = [k + 1 for k, hop in enumerate(hops) if hop.completes]
    for line in _lines_to_try(places, hops, best[: len(places)], 0 if are_fixed else _LINE_TRIES):
        legs = {}
        for begin, end in itertools.pairwise([0, *lasts]):
            step, part = hops[end - 1].step, line[begin : end + 1]
            assert isinstance(step, To | Line)
            if (leg := straight_leg(links.space, links.query, step, part, deadline)) is None:
                break
            legs[end - 1] = leg
        else:
            return line, legs
        if deadline.expired:
            break
    assert isinstance(step, To | Line)
    reason, is_proved = _blockage(links, part, step.tolerance, deadline)
    word = "line" if isinstance(step, Line) else "approach"
    costs = NEVER if is_proved and are_fixed else Costs(math.inf)
    return Run(None, costs, f"its {word} {reason}", hops[end - 1])


def _lines_to_try(
    places: Sequence[ConvexSet], hops: Sequence[Hop], best: Floats, count: int
) -> list[Floats]:
    """The best polyline, and then random ones through the places, the most like it first."""
    random, lines = np.random.default_rng(0), [best.copy()]
    for _ in range(count):
        tried = np.array([random.uniform(each.lower, each.upper) for each in places])
        lines += [] if (inside := settled(tried, places)) is None else [inside]
    for line in lines:
        for k, hop in enumerate(hops):
            if is_point(places[k + 1]):
                line[k + 1] = places[k + 1].lower
            elif hop.offset is not None:
                line[k + 1] = line[k] + hop.offset
    return sorted(lines, key=lambda line: float(norms(line - best).sum()))


def _blockage(links: Links, line: Floats, tolerance: float, deadline: Deadline) -> tuple[str, bool]:
    """What is in the way of a polyline, and whether no path within the tolerance gets past it."""
    parts = [trusted_segment("", 1.0, np.array(ends)) for ends in itertools.pairwise(line)]
    if (contact := links.space.first_contact(parts, links.query)) is None:
        return "could not be proved free", False
    start, end = line[contact.curve : contact.curve + 2]
    there = start + contact.share * (end - start)
    reason = f"meets {contact.bodies[-1]} near {np.round(there, 4).tolist()}"
    for share in _PROBES:
        probe = Ball(there + share * (end - there), tolerance * math.sqrt(len(there)))
        if links.between(probe, probe, deadline.within(_PROBE_SECONDS)).costs.bound == math.inf:
            return reason, True
    return reason, False


def _finished(
    links: Links, hops: Sequence[Hop], moving: Sequence[Hop], legs: dict[int, Leg]
) -> Iterator[Leg]:
    """The legs in order, each pinned to its place, with those of the hops that do not move."""
    numbers, periodic = itertools.count(), links.space.scene.periodic
    for hop in hops:
        k = next(numbers) if hop.moves else -1
        leg = legs.get(k) if hop.moves else Leg(None, replace(links.query, doing=Doing(hop.step)))
        if leg and leg.route:
            end, pin = leg.route.waypoints[-1], moving[k].place
            assert pin is not None
            if not hop.completes:  # an approach begins here
                pin = Ball(end, getattr(hop.step, "tolerance", 0.0))
            elif periodic:
                pin = nearest_copy(pin, end, periodic)
            leg = replace(leg, pins={**leg.pins, len(leg.route.sets): pin})
        if leg:
            yield replace(leg, step=hop.step, choice=hop.choice) if hop.completes else leg


def _keeps_to_doors(links: Links, legs: Sequence[Leg]) -> bool:
    return links.are_joined([leg.route for leg in legs if leg.route])
