"""OctoMap's .bt and .ot files, which list the nodes of an octree depth first."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gcsplan import limits
from gcsplan.arrays import Bools, Ints, ragged_ranges
from gcsplan.errors import InputError
from gcsplan.files import FilePath
from gcsplan.freespace.readers.sensor_files import (
    CUT_OFF,
    MAX_OCTREE_NODES,
    sensor_file,
    whole_number,
)

Cells = NDArray[np.int32]
Bytes = NDArray[np.uint8]

# What a child is. These are the codes of a .bt file.
UNKNOWN, FREE, OCCUPIED, INNER = range(4)
DEPTH = 16
_BINARY, _FULL = b"# Octomap OcTree binary file", b"# Octomap OcTree file"
_NODE_BYTES = {"OcTree": 5, "OcTreeStamped": 5, "ColorOcTree": 8}
_CHILD_CORNERS = (np.arange(8)[:, None] >> np.arange(3) & 1).astype(np.int32)
_LONGEST_HEADER = 100_000
_RESOLUTIONS = 1e-9, 1e9


@dataclass(frozen=True)
class Octree:
    """Inner node k is the cube of `2 * halves[k]` cells from cell `corners[k]`.

    `children[k, x + 2 y + 4 z]` is what each eighth of it is. Cell (0, 0, 0) has its lower corner
    at the origin and a side of `resolution`.
    """

    resolution: float
    corners: Cells
    halves: Cells
    children: Bytes

    def leaves(self, state: int) -> tuple[Cells, Cells]:
        """The lower and upper corners (n, 3), in cells, of the leaves in this state."""
        node, child = np.nonzero(self.children == state)
        sides = self.halves[node, None]
        lower = self.corners[node] + sides * _CHILD_CORNERS[child]
        return lower, lower + sides

    def known_extent(self) -> tuple[Cells, Cells]:
        """The box, in cells, around all leaves that are free or occupied. Empty without any."""
        known = np.packbits((self.children == FREE) | (self.children == OCCUPIED), 1, "little")
        nodes = np.flatnonzero(known)
        if not len(nodes):
            return np.zeros(3, np.int32), np.zeros(3, np.int32)
        highs = np.packbits(_CHILD_CORNERS.T, 1, "little").T
        corners, halves = self.corners[nodes], self.halves[nodes, None]
        lower = corners + halves * (known[nodes] & ~highs == 0)
        upper = corners + halves + halves * (known[nodes] & highs != 0)
        return lower.min(axis=0), upper.max(axis=0)


def load_octree(path: FilePath) -> Octree:
    """The first line tells the two formats apart. A log-odds of 0 or more is occupied."""
    with sensor_file(path) as data:
        if not data.startswith((_BINARY, _FULL)):
            raise InputError(
                f"this is not an OctoMap, whose first line is {_BINARY.decode()!r} or "
                f"{_FULL.decode()!r}; OctoMap's convert_octree renews a file from before 2012",
                line=1,
            )
        kind, size, resolution, body = _header(data)
        if size == 0:
            if bytes(body).strip():
                raise InputError(f"{CUT_OFF}: its size is 0, but nodes follow")
            children = np.zeros((1, 8), np.uint8)
        elif data.startswith(_BINARY):
            children = _binary_children(body, size)
        else:
            children = _full_children(body, size, kind)
        return Octree(resolution, *_placed(children == INNER), children)


def _header(data: bytes) -> tuple[str, int, float, memoryview]:
    end = re.search(rb"(?m)^data[ \t]*\r?(\n|\Z)", data[:_LONGEST_HEADER])
    if end is None:
        raise InputError(f"{CUT_OFF}: its header does not end with a line 'data'")
    fields: dict[str, tuple[str, int]] = {}
    for line, text in enumerate(data[: end.start()].decode(errors="replace").split("\n"), 1):
        key, *values = text.split() or [""]
        if key in ("id", "size", "res") and values:
            fields[key] = values[0], line
    if missing := [key for key in ("id", "size", "res") if key not in fields]:
        raise InputError(f"the header has no line {missing[0]!r}")
    size = whole_number(fields["size"][0], "size", fields["size"][1])
    limits.enforce(size, MAX_OCTREE_NODES, "octree nodes")
    word, line = fields["res"]
    try:
        resolution = float(word)
    except ValueError:
        resolution = math.nan
    if not _RESOLUTIONS[0] <= resolution <= _RESOLUTIONS[1]:
        cause = f"res is {word[:40]!r}; it must be the side of a cell, such as 0.05"
        raise InputError(cause, line=line)
    return fields["id"][0], size, resolution, memoryview(data)[end.end() :]


def _binary_children(body: memoryview, size: int) -> Bytes:
    """Two bytes for each inner node, with two bits for each child."""
    words = np.frombuffer(body, "<u2", min(len(body) // 2, size))
    codes = (np.arange(256)[:, None] >> 2 * np.arange(4) & 3).astype(np.uint8)
    children = codes[words.view(np.uint8)].reshape(-1, 8)
    children = children[: _tree_length(_row_counts(children == INNER))]
    _check_size(1 + int(np.count_nonzero(children)), size, body[2 * len(children) :])
    return np.asarray(children)


def _full_children(body: memoryview, size: int, kind: str) -> Bytes:
    """For each node its log-odds first, and last a byte with a bit for each child."""
    if kind not in _NODE_BYTES:
        raise InputError(
            f"a tree of type {kind[:40]!r} is not read, only {', '.join(_NODE_BYTES)}; "
            "save it as a .bt file"
        )
    step = _NODE_BYTES[kind]
    layout = np.dtype([("odds", "<f4"), ("color", "u1", (step - 5,)), ("bits", "u1")])
    nodes = np.frombuffer(body, layout, min(len(body) // step, size))
    nodes = nodes[: _tree_length(np.bitwise_count(nodes["bits"]))]
    _check_size(len(nodes), size, body[step * len(nodes) :])
    if np.isnan(nodes["odds"][nodes["bits"] == 0]).any():
        raise InputError(f"{CUT_OFF}: a leaf's log-odds is not a number")
    states = np.where(nodes["odds"] >= 0, OCCUPIED, FREE).astype(np.uint8)
    if len(nodes) == 1:
        return states.repeat(8)[None]
    states[nodes["bits"] != 0] = INNER
    exists = np.unpackbits(nodes["bits"][states == INNER][:, None], 1, bitorder="little")
    exists[exists == 1] = states[_child_numbers(np.bitwise_count(nodes["bits"]))]
    return exists


def _check_size(count: int, size: int, rest: memoryview) -> None:
    if count != size:
        raise InputError(f"{CUT_OFF}: it has {count:,} nodes, but its header says {size:,}")
    if bytes(rest).strip(b" \r\n\0"):
        raise InputError(f"{CUT_OFF}: {len(rest):,} bytes follow the end of its tree")


def _row_counts(flags: Bools) -> Bytes:
    return np.asarray(np.bitwise_count(flags.view(np.uint64).ravel()))


def _tree_length(counts: Bytes) -> int:
    """How many nodes of a depth-first list, with these numbers of children, make up one tree."""
    ends = np.flatnonzero(np.cumsum(counts.astype(np.int8) - 1, dtype=np.int32) < 0)
    if not len(ends):
        raise InputError(f"{CUT_OFF}: its tree does not end where the file or its size does")
    return int(ends[0]) + 1


def _child_numbers(counts: Bytes) -> Ints:
    """The places in a depth-first list of the children of each node, node after node.

    A reader would keep a stack of the nodes to come. At each height of that stack, pushes and pops
    take turns, so sorting both by height pairs them up with no loop over the nodes.
    """
    steps = counts.astype(np.intp) - 1
    after = np.cumsum(steps)
    if after.max() > 7 * DEPTH:
        raise InputError(f"{CUT_OFF}: its tree is more than {DEPTH} levels deep")
    parents = np.flatnonzero(counts)
    pushes = -ragged_ranges(-after[parents], steps[parents] + 1)[0]
    numbers = np.empty(len(pushes), np.intp)
    pops = after[:-1].astype(np.uint8).argsort(kind="stable") + 1
    numbers[pushes.astype(np.uint8).argsort(kind="stable")] = pops
    return numbers


def _placed(is_inner: Bools) -> tuple[Cells, Cells]:
    """The corner and half the side of each inner node, level by level."""
    counts = _row_counts(is_inner)
    numbers, eighths = _child_numbers(counts), np.flatnonzero(is_inner) & 7
    firsts = np.cumsum(counts, dtype=np.intp) - counts
    corners, halves = np.empty((len(counts), 3), np.int32), np.empty(len(counts), np.int32)
    level = np.zeros(1, np.intp)
    corners[0] = -(2 ** (DEPTH - 1))
    for depth in range(DEPTH):
        halves[level] = half = 2 ** (DEPTH - 1 - depth)
        slots, parents = ragged_ranges(firsts[level], counts[level].astype(np.intp))
        corners[numbers[slots]] = corners[level[parents]] + half * _CHILD_CORNERS[eighths[slots]]
        level = numbers[slots]
    if len(level):
        raise InputError(f"{CUT_OFF}: its tree is more than {DEPTH} levels deep")
    return corners, halves
