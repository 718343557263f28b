"""ROS occupancy maps and MovingAI maps."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Bools
from gcsplan.errors import InputError, suggestion
from gcsplan.files import FilePath, read_text
from gcsplan.freespace.readers.addresses import local_file, resolve_address
from gcsplan.freespace.readers.grid import GridMap
from gcsplan.freespace.readers.map_images import Reading, read_image

_IMAGE_SUFFIXES = (".pgm", ".ppm", ".pbm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
_MODES = ("trinary", "scale", "raw")
_TRUTHS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
_UNKNOWN_GREY = 205  # what ROS's map savers write for unexplored cells
_LARGEST_DESCRIPTION = 100_000


def load_map(path: FilePath) -> GridMap:
    """A MovingAI map if the name ends in .map, and otherwise a ROS map from its YAML file."""
    file = local_file(path)
    try:
        if file.suffix.lower() in _IMAGE_SUFFIXES:
            raise InputError("an image has no scale or origin; name the map's YAML file instead")
        grid = _moving_ai(file) if file.suffix.lower() == ".map" else _ros(file)
    except InputError as error:
        error.file = error.file or os.fspath(path)
        raise
    grid._file = file.absolute()
    return grid


def _moving_ai(file: Path) -> GridMap:
    text = read_text(file, 2 * limits.MAX_MAP_PIXELS)
    end = re.search(r"(?im)^[ \t]*map[ \t]*\n", text[:1000])
    header = text[: end.end()] if end else ""
    sizes = dict(re.findall(r"(height|width)[ \t]+([0-9]{1,18})\s", header.lower()))
    if len(sizes) != 2 or min(map(int, sizes.values())) < 1:
        raise InputError(
            "a MovingAI map begins with the lines 'type octile', 'height H', 'width W' and 'map'"
        )
    height, width, first_line = int(sizes["height"]), int(sizes["width"]), header.count("\n") + 1
    limits.enforce(height * width, limits.MAX_MAP_PIXELS, "map cells")
    rows = text[len(header) :].split(maxsplit=height)
    if len(rows) != height:
        found = f"only {len(rows)} rows; is it cut off?" if len(rows) < height else "more rows"
        raise InputError(f"the height is {height}, but the file has {found}")
    for index, row in enumerate(rows):
        if len(row) != width:
            cause = f"the width is {width}, but this row has {len(row)} cells"
            raise InputError(cause, line=first_line + index)
    letters = "".join(rows)
    if odd := re.search(r"[^.@A-Za-z]", letters):
        cause = f"{odd[0]!r} is no terrain; use . for free cells and @ for blocked ones"
        raise InputError(cause, line=first_line + odd.start() // width)
    blocked = np.ones(128, dtype=bool)
    blocked[list(b".GSgs")] = False
    cells = np.frombuffer(letters.encode(), np.uint8).reshape(height, width)
    return GridMap(blocked[cells])


def _ros(file: Path) -> GridMap:
    fields, lines = _description(read_text(file, _LARGEST_DESCRIPTION))
    try:
        return _ros_grid(file, fields)
    except InputError as error:
        if error.key:
            error.item, error.line = str(error.key[0]), lines.get(str(error.key[0]))
        raise


def _description(text: str) -> tuple[dict[str, Any], dict[str, int]]:
    """Each top-level key's word or list of words, and its line."""
    import yaml

    try:
        # OpenCV heads its YAML files with a directive that is not YAML.
        text = re.sub(r"^%YAML:.*", "", text).replace("\t", " ").replace(":\xa0", ": ")
        top = yaml.compose(text, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        cause = f"this is not valid YAML: {getattr(error, 'problem', None) or 'it cannot be read'}"
        raise InputError(cause, line=mark.line + 1 if mark else None) from None
    if not isinstance(top, yaml.MappingNode):
        raise InputError("a ROS map's YAML file has keys such as image, resolution and origin")
    fields: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for key, value in top.value:
        if not isinstance(key, yaml.ScalarNode):
            continue
        name, line = key.value.lower(), key.start_mark.line + 1
        if name in fields:
            raise InputError(f"{name!r} repeats the key on line {lines[name]}", line=line)
        entries = value.value if isinstance(value, yaml.SequenceNode) else [value]
        words = [each.value if isinstance(each, yaml.ScalarNode) else "…" for each in entries]
        fields[name] = words if isinstance(value, yaml.SequenceNode) else words[0]
        lines[name] = line
    return fields, lines


def _ros_grid(file: Path, fields: dict[str, Any]) -> GridMap:
    for key in ("image", "resolution", "origin", "occupied_thresh", "free_thresh"):
        if not fields.get(key):
            raise InputError(f"{key!r} is missing from this ROS map")
    resolution = _number(fields["resolution"], "resolution")
    if not isinstance(fields["origin"], list) or len(fields["origin"]) != 3:
        raise InputError("expected three numbers, [x, y, yaw]", ("origin",))
    origin = [_number(word, "origin") for word in fields["origin"]]
    free, occupied = (_threshold(fields, key) for key in ("free_thresh", "occupied_thresh"))
    mode = _word(fields, "mode", _MODES, "trinary")
    negate = _TRUTHS[_word(fields, "negate", tuple(_TRUTHS), "0")]
    if not isinstance(fields["image"], str):
        raise InputError("expected the name of an image file", ("image",))
    try:
        image = resolve_address(fields["image"], file.parent)
    except InputError as error:
        raise InputError(error.cause, ("image",)) from None
    readings, transparent = read_image(image)
    verdicts = [_verdicts(each, mode, negate, free, occupied) for each in readings]
    is_free, is_occupied = np.all([each[0] for each in verdicts], axis=0), verdicts[0][1]
    blocked = ~is_free | transparent
    if blocked.all():
        raise InputError("no cell of this map is free; check negate, mode and free_thresh")
    if count := np.count_nonzero((verdicts[0][0] != verdicts[-1][0]) & ~transparent):
        warnings.warn(
            f"{file}: {count:,} coloured cells are free in some versions of ROS and not in others, "
            "so they are blocked; save the map in greys to decide them",
            stacklevel=2,
        )
    unexplored = (readings[0].greys == _UNKNOWN_GREY)[readings[0].levels]
    if count := np.count_nonzero(unexplored & ~blocked):
        warnings.warn(
            f"{file}: free_thresh {free:g} makes {count:,} unknown cells (grey {_UNKNOWN_GREY}) "
            "free, so paths may cross them; set it to 0.196 to block them",
            stacklevel=2,
        )
    if origin[2]:
        warnings.warn(
            f"{file}: the origin's yaw of {origin[2]:g} is applied here, "
            "but nav2's costmap and AMCL ignore it",
            stacklevel=2,
        )
    grid = GridMap(blocked[::-1], resolution, origin)
    grid._unknown = (blocked & (~is_occupied | transparent))[::-1]
    return grid


def _verdicts(
    reading: Reading, mode: str, negate: bool, free: float, occupied: float
) -> tuple[Bools, Bools]:
    """Which pixels are free, and which occupied. nav2 cuts greys to whole numbers or rounds them,
    by its version, so the less free of the two is taken."""
    greys = reading.greys
    if mode == "raw":
        occupancy = np.where(greys <= 100, np.ceil(greys) / 100, np.nan)
    else:
        occupancy = np.ceil(greys) / 255 if negate else 1 - np.floor(greys) / 255
    is_occupied = occupancy > occupied
    is_free = ((occupancy < free) | (occupancy == 0)) & ~is_occupied
    return is_free[reading.levels], is_occupied[reading.levels]


def _number(word: Any, key: str) -> float:
    try:
        return float(word)
    except (TypeError, ValueError):
        cause = f"{str(word)[:40]!r} is not a number; write one such as 0.05, with a decimal point"
        raise InputError(cause, (key,)) from None


def _threshold(fields: dict[str, Any], key: str) -> float:
    value = _number(fields[key], key)
    if not 0 <= value <= 1:
        raise InputError(f"{value:g} is not between 0 and 1", (key,))
    return value


def _word(fields: dict[str, Any], key: str, choices: tuple[str, ...], default: str) -> str:
    word = str(fields.get(key) or default).lower()
    if word not in choices:
        raise InputError(f"{word[:40]!r} is not known; {suggestion(word, choices)}", (key,))
    return word
