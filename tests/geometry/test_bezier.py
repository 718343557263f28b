import numpy as np
import pytest
from scipy.interpolate import BPoly

from gcsplan.geometry import bezier


@pytest.mark.parametrize("count", [1, 2, 4, 8])
def test_the_parts_of_a_split_trace_the_curve(count):
    random = np.random.default_rng(count)
    curves, shares = random.normal(size=(5, count, 3)), np.array([0, 0.2, 0.5, 0.9, 1])
    times = np.linspace(0, 1, 9)

    def at(points, times):
        return BPoly(points[:, None], [0, 1])(times)

    for curve, share, before, after in zip(
        curves, shares, *bezier.split(curves, shares), strict=True
    ):
        assert at(before, times) == pytest.approx(at(curve, share * times))
        assert at(after, times) == pytest.approx(at(curve, share + (1 - share) * times))
        assert np.array_equal([before[0], after[-1]], curve[[0, -1]])
