"""A world with periodic axes, unrolled: its obstacles repeat every 2π along them."""

import copy
import itertools
import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.errors import InputError
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.table import kind_of, moved
from gcsplan.freespace.world import World
from gcsplan.geometry import Box
from gcsplan.geometry.distance import turns_between

NO_MOVERS = "a world with periodic axes cannot have obstacles with a motion or during"
_MOST_AXES = 3  # each triples what is prepared
_MOST_PARTS = 10_000_000
_TYPED_TURN = 6.28  # twice 3.14
_SAME = 1e-9  # radians


def check_periodic(world: World, axes: Sequence[int]) -> None:
    """Raises InputError unless the world can wrap on these axes."""
    if world.map is not None:
        raise InputError("a map has a border, so it cannot wrap; give obstacles", ("periodic",))
    if world._movers:
        raise InputError(NO_MOVERS, ("periodic",))
    limits.enforce(len(axes), _MOST_AXES, "periodic axes in a world", ("periodic",))
    if not all(np.isfinite(each.lower).all() for each in world.obstacles):
        cause = "unknown space would block every other turn; set 'unknown: free'"
        raise InputError(cause, ("periodic",))
    for axis in axes:
        low, high = world.lower[axis], world.upper[axis]
        if high - low < _TYPED_TURN - _SAME:
            raise InputError(
                f"axis {axis} is periodic, so its bounds must span a whole turn, such as from "
                f"-3.14159265359 to 3.14159265359, not {high - low:g}",
                ("periodic",),
            )
        gap = math.tau - (high - low)
        ends = [(each.lower[axis] == low, each.upper[axis] == high) for each in world.obstacles]
        if gap > 2 * world.clearance + _SAME and ends and np.any(ends, axis=0).all():
            warnings.warn(
                f"axis {axis} is periodic, and obstacles that end at its bounds leave a gap of "
                f"{gap:.2g} at the seam, which a path may use; let them reach past the bounds",
                stacklevel=2,
            )


def shifts_into(item: Obstacle, axes: Sequence[int], box: Floats) -> Iterator[Floats]:
    """The whole turns about the `axes` after which the item's box meets `box` (2, d) on those."""
    fewest, most = turns_between(box[0], box[1], item.lower, item.upper)
    counts = [max(int(most[axis] - fewest[axis]) + 1, 0) for axis in axes]
    limits.enforce(math.prod(counts), limits.MAX_REGIONS, "turns of one set", ("periodic",))
    for turns in itertools.product(*map(range, counts)):
        shift = np.zeros(box.shape[1])
        shift[list(axes)] = math.tau * (fewest[list(axes)] + turns)
        yield shift


def repeated(world: World, obstacles: Sequence[Obstacle], axes: Sequence[int]) -> list[Obstacle]:
    """The obstacles, and then each copy of them that a robot within the world could touch."""
    return copies_of(world, obstacles, axes)[0]


def copies_of(
    world: World, obstacles: Sequence[Obstacle], axes: Sequence[int]
) -> tuple[list[Obstacle], Ints]:
    """`repeated`, and for each the index of its original."""
    box = np.array([world.lower - world.clearance, world.upper + world.clearance])
    copies, sources, parts = list(obstacles), list(range(len(obstacles))), 0
    for index, obstacle in enumerate(obstacles):
        for shift in filter(np.any, shifts_into(obstacle, axes, box)):
            parts += kind_of(obstacle).complexity(obstacle, 1)
            limits.enforce(parts, _MOST_PARTS, "copied faces and points", ("periodic",))
            copies.append(moved(obstacle, shift))
            copies[-1].name = str(index) if obstacle.name is None else obstacle.name
            sources.append(index)
        limits.enforce(len(copies), limits.MAX_REGIONS, "copies of obstacles", ("periodic",))
    return copies, np.array(sources, dtype=np.intp)


def unrolled_change(
    plain: World, sources: Ints, world: World, kept: Bools, axes: Sequence[int]
) -> tuple[World, Ints]:
    """An unrolled world and the `sources` of its obstacles, after the periodic one has become
    `world`, with the obstacles that are `kept` and then any others."""
    first, stays = np.count_nonzero(kept), kept[sources]
    copies, added = copies_of(plain, world.obstacles[first:], axes)
    other = plain._changed(stays, copies)
    sources = np.append((kept.cumsum() - 1)[sources[stays]], first + added)
    # In messages, an obstacle without a name goes by its index in the periodic world.
    obstacles = list(other.obstacles)
    for at in range(len(obstacles) - len(copies) if kept.all() else 0, len(obstacles)):
        if world.obstacles[sources[at]].name is None:
            obstacles[at] = copy.copy(obstacles[at])
            obstacles[at].name = str(sources[at])
    return other._with_only(obstacles), sources


def unrolled(world: World, axes: Sequence[int], box: Floats) -> World:
    """A plain world in which the robot's centre can range over `box` (2, d) on the `axes`."""
    return unrolled_with_sources(world, axes, box)[0]


def unrolled_with_sources(world: World, axes: Sequence[int], box: Floats) -> tuple[World, Ints]:
    wraps = np.isin(np.arange(world.dimension), axes)
    lower = np.where(wraps, box[0] - world.clearance, world.lower)
    upper = np.where(wraps, box[1] + world.clearance, world.upper)
    empty = World(Box(lower, upper), clearance=world.clearance, escape=world.escape)
    copies, sources = copies_of(empty, world.obstacles, axes)
    return empty._with_obstacles(copies), sources
