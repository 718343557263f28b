"""A plain corner, and seeded chains of awkward regions with limits of every kind."""

import itertools

import numpy as np

import gcsplan
from gcsplan import Ball, Box, Ellipsoid, Limits, Polytope, Scene

KINDS = ("box", "tight box", "tilted", "ball", "ellipsoid", "sliver", "flat", "hull")
CORNER = (Box([0, 0], [3, 1], name="hall"), Box([2, 0], [3, 3], name="stairs"))


def corner_plan(limits, start=(0.5, 0.5), smooth=True):
    return gcsplan.solve(Scene(CORNER, start, [2.5, 2.5], trajectory=limits), smooth=smooth)


def random_scene(seed, moving=False, timed=False):
    """Region k holds points k and k + 1 of a random walk, so a path exists."""
    random = np.random.default_rng(seed)
    dimension, count = random.choice([1, 2, 2, 2, 3, 3, 5]), random.integers(1, 9)
    scale = 10 ** random.uniform(-3, 3) if random.random() < 0.3 else 1.0
    point = random.normal(size=dimension) * scale * random.choice([1, 1, 1e3, 1e6])
    start, regions = point, []
    for kind in random.choice(KINDS, count):
        step = random.normal(size=dimension) * scale * random.choice([0.2, 1, 1, 5])
        region, point = _region(kind, point, step, scale, random)
        regions.append(region)
    pairs = [(str(a), str(b)) for a, b in itertools.pairwise(range(count))]
    limits = _limits(random, dimension, scale, moving, timed)
    return Scene(regions, start, point, connections=pairs, trajectory=limits)


def _region(kind, begin, step, scale, random):
    """A region that holds `begin`, and another of its points."""
    size = len(step)
    room = scale * random.uniform(0.02, 1, (2, size))
    if kind in ("sliver", "flat"):
        axis = random.integers(size)
        step[axis] = scale * 10 ** random.uniform(-9, -2) * (kind == "sliver")
        step *= np.where(np.arange(size) == axis, 1, random.integers(2))
        room[:, axis] = 0
    end, middle, half = begin + step, begin + step / 2, np.linalg.norm(step) / 2
    if kind in ("box", "tight box", "sliver", "flat"):
        room *= kind != "tight box"
        return Box(np.minimum(begin, end) - room[0], np.maximum(begin, end) + room[1]), end
    if kind == "hull":
        others = middle + scale * random.normal(size=(size + 4, size))
        return Polytope(vertices=[middle - 0.55 * step, middle + 0.55 * step, *others]), end
    axes = np.linalg.qr(np.column_stack([step, random.normal(size=(size, size - 1))]))[0]
    radii = np.append(half * random.choice([1.0001, 1.3]), room[0, 1:])
    if kind == "tilted":
        normals = np.vstack([axes.T, -axes.T])
        return Polytope(normals, normals @ middle + np.tile(radii, 2)), end
    return Ball(middle, radii[0]) if kind == "ball" else Ellipsoid(middle, radii, axes), end


def _limits(random, dimension, scale, moving, timed):
    second = 10 ** random.uniform(-1, 1)

    def bound(order, chance):
        shape = (dimension,) if random.random() < 0.4 else ()
        value = scale / second**order * 10 ** random.uniform(-0.7, 0.7, shape)
        return value if random.random() < chance else None

    bounds = [bound(1, 0.85), bound(2, 0.85), bound(3, 0.35)]
    if all(each is None for each in bounds):
        bounds[1] = scale / second**2
    continuity, ends = int(random.integers(1, 5)), [None, None]
    for end in np.flatnonzero(random.random(2) < [0.9 * moving, 0.4 * moving]):
        ends[end] = random.uniform(-1, 1, dimension) * 0.15 * scale / second / np.sqrt(dimension)
    duration = second * 10 ** random.uniform(0.7, 2.3) if timed else None
    if timed and random.random() < 0.25:
        bounds = [None] * 3
    return Limits(*bounds, continuity, *ends, duration)
