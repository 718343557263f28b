"""Scene graphs: nodes that hold faces and other nodes, each of which may be used many times."""

import graphlib
import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.readers.mesh_text import damaged, limit_faces

Key = TypeVar("Key", bound=Hashable)

_LAST_ROW_NOISE = 1e-5  # of 1; exporters work in single precision


@dataclass(frozen=True)
class Part(Generic[Key]):
    """A node's own `triangles` (n, 3, 3) and its `children`.

    `placements` gives a 4 × 4 matrix for each of its `copies` in the parent's frame. It is asked
    only of nodes with faces below them, so that a camera's or a light's cannot spoil a file.
    """

    children: Sequence[Key] = ()
    triangles: Floats | None = None
    placements: Callable[[], Floats] = lambda: np.eye(4)
    copies: int = 1


def assembled(root: Key, part_of: Callable[[Key], Part[Key]]) -> Floats:
    """All triangles in the root's parent's frame. They are counted before any is copied."""
    parts: dict[Key, Part[Key]] = {}
    waiting, held = [root], 0
    while waiting:
        if (key := waiting.pop()) not in parts:
            parts[key] = part = part_of(key)
            waiting += reversed(part.children)
            limit_faces(held := held + _own_count(part))
    sorter = graphlib.TopologicalSorter({root: []})
    for key, part in parts.items():
        for child in part.children:
            sorter.add(child, key)
    try:
        downward = [*sorter.static_order()]
    except graphlib.CycleError:
        raise damaged("a node contains itself") from None
    counts: dict[Key, int] = {}
    for key in reversed(downward):
        part = parts[key]
        counts[key] = part.copies * (_own_count(part) + sum(counts[k] for k in part.children))
        limit_faces(counts[key])
    frames: dict[Key, list[Floats]] = {root: [np.eye(4)[None]]}
    placed: dict[Key, Floats] = {}
    for key in downward:
        if counts[key] and key in frames:
            part, above = parts[key], np.concatenate(frames.pop(key))
            matrices = (above[:, None] @ part.placements().reshape(-1, 4, 4)).reshape(-1, 4, 4)
            for child in part.children:
                frames.setdefault(child, []).append(matrices)
            if part.triangles is not None:
                placed[key] = _moved(part.triangles, matrices)
    return np.concatenate([np.zeros((0, 3, 3)), *(placed[key] for key in parts if key in placed)])


def _own_count(part: Part[Key]) -> int:
    return 0 if part.triangles is None else len(part.triangles)


def _moved(triangles: Floats, matrices: Floats) -> Floats:
    linear = matrices[:, :3, :3]
    points = triangles.reshape(-1, 3) @ linear.transpose(0, 2, 1) + matrices[:, None, :3, 3]
    copies = points.reshape(len(matrices), -1, 3, 3)
    # A mirror turns faces inside out, which would make a cavity of a solid inside another.
    mirrored = np.linalg.det(linear) < 0
    copies[mirrored] = copies[mirrored, :, ::-1]
    return np.asarray(copies.reshape(-1, 3, 3))


def affine(matrix: Floats) -> Floats:
    """A file's 4 × 4 matrices, if they keep parallel lines parallel."""
    if not np.allclose(matrix[..., 3, :], [0, 0, 0, 1], rtol=0, atol=_LAST_ROW_NOISE):
        raise damaged("a matrix's last row is not 0 0 0 1; are its rows and columns swapped?")
    return np.concatenate([matrix[..., :3, :], 0 * matrix[..., 3:, :] + [0, 0, 0, 1]], axis=-2)


def warn_of_unplaced(meshes: Sequence[object]) -> None:
    """`meshes` are the names of those that a file defines, but does not put in its scene."""
    if meshes:
        listed = ", ".join(f"{name!r:.40}" for name in meshes[:5]) + (", …" if meshes[5:] else "")
        cause = f"its default scene does not place these meshes, so they are no obstacles: {listed}"
        warnings.warn(cause, stacklevel=2)
