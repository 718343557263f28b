"""How each kind of scene answers a query. Each is a module here with a `prepare`."""

from collections.abc import Callable
from importlib import import_module

from gcsplan.deadline import Deadline
from gcsplan.planning.scene_kind import SceneKind
from gcsplan.scene.model import Scene


def prepared(scene: Scene, progress: Callable[[float], object], deadline: Deadline) -> SceneKind:
    """Only the scene's own kind is imported. What the deadline cuts short is left to a query."""
    name = "periodic_world" if scene.kind == "world" and scene.periodic else scene.kind
    module = import_module(f"gcsplan.planning.kinds.{name}")
    kind: SceneKind = module.prepare(scene, progress, deadline)
    return kind
