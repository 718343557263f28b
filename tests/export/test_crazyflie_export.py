"""The Crazyflie's polynomials, read as its loaders and firmware read them."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import polynomial
from random_corridors import CORNER, corner_plan
from smoothing_oracle import share_used

import gcsplan
from gcsplan import Box, InputError, Limits, Scene, Trajectory
from gcsplan.planning.motion.replanning import OLD_REGIONS
from tools.generators import regions as generators


@pytest.fixture
def flown(tmp_path):
    """The pieces' durations, and derivatives as (order, piece, sample, x y z yaw)."""

    def fly(plan, **options):
        gcsplan.export_plan(plan, tmp_path / "flight.csv", "crazyflie", **options)
        table = np.loadtxt(tmp_path / "flight.csv", delimiter=",", skiprows=1, dtype=np.float32)
        assert table.shape[1] == 33
        assert 2 <= len(table) <= 31
        values = [
            [
                polynomial.polyval(
                    np.linspace(0, row[0], 100), polynomial.polyder(row[1:].reshape(4, 8).T, order)
                ).T
                for row in table.astype(float)
            ]
            for order in range(4)
        ]
        return table[:, 0].astype(float), np.array(values)

    return fly


def assert_safe(plan, values, limits):
    values = values[..., : plan.trajectory.dimension]
    outside = np.min([each._violation(values[0]) for each in plan.regions.values()], axis=0)
    assert outside.max() <= 1e-5
    assert values[0, [0, -1], [0, -1]] == pytest.approx(plan.waypoints[[0, -1]], abs=1e-5)
    assert values[1, -1, -1] == pytest.approx(0, abs=1e-4)
    assert values[:3, 1:, 0] == pytest.approx(values[:3, :-1, -1], abs=1e-3)
    for order, bound in ((each.order, each.bound) for each in limits._bounds):
        assert share_used(values[order], bound) <= 1.0001


def test_a_short_flight_is_written_as_it_is(flown):
    plan = corner_plan(Limits(2, 1))
    durations, values = flown(plan, height=1.5)
    times = np.linspace(plan.trajectory.knots[:-1], plan.trajectory.knots[1:], 100).T
    assert durations == pytest.approx(np.diff(plan.trajectory.knots))
    assert values[0, ..., :2] == pytest.approx(plan.trajectory(times), abs=1e-6)
    assert (values[0, ..., 2:] == [1.5, 0]).all()


@pytest.mark.parametrize(
    ("make", "limits"),
    [
        (generators.building, Limits(2, 1)),
        (generators.building, Limits([2, 2, 0.3], [1, 1, 0.2], 2, continuity=3)),
        (generators.maze, Limits(2, 1)),
        (generators.blobs, Limits(2, 1, continuity=1)),
    ],
)
def test_a_long_or_rough_flight_is_refitted(flown, make, limits):
    plan = gcsplan.solve(replace(make(0), trajectory=limits), gap=0.05)
    assert len(plan.trajectory.segments) > 31 or limits.continuity == 1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        durations, values = flown(plan, height=1 if plan.trajectory.dimension == 2 else None)
    assert_safe(plan, values, limits)
    slowdown = durations.sum() / plan.trajectory.duration
    assert slowdown <= 1.1
    assert len(caught) == (slowdown > 1.001)


def test_a_refit_keeps_a_limit_that_is_not_convex(flown):
    plan = gcsplan.solve(
        Scene([Box([0] * 3, [4] * 3)], [0] * 3, [3] * 3, trajectory=Limits(2, 3, continuity=1))
    )
    with pytest.warns(UserWarning, match="the flight takes"):
        peak = body_rate(flown(plan)[1])
    limits = replace(plan.trajectory.limits, max_body_rate=0.7 * peak)
    with pytest.warns(UserWarning, match="the flight takes"):
        values = flown(replace(plan, trajectory=Trajectory(plan.trajectory.segments, limits)))[1]
    assert body_rate(values) <= 0.7 * peak * 1.0001


def body_rate(values):
    thrusts, jerks = values[2, ..., :3] + [0, 0, 9.80665], values[3, ..., :3]
    return (np.linalg.norm(np.cross(thrusts, jerks), axis=-1) / (thrusts**2).sum(axis=-1)).max()


def test_a_plan_without_its_limits_keeps_to_what_it_reached(flown):
    plan = corner_plan(Limits(1, 0.5, continuity=1))
    plan = replace(plan, trajectory=Trajectory(plan.trajectory.segments))
    with pytest.warns(UserWarning, match="the flight takes"):
        assert_safe(plan, flown(plan, height=1)[1], Limits(1, 0.5))


def test_one_segment_becomes_two_pieces(flown):
    plan = corner_plan(Limits(2, 1), start=[2.5, 2.5])
    assert (flown(plan, height=1)[1][0] == [2.5, 2.5, 1, 0]).all()


def staircase(steps):
    """Lines at right angles. No polynomial follows two of them."""
    corners = np.array([[(k + 1) // 2, k // 2] for k in range(steps + 1)])
    lines = list(map(Box, corners[:-1], corners[1:]))
    return gcsplan.solve(Scene(lines, corners[0], corners[-1], trajectory=Limits(2, 1, None, 1)))


def far_away():
    regions = [Box(each.lower + 1e5, each.upper + 1e5) for each in CORNER]
    return gcsplan.solve(Scene(regions, [1e5 + 0.5] * 2, [1e5 + 2.5] * 2))


@pytest.mark.parametrize(
    ("make", "height", "words"),
    [
        (lambda: staircase(33), 1, "holds 31 pieces"),
        (lambda: corner_plan(Limits(2, 1, None, 1, [1, 0])), 1, "with continuity 2 or more"),
        (far_away, 1, "single precision"),
        (lambda: corner_plan(None), None, "give a height"),
        (lambda: corner_plan(Limits(2, 1, goal_velocity=[0, 1])), 1, "must end at rest"),
        (lambda: replace(corner_plan(None), regions=None), 1, "does not hold its regions"),
        (lambda: gcsplan.solve(Scene([Box([0], [1])], [0], [1])), 1, "has dimension 1"),
        (lambda: gcsplan.solve(Scene([Box([0] * 3, [1] * 3)], [0] * 3, [1] * 3)), 1, "own z"),
    ],
)
def test_what_cannot_be_flown_is_refused(flown, tmp_path, make, height, words):
    with pytest.raises(InputError, match=words):
        flown(make(), height=height)
    assert not list(tmp_path.iterdir())


def test_no_refit_within_regions_that_obstacles_may_reach_into(flown):
    rough, smooth = (corner_plan(Limits(1, 0.5, continuity=each)) for each in (1, 2))
    durations, _ = flown(replace(smooth, message=OLD_REGIONS), height=1)
    assert durations == pytest.approx(np.diff(smooth.trajectory.knots))
    with pytest.raises(InputError, match="only the curve itself is known to be free"):
        flown(replace(rough, message=OLD_REGIONS), height=1)
