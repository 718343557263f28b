"""Seeded scenes for benchmarks and tests."""

import itertools

import numpy as np

from gcsplan import Box, ConvexSet, Ellipsoid, Planner, Point, Polytope, Scene
from gcsplan.gcs.general.graph import Graph


def random_graph(
    seed: int,
    vertices: int = 50,
    edges: int = 100,
    dimension: int = 4,
    volume: float = 0.01,
    cost: str = "euclidean",
) -> Scene:
    """An instance of section 9.2 of the paper: cubes on disjoint paths, plus random edges."""
    random, half = np.random.default_rng(seed), volume ** (1 / dimension) / 2
    inner = [f"v{number}" for number in range(vertices - 2)]
    sets: list[ConvexSet] = [Point([0] * dimension, name="s"), Point([1] * dimension, name="t")]
    for name, center in zip(inner, random.random((len(inner), dimension)), strict=True):
        sets.append(Box(center - half, center + half, name=name))
    paths = random.integers(1, min(len(inner), edges - len(inner)) + 1)
    cuts = np.sort(random.choice(np.arange(1, len(inner)), paths - 1, replace=False))
    chosen: dict[tuple[str, str], None] = {}
    for path in np.split(np.array(inner), cuts):
        chosen.update(dict.fromkeys(itertools.pairwise(["s", *path.tolist(), "t"])))
    while len(chosen) < edges:
        tail, head = ([end, *inner][random.integers(len(inner) + 1)] for end in "st")
        if tail != head:
            chosen[tail, head] = None
    return Scene(graph=Graph(sets, list(chosen), "s", "t"), cost=cost)


def _passages(shape: tuple[int, ...], loops: float, random: np.random.Generator) -> list:
    """Pairs of neighbouring cells: a random spanning tree, and a share of the others."""
    steps = np.eye(len(shape), dtype=int)
    cells = set(np.ndindex(shape))
    trail, seen, opened = [(0,) * len(shape)], {(0,) * len(shape)}, set()
    while trail:
        near = [tuple((trail[-1] + step).tolist()) for step in (*steps, *-steps)]
        if fresh := [cell for cell in near if cell in cells and cell not in seen]:
            cell = fresh[random.integers(len(fresh))]
            opened.add((min(cell, trail[-1]), max(cell, trail[-1])))
            seen.add(cell)
            trail.append(cell)
        else:
            trail.pop()
    walls = [(cell, tuple((cell + step).tolist())) for cell in sorted(cells) for step in steps]
    return [
        wall for wall in walls if wall in opened or (wall[1] in cells and random.random() < loops)
    ]


def maze(seed: int, size: int = 15) -> Scene:
    """Unit cells with thin walls, and a few loops."""
    names = {cell: "c{}_{}".format(*cell) for cell in np.ndindex(size, size)}
    doors = _passages((size, size), 0.04, np.random.default_rng(seed))
    return Scene(
        [Box(cell, np.add(cell, 1), name=name) for cell, name in names.items()],
        start=[0.5, 0],
        goal=[size - 0.5, size],
        connections=[(names[here], names[there]) for here, there in doors],
    )


def building(seed: int, shape: tuple[int, int, int] = (5, 5, 1)) -> Scene:
    """Rooms of 5 × 5 × 3 with thick walls, joined by windows and hatches."""
    random, size, wall = np.random.default_rng(seed), np.array([5.0, 5.0, 3.0]), 0.3
    boxes = [
        Box(cell * size + wall, (cell + np.ones(3)) * size - wall) for cell in np.ndindex(shape)
    ]
    for here, there in _passages(shape, 0.6, random):
        through = np.not_equal(here, there)
        half = np.where(through, wall + 0.2, random.uniform(0.3, 0.7, 3))
        center = here * size + random.uniform(wall + half, size - wall - half)
        center = np.where(through, there * size, center)
        boxes.append(Box(center - half, center + half))
    return Scene(boxes, start=[1, 1, 1], goal=shape * size - 1)


def boxes(seed: int, side: int = 10, dimension: int = 2) -> Scene:
    """A box at each point of a grid, thin on one random axis, after Marcucci et al.,
    "Fast Path Planning Through Large Collections of Safe Boxes" (arXiv 2305.01072)."""
    random = np.random.default_rng(seed)
    centers = np.array(list(np.ndindex((side,) * dimension)), dtype=float)
    while True:
        half = random.uniform(0, 2, centers.shape)
        half[np.arange(len(half)), random.integers(dimension, size=len(half))] /= 4
        scene = Scene(map(Box, centers - half, centers + half), centers[0], centers[-1])
        if not Planner(scene).survey().reason:
            return scene


def blobs(seed: int, count: int = 40, dimension: int = 2) -> Scene:
    """Tilted ellipsoids and polytopes, scattered over a cube of side 10."""
    random = np.random.default_rng(seed)
    size = 7.5 / count ** (1 / dimension)
    while True:
        centers = random.uniform(0, 10, (count, dimension))
        centers[:2] = [[1], [9]]
        regions: list[ConvexSet] = []
        for number, center in enumerate(centers):
            rotation = np.linalg.qr(random.normal(size=(dimension, dimension)))[0]
            radii = size * random.uniform(0.4, 1.4, dimension)
            normals = np.concatenate([rotation.T / radii[:, None]] * 2)
            normals[dimension:] += normals[::-1][:dimension] * random.uniform(-1, 1, (dimension, 1))
            normals = np.concatenate([normals, -normals])
            regions.append(
                Ellipsoid(center, radii, rotation)
                if number % 2
                else Polytope(normals, normals @ center + 1.1)
            )
        scene = Scene(regions, centers[0], centers[1])
        if not Planner(scene).survey().reason:
            return scene


def grid(side: int = 20) -> Scene:
    """An empty room, cut into unit squares."""
    cells = [Box(cell, np.add(cell, 1)) for cell in np.ndindex(side, side)]
    return Scene(cells, start=[0.5, 0.5], goal=[side - 0.5, side / 2 + 0.5])
