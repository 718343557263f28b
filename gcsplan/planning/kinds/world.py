"""Queries on worlds, whose regions are computed."""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.freespace.cover import Cover, Decomposition, Progress, silent
from gcsplan.freespace.timing import OutOfTimeError
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.geometry import ConvexSet
from gcsplan.planning.kinds import Flows
from gcsplan.planning.metric import metric_of
from gcsplan.planning.motion import motions
from gcsplan.planning.outcome import plan_from
from gcsplan.planning.paths import Found, paths_in
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import Request
from gcsplan.regions.region_space import RegionSpace, RouteOptions, check_plain
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene

_REMEMBERED_COVERS = 4
_SURVEY_SECONDS = 30.0
# A start exactly at the clearance can be this share of the world's size outside the regions.
_ROUND_OFF = 1e-10
_SHARE_FOR_REGIONS = 0.9  # of a query's time; the search needs the rest
_NO_TIME = Cover(
    (),
    note="the regions were not computed in time; raise the time limit, "
    "or compute them once with 'gcsplan decompose'",
)


def decomposition_of(scene: Scene, progress: Progress, deadline: Deadline) -> Decomposition:
    assert scene.world is not None
    if scene.world.dimension == 2:
        from gcsplan.freespace.plane.decomposition import PlaneDecomposition

        return PlaneDecomposition(scene.world, progress, deadline)
    from gcsplan.freespace.growth.decomposition import SpaceDecomposition

    return SpaceDecomposition(scene.world, scene.weights, progress, deadline)


class WorldScene:
    """If the decomposition is not ready by one deadline, the next query tries."""

    accepts = frozenset(("start", "goal", "avoid", "sequence", "count"))

    def __init__(self, scene: Scene, progress: Progress, deadline: Deadline) -> None:
        self.scene, self._metric = scene, metric_of(scene)
        self._decomposition: Decomposition | None = None
        self._covers: tuple[tuple[Cover, RegionSpace], ...] = ()
        with contextlib.suppress(OutOfTimeError):
            self._decomposition = decomposition_of(scene, progress, deadline)

    def plans(self, request: Request, incumbent: Incumbent) -> list[Plan]:
        return motions(self, request, incumbent)

    def paths(self, request: Request, incumbent: Incumbent) -> list[Found]:
        cover = self._cover(*request.ends, incumbent.deadline)
        found: list[Found]
        if cover.blocked or (space := self._space(cover)) is None:
            incumbent.raise_bound(math.inf, "components")
            found = [(plan_from(incumbent, message=cover.blocked or cover.note), None)]
        else:
            found = paths_in(space, request, incumbent, cover.note)
        if found[0][1] is None and not (cover.blocked or cover.complete):
            return [(replace(found[0][0], status="unknown"), None)]
        return found

    def survey(self, request: Request) -> Survey:
        cover = self._cover(request.start, request.goal, Deadline(_SURVEY_SECONDS))
        if (space := self._space(cover)) is not None:
            survey = space.survey(request.start, request.goal, RouteOptions())
            return replace(survey, reason=cover.blocked or survey.reason)
        return Survey.of_nothing(cover.blocked or cover.note)

    def flows(self, request: Request, deadline: Deadline) -> Flows:
        space = self._space(self._cover(*request.ends, deadline))
        return space.flows(*request.ends, deadline) if space else {}

    def _cover(self, start: ConvexSet | None, goal: ConvexSet | None, deadline: Deadline) -> Cover:
        check_plain([end for end in (start, goal) if end is not None])
        deadline = deadline.within(_SHARE_FOR_REGIONS * deadline.remaining)
        try:
            if self._decomposition is None:
                self._decomposition = decomposition_of(self.scene, silent, deadline)
            return self._decomposition.cover(start, goal, deadline)
        except OutOfTimeError:
            return _NO_TIME

    def _space(self, cover: Cover) -> RegionSpace | None:
        space = next((space for known, space in self._covers if known is cover), None)
        if space is None and cover.sets and (world := self.scene.world):
            tolerance = _ROUND_OFF * float(np.max(world.upper - world.lower))
            space = RegionSpace(
                cover.sets, cover.names, cover.connections, self._metric, (), tolerance
            )
            self._covers = ((cover, space), *self._covers[: _REMEMBERED_COVERS - 1])
        return space


prepare = WorldScene
