"""Random fleets, and a check of their plans by dense sampling that shares no code with them."""

import itertools
import math

import numpy as np
from scipy.interpolate import BPoly

from gcsplan import Ball, Box, Fleet, FleetRobot, Line, MovingObstacle, Scene, To, World

STEP = 2e-3  # seconds between samples


def curve_of(robot):
    """A function of times and of an order of derivative, and the time of arrival."""
    if robot["trajectory"] is None:
        times, points = np.array(robot["times"]), np.array(robot["waypoints"])
        return lambda t: np.stack([np.interp(t, times, each) for each in points.T], -1), times[-1]
    segments = robot["trajectory"]["segments"]
    knots = np.cumsum([0, *(each["duration"] for each in segments)])
    curve = BPoly(np.array([each["control_points"] for each in segments]).swapaxes(0, 1), knots)
    return lambda t, order=0: curve(np.clip(t, 0, knots[-1]), order), knots[-1]


def least_gap(positions, separation):
    """Of positions (robots, times, d), in separations."""
    pairs = itertools.combinations(np.asarray(positions) / separation, 2)
    return min((np.linalg.norm(a - b, axis=1).min() for a, b in pairs), default=math.inf)


def share_of(vectors, bound):
    scaled = np.asarray(vectors) / bound
    return np.abs(scaled).max(axis=-1) if np.ndim(bound) else np.linalg.norm(scaled, axis=-1)


def distances(shape, points):
    if isinstance(shape, Ball):
        return np.linalg.norm(points - shape.center, axis=1) - shape.radii[0]
    return np.linalg.norm(points - points.clip(shape.lower, shape.upper), axis=1)


def check_plan(scene, plan):
    """For worlds of boxes and balls. Returns the least gap between two robots."""
    document, world = plan.to_dict(), scene.world
    assert [each["name"] for each in document["robots"]] == [r.name for r in scene.fleet.robots]
    curves, arrivals = zip(*map(curve_of, document["robots"]), strict=True)
    assert math.isclose(plan.cost, sum(arrivals), rel_tol=1e-9, abs_tol=1e-12)
    assert math.isclose(plan.makespan, max(arrivals), abs_tol=1e-9)
    assert plan.lower_bound <= plan.cost
    times = np.arange(0, max(*arrivals, 25) + 1, max(STEP, max(arrivals) / 5e4))
    positions = [each(times) for each in curves]
    for robot, own, curve, points in zip(
        scene.fleet.robots, document["robots"], curves, positions, strict=True
    ):
        assert np.allclose(points[0], robot.start, atol=1e-7)
        assert robot.goal is None or np.allclose(points[-1], robot.goal, atol=1e-7)
        inset = np.minimum(points - world.lower, world.upper - points)
        assert inset[:, world.lower < world.upper].min() >= world.clearance - 1e-7
        for each in world.obstacles:
            seen = points
            if isinstance(each, MovingObstacle):
                exists = (times >= each.during[0]) & (times <= each.during[1])
                seen, each = (points - each.offset(times))[exists], each.obstacle
            assert distances(each, seen).min(initial=math.inf) >= world.clearance - 1e-7
        _check_limits(vars(scene.trajectory) | (robot.trajectory or {}), own, curve)
        _check_steps(robot.steps, own["steps"] or (), curve)
    gap = least_gap(positions, scene.fleet.separation)
    assert gap >= 1 - 1e-7
    return gap


def _check_limits(limits, robot, curve):
    if robot["trajectory"] is None:
        needed = share_of(np.diff(robot["waypoints"], axis=0), limits["max_velocity"])
        assert (needed <= np.diff(robot["times"]) + 1e-9).all()
        return
    knots = np.cumsum([0, *(each["duration"] for each in robot["trajectory"]["segments"])])
    times = np.linspace(knots[:-1], knots[1:], 12)[1:-1].ravel()
    for order, key in enumerate(("max_velocity", "max_acceleration", "max_jerk"), 1):
        if limits[key] is not None:
            assert share_of(curve(times, order), limits[key]).max() <= 1 + 1e-4
    for order in range(limits["continuity"] + 1):
        size = np.abs(curve(times, order)).max() + 1e-3
        jumps = curve(knots[1:-1], order) - curve(np.nextafter(knots[1:-1], 0), order)
        assert np.abs(jumps).max(initial=0) <= 1e-4 * size
    assert np.abs(curve(knots[[0, -1]], 1)).max() <= 1e-6


def _check_steps(steps, visits, curve):
    """Of `To` and `Line` to one point each."""
    assert [each["name"] for each in visits] == [each.name for each in steps]
    for step, visit in zip(steps, visits, strict=True):
        place = (step.place if isinstance(step, To) else step.places[0]).center
        assert visit["until"] - visit["time"] >= (step.wait or 0) - 1e-9
        assert np.allclose(curve(np.linspace(visit["time"], visit["until"])), place, atol=1e-6)
        if isinstance(step, Line):
            times = np.linspace(visit["straight_time"], visit["time"], 400)
            points = curve(times)
            detour = np.linalg.norm(points[:, None] - points[[0, -1]], axis=2).sum(axis=1)
            assert detour.max() <= np.linalg.norm(points[-1] - points[0]) + 1e-6
            speeds = np.linalg.norm(np.diff(points, axis=0), axis=1) / np.diff(times)
            assert speeds.max() <= (step.speed or math.inf) * (1 + 1e-6)


def random_fleet(seed, most_robots=7):
    """Boxes and balls in 2D or 3D; at times with movers, steps, and limits of each robot's own."""
    random = np.random.default_rng(seed)
    size, clearance = random.choice([2, 2, 3]), random.choice([0.1, 0.25])
    top = np.array([6.0, 5.0, 2.0])[:size]
    separation = 2 * clearance * np.array([1, 1, 2])[:size]
    shapes = [
        Ball(centre, half[0]) if random.random() < 0.4 else Box(centre - half, centre + half)
        for centre, half in zip(
            random.uniform(0, top, (5, size)), random.uniform(0.1, 0.7, (5, size)), strict=True
        )
    ]

    def free_points(count):
        points = []
        while len(points) < count:
            point = random.uniform(clearance, top - clearance).round(2)
            is_free = all(distances(each, point[None])[0] > clearance for each in shapes)
            if is_free and least_gap([[each] for each in (*points, point)], separation) >= 1:
                points.append(point)
        return points

    def limits():
        speed, push = random.uniform([0.6, 1], [2, 5]).round(1)
        shape = random.choice([0.5, 1, 1], size) if random.random() < 0.3 else 1
        return {"max_velocity": speed * shape, "max_acceleration": push}

    count, robots = random.integers(2, most_robots + 1), []
    for start, goal in zip(free_points(count), free_points(count), strict=True):
        steps = []
        if random.random() < 0.15:
            first, second = free_points(2)
            steps = [To(first, wait=random.choice([None, 0, 1.5])), To(second)]
            line = np.linspace(first, second, 200)
            if all(distances(each, line).min() > clearance + 0.02 for each in shapes):
                steps[1] = Line(second, speed=0.5, wait=random.choice([None, 0.5]))
        own = limits() if random.random() < 0.2 else None
        robots.append(FleetRobot(start, goal, steps=steps, trajectory=own))
    movers = []
    for _ in range(random.choice([0, 0, 3])):
        stops = np.array([-top, *random.uniform(0, top, (2, size)), 2 * top])
        shape = Ball(0 * top, 0.3) if random.random() < 0.6 else Box(0 * top, 0 * top + 0.4)
        times = np.cumsum(random.uniform(2, 6, 4)) - 2
        movers.append(MovingObstacle(shape, {"times": times, "offsets": stops}))
    shared = limits() | {"continuity": int(random.choice([1, 2, 2, 3]))}
    shared |= {"max_jerk": 15} if random.random() < 0.3 else {}
    world = World(Box(0 * top, top), [*shapes, *movers], clearance=clearance)
    return Scene(world=world, trajectory=shared, fleet=Fleet(robots, separation))
