"""The kinds of scene, as files hold them. Each is a module here with a `KIND`."""

import functools
from importlib import import_module

from gcsplan.scene.kinds.kind import FileKind

# A scene is of the first kind whose key it has.
KINDS = ("regions", "robot", "world", "graph", "control")


@functools.cache
def file_kind(name: str) -> FileKind:
    """Loaded when first asked for, since a scene should not pay for the other kinds' imports."""
    kind: FileKind = import_module(f"gcsplan.scene.kinds.{name}").KIND
    return kind
