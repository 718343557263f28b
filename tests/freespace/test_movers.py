"""The proof that a timed motion keeps clear of movers, against closed forms and dense samples."""

import math

import numpy as np
import pytest
from scipy.interpolate import BPoly

from gcsplan import Ball, Box, Capsule, Polygon, World
from gcsplan.freespace.moving.forecast import Forecast
from gcsplan.freespace.moving.movers import RoundMovers, movers_in
from gcsplan.freespace.moving.obstacle import MovingObstacle
from gcsplan.freespace.moving.track import Track

ROOM = World(Box([-10, -10], [10, 10]), clearance=0.25)


def forecast(*movers):
    return Forecast(movers_in(ROOM, movers))


def line(times, *points):
    return Track.through(np.array(times, float), np.array(points, float))


def test_a_head_on_meeting_is_timed_from_both_sides():
    walker = MovingObstacle(Ball([8, 0], 0.75, name="walker"), {"velocity": [-1, 0]})
    drive = line([0, 8], [0, 0], [8, 0])
    time, label = forecast(walker).first_conflict(drive)
    assert (time, label) == (pytest.approx(3.5, abs=1e-5), "obstacle 'walker'")
    assert forecast(walker).last_conflict(drive).time == pytest.approx(4.5, abs=1e-5)


def test_a_robot_that_has_arrived_can_still_be_hit():
    late = MovingObstacle(Box([4, 1000], [6, 1001]), {"velocity": [0, -1]})
    drive = line([0, 5], [0, 0], [5, 0])
    assert forecast(late).first_conflict(drive) is None
    assert forecast(late).first_conflict(drive.with_rests(0)).time == pytest.approx(999.75)


def test_an_obstacle_that_appears_round_the_robot_is_a_conflict():
    cage = MovingObstacle(Polygon([[-5, -5], [5, -5], [0, 5]]), during=[7, None])
    rest = line([0], [0, 0]).with_rests(0)
    assert forecast(cage).first_conflict(rest).time == 7
    assert forecast(cage).last_conflict(rest).time == math.inf
    assert forecast(cage).first_conflict(rest.during(0, 6.99)) is None


def test_a_bullet_between_any_samples_is_seen():
    bullet = MovingObstacle(Capsule([[0, -0.01], [0, 0.01]], 0), {"velocity": [1e6, 0]})
    assert forecast(bullet).first_conflict(line([-1, 1.3], [3, 0], [3, 0])) is not None


def test_an_ellipsoid_keeps_more_room_along_its_long_axis():
    other = Forecast([RoundMovers(["b"], [line([0], [0, 0]).with_rests()], np.array([1.0, 3.0]))])
    assert other.first_conflict(line([0, 1], [1, -5], [1, 5])) is None
    assert other.first_conflict(line([0, 1], [-5, 2.99], [5, 2.99])) is not None


@pytest.mark.parametrize("is_ball", [True, False])
def test_curves_among_curved_tracks_agree_with_samples(is_ball):
    random, verdicts = np.random.default_rng(3), []
    for _ in range(60):
        times = np.sort(random.uniform(-1, 5, 4))
        offsets, during = random.uniform(-2, 2, (4, 2)), np.sort(random.uniform(-2, 7, 2))
        shape = Ball([0, 0], 0.5) if is_ball else Box([-0.5, -0.2], [0.5, 0.2])
        mover = MovingObstacle(shape, {"times": times, "offsets": offsets}, during)
        points = random.uniform(-2, 2, (2, 5, 2))
        points[1, 0], knots = points[0, -1], np.array([0, 1.5, 4])
        T = np.linspace(max(during[0], 0), during[1], 20_000)
        X = BPoly(points.swapaxes(0, 1), knots)(T.clip(0, 4))
        X -= np.column_stack([np.interp(T, times, axis) for axis in offsets.T])
        core = 0 if is_ball else X.clip(shape.lower, shape.upper)
        gaps = np.linalg.norm(X - core, axis=1) - 0.25 - 0.5 * is_ball
        conflict = forecast(mover).first_conflict(
            Track(knots[:-1], knots[1:], points).with_rests(0)
        )
        if during[1] > 0 and abs(gaps.min()) > 2e-3:
            verdicts.append(conflict is None)
            assert (conflict is None) == (gaps.min() > 0)
            assert conflict is None or conflict.time == pytest.approx(T[gaps < 0][0], abs=1e-3)
    assert 10 < sum(verdicts) < len(verdicts) - 10
