"""Look for a false world bound or a false `infeasible` in random worlds.

    python -m tools.fuzz.world_bound [ROUNDS] [FIRST_SEED] [cluttered|threaded|maze|periodic ...]

A free path refutes both, so each world gets one, checked with distances that are computed here.
The methods are then run with a cutoff above that path's cost, where nothing caps a false bound.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import ndimage

import gcsplan
from gcsplan import Box, World
from gcsplan.deadline import Deadline
from gcsplan.freespace.bounds.separation import Separation
from gcsplan.freespace.bounds.straight import window_of
from gcsplan.freespace.bounds.sweeps import SweptBound
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.planning.metric import metric_of
from tools.generators.random_worlds import (
    distances,
    random_frame,
    random_maze,
    random_obstacle,
    random_point,
    random_query,
    room,
)

SLACK = 1e-6  # a length; the worlds may lie at UTM coordinates


def samples_along(line, count=60):
    steps = np.linspace(0, 1, count, endpoint=False)[:, None, None] * np.diff(line, axis=0)
    return np.concatenate([(line[:-1] + steps).swapaxes(0, 1).reshape(-1, len(line[0])), line[-1:]])


def check_sweeps(scene, world, line, most_boxes):
    """Every box that the path meets stays, and holds true bounds on both parts of the path."""
    metric, points = metric_of(scene), samples_along(line, 8)
    so_far = np.array([metric.cost(points[: at + 1]) for at in range(len(points))])
    cost, ends = so_far[-1], (scene.start, scene.goal)
    window = window_of(*ends, metric, cutoff := 1.01 * cost + SLACK)
    sweeps = SweptBound(ObstacleIndex(world), window, *ends, metric)
    while sweeps.improve(cutoff, Deadline()) and len(sweeps.cover) < most_boxes:
        pass
    assert sweeps.bound <= cost + SLACK, f"the bound {sweeps.bound} is above a path of {cost}"
    lower, upper = sweeps.cover.boxes[:2]
    for point, before in zip(points, so_far, strict=True):
        meets = ((lower <= point + SLACK / 10) & (point - SLACK / 10 <= upper)).all(axis=1)
        assert meets.any(), f"the free point {point} is in no box"
        holds = ((lower <= point) & (point <= upper)).all(axis=1)
        local = (point - scene.start.center) * metric.scale
        for side, most in zip(sweeps._sides, (before, cost - before), strict=True):
            assert (side.at(local)[holds] <= most + SLACK).all(), f"a false bound at {point}"
    return sweeps.bound / cost if cost else 1.0


def check_cluttered(seed, most_boxes=3000):
    """Plan among random obstacles, of which some are the query's own."""
    random = np.random.default_rng(seed)
    bounds, clearance = random_frame(random)
    first, last = (random_point(random, bounds, clearance, share) for share in (0.02, 0.98))
    shares, size = random.uniform(0.2, 0.8, random.integers(2, 14)), random.choice([1, 2, 3])
    obstacles = [random_obstacle(random, random_point(random, bounds, 0, s), size) for s in shares]
    ends = np.array([first, last])
    obstacles = [each for each in obstacles if distances(each, ends).min() > clearance + 0.01]
    own = random.integers(len(obstacles) + 1) if random.random() < 0.3 else 0
    scene = random_query(random, World(bounds, obstacles[own:], clearance=clearance), first, last)
    world, planner = World(bounds, obstacles, clearance=clearance), gcsplan.Planner(scene)
    plan = planner.plan(smooth=False, world_gap=0.02, obstacles=obstacles[:own], time_limit=3)
    if plan.status == "infeasible":
        assert not _joined_on_a_grid(world, ends), "infeasible, but a grid holds a path"
    if plan.cost is None:
        return plan.status
    assert room(obstacles, samples_along(plan.waypoints)).min() >= clearance - SLACK
    tightness = check_sweeps(scene, world, plan.waypoints, most_boxes)
    if world.dimension == 2:  # by outlines, which share no code with the sweeps
        finer = planner.plan(smooth=False, world_gap=1e-3, obstacles=obstacles[:own], time_limit=3)
        assert plan.world_bound <= finer.cost + SLACK
        assert tightness * plan.cost <= finer.cost + SLACK
    return "closed" if plan.world_bound >= 0.98 * plan.cost else "open"


def _joined_on_a_grid(world, ends):
    """Whether a chain of wholly free cells joins the ends."""
    (lower, upper), flat = world._free_box, world._flat
    counts = np.where(flat, 1, int(40_000 ** (1 / np.count_nonzero(~flat))))
    sides = (upper - lower) / counts
    centers = lower + (np.indices(counts).reshape(len(counts), -1).T + 0.5) * sides
    is_free = room(world.obstacles, centers) > world.clearance + np.linalg.norm(sides) / 2
    parts = ndimage.label(is_free.reshape(counts))[0]
    first, last = parts[tuple(((ends - lower) / np.where(flat, 1, sides)).astype(int).T)]
    return first == last != 0


def check_threaded(seed, most_boxes=3000):
    """A path is drawn first, and obstacles are pushed up against it from all sides."""
    random = np.random.default_rng(seed)
    bounds, clearance = random_frame(random)
    shares = np.sort(random.random(random.integers(2, 6)))
    line = np.array([random_point(random, bounds, clearance, share) for share in shares])
    points, obstacles = samples_along(line, 300), []
    least = clearance + np.linalg.norm(np.diff(points, axis=0), axis=1).max() / 2 + 1e-4
    while len(obstacles) < 20:
        center = points[random.integers(len(points))] + random.normal(size=len(line[0])) / 2
        shape, (low, high) = random.integers(2**32), (0.01, 4.0)
        for _ in range(7):  # the largest size that leaves the path free
            size = (low + high) / 2
            obstacle = random_obstacle(np.random.default_rng(shape), center, size)
            low, high = (size, high) if distances(obstacle, points).min() > least else (low, size)
        if low > 0.01:
            obstacles.append(random_obstacle(np.random.default_rng(shape), center, low))
    world = World(bounds, obstacles, clearance=clearance)
    scene = random_query(random, world, line[0], line[-1])
    check_sweeps(scene, world, line, most_boxes)
    separation = Separation(ObstacleIndex(world), scene.start, scene.goal)
    next(separation.lines(Deadline()), None)
    assert not separation.is_proved, "a path exists, but the ends were proved apart"
    return "holds"


def check_maze(seed, most_boxes=3000):
    """In a maze of cells it is known whether a path exists, so both answers are checked."""
    random = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as folder:
        world, placed, is_free = random_maze(random, Path(folder))
    cells = random.permutation(np.argwhere(is_free))[:2]
    first, last = ndimage.label(is_free)[0][tuple(cells.T)]
    scene = gcsplan.Scene(world=world, start=placed(cells[0] + 0.5), goal=placed(cells[1] + 0.5))
    plan = gcsplan.solve(scene, smooth=False, world_gap=0.05, time_limit=10)
    assert plan.status != "infeasible" or first != last, "infeasible, but cells join the ends"
    if plan.cost is not None:
        assert first == last, "a path leads through a wall"
        check_sweeps(scene, world, plan.waypoints, most_boxes)
    return plan.status


def check_periodic(seed):
    """Turning the whole world about its periodic axes moves the seams, and changes nothing else."""
    random = np.random.default_rng(seed)
    count, clearance = random.choice([2, 2, 3]), random.choice([0, 0.2])
    wraps = np.arange(count) < random.integers(1, 3)
    bounds = Box(np.where(wraps, -np.pi, 0), np.where(wraps, np.pi, 2.5))
    ends = np.array([random_point(random, bounds, clearance, random.random()) for _ in range(2)])
    makes = [(random_point(random, bounds, 0, random.random()), [seed, k]) for k in range(7)]
    turns = 2 * np.pi * (np.indices(np.where(wraps, 9, 1)).reshape(count, -1).T - 4 * wraps)

    def copies(points):
        return (points[:, None] + turns).reshape(-1, count)

    plans = []
    for shift in (0 * wraps, random.uniform(-np.pi, np.pi, count) * wraps):
        made = (random_obstacle(np.random.default_rng(shape), at + shift, 2) for at, shape in makes)
        obstacles = [o for o in made if distances(o, copies(ends + shift)).min() > clearance + 0.01]
        own = len(obstacles) // 2 if shift.any() else 0
        world = World(bounds, obstacles[own:], clearance=clearance)
        planner = gcsplan.Planner(gcsplan.Scene(world=world, periodic=np.flatnonzero(wraps)))
        options = {"smooth": False, "world_gap": 0.02, "time_limit": 4}
        plans.append(plan := planner.plan(*(ends + shift), obstacles=obstacles[:own], **options))
        if plan.cost is not None:
            assert (
                room(obstacles, copies(samples_along(plan.waypoints, 10))).min()
                >= clearance - SLACK
            )
            misses = (plan.waypoints[[0, -1]] - ends - shift) / (2 * np.pi)
            assert np.abs(misses - misses.round() * np.outer([0, 1], wraps)).max() < SLACK
    for plan, other in (plans, plans[::-1]):
        if other.cost is not None:
            assert plan.status != "infeasible", "infeasible, but not when turned"
            assert plan.world_bound <= other.cost + SLACK, "a path is cheaper when turned"
    return plans[0].status


def main(rounds=100, first=0, *names):
    outcomes, faults = {}, 0
    for seed in range(int(first), int(first) + int(rounds)):
        for name in names or ("cluttered", "threaded", "maze", "periodic"):
            check = globals()[f"check_{name}"]
            try:
                outcome = check.__name__, check(seed)
            except AssertionError as error:
                outcome, faults = (check.__name__, "FAULT"), faults + 1
                print(f"{check.__name__}({seed}): {error}", flush=True)
            outcomes[outcome] = outcomes.get(outcome, 0) + 1
    for (name, outcome), count in sorted(outcomes.items()):
        print(f"{name:16} {outcome:12} {count}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
