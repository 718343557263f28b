"""The final check stops a wrong trajectory, whatever made it."""

import numpy as np
import pytest

from gcsplan import Ball, Box, Limits, Planner, Polygon, Scene, Trajectory, World
from gcsplan.planning.judge import faults
from gcsplan.planning.motion import smoothing
from gcsplan.planning.query import Query
from gcsplan.trajectory import Segment

LIMITS = Limits(max_velocity=1)
CORNER = [Box([0, 0], [4, 1]), Box([3, 0], [4, 4])]
BLOCK = World(Box([0, 0], [4, 4]), [Box([0, 1], [3, 4], name="block")], clearance=0.1)


def along(*points, seconds=10):
    return Trajectory(Segment("0", seconds, points[k : k + 2]) for k in range(len(points) - 1))


def faults_of(scene, trajectory):
    return faults(Planner(scene)._kind, Query(), trajectory, LIMITS)


@pytest.mark.parametrize("space", [{"regions": CORNER}, {"world": BLOCK}])
def test_a_smoother_that_cuts_the_corner_is_overruled(monkeypatch, space):
    cut = along([0.5, 0.5], [3.5, 3.5])
    monkeypatch.setattr(smoothing, "smooth", lambda *_: (cut, "optimised"))
    with pytest.warns(UserWarning, match="failed its final check"):
        plan = Planner(Scene(**space, trajectory=LIMITS)).plan([0.5, 0.5], [3.5, 3.5])
    assert (plan.status, plan.trajectory, plan.trajectory_status) == ("optimal", None, "unknown")


@pytest.mark.parametrize(("space", "height"), [({"regions": CORNER}, 1), ({"world": BLOCK}, 0.9)])
def test_the_first_contact_has_its_time(space, height):
    (fault,) = faults_of(Scene(**space), along([2, 0.5], [0.5, 0.5], [3.5, 3.5]))
    assert fault.time == pytest.approx(10 + 10 * (height - 0.5) / 3, abs=0.011)
    assert not faults_of(Scene(**space), along([0.5, 0.5], [3.5, 0.5], [3.5, 3.5]))


def test_the_border_counts_between_control_points():
    world = World(Box([0, 0, 0], [4, 4, 4]), [Ball([2, 2, 2], 0.5)], clearance=0.5)
    for pull, is_free in ((0.01, True), (-0.01, False)):  # the curve is lowest at 0.5 + pull / 2
        arc = Trajectory([Segment("", 20, [[1, 1, 1], [2, 1, pull], [3, 1, 1]])])
        assert [each.bodies for each in faults_of(Scene(world=world), arc)] == (
            [] if is_free else [("the world's border",)]
        )


def test_with_no_clearance_a_wall_may_be_touched_but_not_crossed():
    walls = [Box([2, 0], [2, 3]), Polygon([[3, 1], [4, 1], [4, 2], [3, 2]])]
    scene = Scene(world=World(Box([0, 0], [5, 4]), walls))
    assert not faults_of(scene, along([2.5, 0.5], [3, 1.2], [3, 1.8], [2.5, 3]))
    assert faults_of(scene, along([1, 1], [2, 1], [2.5, 1]))
    assert faults_of(scene, along([3, 1.5], [4, 1.5]))


def test_a_limit_and_a_jump_are_faults():
    scene, hop = Scene(CORNER), Segment("0", 10, np.array([[2.1, 0.5], [3, 0.5]]))
    fast = along([0.5, 0.5], [0.6, 0.5], [2, 0.5], seconds=1)
    found = faults_of(scene, Trajectory([*fast.segments, hop]))
    assert [(each.time, each.limit) for each in found] == [(1, "max_velocity"), (2, "continuity")]
