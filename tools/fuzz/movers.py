"""Random worlds with moving obstacles, judged by geometry and a search of their own.

    python -m tools.fuzz.movers [--first 0] [--count 100] [--smooth]

A motion must keep the clearance at dense samples, also long after it arrives. No bound may exceed
the arrival of a motion that is known: the plan's own, or that of a wave over a grid.
"""

import argparse
import math
import time
import warnings
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

import gcsplan
from gcsplan import Ball, Box, Capsule, MovingObstacle, OrientedBox, Polygon, Scene, World
from gcsplan.deadline import Deadline
from gcsplan.planning.metric import time_metric
from gcsplan.planning.timed.arenas import arena_of
from gcsplan.planning.timed.bound import ArrivalBound, Trip

SIDE = 6.0
LAST_CHANGE = 40.0  # seconds after the start, by which every mover has stopped or left


class Case(NamedTuple):
    """`bodies` has, for each obstacle, its distance from points (n, d) at times (n,)."""

    scene: Scene
    start_time: float
    bodies: list


def _shape(random, size):
    """An obstacle, and its distance from points."""
    center, kind = random.uniform(0.15, 0.85, size) * SIDE, random.integers(5 if size == 2 else 4)
    half = random.uniform(0.1, 0.9, size) * (1 + (size == 3))
    if kind == 0:
        return Ball(center, half[0]), lambda X: np.linalg.norm(X - center, axis=1) - half[0]
    if kind == 1:
        ends, radius = center + np.array([half, -half]), random.uniform(0.02, 0.3)

        def from_capsule(X):
            along = ((X - center) @ half / (half @ half)).clip(-1, 1)
            return np.linalg.norm(X - center - along[:, None] * half, axis=1) - radius

        return Capsule(ends, radius), from_capsule
    if kind == 4:
        corners = center + np.array([[-1, -1], [1, -1], [1, -0.5], [-0.5, -0.5], [-1, 1]]) * half
        outline = shapely.Polygon(corners)

        def from_polygon(X):
            inside = shapely.contains_xy(outline, *X.T)
            return shapely.distance(outline.boundary, shapely.points(X)) * (1 - 2 * inside)

        return Polygon(corners), from_polygon
    half[random.integers(size)] *= random.choice([0.2, 1, 3])
    turn = np.eye(size)
    if kind == 3:
        turn = np.linalg.qr(random.normal(size=(size, size)))[0]
        turn[:, 0] *= np.linalg.det(turn)

    def from_box(X):
        beyond = np.abs((X - center) @ turn) - half
        return np.linalg.norm(beyond.clip(0), axis=1) + beyond.max(axis=1).clip(max=0)

    box = OrientedBox(center, 2 * half, turn) if kind == 3 else Box(center - half, center + half)
    return box, from_box


def _motion(random, size, start_time):
    """A motion or None, and its offsets at times."""
    kind = random.integers(5)
    if kind == 0:
        return None, lambda T: np.zeros((len(T), size))
    if kind == 1:
        velocity = random.normal(size=size)
        velocity *= random.uniform(0.4, 2) / np.linalg.norm(velocity)
        zero = start_time + random.uniform(0, 6)
        return {"velocity": velocity, "start_time": zero}, lambda T: (T - zero)[:, None] * velocity
    if kind == 2:
        points, seconds = random.uniform(-3, 3, (4, size)), random.uniform(4, 12)
        segment = {"region": "", "duration": seconds, "control_points": points}
        curve = gcsplan.Trajectory.from_dict({"segments": [segment]})

        def on_curve(T):
            s = ((T - start_time) / seconds).clip(0, 1)[:, None]
            return sum(math.comb(3, k) * s**k * (1 - s) ** (3 - k) * points[k] for k in range(4))

        return {"trajectory": curve, "start_time": start_time}, on_curve
    times = start_time - 2 + random.uniform(1, 5, random.integers(2, 6)).cumsum()
    offsets = random.uniform(-2.5, 2.5, (len(times), size))
    motion = {"times": times, "offsets": offsets}
    return motion, lambda T: np.column_stack([np.interp(T, times, axis) for axis in offsets.T])


def random_case(seed):
    random = np.random.default_rng([seed, 23])
    size, start_time = 2 + (seed % 4 == 3), float(random.choice([0, 0, 3.7, -5, 5000]))
    obstacles, bodies, still = [], [], random.integers(4)
    for number in range(still + random.integers(1, 7)):
        shape, distance = _shape(random, size)
        motion, offsets, during = None, lambda T: np.zeros((len(T), size)), (-np.inf, np.inf)
        if number >= still:
            motion, offsets = _motion(random, size, start_time)
            if motion is None or random.random() < 0.2:
                first = start_time + random.uniform(-3, 5)
                during = first, first + random.choice([0.5, 4, 10, np.inf])
            shape = MovingObstacle(shape, motion, during)
        obstacles.append(shape)
        bodies.append(
            lambda X, T, distance=distance, offsets=offsets, during=during: np.where(
                (during[0] <= T) & (during[1] >= T),
                distance(X - offsets(T)),
                np.inf,
            )
        )
    limits = {"max_velocity": random.uniform(0.7, 1.5, size) if seed % 3 == 1 else 1.0}
    limits["max_acceleration"] = float(random.choice([0.7, 2, 8]))
    limits |= {"max_jerk": 10.0} if seed % 5 == 4 else {}
    clearance = float(random.choice([0, 0.05, 0.2]))
    world = World(Box(np.zeros(size), np.full(size, SIDE)), obstacles, clearance=clearance)
    ends = random.uniform(1, SIDE - 1, (2, size)).round(1)
    ends[:, 0] = 0.4, SIDE - 0.4
    return Case(Scene(None, *ends, world=world, trajectory=limits), start_time, bodies)


def room(case, X, T):
    """By how much each point is beyond the clearance, at its time from the start."""
    gaps = [np.minimum(X, SIDE - X).min(axis=1), *(b(X, T + case.start_time) for b in case.bodies)]
    return np.min(gaps, axis=0) - case.scene.world.clearance


def check_motion(case, plan):
    """Raises AssertionError unless the plan's motion is free, in time and within the limits."""
    limits, trajectory = case.scene.trajectory, plan.trajectory
    T = np.append(
        np.arange(0, plan.cost, 2e-3), np.arange(plan.cost, plan.cost + LAST_CHANGE, 0.01)
    )
    if trajectory is None:
        X = np.column_stack([np.interp(T, plan.times, axis) for axis in plan.waypoints.T])
        assert plan.times[0] == 0
        assert plan.times[-1] == plan.cost
        rates = {
            1: np.diff(plan.waypoints, axis=0) / np.maximum(np.diff(plan.times), 1e-300)[:, None]
        }
    else:
        assert trajectory.duration == plan.cost
        X, curve = trajectory(T), trajectory.to_bpoly()
        inside = T[plan.cost > T]
        rates = {order: curve(inside, order) for order in (1, 2, 3)}
        for order in (0, 1, 2):
            before, after = (curve(trajectory.knots[1:-1] + shift, order) for shift in (-1e-12, 0))
            assert np.abs(before - after).max(initial=0) < 1e-3, f"derivative {order} jumps"
    for order, values in rates.items():
        bound = (limits.max_velocity, limits.max_acceleration, limits.max_jerk)[order - 1]
        if bound is not None:
            used = np.linalg.norm(values / bound, np.inf if np.ndim(bound) else 2, axis=1)
            assert used.max(initial=0) <= 1 + 1e-5, f"derivative {order} is at {used.max()}"
    assert np.allclose(X[[0, -1]], [case.scene.start.center, case.scene.goal.center], atol=1e-9)
    gaps = room(case, X, T)
    assert gaps.min() >= -1e-6, f"it intrudes by {-gaps.min():g} at {T[gaps.argmin()]:g} s"


def wave_arrival(case, cell=0.1, tick=0.3):
    """An arrival that is possible in the plane, or infinity. The margin covers what the robot and
    the movers do between two ticks, and a body that comes or goes counts at both."""
    speed = np.broadcast_to(case.scene.trajectory.max_velocity, 2)
    steps = np.stack(np.mgrid[-5:6, -5:6], axis=-1) * cell / (speed * tick)
    is_norm = np.ndim(case.scene.trajectory.max_velocity) == 0
    moves = np.linalg.norm(steps, 2 if is_norm else np.inf, axis=-1) <= 1 + 1e-9
    count = round(SIDE / cell) + 1
    X = np.stack(np.mgrid[:count, :count], axis=-1).reshape(-1, 2) * cell
    start, goal = (
        tuple(np.round(end.center / cell).astype(int))
        for end in (case.scene.start, case.scene.goal)
    )
    margin = np.linalg.norm(speed) * tick / 2 + 0.06
    reached = np.zeros((count, count), dtype=bool)
    reached[start] = True
    for k in range(round(LAST_CHANGE / 2 / tick)):
        live = np.flatnonzero(reached)
        for t in np.linspace(max(k - 0.5, 0) * tick, (k + 0.5) * tick, 25):
            live = live[room(case, X[live], np.full(len(live), t)) >= margin]
        reached[:] = False
        reached.flat[live] = True
        if reached[goal]:
            later = np.arange(k * tick, 2 * LAST_CHANGE, 0.01)
            if room(case, np.tile(case.scene.goal.center, (len(later), 1)), later).min() > 0.06:
                return k * tick
        reached = ndimage.binary_dilation(reached, moves)
    return math.inf


def free_bound(case, planner, plan, work):
    """The bound of the cells when it is not told of the plan, and so could pass its arrival."""
    arena = arena_of(planner._space, plan._query)
    scene, horizon = case.scene, 1.2 * plan.cost
    trip = Trip(scene.start, scene.goal, 0.0, 0.0, time_metric(scene.trajectory, scene.dimension))
    method = ArrivalBound(trip, arena.index, arena.forecast().movers, horizon)
    while method.improve(horizon, 2e-4, work, Deadline()) is not None:
        pass
    return method.bound


def check(seed, smooth=False, work=1500.0, with_wave=True):
    """The plan of that case, once it has passed."""
    case = random_case(seed)
    planner = gcsplan.Planner(case.scene)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        plan = planner.plan(smooth=smooth, start_time=case.start_time, gap=1e-3, time_limit=10)
    known = math.inf
    if with_wave and case.scene.dimension == 2:
        known = wave_arrival(case)
    if plan.cost is None:
        assert known == math.inf, f"it is {plan.status}, but an arrival at {known:g} s is possible"
        return plan
    check_motion(case, plan)
    if not smooth:
        assert plan.cost <= known * 1.001, f"it arrives at {plan.cost:g}, and the wave at {known:g}"
        bound = max(plan.world_bound, free_bound(case, planner, plan, work))
        assert bound <= min(known, plan.cost) * (1 + 1e-6), f"the bound {bound:g} is false"
    return plan


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--smooth", action="store_true")
    arguments, failures = parser.parse_args(), 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        began = time.process_time()
        try:
            plan = check(seed, arguments.smooth, with_wave=not arguments.smooth)
            cost = "" if plan.cost is None else f"{plan.cost:.4f}, gap {plan.gap:.2%}"
            seconds = f"{plan.timing['solve'] + plan.timing['smooth']:.2f} s"
            print(seed, plan.status, cost, seconds, plan.message[:90], flush=True)
        except (AssertionError, gcsplan.GcsplanError) as error:
            failures += 1
            print(seed, "FAILS:", error, f"({time.process_time() - began:.1f} s)", flush=True)
    raise SystemExit(failures > 0)


if __name__ == "__main__":
    main()
