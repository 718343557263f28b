"""Scenes that list their convex regions."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from gcsplan import limits
from gcsplan.geometry import ConvexSet
from gcsplan.scene.drake_regions import DRAKE_REGIONS
from gcsplan.scene.kinds.kind import FileKind
from gcsplan.scene.sets import (
    SET,
    set_document,
)
from gcsplan.scene.steps_section import VEHICLE_JOBS
from gcsplan.scene.values import (
    either,
    is_list,
    list_of,
)

if TYPE_CHECKING:
    from gcsplan.scene.model import Scene


class _Regions(FileKind):
    section = either(is_list, list_of(SET, 1, limits.MAX_REGIONS), DRAKE_REGIONS).about(
        "The convex sets that make up free space, or a Drake IRIS file of them."
    )
    job_format = VEHICLE_JOBS
    keys = (
        "steps",
        "start",
        "goal",
        "cost",
        "connections",
        "weights",
        "axes",
        "periodic",
        "trajectory",
    )

    def document(self, scene: Scene, folder: Path) -> Any:
        return [set_document(region) for region in scene.regions or ()]

    def dimension(self, scene: Scene) -> int:
        assert scene.regions is not None
        return scene.regions[0].dimension

    def sets(self, scene: Scene) -> dict[str, ConvexSet]:
        return dict(zip(scene.names, scene.regions or (), strict=True))


KIND = _Regions()
