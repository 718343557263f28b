"""A piece's support function is tight, since moving obstacles are wrapped by it."""

import numpy as np
import pytest

from gcsplan import Capsule, Cylinder, OrientedBox, Polytope
from gcsplan.freespace.obstacles.table import kind_of


@pytest.mark.parametrize(
    "obstacle",
    [
        Capsule([[0, 0, 0], [2, 1, 3]], 0.2),
        Cylinder([1, 0, 0], 0.3, 4, [1, 2, 2]),
        OrientedBox([0, 1, 0], [4, 0.2, 0.5], [0.3, 0.7, 1.1]),
        Polytope(vertices=[[0, 0, 0], [3, 3, 3], [0, 1, 0], [0, 0, 1]]),
    ],
    ids=lambda each: type(each).__name__,
)
def test_the_least_height_is_that_of_the_point_nearest_to_one_far_below(obstacle):
    (group,) = kind_of(obstacle).pieces([obstacle], lambda low, _: np.ones(low.shape[:-1], bool))
    every = np.arange(len(group.lower))
    for normal in np.random.default_rng(0).normal(size=(10, 3)):
        lowest = group.project(every, np.tile(-1e5 * normal, (len(every), 1)))
        assert group.least(every, normal) == pytest.approx(lowest @ normal, abs=1e-3)
