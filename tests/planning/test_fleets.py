"""Fleets, against closed forms, brute force and dense sampling."""

import heapq
import itertools
import math
import re
import signal
from dataclasses import replace

import numpy as np
import pytest
from fleet_oracle import check_plan, least_gap, random_fleet
from hypothesis import given, settings
from hypothesis import strategies as st

import gcsplan
from gcsplan import AnyOrder, Ball, Box, Fleet, FleetRobot, MovingObstacle, Scene, To, World
from gcsplan.freespace.moving.track import Track
from gcsplan.planning.fleet import anytime, driver
from gcsplan.planning.fleet.proof import collisions, first_collision

LIMITS = {"max_velocity": 1, "max_acceleration": 2}
SWAP = [([1, 2], [5, 2]), ([5, 2], [1, 2])]
AISLE = World(
    Box([0, 0], [8, 2]), [Box([0, 1], [3.5, 2]), Box([4.5, 1], [8, 2])], clearance=0.4
)  # with an alcove


def fleet(ends, obstacles=(), world=None, separation=None, limits=LIMITS):
    robots = [each if isinstance(each, FleetRobot) else FleetRobot(*each) for each in ends]
    world = world or World(Box([0, 0], [6, 4]), obstacles, clearance=0.25)
    return Scene(world=world, trajectory=limits, fleet=Fleet(robots, separation))


def solved(scene, **options):
    plan = gcsplan.solve(scene, time_limit=math.inf, **options)
    check_plan(scene, plan)
    return plan


def test_robots_that_never_meet_are_proved_optimal():
    own = FleetRobot([1, 3.5], [5, 3.5], trajectory={"max_velocity": 0.5})
    plan = solved(fleet([([1, 1.5], [5, 1.5]), own], [Ball([3, 1.5], 0.5)]), smooth=False, gap=2e-3)
    round_the_ball = 2 * math.sqrt(4 - 0.75**2) + 1.5 * math.asin(0.75 / 2)
    assert plan.status == "optimal"
    assert plan.lower_bound <= round_the_ball + 8 <= plan.cost
    assert plan.makespan == pytest.approx(8)


def test_a_swap_costs_about_what_passing_side_by_side_does():
    plan = solved(fleet(SWAP), smooth=False)
    assert plan.lower_bound == pytest.approx(8)
    # If one keeps its line, the other has to be 0.5 off it as they pass.
    assert 4 * math.hypot(2, 0.25) - 1e-3 <= plan.cost <= 4 + 2 * math.hypot(2, 0.52)


@pytest.mark.parametrize("smooth", [False, True])
def test_two_pass_at_an_alcove(smooth):
    ends = [([0.5, 0.5], [7.5, 0.5]), ([7.5, 0.5], [0.5, 0.5])]
    plan = solved(fleet(ends, world=AISLE), smooth=smooth, gap=0.25)
    assert plan.cost <= (21 if smooth else 18.7)
    assert max(each.waypoints[:, 1].max() for each in plan.robots) >= 1.2 - 1e-6


def pebbles(free, starts, goals):
    """A sum of arrivals that robots reach by moving from cell to cell in turn, or infinity."""
    waiting, seen = [(0, starts)], set()
    while waiting:
        moves, places = heapq.heappop(waiting)
        if places == goals:
            return moves * len(starts)
        for robot, step in itertools.product(range(len(places)), (1, -1, 1j, -1j)):
            x, y = places[robot][0] + int(step.real), places[robot][1] + int(step.imag)
            after = (*places[:robot], (x, y), *places[robot + 1 :])
            if (x, y) in free and (x, y) not in places and after not in seen:
                seen.add(after)
                heapq.heappush(waiting, (moves + 1, after))
    return math.inf


def test_it_solves_every_order_at_a_junction_that_brute_force_solves():
    """Three robots in corridors one cell wide: a T, whose stem holds two."""
    blocked = np.array([[0, 0, 0, 0, 0], [1, 1, 0, 1, 1], [1, 1, 0, 1, 1]])
    free = {(x, y) for y, x in np.argwhere(blocked == 0).tolist()}
    world, starts = World(map=gcsplan.GridMap(blocked), clearance=0.45), ((0, 0), (1, 0), (4, 0))
    for goals in itertools.permutations(starts):
        best = pebbles(free, starts, goals)
        scene = fleet(zip(np.add(starts, 0.5), np.add(goals, 0.5), strict=True), world=world)
        plan = gcsplan.solve(scene, smooth=False, time_limit=math.inf, gap=0.5)
        assert plan.lower_bound <= plan.cost <= best < math.inf
        at = np.arange(0, plan.makespan, 5e-3)
        places = [[np.interp(at, r.times, axis) for axis in r.waypoints.T] for r in plan.robots]
        assert not len(at) or least_gap(np.swapaxes(places, 1, 2), 0.9) >= 1 - 1e-7


@pytest.mark.parametrize("seed", [1, 5, 7, 9, 12, 15])
def test_random_fleets_are_sound(seed):
    scene = random_fleet(seed, most_robots=5)
    for smooth in (False, True):
        assert solved(scene, smooth=smooth, gap=0.7).trajectory_status == (
            "found" if smooth else None
        )


def test_a_crowd_on_a_lattice_gets_safe_and_then_better():
    cells = np.random.default_rng(0).permutation(np.indices((7, 5)).reshape(2, -1).T) * 0.8 + 0.4
    scene, costs = fleet(zip(cells[:16], cells[10:26], strict=True)), []
    plan = solved(scene, smooth=False, gap=0.07, progress=lambda cost, _: costs.append(cost))
    safe = [each for each in costs if each is not None]
    assert safe == sorted(safe, reverse=True)
    assert safe[0] > safe[-1] == pytest.approx(plan.cost)


def test_downwash_keeps_drones_further_apart_in_height():
    """In a shaft too narrow to pass side by side, they pass one above the other."""
    world = World(Box([0, 0, 0], [4, 0.4, 1.2]), clearance=0.15)
    ends = [([0.5, 0.2, 0.6], [3.5, 0.2, 0.6]), ([3.5, 0.2, 0.6], [0.5, 0.2, 0.6])]
    plan = solved(fleet(ends, world=world, separation=[0.3, 0.3, 0.6]), gap=0.4)
    first, second = (each.trajectory(np.arange(0, plan.makespan, 1e-3)) for each in plan.robots)
    passing = np.abs(first - second)[:, 0].argmin()
    assert abs(first - second)[passing, 2] > 0.55


@pytest.mark.parametrize("smooth", [False, True])
def test_robots_take_turns_at_a_dock_behind_a_gate(smooth):
    gate = MovingObstacle(Box([1.9, 0], [2.1, 4]), during=[0, 13])
    robots = [FleetRobot([1, y], [5, y], steps=[To([3, 2], wait=2)]) for y in (1, 3)]
    scene = fleet(robots, [gate])
    plan = gcsplan.solve(scene, smooth=smooth, start_time=10, gap=0.6, time_limit=math.inf)
    sooner = MovingObstacle(gate.obstacle, during=[0, 3])
    check_plan(fleet(robots, [sooner]), plan)
    first, second = sorted((each.steps[0] for each in plan.robots), key=lambda each: each.time)
    assert 3 + 1.35 <= first.time <= first.until - 2 + 1e-9 < second.time - 2


def test_each_robot_does_its_steps_in_the_best_order():
    steps = [AnyOrder([To([5, 3], name="far"), To([2, 3], name="near", yaw=1.0)])]
    plan = gcsplan.solve(fleet([FleetRobot([1, 3], steps=steps), ([1, 1], [5, 1])]), gap=0.5)
    near, far = plan.robots[0].steps
    assert (near.name, far.name) == ("near", "far")
    assert plan.robots[0].trajectory.yaw(near.time) == pytest.approx(1)
    assert plan.robots[0].trajectory(plan.makespan) == pytest.approx([5, 3])


@pytest.mark.parametrize(
    ("ends", "obstacles", "words", "stuck"),
    [
        ([SWAP[0], ([1.3, 2], [4, 1])], [], "starts of robots '0' and '1'.* 0.3 apart", "01"),
        ([([1, 1], [3, 3]), SWAP[0], ([4, 1], [5, 2.4])], [], "goals of robots '1' and '2'", "12"),
        (SWAP[:1], [Ball([5, 2], 0.1)], "robot '0': the goal .* is inside", "0"),
        (SWAP, [Box([2.9, 0], [3.1, 4])], "robot '0': .*separate", "0"),
        (SWAP, [MovingObstacle(Ball([5, 2], 0.1), during=[-1, 1])], "robot '1': .*is taken", "1"),
        (SWAP, [MovingObstacle(Ball([1, 2], 0.1), during=[9, None])], "never free for good", "1"),
    ],
)
def test_infeasible_names_its_proof(ends, obstacles, words, stuck):
    plan = gcsplan.solve(fleet(ends, obstacles), time_limit=math.inf)
    assert (plan.status, plan.robots, plan.stuck) == ("infeasible", None, tuple(stuck))
    assert re.search(words, plan.message), plan.message


def test_robots_that_cannot_pass_are_named_and_no_one_moves():
    world = World(Box([0, 0], [4, 0.8]), clearance=0.25)
    ends = [([3.7, 0.4], [3.7, 0.4]), ([0.4, 0.4], [2, 0.4]), ([2, 0.4], [0.4, 0.4])]
    plan = gcsplan.solve(fleet(ends, world=world), smooth=False, time_limit=math.inf)
    assert (plan.status, plan.robots, plan.cost, plan.stuck) == ("unknown", None, None, ("1", "2"))
    assert "robots '1' and '2' could not get past each other" in plan.message


def test_no_time_gives_no_plan_and_ctrl_c_gives_the_best_so_far():
    plan = gcsplan.solve(fleet(SWAP), time_limit=0)
    assert (plan.status, plan.robots) == ("unknown", None)
    assert "time limit" in plan.message
    for smooth in (False, True):
        heard = []

        def interrupt(cost, _, heard=heard):
            if cost is not None and not heard:
                heard.append(cost)
                signal.raise_signal(signal.SIGINT)

        plan = solved(fleet(SWAP), smooth=smooth, progress=interrupt)
        assert plan.message == "interrupted"
        assert plan.cost <= heard[0] + 1e-9


def test_a_faulty_search_is_caught_by_the_final_check(monkeypatch):
    def ghosts(self, deadline):
        schedule = self._schedule
        schedule.tolls[:] = 0
        for robot in range(schedule.count):
            schedule.place(robot, schedule.find(robot, self.first._effort, deadline))
        return True

    monkeypatch.setattr(anytime.Anytime, "make_safe", ghosts)
    monkeypatch.setattr(anytime.Anytime, "improve", lambda *_, **__: True)
    plan = gcsplan.solve(fleet(SWAP), smooth=False)
    assert (plan.status, plan.robots, plan.stuck) == ("unknown", None, ("0", "1"))
    assert "final check" in plan.message


def test_stopping_at_every_corner_is_a_sure_way_to_smooth(monkeypatch):
    monkeypatch.setattr("gcsplan.planning.fleet.smoothing.blended", lambda *_: None)
    monkeypatch.setattr(driver.Smoothing, "hasten", lambda *_: None)
    ends = [([0.5, 0.5], [7.5, 0.5]), ([2.5, 0.5], [6.5, 0.5])]
    limits = LIMITS | {"max_jerk": 10, "continuity": 3}
    assert solved(fleet(ends, world=AISLE, limits=limits)).trajectory_status == "found"


def test_a_fleet_refuses_what_is_for_one_robot():
    planner = gcsplan.Planner(fleet(SWAP))
    with pytest.raises(gcsplan.InputError, match="start has no meaning for a fleet"):
        planner.plan([1, 1], [2, 2])
    with pytest.raises(gcsplan.InputError, match="cannot be replanned"):
        planner.replan(gcsplan.Plan(status="unknown"), 1.0)
    scene = replace(
        planner.scene, world=World(Box([0, 0], [6, 4]), [Ball([3, 2], 1)], clearance=0.25)
    )
    check_plan(scene, planner.plan(obstacles=[Ball([3, 2], 1)], smooth=False, gap=0.1))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 5))
def test_the_pair_proof_agrees_with_sampling(seed, degree):
    random, radii, tracks = np.random.default_rng(seed), np.array([0.4, 0.8]), []
    for _ in range(6):
        times = np.append(0, random.uniform(0.2, 2, count := random.integers(1, 5)).cumsum())
        points = random.uniform(0, 6, 2) + random.normal(0, 0.8, (count * degree + 1, 2))
        spans = np.lib.stride_tricks.sliding_window_view(points, degree + 1, axis=0)[::degree]
        tracks.append(Track(times[:-1], times[1:], spans.swapaxes(1, 2)))
    at = np.arange(0, 8, 2e-3)
    places = [each.at(at) / radii for each in tracks]
    gaps = {
        pair: np.linalg.norm(places[pair[0]] - places[pair[1]], axis=1)
        for pair in itertools.combinations(range(6), 2)
    }
    found = {tuple(sorted(each[1:])) for each in collisions(tracks, radii)}
    assert {pair for pair, gap in gaps.items() if gap.min() < 1} <= found
    assert found <= {pair for pair, gap in gaps.items() if gap.min() < 1.05}
    if touching := [at[(gap < 1).argmax()] for gap in gaps.values() if gap.min() < 1]:
        assert first_collision(tracks, radii).time <= min(touching)
