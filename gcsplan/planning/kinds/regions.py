"""Queries on scenes that list their regions."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.contact import Contact
from gcsplan.planning.metric import metric_of
from gcsplan.planning.near_misses import (
    ends_inside,
    survey_forgiving_noise,
    warn_of_open_seams,
)
from gcsplan.planning.paths import Found, paths_in
from gcsplan.planning.query import MOTION_KEYS, Options, Query
from gcsplan.planning.scene_kind import Flows, MotionSpace
from gcsplan.regions.containment import first_stray
from gcsplan.regions.region_space import RegionSpace
from gcsplan.regions.route import Route
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Segment


class RegionScene(MotionSpace):
    accepts = MOTION_KEYS | {"avoid", "sequence"}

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

    def posed(self, query: Query, is_replan: bool) -> tuple[Query, str]:
        return ends_inside(self.space, self.scene.axes, query)

    def paths(self, query: Query, options: Options, deadline: Deadline) -> list[Found]:
        return paths_in(self.space, query, options, deadline)

    def regions(self, query: Query, deadline: Deadline) -> RegionSpace | None:
        return self.space

    def along(self, line: Floats, query: Query, deadline: Deadline) -> Route | None:
        from gcsplan.regions.straight_lines import route_along

        return route_along(self.space, line, query.numbered(self.space.names))

    def first_contact(self, segments: Sequence[Segment], query: Query) -> Contact | None:
        curves, names = zip(*((each.control_points, each.region) for each in segments), strict=True)
        stray = first_stray(self.space, curves, names, query.numbered(self.space.names))
        return stray and Contact(*stray[:2], ("the border of the regions",), stray[2])

    def survey(self, query: Query) -> Survey:
        return survey_forgiving_noise(self.space, self.scene.axes, query)

    def flows(self, query: Query, deadline: Deadline) -> Flows:
        return self.space.flows(*query.ends, deadline)


prepare = RegionScene
