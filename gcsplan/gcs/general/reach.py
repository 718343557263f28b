"""Presolve: where each vertex can be on a whole path, by interval arithmetic on the constraints."""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.gcs.general.instance import Instance

# Relative to the terms of a row; every deduction is loosened by this much against rounding.
_ROUNDING = 1e-12
# A box that shrinks by less than this share of its width does not wake its neighbours.
_NOTABLE = 1e-2
_BLOCK_ENTRIES = 2_000_000
_SHARE_OF_TIME = 1 / 3


def within_reach(instance: Instance, deadline: Deadline) -> Instance:
    """Without the edges that no path can take, and with `limits` on the points of the vertices.

    An edge's constraints narrow the boxes of its two points. A vertex lies in the hull of what its
    incoming edges allow, and in that of its outgoing ones. Stopping early loses nothing but speed.
    """
    deadline = deadline.within(_SHARE_OF_TIME * deadline.remaining)
    instance = instance.restricted(
        (instance.heads != instance.source) & (instance.tails != instance.target)
    )
    tails, heads, boxes = instance.tails, instance.heads, instance.boxes.copy()
    rows, width = _padded_rows(instance), boxes.shape[2]
    if not rows.size:
        return instance
    on_edges = np.concatenate([boxes[:, tails], boxes[:, heads]], axis=2)
    alive, changed = np.ones(len(tails), dtype=bool), np.ones(boxes.shape[1], dtype=bool)
    for _ in range(4 * boxes.shape[1] + 20):
        touched = np.flatnonzero(alive & (changed[tails] | changed[heads]))
        if not len(touched):
            break
        for edges in _blocks(touched, rows):
            if deadline.expired:
                return replace(instance.restricted(alive), limits=boxes)
            ends = np.concatenate([boxes[:, tails[edges]], boxes[:, heads[edges]]], axis=2)
            on_edges[:, edges], alive[edges] = _narrowed(
                rows[instance.kinds[edges]], _common(ends, on_edges[:, edges])
            )
        near = np.zeros_like(changed)
        near[tails[touched]] = near[heads[touched]] = True
        before = boxes[:, near]
        for ends, axes, free in (
            (heads, slice(width, None), instance.source),
            (tails, slice(width), instance.target),
        ):
            allowed = _hulls(on_edges[..., axes], ends, alive & near[ends], boxes.shape[1])
            allowed[:, free] = boxes[:, free]
            boxes[:, near] = _common(boxes[:, near], allowed[:, near])
        empty = (boxes[0] > boxes[1]).any(axis=1)
        boxes[:, empty] = 0.0
        changed[:] = False
        shrunk = np.abs(boxes[:, near] - before).max(axis=0)
        changed[near] = (shrunk > _NOTABLE * (before[1] - before[0])).any(axis=1)
        lost = alive & (empty[tails] | empty[heads])
        alive &= ~lost
        changed[tails[lost]] = changed[heads[lost]] = True
    return replace(instance.restricted(alive), limits=boxes)


def possible_edges(instance: Instance) -> Bools:
    """False for edges whose own constraints rule them out. No relaxation gives these any flow."""
    rows, boxes = _padded_rows(instance), instance.boxes
    possible, count = np.ones(len(instance.tails), dtype=bool), len(instance.tails)
    if rows.size:
        for edges in _blocks(np.arange(count), rows):
            ends = [boxes[:, instance.tails[edges]], boxes[:, instance.heads[edges]]]
            possible[edges] = _narrowed(rows[instance.kinds[edges]], np.concatenate(ends, 2))[1]
    return possible


def _blocks(edges: Ints, rows: Floats) -> list[Ints]:
    size = max(1, _BLOCK_ENTRIES // rows[0].size)
    return np.split(edges, range(size, len(edges), size))


def _padded_rows(instance: Instance) -> Floats:
    """Each kind's inequalities on (tail, head, 1), with both points padded to the same width."""
    width = instance.boxes.shape[2]
    limited = [
        (edges, length.inequalities())
        for length, edges in instance.by_length
        if length.equal or length.at_most
    ]
    height = max((len(rows) for _, rows in limited), default=0)
    table = np.zeros((len(instance.lengths), height, 2 * width + 1))
    for edges, rows in limited:
        tail, head = instance.dimensions[[instance.tails[edges[0]], instance.heads[edges[0]]]]
        columns = [*range(tail), *range(width, width + head), 2 * width]
        table[np.ix_(np.unique(instance.kinds[edges]), np.arange(len(rows)), columns)] = rows
    return table


def _common(first: Floats, second: Floats) -> Floats:
    return np.stack([np.maximum(first[0], second[0]), np.minimum(first[1], second[1])])


def _narrowed(rows: Floats, boxes: Floats) -> tuple[Floats, Bools]:
    """Each box narrowed by its rows @ (w, 1) ≤ 0, and whether anything is left of it."""
    weights, constants = rows[..., :-1], rows[..., -1]
    lower, upper = boxes[:, :, None]
    least = np.minimum(weights * lower, weights * upper)
    noise = _ROUNDING * (np.abs(least).sum(axis=2) + np.abs(constants))
    room = noise - least.sum(axis=2) - constants
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        reach = room[..., None] / weights
    allowed = [
        np.where(weights < 0, upper + reach, -np.inf).max(axis=1),
        np.where(weights > 0, lower + reach, np.inf).min(axis=1),
    ]
    boxes = _common(boxes, np.stack(allowed))
    return boxes, (room >= 0).all(axis=1) & (boxes[0] <= boxes[1]).all(axis=1)


def _hulls(boxes: Floats, ends: Ints, counted: Bools, vertex_count: int) -> Floats:
    """For each vertex, the box around those of the `counted` edges that end there."""
    hulls = np.empty((2, vertex_count, boxes.shape[2]))
    hulls[0], hulls[1] = np.inf, -np.inf
    np.minimum.at(hulls[0], ends[counted], boxes[0, counted])
    np.maximum.at(hulls[1], ends[counted], boxes[1, counted])
    return hulls
