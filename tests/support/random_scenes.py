"""Small random scenes, rich in the cases that trip a planner: touching, flat, nested, walled."""

import itertools
from dataclasses import replace

import numpy as np
from hypothesis import HealthCheck, Phase, given, settings, strategies

from gcsplan import Ball, Box, Ellipsoid, Limits, Point, Polytope, Scene
from gcsplan.gcs.general.graph import Graph


def over_seeds(examples):
    """Run a test of one seed on the same few in every run."""
    quiet = [HealthCheck.filter_too_much, HealthCheck.too_slow]
    fixed = settings(
        max_examples=examples,
        deadline=None,
        derandomize=True,
        phases=[Phase.generate],
        suppress_health_check=quiet,
    )
    return lambda test: fixed(given(seed=strategies.integers(0, 10**6))(test))


def random_set(random, center, size, kinds="bpe", name=None):
    dimension, kind = len(center), random.choice(list(kinds))
    radii = size * random.uniform(0.25, 1, dimension)
    if kind == "b":
        return Box(center - radii, center + radii, name=name)
    if kind == "p":
        spokes = random.normal(size=(dimension + 1, dimension)) * radii
        return Polytope(vertices=center + np.concatenate([spokes, -0.5 * spokes]), name=name)
    rotation = np.linalg.qr(random.normal(size=(dimension, dimension)))[0]
    return Ellipsoid(center, radii * 1.2, rotation, name=name)


def random_cost(random, dimension, kinds=5):
    speeds = random.uniform(0.5, 2, dimension)
    return [
        {},
        {"weights": speeds},
        {"cost": "time", "trajectory": Limits(max_velocity=speeds)},
        {"cost": "time", "trajectory": Limits(max_velocity=1.5)},
        {"cost": "squared"},
    ][random.integers(kinds)]


def random_end(random, point):
    return [point, point, point, Ball(point, 0.3), Box(point - 0.3, point + 0.2)][
        random.integers(5)
    ]


def graph_scene(seed, kinds="bpe"):
    random = np.random.default_rng(seed)
    dimension, count = random.integers(1, 4), random.integers(3, 7)
    sets = [
        random_set(random, random.uniform(0, 4, dimension), 1.0, kinds, str(k))
        for k in range(count)
    ]
    if random.random() < 0.6:
        sets[:2] = Point(np.zeros(dimension), name="0"), Point(np.full(dimension, 4), name="1")
    pairs = itertools.permutations(map(str, range(count)), 2)
    edges = [pair for pair in pairs if random.random() < (0.1 if pair == ("0", "1") else 0.55)]
    return Scene(graph=Graph(sets, edges, "0", "1"), **random_cost(random, dimension))


def region_scene(seed, count=6, dimension=None, kinds="bpe", costs=5):
    """Regions round a ring, so that paths bend and have two ways to go."""
    random = np.random.default_rng(seed)
    dimension = dimension or random.integers(2, 4)
    angles = 2 * np.pi * np.arange(count) / count
    centers = random.normal(size=(count, dimension)) * 0.2
    centers[:, :2] += np.column_stack([np.cos(angles), np.sin(angles)]) * count / 3.5
    regions = [random_set(random, center, 2.0, kinds) for center in centers]
    connections = None
    if random.random() < 0.3:
        connections = [p for p in itertools.combinations(range(count), 2) if random.random() < 0.8]
    ends = [random_end(random, centers[k]) for k in (0, count // 2)]
    return Scene(regions, *ends, connections=connections, **random_cost(random, dimension, costs))


def lattice_scene(seed, side=4):
    """Cells, triangles and bars on whole coordinates, so much is collinear or just touches."""
    random = np.random.default_rng(seed)
    regions, walled = [], random.random() < 0.5
    for x, y in np.ndindex(side, side):
        square = np.roll([[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]], random.integers(4), 0)
        halves = [Polytope(vertices=square[:3]), Polytope(vertices=square[[2, 3, 0]])]
        whole = [Box([x, y], [x + 1, y + 1])]
        regions += [[], whole, whole, halves, halves[:1]][random.integers(walled, 5)]
    for _ in range(0 if walled else random.integers(4)):
        corner = random.integers(0, side, 2)
        regions.append(Box(corner, corner + random.integers(0, 3, 2)))
    regions = regions or [Box([0, 0], [1, 1])]
    connections = None
    if walled:
        pairs = itertools.combinations(range(len(regions)), 2)
        connections = [pair for pair in pairs if random.random() < 0.45]

    def place(region):
        corners = region.vertices if isinstance(region, Polytope) else [region.lower, region.upper]
        options = [region.center, corners[0], (corners[0] + corners[1]) / 2]
        return random_end(random, options[random.integers(3)])

    ends = place(regions[0]), place(regions[random.integers(len(regions) // 2, len(regions))])
    return Scene(regions, *ends, connections=connections, **random_cost(random, 2, 3))


def with_far_reaching_box(scene, seed, reach):
    """The scene with one more box, which begins among the others and goes on for that far."""
    random = np.random.default_rng(seed)
    corner = random.uniform(0, 2, scene.dimension)
    box = Box(corner, corner + reach, name="far")
    if scene.graph is None:
        return replace(scene, regions=[*scene.regions, box])
    graph = scene.graph
    edges = [(edge.tail, edge.head) for edge in graph.edges] + [
        ("0", "far"),
        ("far", "1"),
        ("far", "2"),
    ]
    return replace(scene, graph=Graph([*graph.vertices, box], edges, "0", "1"))


def moved(scene, scale, shift, rotation=None):
    """The same region scene in other units, turned and far away."""

    def image(region):
        if rotation is None:
            ones = np.ones(region.dimension)
            return region._mapped(scale * ones, shift * ones)
        if isinstance(region, Ellipsoid):
            center = scale * rotation @ region.center + shift
            return Ellipsoid(center, scale * region.radii, rotation @ region.rotation)
        corners = getattr(region, "vertices", None)
        if corners is None:
            corners = np.array(
                list(itertools.product(*zip(region.lower, region.upper, strict=True)))
            )
        return Polytope(vertices=scale * corners @ rotation.T + shift)

    return Scene(
        map(image, scene.regions),
        image(scene.start),
        image(scene.goal),
        connections=scene.connections,
        cost=scene.cost,
        weights=scene.weights,
        trajectory=scene.trajectory,
    )
