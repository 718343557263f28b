"""Point clouds from files, whose kind is told by how they begin."""

import codecs
import io
import math
import re
import warnings

import numpy as np
from numpy.typing import ArrayLike

from gcsplan import limits
from gcsplan.arrays import LARGEST_NUMBER, Floats
from gcsplan.errors import InputError
from gcsplan.files import FilePath, read_text
from gcsplan.freespace.readers.cloud_text import table_points
from gcsplan.freespace.readers.pcd_files import pcd_points
from gcsplan.freespace.readers.ply_files import ply_elements
from gcsplan.freespace.readers.sensor_files import (
    CUT_OFF,
    MAX_POINTS,
    MAX_SENSOR_BYTES,
    sensor_file,
)

_PCD_START = rb"(\s*#[^\n]*\n)*\s*(# \.PCD|(VERSION|FIELDS|COLUMNS)[ \t])"
_LONGEST_PLY_HEADER = 100_000
_POINTS_AT_A_TIME = 1_000_000


def load_points(path: FilePath) -> Floats:
    """The points (n, 3) of a PCD, PLY, NPY, LAS, LAZ or text file, or (n, 2) if it has no z."""
    with sensor_file(path) as data, np.errstate(invalid="ignore"):
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            data = read_text(path, MAX_SENSOR_BYTES).encode()
        start = data[:2000].removeprefix(codecs.BOM_UTF8)
        if start.startswith(b"# Octomap"):
            raise InputError("this is an OctoMap; give it as an octomap, not as a cloud")
        if start.startswith(b"\x93NUMPY"):
            return measured_points(_npy_array(data))
        if start.startswith(b"LASF"):
            return measured_points(_las_points(data))
        if re.match(rb"ply\s", start):
            return measured_points(_ply_points(data))
        if start.startswith(b"# .PCD") or re.match(_PCD_START, start):
            return measured_points(pcd_points(data))
        if str(path).lower().endswith((".pcd", ".ply", ".npy", ".las", ".laz")):
            raise InputError(f"it does not begin as a {str(path)[-3:].upper()} file does", line=1)
        del data
        return measured_points(table_points(read_text(path, MAX_SENSOR_BYTES)))


def measured_points(given: ArrayLike) -> Floats:
    """A copy (n, 2 or 3) in double precision, less the points with a NaN or an infinity.

    The array may have fields x, y and z, more columns after those, or a depth image's two axes.
    """
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        array = np.array(None)
    if {"x", "y"} <= set(names := array.dtype.names or ()):
        array = np.stack([array[name].ravel() for name in "xyz" if name in names], axis=1)
    if array.shape == (0,):
        array = np.zeros((0, 3))
    if array.ndim not in (2, 3) or array.shape[-1] < 2 or array.dtype.kind not in "iuf":
        raise InputError("points must be rows of numbers, each [x, y, z] or [x, y]", ("points",))
    if array.ndim == 2 and len(array) in (2, 3) and array.shape[1] > 16:
        cause = f"points has the shape {array.shape}; transpose it, so that a row is a point"
        raise InputError(cause, ("points",))
    limits.enforce(math.prod(array.shape[:-1]), MAX_POINTS, "points", ("points",))
    array = array[..., :3].reshape(-1, min(array.shape[-1], 3))
    finite = np.logical_and.reduce([np.isfinite(column) for column in array.T])
    if np.ma.is_masked(given) and not names:
        finite &= ~np.ma.getmaskarray(np.asanyarray(given))[..., :3].any(axis=-1).ravel()
    points = array.compress(finite, axis=0).astype(float, copy=False)
    if len(points) and max(points.max(), -points.min()) > LARGEST_NUMBER:
        raise InputError(f"a coordinate is larger than {LARGEST_NUMBER:g}", ("points",))
    return points


def _ply_points(data: bytes) -> Floats:
    for count in re.findall(rb"(?i)element\s+vertex\s+(\d{1,30})", data[:_LONGEST_PLY_HEADER]):
        limits.enforce(int(count), MAX_POINTS, "points")
    elements = ply_elements(data)
    columns = [elements.get("vertex", {}).get(axis) for axis in "xyz"]
    if not all(isinstance(each, np.ndarray) for each in columns[:2]):
        raise InputError("the file has no 'vertex' element with the properties x, y and z")
    if any(len(each[0]) for each in elements.get("face", {}).values() if isinstance(each, tuple)):
        warnings.warn(
            "this PLY file has faces, but a cloud takes only its vertices, so a path may cross "
            "the faces; give it as a mesh to avoid them",
            stacklevel=2,
        )
    return np.stack([each for each in columns if isinstance(each, np.ndarray)], 1, dtype=float)


def _npy_array(data: bytes) -> ArrayLike:
    """Read in place, so that nothing is allocated on the header's word and nothing is unpickled."""
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        is_first = npy.read_magic(stream)[0] == 1
        read = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, is_fortran, layout = read(stream)
    except Exception as error:  # the header is Python's syntax, whose errors are many
        raise InputError(f"{CUT_OFF} ({str(error)[:200]})") from None
    if layout.hasobject or not layout.itemsize or min(shape, default=0) < 0:
        raise InputError("the array must hold numbers, not Python objects")
    limits.enforce(math.prod(shape if layout.names else shape[:-1]), MAX_POINTS, "points")
    size, rest = math.prod(shape) * layout.itemsize, len(data) - stream.tell()
    if size != rest:
        raise InputError(f"{CUT_OFF}: its array takes {size:,} bytes, not {rest:,}")
    flat = np.frombuffer(data, layout, offset=stream.tell())
    return flat.reshape(shape, order="F" if is_fortran else "C")


def _las_points(data: bytes) -> Floats:
    try:
        import laspy
    except ImportError:
        raise InputError("LAS and LAZ files need: pip install 'gcsplan[las]'") from None
    try:
        with laspy.open(io.BytesIO(data), read_evlrs=False) as reader:
            header = reader.header
            limits.enforce(header.point_count, MAX_POINTS, "points")
            size = header.point_count * header.point_format.size
            limits.enforce(size, MAX_SENSOR_BYTES, "unpacked bytes")
            if header.are_points_compressed and not laspy.LazBackend.detect_available():
                raise InputError("LAZ files need: pip install 'gcsplan[las]'")
            if not header.are_points_compressed and len(data) < header.offset_to_point_data + size:
                raise InputError(f"{CUT_OFF}: it is too short for {header.point_count:,} points")
            chunks = reader.chunk_iterator(_POINTS_AT_A_TIME)
            parts = [np.column_stack([chunk.x, chunk.y, chunk.z]) for chunk in chunks]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the LAZ decoder is no Exception
        raise InputError(f"{CUT_OFF} ({str(error)[:200]})") from None
    points = np.concatenate([np.zeros((0, 3)), *parts])
    if len(points) != header.point_count:
        raise InputError(f"{CUT_OFF}: it has {len(points):,} points, not {header.point_count:,}")
    return points
