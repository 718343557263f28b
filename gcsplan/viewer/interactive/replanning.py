"""New plans for an end that is dragged."""

from dataclasses import replace
from typing import Any

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import ConvexSet, Point
from gcsplan.viewer.layers.artist import Artist
from gcsplan.viewer.model.matching import situation_of
from gcsplan.viewer.model.situation import Situation, Subject

# Seconds: while an end is being dragged, and once it rests.
_HURRIED_LIMIT, _TIME_LIMIT = 0.15, 5.0


def replanned(situation: Situation, hurried: bool) -> Situation:
    if not situation.is_posed:
        return replace(situation, plan=None)
    limit = _HURRIED_LIMIT if hurried else _TIME_LIMIT
    (start, goal), asked = situation.query, situation.asked
    given: dict[str, Any] = {}
    wanted: Any = goal
    if situation.scene._file_kind.takes_ends:
        # A pose or a choice is asked for again, and not the one point that the last plan took.
        wanted = asked.goal if asked.goal_set is None and asked.goal else goal
        given = {"obstacles": (*asked.obstacles, *asked.movers), "start_time": asked.start_time}
        given |= {"steps": asked.steps, "attached": asked.attached, "avoid": asked.avoid}
    planner = situation.source.planner
    plan = planner.plan(start, wanted, time_limit=limit, smooth=not hurried, **given)
    found = situation_of(situation.source, plan)
    # An end stays where the pointer has put it, even if the planner has moved it into free space.
    ends = situation.ends[0], goal if wanted is goal else found.ends[1]
    return replace(found, ends=ends if given else situation.ends)


def with_end_at(
    artist: Artist, side: int, point: Floats, region: ConvexSet | None = None
) -> Situation:
    """The situation with the start (0) or goal (1) moved so that its pin is at `point`.

    A new end takes the coordinates of `region` along the axes that are not drawn.
    """
    situation, space = artist.situation, artist.space
    scene, ends = situation.scene, list(situation.ends)
    found = space.end(situation, side)
    if found is None and scene.graph is not None:
        return situation  # a tour or a tree has no goal
    if found is None:
        end: ConvexSet = Point(
            region.center[: scene.dimension] if region else np.zeros(scene.dimension)
        )
        found = end, space.points(end.center)
    ends[side] = moved = space.dragged(*found, point)
    source = situation.source
    if not scene._file_kind.takes_ends:
        source = Subject(scene._file_kind.with_end(scene, side, moved))
    asked = replace(situation.asked, done=(), doing=None)
    asked = replace(asked, goal=moved) if side else replace(asked, start=moved)
    return Situation(source, None, (ends[0], ends[1]), asked)
