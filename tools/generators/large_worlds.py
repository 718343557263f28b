"""Made-up worlds as sensors give them, of any size. Run, it writes the benchmarks' scenes.

python -m tools.generators.large_worlds FOLDER [SEED]

Each kind is written small, and large with ten times the area. The scene named `-hop` is the large
one with a short query.
"""

import json
import math
import sys
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from tools.generators.sensed import OCCUPIED, UNKNOWN, octomap_bytes, pcd_bytes
from tools.generators.worlds import office_boxes, write_ros_map

LIMITS = {"max_velocity": 2, "max_acceleration": 2}
MAP_CELL, FOREST_CELL, FOREST_HEIGHT, FOREST_CLEARANCE = 0.05, 0.1, 3.2, 0.4
POINTS_PER_SQUARE_METRE = 300


def speckle_cells(side: float, seed: int = 0, share: float = 0.002):
    """A square map with stray readings, and none near the two corners that a query joins."""
    count = round(side / MAP_CELL)
    cells = np.random.default_rng(seed).random((count, count)) < share
    cells[:40, :40] = cells[-40:, -40:] = cells[70:90, 90:110] = False
    return cells


def forest_cells(side: float, seed: int = 0):
    """Ground, and a leaning trunk with a crown to every eight square metres."""
    random, count = np.random.default_rng(seed), round(side / FOREST_CELL)
    height, reach = round(FOREST_HEIGHT / FOREST_CELL), 12
    cells = np.zeros((count + 2 * reach, count + 2 * reach, height), dtype=bool)
    x, y, z = np.ogrid[-reach:reach, -reach:reach, :height]
    for column, row in random.integers(0, count, (round(side**2 / 8), 2)):
        (east, north), trunk, crown = random.normal(0, 0.06, 2), *random.uniform([1, 5], [3, 9])
        across = np.hypot(x - east * z, y - north * z)
        tree = (across < trunk) | (np.hypot(across, z - height + 4) < crown)
        cells[column : column + 2 * reach, row : row + 2 * reach] |= tree
    cells = cells[reach:-reach, reach:-reach]
    cells[:16, :16] = cells[-16:, -16:] = cells[42:58, 32:48] = False
    cells[:, :, 0] = True
    return cells


def scanned_rooms(rooms: tuple[int, int], floors: int = 1, seed: int = 0):
    """Noisy points on the walls and floors of `office_boxes`."""
    random, points = np.random.default_rng(seed), []
    ground = np.zeros(3), np.array([4.0 * rooms[0], 4.0 * rooms[1], 0.01])
    for lower, upper in [ground, *office_boxes(rooms, floors, seed)]:
        sides = upper - lower
        count = math.ceil(POINTS_PER_SQUARE_METRE * sides.prod() / sides.min())
        points.append(random.uniform(lower, upper, (count, 3)))
    return np.concatenate(points)


def write_scene(file: Path, world: dict, start=None, goal=None) -> None:
    ends = {} if start is None else {"start": start, "goal": goal}
    file.write_text(json.dumps({**ends, "world": world, "trajectory": LIMITS}), encoding="utf-8")


def write_kind(folder: Path, kind: str, size: str, world: dict, start, goal, near) -> None:
    write_scene(folder / f"{kind}-{size}.json", world, start, goal)
    if size == "large":
        write_scene(folder / f"{kind}-hop.json", world, start, near)


def write_speckle(folder: Path, size: str, side: float, seed: int) -> None:
    greys = 254 * ~speckle_cells(side, seed)[::-1]
    file = write_ros_map(folder / f"speckle-{size}-map.yaml", greys, MAP_CELL)
    world = {"map": file.name, "clearance": 0.2}
    write_kind(folder, "speckle", size, world, [1, 1], [side - 1, side - 1], [5, 4])


def write_forest(folder: Path, size: str, side: float, seed: int) -> None:
    cells, file = forest_cells(side, seed), folder / f"forest-{size}.bt"
    states = np.where(cells, OCCUPIED, UNKNOWN).astype(np.uint8)
    file.write_bytes(octomap_bytes(states, (0, 0, 0), FOREST_CELL))
    world = {
        "bounds": {"lower": [0, 0, 0], "upper": [side, side, FOREST_HEIGHT]},
        "clearance": FOREST_CLEARANCE,
        "obstacles": [{"octomap": {"file": file.name, "unknown": "free"}}],
    }
    write_kind(folder, "forest", size, world, [1, 1, 1], [side - 1, side - 1, 1.5], [5, 4, 1])
    if size == "small":
        write_scene(folder / "forest-batch.json", world)
        write_queries(folder / "forest-batch.csv", cells, side, seed)


def write_queries(file: Path, cells, side: float, seed: int) -> None:
    """Forty, between free points below the crowns."""
    points = np.random.default_rng(seed).uniform([1, 1, 1], [side - 1, side - 1, 1.2], (400, 3))
    gaps = KDTree((np.argwhere(cells) + 0.5) * FOREST_CELL).query(points)[0]
    rows = points[gaps > FOREST_CLEARANCE + FOREST_CELL][:80].reshape(40, 6)
    header = ",".join(f"{end}_{axis}" for end in ("start", "goal") for axis in "xyz")
    np.savetxt(file, rows, "%.3f", ",", header=header, comments="")


def write_scan(folder: Path, size: str, rooms: tuple[int, int], seed: int) -> None:
    file, far = folder / f"scan-{size}.pcd", [4 * rooms[0], 4 * rooms[1], 3]
    file.write_bytes(pcd_bytes(scanned_rooms(rooms, 1, seed)))
    world = {
        "bounds": {"lower": [0, 0, 0], "upper": far},
        "clearance": 0.25,
        "obstacles": [{"cloud": {"file": file.name}}],
    }
    write_kind(folder, "scan", size, world, [6, 6, 1], [x - 2 for x in far], [10, 10, 1])


def write_all(folder: Path, seed: int = 0) -> None:
    for size, side, wood, rooms in (("small", 50, 16, (5, 4)), ("large", 158, 50.6, (20, 10))):
        write_speckle(folder, size, side, seed)
        write_forest(folder, size, wood, seed)
        write_scan(folder, size, rooms, seed)


if __name__ == "__main__":
    write_all(Path(sys.argv[1]), *map(int, sys.argv[2:]))
