"""Queries on scenes that list their regions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gcsplan.deadline import Deadline
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.planning.kinds import Flows
from gcsplan.planning.metric import metric_of
from gcsplan.planning.motion import motions
from gcsplan.planning.paths import Found, paths_in
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import MOTION_FIELDS, Request
from gcsplan.regions.region_space import RegionSpace, RouteOptions
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene


class RegionScene:
    accepts = frozenset(("start", "goal", "avoid", "sequence", "count")) | MOTION_FIELDS

    def __init__(
        self, scene: Scene, progress: Callable[[float], object], deadline: Deadline
    ) -> None:
        assert scene.regions is not None
        index, pairs = {name: k for k, name in enumerate(scene.names)}, None
        if scene.connections is not None:
            ends = [index[name] for pair in scene.connections for name in pair]
            pairs = np.array(ends, dtype=np.intp).reshape(-1, 2)
        self.scene = scene
        self.space = RegionSpace(
            scene.regions, scene.names, pairs, metric_of(scene), scene.periodic
        )

    def plans(self, request: Request, incumbent: Incumbent) -> list[Plan]:
        return motions(self, request, incumbent)

    def paths(self, request: Request, incumbent: Incumbent) -> list[Found]:
        return paths_in(self.space, request, incumbent)

    def survey(self, request: Request) -> Survey:
        return self.space.survey(request.start, request.goal, RouteOptions())

    def flows(self, request: Request, deadline: Deadline) -> Flows:
        return self.space.flows(*request.ends, deadline)


prepare = RegionScene
