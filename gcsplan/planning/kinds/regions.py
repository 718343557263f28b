"""Queries on scenes that list their regions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.planning.kinds import Flows
from gcsplan.planning.metric import metric_of
from gcsplan.planning.motion.motions import motions
from gcsplan.planning.motion.paths import Found, paths_in
from gcsplan.planning.near_misses import (
    plans_forgiving_noise,
    survey_forgiving_noise,
    warn_of_open_seams,
)
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import MOTION_FIELDS, Request
from gcsplan.regions.region_space import RegionSpace
from gcsplan.regions.route import Route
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
        warn_of_open_seams(self.space, scene.axes, pairs)

    def plans(self, request: Request, incumbent: Incumbent) -> list[Plan]:
        plans = partial(motions, self)
        return plans_forgiving_noise(plans, self.space, self.scene.axes, request, incumbent)

    def paths(self, request: Request, incumbent: Incumbent) -> list[Found]:
        return paths_in(self.space, request, incumbent)

    def regions(self, request: Request, deadline: Deadline) -> RegionSpace | None:
        return self.space

    def along(self, line: Floats, request: Request, deadline: Deadline) -> Route | None:
        from gcsplan.planning.motion.straight_lines import route_along

        return route_along(self.space, line, request.numbered(self.space.names))

    def is_free(self, curves: Sequence[Floats], request: Request, deadline: Deadline) -> bool:
        """A query adds no obstacles to listed regions."""
        return True

    def mended(
        self, route: Route, curves: Sequence[Floats], request: Request, deadline: Deadline
    ) -> Route | None:
        """Listed regions are free by definition."""
        return route

    def survey(self, request: Request) -> Survey:
        return survey_forgiving_noise(self.space, self.scene.axes, request)

    def flows(self, request: Request, deadline: Deadline) -> Flows:
        return self.space.flows(*request.ends, deadline)


prepare = RegionScene
