"""A job's legs in a row: its path, and where on that each step ends."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import ConvexSet
from gcsplan.job.visit import Visit
from gcsplan.planning.certified import chained
from gcsplan.planning.tasks.job_space import Leg
from gcsplan.regions.route import Route


class Course:
    """Leg k holds the sets from `firsts[k]` up to `firsts[k + 1]` of the whole `route`.

    Different sets have different names in it. `home` is the route of a job that never moves.
    """

    def __init__(self, legs: Sequence[Leg], home: Route | None, periodic: Sequence[int]) -> None:
        self.legs = _unrolled(legs, periodic) if periodic else list(legs)
        routes = [each.route for each in self.legs if each.route]
        self.route = distinctly_named(chained(*routes, None if routes else home))
        counts = (len(each.route.sets) if each.route else 0 for each in self.legs)
        self.firsts = [0, *itertools.accumulate(counts)]

    @property
    def regions(self) -> dict[str, ConvexSet]:
        return dict(zip(self.route.names, self.route.sets, strict=True))

    def visits(self, times: Floats | None = None) -> list[Visit]:
        """Of each step, and last of the goal, whose name is "". `times` (legs, 3) has when each
        leg begins, when it ends, and when it is left."""
        found = []
        for k, leg in enumerate(self.legs):
            if leg.step is None:
                continue
            begin, end, until = (None,) * 3 if times is None else times[k].tolist()
            straight = (self.firsts[k], begin) if leg.is_straight else (None, None)
            found.append(
                Visit(leg.step.name or "", leg.choice, self.firsts[k + 1], end, until, *straight)
            )
        return found


def _unrolled(legs: Sequence[Leg], periodic: Sequence[int]) -> list[Leg]:
    """Each leg moved by whole turns, to begin where the one before it ends."""
    found, end = [], None
    for leg in legs:
        if leg.route and end is not None:
            turns = np.round((end - leg.route.waypoints[0]) / math.tau)
            shift = math.tau * turns * np.isin(np.arange(len(end)), periodic)
            leg = _moved(leg, leg.route, shift) if shift.any() else leg
        end = leg.route.waypoints[-1] if leg.route else end
        found.append(leg)
    return found


def _moved(leg: Leg, route: Route, shift: Floats) -> Leg:
    ones, query = np.ones(len(shift)), leg.query
    sets = tuple(each._mapped(ones, shift) for each in route.sets)
    if query.doing and query.doing.line is not None:
        query = replace(query, doing=query.doing._replace(line=query.doing.line + shift))
    pins = {k: each._mapped(ones, shift) for k, each in leg.pins.items()}
    route = replace(route, sets=sets, waypoints=route.waypoints + shift)
    return replace(leg, route=route, query=query, pins=pins)


def distinctly_named(route: Route) -> Route:
    """A set that has another's name gets a number after it."""
    names: dict[int, str] = {}
    counts: dict[str, int] = {}
    taken = set(route.names)
    for name, region in zip(route.names, route.sets, strict=True):
        if id(region) not in names:
            own, counts[name] = name, counts.get(name, 0) + 1
            while counts[name] > 1 and (own := f"{name}#{counts[name]}") in taken:
                counts[name] += 1
            names[id(region)] = own
            taken.add(own)
    return replace(route, names=tuple(names[id(region)] for region in route.sets))
