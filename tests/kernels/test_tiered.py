"""A plan is the same to the last bit whether Python or machine code runs its kernels."""

import math
from dataclasses import replace

import pytest

import gcsplan
from gcsplan.kernels import tiered
from tools.generators import regions


@pytest.mark.parametrize(
    ("scene", "kernel"),
    [
        (regions.boxes(0, side=6, dimension=2), "advance"),
        (regions.boxes(0, side=3, dimension=3), "min_cut"),
        (replace(regions.boxes(0, side=9, dimension=2), cost="squared", trajectory=None), "label"),
    ],
    ids=["visibility", "slices", "walks"],
)
def test_what_ran_before_does_not_change_a_plan(monkeypatch, scene, kernel):
    compiled, called, found = tiered.compiled, [], []
    monkeypatch.setattr(tiered, "compiler_is_loaded", lambda: False)
    monkeypatch.setattr(tiered, "compiled", lambda f: called.append(f.__name__) or compiled(f))
    for spent in (-math.inf, math.inf):
        assert not called
        monkeypatch.setattr(tiered, "_spent", [spent])
        plan = gcsplan.solve(scene, smooth=False)
        found.append((plan.path, plan.cost, plan.lower_bound, plan.waypoints.tolist()))
    assert kernel in called
    assert found[0] == found[1]
