"""Small mesh files, written from the formats' specifications and with no library."""

import base64
import json
import struct

import numpy as np


def listed(numbers):
    return " ".join(map(repr, np.ravel(numbers).tolist()))


def obj_file(points, faces):
    rows = [f"v {listed(each)}" for each in points] + [f"f {listed(np.add(f, 1))}" for f in faces]
    return "\n".join(rows).encode()


def stl_file(points, faces):
    loops = ("".join(f"vertex {listed(points[k])}\n" for k in face) for face in faces)
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{each}endloop\nendfacet\n" for each in loops)
    return f"solid a\n{facets}endsolid a\n".encode()


def ply_file(points, faces, order="", element="face"):
    """With a colour before each face's list, and a second list after it."""
    form = {"": "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[order]
    header = f"""ply\nformat {form} 1.0\nelement {element} {len(faces)}\nproperty uchar red
        property list ushort int vertex_indices\nproperty list uchar float texcoord
        element vertex {len(points)}\nproperty double z\nproperty short label
        property double x\nproperty double y\nend_header\n"""
    rows = [(f"BH{len(f)}iB2f", [10, len(f), *f, 2, 0.5, 0.5]) for f in faces]
    rows += [("dhdd", [z, 7, x, y]) for x, y, z in np.asarray(points, float).tolist()]
    if order:
        return header.encode() + b"".join(struct.pack(order + form, *row) for form, row in rows)
    return (header + "\n".join(" ".join(map(str, row)) for _, row in rows)).encode()


def dae_faces(kind, faces, count=None):
    """Each corner has a normal's index before its own. A face of lists is an outline and holes."""

    def run(indices, tag="p"):
        return f"<{tag}>{' '.join(f'0 {each}' for each in indices)}</{tag}>"

    if kind in ("triangles", "polylist"):
        content = f"<vcount>{listed([len(each) for each in faces])}</vcount>" * (kind == "polylist")
        content += run([corner for face in faces for corner in face])
    else:
        content = "".join(
            f"<ph>{run(face[0])}{''.join(run(hole, 'h') for hole in face[1:])}</ph>"
            if np.ndim(face[0])
            else run(face)
            for face in faces
        )
    return f"""<{kind} count="{len(faces) if count is None else count}">
        <input semantic="NORMAL" source="#none" offset="0"/>
        <input semantic="VERTEX" source="#v" offset="1"/>{content}</{kind}>"""


def dae_file(points, primitives, node="", libraries=""):
    """The array has two spare numbers, then a spare column in the middle of each row."""
    values = [9, 9, *np.insert(np.asarray(points, float), 1, 9, axis=1).ravel()]
    return f"""<COLLADA xmlns="http://www.collada.org/2008/03/COLLADASchema" version="1.5.0">
    <library_geometries><geometry id="g"><mesh><source id="s">
      <float_array id="a" count="{len(values)}">{listed(values)}</float_array>
      <technique_common><accessor source="#a" count="{len(points)}" stride="4" offset="2">
      <param name="X"/><param/><param name="Y"/><param name="Z"/></accessor></technique_common>
      </source><vertices id="v"><input semantic="POSITION" source="#s"/></vertices>{primitives}
    </mesh></geometry></library_geometries>{libraries}
    <library_visual_scenes><visual_scene id="top">
      <node id="g">{node}<instance_geometry url="#g"/></node>
    </visual_scene></library_visual_scenes></COLLADA>""".encode()


class GltfWriter:
    """`top` is the JSON. Each method returns the index of what it adds."""

    def __init__(self, **top):
        self.top, self.buffer = {"asset": {"version": "2.0"}, **top}, b""

    def add(self, kind, **fields):
        self.top.setdefault(kind, []).append(fields)
        return len(self.top[kind]) - 1

    def view(self, data, **fields):
        place = {"byteOffset": len(self.buffer), "byteLength": len(data)}
        self.buffer += data + bytes(-len(data) % 4)
        return self.add("bufferViews", buffer=0, **place, **fields)

    def accessor(self, values, kind="f4", stored=True, **fields):
        """Stored after a spare row, with four spare bytes or more after each row."""
        rows = np.array(values, "<" + kind).reshape(len(values), -1)
        stride = 4 * (rows[0].nbytes // 4 + 2)
        if stored:
            data = b"".join(row.tobytes().ljust(stride, b"\x7f") for row in [rows[-1], *rows])
            fields |= {"bufferView": self.view(data, byteStride=stride), "byteOffset": stride}
        shape = {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}[rows.shape[1]]
        code = 5120 + ["i1", "u1", "i2", "u2", "i4", "u4", "f4"].index(kind)
        return self.add("accessors", componentType=code, type=shape, count=len(rows), **fields)

    def sparse(self, places, values, kind="f4"):
        return {
            "count": len(places),
            "indices": {"bufferView": self.view(bytes(places)), "componentType": 5121},
            "values": {"bufferView": self.view(np.array(values, "<" + kind).tobytes())},
        }

    def mesh(self, positions, attributes=(), **primitive):
        attributes = {"POSITION": positions, **dict(attributes)}
        return self.add("meshes", primitives=[{"attributes": attributes, **primitive}])

    def gltf(self, uri=None):
        uri = uri or "data:application/gltf-buffer;base64," + base64.b64encode(self.buffer).decode()
        buffers = [{"byteLength": len(self.buffer), "uri": uri}]
        return json.dumps(self.top | {"buffers": buffers}).encode()

    def glb(self):
        text = json.dumps(self.top | {"buffers": [{"byteLength": len(self.buffer)}]}).encode()
        chunks = ((b"JSON", text + b" " * (-len(text) % 4)), (b"BIN\0", self.buffer))
        body = b"".join(struct.pack("<I", len(data)) + kind + data for kind, data in chunks)
        return b"glTF" + struct.pack("<II", 2, len(body) + 12) + body
