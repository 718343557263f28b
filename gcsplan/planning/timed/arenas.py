"""The arena for each kind of scene that can have movers."""

from typing import Any

from gcsplan.deadline import Deadline
from gcsplan.planning.query import Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.timed.arena import Arena


def arena_of(space: MotionSpace, query: Query) -> Arena:
    """For the still part of a world or of an arm's cell, and all that moves in it."""
    kind: Any = space
    if space.scene.robot is not None:
        from gcsplan.planning.timed.arm_arena import ArmArena

        return ArmArena(kind.cell, space.scene, query)
    from gcsplan.planning.timed.world_arena import WorldArena

    return WorldArena(space.scene, lambda: kind.decomposition(query, Deadline()).index(), query)
