"""The compiled chain solver, against the conic one."""

from types import SimpleNamespace

import numpy as np
import pytest
from random_scenes import over_seeds

from gcsplan import Point
from gcsplan.deadline import Deadline
from gcsplan.freespace.growth import corridor
from gcsplan.freespace.growth.free_space import Region


@over_seeds(25)
def test_both_solvers_find_the_same_length(seed):
    random = np.random.default_rng(seed)
    size, scale = random.integers(1, 9), 10.0 ** random.integers(-2, 4)
    seeds = scale * (100 + random.normal(size=(random.integers(3, 12), size)).cumsum(axis=0))
    regions = []
    for leg in np.stack([seeds[:-1], seeds[1:]], axis=1):
        normals = random.normal(size=(3 * size, size))
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        regions.append(
            Region(
                normals, (leg @ normals.T).max(axis=0) + scale * random.uniform(1e-3, 0.3, 3 * size)
            )
        )
    space = SimpleNamespace(
        lower=seeds.min(axis=0),
        upper=seeds.max(axis=0),
        round_off=1e-12 * scale,
        inset=1e-5 * scale,
        max_intrusion=scale,
    )
    task = corridor.CorridorProblem(
        space, random.uniform(0.3, 3, size), Point(seeds[0]), Point(seeds[-1]), Deadline()
    )
    line = corridor._by_kernel(task, seeds, regions)
    assert task.length(line) == pytest.approx(
        task.length(corridor._by_conic_solver(task, seeds, regions)), rel=1e-5
    )
    assert all(region.holds(line[at : at + 2]).all() for at, region in enumerate(regions))
