"""ROS occupancy maps and MovingAI maps."""

import io
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Bools, Floats
from gcsplan.errors import InputError, suggestion
from gcsplan.files import FilePath, read_bytes, read_text
from gcsplan.freespace.readers.grid import GridMap

_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_IMAGE_SUFFIXES = (".pgm", ".ppm", ".pbm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
_MODES = ("trinary", "scale", "raw")
_TRUTHS = {"0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
_UNKNOWN_GREY = 205  # what ROS's map savers write for unexplored cells
_LARGEST_DESCRIPTION = 100_000


def load_map(path: FilePath) -> GridMap:
    """A MovingAI map if the name ends in .map, and otherwise a ROS map from its YAML file."""
    file = Path(path)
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
    levels, greys, transparent = _pixels(file.parent / fields["image"].replace("\\", "/"))
    if mode == "raw":
        occupancy = np.where(greys <= 100, greys / 100, np.nan)
    else:
        occupancy = greys / 255 if negate else 1 - greys / 255
    is_occupied = occupancy > occupied
    is_free = ((occupancy < free) | (occupancy == 0)) & ~is_occupied
    blocked = ~is_free[levels] | transparent
    if blocked.all():
        raise InputError("no cell of this map is free; check negate, mode and free_thresh")
    unexplored = is_free & (greys == _UNKNOWN_GREY)
    if unexplored.any() and (count := np.count_nonzero(unexplored[levels] & ~blocked)):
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
    grid._unknown = (blocked & (~is_occupied[levels] | transparent))[::-1]
    return grid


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


def _pixels(file: Path) -> tuple[Any, Floats, Bools]:
    """Each pixel's level, each level's grey from 0 to 255, and which pixels are not opaque."""
    from PIL import Image, UnidentifiedImageError

    data = read_bytes(file, 4 * limits.MAX_MAP_PIXELS)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = Image.open(io.BytesIO(data), formats=_IMAGE_FORMATS)
            limits.enforce(image.width * image.height, limits.MAX_MAP_PIXELS, "map pixels")
            image.load()
            return _levels(image)
    except InputError as error:
        cause = error.cause
    except Image.DecompressionBombError:
        cause = f"the image has more than the limit of {limits.MAX_MAP_PIXELS:,} map pixels"
    except UnidentifiedImageError:
        cause = "this is not a PGM, PNG, BMP, JPEG, TIFF or GIF image"
    except Exception as error:  # Pillow's decoders raise errors of many kinds
        cause = f"the image is cut off or damaged ({error})"
    raise InputError(cause, file=os.fspath(file))


def _levels(image: Any) -> tuple[Any, Floats, Bools]:
    opaque = np.zeros((1, 1), dtype=bool)
    if image.mode == "F":
        raise InputError("the pixels are floating-point numbers; save the map with 8-bit greys")
    if image.mode.startswith("I"):
        return np.asarray(image).clip(0, 65535), np.arange(65536) / 257, opaque
    if image.mode in ("1", "L") and "transparency" not in image.info:
        return np.asarray(image.convert("L")), np.arange(256.0), opaque
    colours = np.asarray(image.convert("RGBA"))
    return colours[..., :3].sum(axis=2, dtype=np.uint16), np.arange(766) / 3, colours[..., 3] < 255
