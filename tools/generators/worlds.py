"""Made-up maps and buildings, for the shipped scenes, the tests and the benchmark.

python -m tools.generators.worlds shipped scenes/data    rewrites the shipped map and mesh
python -m tools.generators.worlds benchmark FOLDER       writes the benchmark's scenes
"""

import itertools
import json
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

OCCUPIED, UNKNOWN, FREE = 0, 205, 254
# The faces of a box whose corner k has the bits x, y, z, anticlockwise from outside.
BOX_FACES = ((0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3))


def write_ros_map(file: Path, greys, resolution=0.05, origin=(0, 0, 0), image="png", **keys):
    """`greys` has the top row first. A key given as None is left out."""
    picture = greys if isinstance(greys, Image.Image) else Image.fromarray(np.uint8(greys))
    picture.save(file.with_suffix(f".{image}"))
    fields = {"image": file.with_suffix(f".{image}").name, "resolution": resolution}
    fields |= {"origin": list(origin), "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    lines = [f"{key}: {value}\n" for key, value in (fields | keys).items() if value is not None]
    file.write_text("".join(lines), encoding="utf-8")
    return file


def write_moving_ai(file: Path, blocked):
    rows = ["".join(".@"[int(cell)] for cell in row) for row in blocked]
    header = ["type octile", f"height {len(rows)}", f"width {len(rows[0])}", "map"]
    file.write_text("\n".join([*header, *rows, ""]), encoding="utf-8")
    return file


def write_boxes(file: Path, boxes: Iterable):
    """An OBJ file with a closed part for each (lower, upper)."""
    lines = []
    for index, (lower, upper) in enumerate(boxes):
        for corner in itertools.product(*zip(lower, upper, strict=True)):
            lines.append("v " + " ".join(f"{x:.6g}" for x in corner))
        lines += ["f " + " ".join(str(8 * index + k + 1) for k in face) for face in BOX_FACES]
    file.write_text("\n".join([*lines, ""]), encoding="utf-8")
    return file


def slab(lower, upper, openings=()):
    """Boxes that make up a wall or floor, less the `openings`, each a (lower, upper)."""
    boxes = [(np.array(lower, float), np.array(upper, float))]
    for near, far in openings:
        rest = []
        for low, high in boxes:
            if (low >= far).any() or (high <= near).any():
                rest.append((low, high))
                continue
            for axis, unit in enumerate(np.eye(3, dtype=bool)):
                if low[axis] < near[axis]:
                    rest.append((low, np.where(unit, near, high)))
                if high[axis] > far[axis]:
                    rest.append((np.where(unit, far, low), high))
                low = np.where(unit, np.maximum(low, near), low)
                high = np.where(unit, np.minimum(high, far), high)
        boxes = rest
    return boxes


def _rectangle(center, size, degrees=0.0):
    turn = np.exp(1j * np.radians(degrees))
    corners = [
        complex(x * size[0], y * size[1]) / 2 for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))
    ]
    return [(z.real, z.imag) for z in complex(*center) + turn * np.array(corners)]


def warehouse_greys():
    """24 m by 14 m at 5 cm a cell, as a laser sees it: only outlines are known to be occupied."""
    image = Image.new("L", (480, 280), UNKNOWN)
    draw = ImageDraw.Draw(image)
    hall = [(8, 8), (471, 8), (471, 200), (420, 271), (8, 271)]
    draw.polygon(hall, fill=FREE, outline=OCCUPIED, width=2)
    solids = [_rectangle((x, y), (20, 84)) for x in (150, 205, 260, 315) for y in (78, 202)]
    solids += [_rectangle((395, 70), (90, 20), 35), _rectangle((392, 150), (70, 20), 35)]
    solids += [_rectangle(at, (24, 18), turn) for *at, turn in ((232, 140, 20), (375, 225, -15))]
    solids += [_rectangle((60, 45), (40, 22), 0), _rectangle((62, 135), (26, 20), 50)]
    for corners in solids:
        draw.polygon(corners, fill=UNKNOWN, outline=OCCUPIED, width=2)
    draw.line([(8, 185), (100, 185), (100, 205)], fill=OCCUPIED, width=3)
    draw.line([(100, 235), (100, 271)], fill=OCCUPIED, width=3)
    for x, y in ((110, 110), (178, 140), (345, 135), (440, 150)):
        draw.ellipse([x - 5, y - 5, x + 5, y + 5], fill=OCCUPIED)
    return np.asarray(image)


def city_cells(size=256, seed=0):
    """Blocks of houses along streets that do not follow the grid."""
    random, image = np.random.default_rng(seed), Image.new("1", (size, size))
    for x, y in itertools.product(range(-size, 2 * size, 24), repeat=2):
        center = complex(x, y) * np.exp(0.3j)
        corners = _rectangle((center.real, center.imag), random.uniform(8, 20, 2), 17.2)
        if min(center.real, center.imag) > 16 and max(center.real, center.imag) < size - 16:
            ImageDraw.Draw(image).polygon(corners, fill=1)
    return np.asarray(image)


def house_boxes():
    """Two floors of two rooms, 8 m by 6 m, joined by doors, a stairwell and a window. No roof."""
    front_door, window = ((1.0, -1, 0), (2.0, 1, 2.1)), ((7, 2.4, 1.0), (9, 3.6, 2.0))
    boxes = slab((0, 0, 0), (8, 0.2, 4.4), [front_door]) + slab((0, 5.8, 0), (8, 6, 4.4))
    boxes += slab((0, 0.2, 0), (0.2, 5.8, 4.4)) + slab((7.8, 0.2, 0), (8, 5.8, 4.4), [window])
    doors = [((3, 4.2, 0), (5, 5.2, 2.1)), ((3, 0.8, 2.7), (5, 1.8, 5))]
    boxes += slab((3.9, 0.2, 0), (4.1, 5.8, 4.4), doors)
    boxes += slab((0.2, 0.2, 2.5), (7.8, 5.8, 2.7), [((6.2, 3.0, 2), (7.8, 5.8, 3))])
    boxes += [((6.6, 2.6 + 0.4 * k, 0), (7.8, 3.0 + 0.4 * k, 0.3 * k + 0.3)) for k in range(8)]
    return [*boxes, ((1.2, 2.2, 0), (2.8, 3.2, 0.8)), ((0.2, 3.8, 2.7), (2.2, 5.4, 3.2))]


def office_boxes(rooms=(12, 9), floors=1, seed=0):
    """Rooms of 4 m by 4 m by 3 m. Most walls have a door or a window, and some floors a hatch."""
    random, boxes, cell = np.random.default_rng(seed), [], np.array([4.0, 4.0, 3.0])
    for index, axis in itertools.product(np.ndindex(*rooms, floors), range(3)):
        if index[axis] == 0:
            continue
        lower, thin = cell * index, np.eye(3, dtype=bool)[axis]
        near, size = lower + random.uniform(0.3, 2.8, 3), np.full(3, 0.9)
        near[2], size[2] = (lower[2], 2.1) if random.random() < 0.7 else (lower[2] + 1.5, 0.8)
        opening = np.where(thin, lower - 1, near), np.where(thin, lower + 1, near + size)
        is_open = random.random() < (0.15 if axis == 2 else 0.8)
        boxes += slab(lower, lower + np.where(thin, 0.15, cell), [opening] if is_open else [])
    return boxes


def scanned_greys(size=640, seed=0):
    """Rooms of 100 cells at a slant, with ragged walls and stray readings."""
    random, cells = np.random.default_rng(seed), np.zeros((size, size), dtype=bool)
    for plane, wall in itertools.product((cells, cells.T), range(0, size, 100)):
        plane[wall : wall + 3] = True
        plane[wall + 3] |= random.random(size) < 0.3
        for door in np.arange(0, size, 100) + random.integers(10, 60, -(-size // 100)):
            plane[wall : wall + 4, door : door + 26] = False
    cells |= random.random(cells.shape) < 1e-4
    image = Image.fromarray(np.uint8(np.where(cells, OCCUPIED, FREE)))
    return np.asarray(image.rotate(13, fillcolor=UNKNOWN))


def write_shipped(folder: Path):
    write_ros_map(folder / "warehouse-map.yaml", warehouse_greys())
    write_boxes(folder / "house.obj", house_boxes())


def write_benchmark(folder: Path):
    def scene(name, start, goal, **world):
        document = {"start": start, "goal": goal, "world": {"clearance": 0.25, **world}}
        (folder / f"{name}.json").write_text(json.dumps(document), encoding="utf-8")

    def building(name, rooms, floors):
        file = write_boxes(folder / f"{name}.obj", office_boxes(rooms, floors))
        far = [4 * rooms[0], 4 * rooms[1], 3 * floors]
        inside = {"bounds": {"lower": [0, 0, 0], "upper": far}}
        scene(
            name,
            [2, 2, 1],
            [x - 2 for x in far],
            obstacles=[{"mesh": {"file": file.name}}],
            **inside,
        )

    scene("city", [1, 1], [255, 255], map=write_moving_ai(folder / "city.map", city_cells()).name)
    scene("scan", [5, 5], [27, 27], map=write_ros_map(folder / "scan.yaml", scanned_greys()).name)
    building("offices", (12, 9), 1)
    building("tower", (5, 4), 4)


if __name__ == "__main__":
    {"shipped": write_shipped, "benchmark": write_benchmark}[sys.argv[1]](Path(sys.argv[2]))
