"""How each kind of scene answers a request. Each is a module here with a `prepare`."""

from collections.abc import Callable
from importlib import import_module
from typing import Protocol

from gcsplan.deadline import Deadline
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import Request
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene

Flows = dict[tuple[str, str], float]


class SceneKind(Protocol):
    """A prepared scene. Threads may share one, and it can be pickled."""

    accepts: frozenset[str]  # of `Request.asked`; the Planner refuses the others

    def plans(self, request: Request, incumbent: Incumbent) -> list[Plan]:
        """One for each route asked for, or a single one that says why there is none."""

    def survey(self, request: Request) -> Survey: ...

    def flows(self, request: Request, deadline: Deadline) -> Flows: ...


def prepared(scene: Scene, progress: Callable[[float], object], deadline: Deadline) -> SceneKind:
    """Only the scene's own kind is imported. What the deadline cuts short is left to a query."""
    name = "periodic_world" if scene.kind == "world" and scene.periodic else scene.kind
    module = import_module(f"gcsplan.planning.kinds.{name}")
    kind: SceneKind = module.prepare(scene, progress, deadline)
    return kind
