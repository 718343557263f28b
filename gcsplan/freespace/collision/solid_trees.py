"""Trees of solids, as rows of a Cell's tables."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, Ints, norms
from gcsplan.geometry.solids import Solids
from gcsplan.geometry.tree import level_cuts, split_order
from gcsplan.kernels.arm.tables import (
    BALL,
    BOUND,
    BOX,
    CENTER,
    FIRST,
    FRAME,
    HALVES,
    LAST,
    LEFT,
    LEVER,
    NODES,
    OWNER,
    RADIUS,
    RIGHT,
    SHAPE,
    SIZES,
    TURN,
    Rows,
)


class Forest(NamedTuple):
    """The first nodes are the solids, in order. The first of the `turns` is the identity."""

    nodes: Rows
    sizes: Floats
    turns: Floats
    corners: Floats
    roots: Ints


def joined(forests: Sequence[Forest], first_owners: Sequence[int]) -> Forest:
    """One after the other, each with its owners numbered on from its entry of `first_owners`."""
    nodes, sizes, rotations, points = (
        np.concatenate(table) for table in list(zip(*forests, strict=True))[:-1]
    )
    roots, count, turns, corners = [], 0, 0, 0
    for forest, owner in zip(forests, first_owners, strict=True):
        rows = nodes[count : count + len(forest.nodes)]
        for column, shift, least in (
            (FIRST, corners, 0),
            (LAST, corners, 0),
            (LEFT, count, 0),
            (RIGHT, count, 0),
            (TURN, turns, 1),
            (OWNER, int(owner), 0),
        ):
            if shift:
                np.add(rows[:, column], shift, out=rows[:, column], where=rows[:, column] >= least)
        roots.append(forest.roots + count)
        count += len(rows)
        turns, corners = turns + len(forest.turns), corners + len(forest.corners)
    return Forest(nodes, sizes, rotations, points, np.concatenate(roots))


def _leaves(solids: Solids, owners: Ints) -> Forest:
    """With room for as many nodes again, and one more for each solid that is not a ball."""
    count = len(solids)
    nodes, sizes = np.zeros((3 * count, NODES), np.int32), np.zeros((3 * count, SIZES))
    nodes[:count, LEFT : RIGHT + 1] = -1
    nodes[:count, SHAPE], nodes[:count, OWNER], nodes[:count, LAST] = (
        solids.shapes,
        owners,
        solids.counts.cumsum(),
    )
    nodes[:count, FIRST] = nodes[:count, LAST] - solids.counts
    turns = np.eye(3).reshape(1, 9)
    if solids.turns is not None:
        rows = solids.turns.reshape(-1, 9)
        turned = np.flatnonzero((rows != turns).any(axis=1) & (solids.shapes != BALL))
        nodes[turned, TURN], turns = (
            1 + np.arange(len(turned)),
            np.concatenate([turns, rows[turned]]),
        )
    cores = solids.core_radii
    sizes[:count, CENTER:HALVES], sizes[:count, HALVES:RADIUS] = solids.centers, solids.halves
    sizes[:count, RADIUS], sizes[:count, BOUND] = solids.radii, cores + solids.radii
    sizes[:count, LEVER] = norms(solids.centers) + cores
    return Forest(nodes, sizes, turns, np.ascontiguousarray(solids.corners), np.zeros(0, np.intp))


def box_tree(solids: Solids, owners: Ints) -> Forest:
    """One tree of boxes along the root's axes, for obstacles."""
    forest, count = _leaves(solids, owners), len(solids)
    nodes, sizes = forest.nodes, forest.sizes
    if not count:
        return forest
    depth = (count - 1).bit_length()
    cuts, extents = level_cuts(count, depth), solids.extents
    level = split_order(solids.centers, depth)[cuts[:-1]]
    lower, upper = (solids.centers - extents)[level], (solids.centers + extents)[level]
    # An empty place, which has a full one beside it, takes a copy of that.
    empty = np.flatnonzero(np.diff(cuts) == 0)
    level[empty], lower[empty], upper[empty] = level[empty ^ 1], lower[empty ^ 1], upper[empty ^ 1]
    while len(level) > 1:
        (left, right), level = level.reshape(-1, 2).T, level[::2].copy()
        lower, upper = np.minimum(lower[::2], lower[1::2]), np.maximum(upper[::2], upper[1::2])
        two = left != right
        new, left, right = slice(count, count := count + int(two.sum())), left[two], right[two]
        level[two] = np.arange(new.start, count)
        nodes[new, SHAPE], nodes[new, LEFT], nodes[new, RIGHT] = BOX, left, right
        nodes[new, OWNER] = np.where(
            nodes[left, OWNER] == nodes[right, OWNER], nodes[left, OWNER], -1
        )
        sizes[new, CENTER:HALVES], halves = (lower + upper)[two] / 2, (upper - lower)[two] / 2
        sizes[new, HALVES:RADIUS], sizes[new, BOUND] = halves, norms(halves)
    return forest._replace(nodes=nodes[:count], sizes=sizes[:count], roots=level)


def ball_trees(solids: Solids, owners: Ints, frames: Ints) -> Forest:
    """A tree of balls for each owner, in order, since a ball is as cheap in any frame."""
    forest, count = _leaves(solids, owners), len(solids)
    centers, bounds = solids.centers, forest.sizes[:count, BOUND]
    lows, highs = centers - bounds[:, None], centers + bounds[:, None]
    inner: list[tuple[int, int, int, Floats, float]] = []

    def tree(members: Ints) -> int:
        if len(members) == 1:
            if solids.shapes[only := int(members[0])] == BALL:
                return only
            inner.append((only, only, -1, centers[only], bounds[only]))
        else:
            lower, upper = lows[members].min(axis=0), highs[members].max(axis=0)
            middle, half = (lower + upper) / 2, len(members) // 2
            members = members[centers[members, (upper - lower).argmax()].argsort(kind="stable")]
            radius = (norms(centers[members] - middle) + bounds[members]).max()
            inner.append((members[0], tree(members[:half]), tree(members[half:]), middle, radius))
        return count + len(inner) - 1

    roots = np.array([tree(np.flatnonzero(owners == owner)) for owner in range(len(frames))])
    nodes, sizes = forest.nodes[: count + len(inner)], forest.sizes[: count + len(inner)]
    if inner:
        some, nodes[count:, LEFT], nodes[count:, RIGHT], middles, radii = map(
            np.array, zip(*inner, strict=True)
        )
        nodes[count:, OWNER], sizes[count:, CENTER:HALVES], sizes[count:, LEVER] = (
            owners[some],
            middles,
            norms(middles),
        )
        sizes[count:, RADIUS] = sizes[count:, BOUND] = radii
    nodes[:, FRAME] = frames[nodes[:, OWNER]]
    return forest._replace(nodes=nodes, sizes=sizes, roots=roots)


def anchors(forest: Forest, nodes: Ints) -> Floats:
    """A point of each of these solids, in its frame."""
    points, rows = forest.sizes[nodes, CENTER:HALVES], forest.nodes[nodes]
    hulls = np.flatnonzero(rows[:, LAST] > rows[:, FIRST])
    turns = forest.turns[rows[hulls, TURN]].reshape(-1, 3, 3)
    points[hulls] += (turns @ forest.corners[rows[hulls, FIRST], :, None])[..., 0]
    return points
