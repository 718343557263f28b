"""The free space of a robot that is a point or a ball. Its regions are exactly free."""

from itertools import pairwise

import numpy as np

from gcsplan.arrays import Bools, Floats, dots, norms
from gcsplan.deadline import Deadline
from gcsplan.freespace.collision.layer import Approaches
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.freespace.growth.free_space import Region
from gcsplan.freespace.growth.regions import grow

_TOUCHING = 1.01  # in margins
_APART = 0.25  # in margins: contacts that are nearer to each other are those of one narrow gap


class Workspace:
    def __init__(self, obstacles: ObstacleIndex) -> None:
        self.obstacles, self.is_compiled = obstacles, obstacles.is_compiled
        self.lower, self.upper = obstacles.free_lower, obstacles.free_upper
        self.round_off, self.inset = obstacles.round_off, obstacles.least_margin
        self.max_intrusion = obstacles.margin / 2 + self.inset

    def clear(self, starts: Floats, ends: Floats) -> Bools:
        return self.obstacles.clear(starts, ends, self.obstacles.margin - self.round_off)

    def grow(self, line: Floats, deadline: Deadline) -> list[Region] | None:
        regions = []
        for start, end in pairwise(line):
            if deadline.expired or (region := grow(self.obstacles, start, end)) is None:
                return None
            regions.append(region)
        return regions

    def after_collision(self, seeds: Floats, line: Floats) -> tuple[Floats, "Workspace"]:
        return line, self

    def blocked(self, line: Floats, regions: list[Region]) -> Bools:
        excess = [each.excess(line[at : at + 2]).max() for at, each in enumerate(regions)]
        return np.array(excess) > 2 * self.round_off

    def with_bends(self, line: Floats, worthwhile: float, is_blocked: bool) -> Floats:
        """With new waypoints just past the places where segments touch obstacles.

        A segment's region has a plane along it there, which keeps it from bending around them.
        """
        obstacles, starts, steps = self.obstacles, line[:-1], np.diff(line, axis=0)
        spans, margin = norms(steps), self.obstacles.margin
        directions = steps / np.maximum(spans, 1e-300)[:, None]
        turns = np.pad(np.arccos(dots(directions[1:], directions[:-1]).clip(-1, 1)), 1)
        reach = _TOUCHING * margin + 2 * obstacles.least_margin
        segment, share, offsets = contacts = obstacles.approaches(starts, line[1:], reach)
        first, last = np.ones(len(steps)), np.zeros(len(steps))
        np.minimum.at(first, segment, share)
        np.maximum.at(last, segment, share)
        touching, intruding = first <= last, np.zeros(len(steps), dtype=bool)
        intruding[segment[norms(offsets) < margin - obstacles.round_off]] = is_blocked
        places = [np.arange(len(line), dtype=float), _inflections(contacts, spans / margin)]
        for contact, side, turn, sense in (
            (first, first, turns[:-1], -1),
            (last, 1 - last, turns[1:], 1),
        ):
            loose = side * spans
            wanted = loose * turn**2 / 8 > worthwhile * max(spans.sum(), 1e-300)
            rows = np.flatnonzero(touching & (wanted | (intruding & (loose > 0.05 * margin))))
            past = np.minimum(np.maximum(0.4 * margin, 0.1 * loose[rows]), loose[rows] / 2)
            places.append(rows + contact[rows] + sense * past / spans[rows])
        order = np.sort(np.concatenate(places))
        return np.column_stack([np.interp(order, places[0], axis) for axis in line.T])


def _inflections(contacts: Approaches, spans: Floats) -> Floats:
    """The places, as a segment's number and a share of it, between contacts on opposite sides.

    One region for both would be empty, or a sliver in which no trajectory can turn. The segments'
    `spans` are in margins.
    """
    order = np.lexsort((contacts.fractions, contacts.segments))
    segments, fractions, offsets = (
        contacts.segments[order],
        contacts.fractions[order],
        contacts.offsets[order],
    )
    weaves = (np.diff(segments) == 0) & (dots(offsets[1:], offsets[:-1]) < 0)
    weaves &= np.diff(fractions) * spans[segments[1:]] > _APART
    return np.asarray((segments[1:] + (fractions[1:] + fractions[:-1]) / 2)[weaves])
