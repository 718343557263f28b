import time

import numpy as np
import pytest

import gcsplan
from gcsplan import Ball, Box, World
from gcsplan.deadline import Deadline
from gcsplan.freespace import timing


def scene_in(dimension):
    world = World(Box([0] * dimension, [10] * dimension), [Ball([5] * dimension, 2)], clearance=0.2)
    return gcsplan.Scene(world=world, start=[1] * dimension, goal=[9] + [8] * (dimension - 1))


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_decomposition_that_ran_out_of_time_is_made_by_a_later_query(dimension):
    planner = gcsplan.Planner(scene := scene_in(dimension), time_limit=0)
    hurried = planner.plan(time_limit=0)
    assert (hurried.status, hurried.cost) == ("unknown", None)
    assert "not computed in time" in hurried.message
    assert planner.plan(smooth=False).cost == gcsplan.solve(scene, smooth=False).cost


def test_no_proof_is_claimed_without_the_time_to_make_it():
    world = World(Box([0, 0], [10, 10]), [Box([4, 0], [5, 10])], clearance=0.2)
    planner = gcsplan.Planner(gcsplan.Scene(world=world, start=[1, 1], goal=[9, 9]))
    assert [planner.plan(time_limit=limit).status for limit in (0, 30)] == ["unknown", "infeasible"]


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_child_process_computes_the_same_regions(dimension, monkeypatch):
    here = gcsplan.solve(scene_in(dimension), smooth=False)
    monkeypatch.setattr(timing, "_HARMLESS", 0.0)
    monkeypatch.setattr(timing, "_SAFETY", np.inf)
    assert np.array_equal(
        gcsplan.solve(scene_in(dimension), smooth=False).waypoints, here.waypoints
    )


def test_work_that_cannot_be_interrupted_is_given_up():
    with pytest.raises(timing.OutOfTimeError):
        timing.in_time(time.sleep, (3600,), 3600, Deadline(0.1))
