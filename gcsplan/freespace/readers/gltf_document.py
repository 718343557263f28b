"""The JSON and the buffers of a glTF 2.0 file, and the arrays that its accessors describe."""

import base64
import json
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote_to_bytes

import numpy as np
from numpy.typing import NDArray

from gcsplan import limits
from gcsplan.errors import InputError
from gcsplan.files import read_bytes
from gcsplan.freespace.readers.addresses import resolve_address
from gcsplan.freespace.readers.mesh_text import damaged, refuse_converted_line_ends

Json = dict[str, Any]

_COMPONENTS = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_VERSION_1 = "only glTF 2.0 is read, and this is version {}; export it again"


class GltfDocument:
    """A .glb or .gltf file that lies in `folder`. `top` is its JSON."""

    def __init__(self, data: bytes, folder: Path) -> None:
        text, self._chunk = _chunks(data) if data.startswith(b"glTF") else (data, None)
        try:
            self.top: Json = json.loads(text.rstrip(b"\0") if text is not data else text)
        except json.JSONDecodeError as error:
            raise damaged(f"it is not JSON ({error.msg})", error.lineno) from None
        asset = self.top.get("asset", {})
        if str(version := asset.get("version", "2.0")).partition(".")[0] != "2":
            raise InputError(_VERSION_1.format(version))
        if str(version := asset.get("minVersion", "2.0")) != "2.0":
            raise InputError(_VERSION_1.format(version))
        self._folder = folder
        self._buffers: dict[int, bytes] = {}

    def item(self, kind: str, index: Any) -> Json:
        """An entry of one of the lists at the top, such as "nodes"."""
        items = self.top.get(kind, ())
        if type(index) is not int or not 0 <= index < len(items):
            raise damaged(f"it names {kind}[{index!r:.20}], but lists {len(items)}")
        return dict(items[index])

    def array(self, index: Any, shape: str, may_be_zero: bool = False) -> NDArray[Any]:
        """An accessor's values, of shape (count, width), with sparse ones put in.

        Normalised integers become floats, by section 3.11 of the specification.
        """
        accessor = self.item("accessors", index)
        count, kind = accessor["count"], np.dtype(_COMPONENTS[accessor["componentType"]])
        limits.enforce(count, 3 * limits.MAX_MESH_FACES, "mesh vertices")
        if accessor["type"] != shape:
            raise damaged(f"accessors[{index}] is of type {accessor['type']:.20}, not {shape}")
        if "bufferView" in accessor:
            values = self._view(accessor, count, _WIDTHS[shape], kind)
        elif "sparse" in accessor or may_be_zero:
            values = np.zeros((count, _WIDTHS[shape]), kind)
        else:
            used = ", ".join(self.top.get("extensionsUsed", ()))
            advice = f"; export without the extension that holds it ({used})" if used else ""
            raise InputError(f"accessors[{index}] has no data{advice}")
        if sparse := accessor.get("sparse"):
            place_kind = np.dtype(_COMPONENTS[sparse["indices"]["componentType"]])
            places = self._view(sparse["indices"], sparse["count"], 1, place_kind)[:, 0]
            if len(places) and not 0 <= places.min() <= places.max() < count:
                raise damaged(f"accessors[{index}] has a sparse value past its end")
            values = values.copy()
            values[places] = self._view(sparse["values"], len(places), _WIDTHS[shape], kind)
        if accessor.get("normalized") and kind.kind != "f":
            return np.asarray(np.maximum(values / float(np.iinfo(kind).max), -1.0))
        return values.astype(float if kind.kind == "f" else np.intp)

    def _view(self, user: Json, count: int, width: int, kind: np.dtype[Any]) -> NDArray[Any]:
        index = user["bufferView"]
        view, size = self.item("bufferViews", index), width * kind.itemsize
        buffer, first, length = self._buffer(view), view.get("byteOffset", 0), view["byteLength"]
        offset, stride = user.get("byteOffset", 0), view.get("byteStride") or size
        if min(first, offset, count) < 0 or stride < size or first + length > len(buffer):
            raise damaged(f"bufferViews[{index}] does not fit its buffer")
        if count and offset + (count - 1) * stride + size > length:
            raise damaged(f"bufferViews[{index}] is too short for {count:,} values")
        return np.ndarray((count, width), kind, buffer, first + offset, (stride, kind.itemsize))

    def _buffer(self, view: Json) -> bytes:
        index = view["buffer"]
        entry = self.item("buffers", index)
        if index not in self._buffers:
            if "uri" in entry:
                data = self._fetched(entry["uri"])
            elif index == 0 and self._chunk is not None and "extensions" not in entry:
                data = self._chunk
            elif packing := ", ".join(view.get("extensions", ())):
                raise InputError(f"the glTF extension {packing} is not read; export without it")
            else:
                raise damaged(f"buffers[{index}] has no data")
            if len(data) < (length := entry["byteLength"]):
                raise damaged(f"buffers[{index}] should have {length:,} bytes, not {len(data):,}")
            self._buffers[index] = data
        return self._buffers[index]

    def _fetched(self, uri: str) -> bytes:
        if uri[:5].lower() == "data:":
            form, _, content = uri.partition(",")
            data = unquote_to_bytes(content)
            return base64.b64decode(data + b"==") if form.endswith(";base64") else data
        file = resolve_address(uri if "://" in uri else f"file://{uri}", self._folder)
        try:
            return read_bytes(file, limits.MAX_MESH_BYTES)
        except InputError as error:
            raise InputError(f"its buffer {error}") from None


def _chunks(data: bytes) -> tuple[bytes, bytes | None]:
    """The JSON of a GLB file, and its binary chunk."""
    version, size = struct.unpack_from("<II", data.ljust(12), 4)
    if version != 2:
        raise InputError(_VERSION_1.format(version))
    if len(data) < size:
        raise damaged(f"it should have {size:,} bytes, not {len(data):,}")
    refuse_converted_line_ends(data, size)
    chunks: dict[bytes, bytes] = {}
    offset = 12
    while offset + 8 <= size and b"BIN\0" not in chunks:
        length, kind = struct.unpack_from("<I4s", data, offset)
        chunks.setdefault(kind, data[offset + 8 : offset + 8 + length])
        offset += 8 + length
    if b"JSON" not in chunks:
        raise damaged("it has no JSON chunk")
    return chunks[b"JSON"], chunks.get(b"BIN\0")
