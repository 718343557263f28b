"""Made-up sensor data, and writers for its formats. Run, it rewrites the orchard's files.

python -m tools.generators.sensed
"""

import struct
from pathlib import Path

import numpy as np

from gcsplan.arrays import Floats, Ints

DATA = Path(__file__).parents[2] / "scenes" / "data"
UNKNOWN, FREE, OCCUPIED, INNER = range(4)
ORCHARD_CELL = 0.125


def octomap_bytes(
    states: Ints, first: tuple[int, int, int], resolution: float, kind: str = "bt"
) -> bytes:
    """An OctoMap of the cells `states[x, y, z]`, counted from cell `first`; all else is unknown.

    `kind` is "bt", or the type of tree for an .ot file: "OcTree" or "ColorOcTree".
    """
    body, count = bytearray(), 0
    color = b"\x10\x20\x30" if kind == "ColorOcTree" else b""

    def state_of(corner: Ints, side: int) -> int:
        part = states[tuple(map(slice, (corner - first).clip(0), (corner - first + side).clip(0)))]
        if not part.any():
            return UNKNOWN
        return int(part.flat[0]) if part.size == side**3 and np.ptp(part) == 0 else INNER

    def write(corner: Ints, side: int, state: int) -> None:
        nonlocal count
        count += 1
        corners = corner + side // 2 * (np.arange(8)[:, None] >> np.arange(3) & 1)
        children = [state_of(each, side // 2) for each in corners] if state == INNER else []
        if kind != "bt":
            bits = sum(1 << at for at, child in enumerate(children) if child)
            body.extend(struct.pack("<f", -2.0 if state == FREE else 3.5) + color + bytes([bits]))
        elif children:
            body.extend(
                struct.pack("<H", sum(child << 2 * at for at, child in enumerate(children)))
            )
        for each, child in zip(corners, children, strict=False):
            if child:
                write(each, side // 2, child)

    write(np.full(3, -(2**15)), 2**16, INNER)
    title = "# Octomap OcTree binary file" if kind == "bt" else "# Octomap OcTree file"
    tree = "OcTree" if kind == "bt" else kind
    return f"{title}\nid {tree}\nsize {count}\nres {resolution}\ndata\n".encode() + body


def pcd_bytes(points: Floats) -> bytes:
    """A binary PCD file, in single precision."""
    header = (
        "# .PCD v0.7\nVERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\n"
        f"WIDTH {len(points)}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\n"
        f"POINTS {len(points)}\nDATA binary\n"
    )
    return header.encode() + points.astype("<f4").tobytes()


def orchard_cells(seed: int = 0) -> Ints:
    """Rows of trees on 12 by 8 by 4 metres, with one corner that the sensor has not seen."""
    random = np.random.default_rng(seed)
    shape = np.array([12, 8, 4]) / ORCHARD_CELL
    x, y, z = (np.indices(shape.astype(int)) + 0.5) * ORCHARD_CELL
    states = np.where(np.hypot(x - 12, y) < 2.5, UNKNOWN, FREE)
    is_solid = z < ORCHARD_CELL
    for column, row in np.ndindex(4, 3):
        at = np.add([2.2 + 2.5 * column, 1.5 + 2.5 * row], random.uniform(-0.4, 0.4, 2))
        across, crown = np.hypot(x - at[0], y - at[1]), random.uniform(0.7, 1.05)
        is_solid |= (across < 0.18) & (z < 2) | (np.hypot(across, z - 1.2 - crown) < crown)
    return np.where(is_solid & (states == FREE), OCCUPIED, states)


def fence_points(seed: int = 0) -> Floats:
    """A noisy scan of a wire fence across the orchard, 1.6 m high."""
    random = np.random.default_rng(seed)
    wires = [[6, y, z] for z in np.arange(0.2, 1.7, 0.2) for y in np.arange(0, 8, 0.05)]
    posts = [[6, y, z] for y in range(9) for z in np.arange(0, 1.6, 0.03)]
    return np.array(wires + posts) + random.normal(0, 0.008, (len(wires + posts), 3))


if __name__ == "__main__":
    (DATA / "orchard.bt").write_bytes(octomap_bytes(orchard_cells(), (0, 0, 0), ORCHARD_CELL))
    (DATA / "fence.pcd").write_bytes(pcd_bytes(fence_points()))
