"""The image of a ROS map, as the greys that ROS's map servers see in it."""

import io
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gcsplan import limits
from gcsplan.arrays import Bools, Floats
from gcsplan.errors import InputError
from gcsplan.files import read_bytes

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_LUMA = (306, 601, 117)  # Rec. 601 in 1024ths, as GraphicsMagick has it
_WHITE = 65535
_PNG_DEPTH_AND_TYPE = slice(24, 26)
_TIFF_BITS, _TIFF_PHOTOMETRIC, _TIFF_ORIENTATION = 258, 262, 274


@dataclass(frozen=True, eq=False)
class Reading:
    """Each pixel's level, and each level's grey from 0 to 255."""

    levels: NDArray[Any]
    greys: Floats


def read_image(file: Path) -> tuple[list[Reading], Bools]:
    """The readings of an image, and which pixels are not opaque.

    A colour image has two: the mean of the channels (ROS 1, and nav2 up to Iron) and the luma
    (nav2 since Jazzy).
    """
    from PIL import Image, UnidentifiedImageError

    data = read_bytes(file, 4 * limits.MAX_MAP_PIXELS)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _readings(*_channels(data))
    except InputError as error:
        cause = error.cause
    except Image.DecompressionBombError:
        cause = f"the image has more than the limit of {limits.MAX_MAP_PIXELS:,} map pixels"
    except UnidentifiedImageError:
        cause = "this is not a PGM, PNG, BMP, JPEG, TIFF or GIF image"
    except MemoryError:
        raise
    except Exception as error:  # Pillow's decoders raise errors of many kinds
        cause = f"the image is cut off or damaged ({error})"
    raise InputError(cause, file=os.fspath(file))


def _readings(channels: NDArray[Any], white: int) -> tuple[list[Reading], Bools]:
    """From grey or red, green and blue, either of which alpha may follow."""
    transparent = np.zeros((1, 1), dtype=bool)
    if channels.shape[2] in (2, 4):
        channels, transparent = channels[..., :-1], channels[..., -1] < white
    first = channels[..., 0]
    if all((channels[..., k] == first).all() for k in range(1, channels.shape[2])):
        return [Reading(first, np.arange(white + 1) * 255 / white)], transparent
    mean = Reading(channels.sum(axis=2, dtype=np.uint32), np.arange(3 * white + 1) * 85 / white)
    luma = sum(channels[..., k] * np.uint32(share) for k, share in enumerate(_LUMA))
    levels = np.asarray(luma) * np.uint32(_WHITE // white) >> 10
    return [mean, Reading(levels, np.arange(_WHITE + 1) / 257)], transparent


def _channels(data: bytes) -> tuple[NDArray[Any], int]:
    """The samples, of shape (rows, columns, 1 to 4), and the value of white."""
    image = _opened(data)
    limits.enforce(image.width * image.height, limits.MAX_MAP_PIXELS, "map pixels")
    tags = getattr(image, "tag_v2", {})
    if image.mode == "F" or (image.mode == "I" and image.format == "TIFF"):
        raise InputError("the pixels are signed or of 32 bits; save the map with 8-bit greys")
    if tags.get(_TIFF_ORIENTATION, 1) != 1:
        raise InputError("programs disagree on a TIFF's orientation tag; save the map as PNG")
    depth, kind = data[_PNG_DEPTH_AND_TYPE] if image.format == "PNG" else (8, None)
    image.load()
    key, white = image.info.get("transparency"), 255
    if image.mode.startswith("I"):
        white = 2 ** tags.get(_TIFF_BITS, [16])[0] - 1
        channels = np.asarray(image).astype(np.uint16)[..., None]
        if tags.get(_TIFF_PHOTOMETRIC) == 0:  # Pillow inverts only images of up to 8 bits
            channels = white - channels
    elif depth == 16:
        channels, white = _deep_colours(data, np.asarray(image), grey=kind == 4), _WHITE
    elif image.mode in ("1", "L"):
        channels = np.asarray(image.convert("L"))[..., None]
        if key is not None and key < 2**depth:  # Pillow stretches the greys, but not this one
            key *= 255 // (2**depth - 1)
    else:
        return np.asarray(image.convert("RGBA")), white
    if key is not None:
        alpha = (channels != key).any(axis=2, keepdims=True) * channels.dtype.type(white)
        channels = np.concatenate([channels, alpha], axis=2)
    return channels, white


def _opened(data: bytes) -> Any:
    from PIL import Image

    return Image.open(io.BytesIO(data), formats=_FORMATS)


def _deep_colours(data: bytes, high: NDArray[Any], grey: bool) -> NDArray[Any]:
    """The whole samples of a 16-bit PNG of several channels, whose `high` bytes Pillow gives."""
    image = _opened(data)
    [tile] = image.tile
    image.tile = [tile._replace(args="RGBA" if grey else f"{image.mode};16L")]
    other = np.asarray(image)
    return other.view(">u2") if grey else high.astype(np.uint16) << 8 | other
