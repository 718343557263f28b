"""A drone crosses a forest that it sees only a few metres at a time, and replans as it flies.

python examples/forest_flight.py [--seed N] [--gif FILE]

To fly a real one, put your sensor in place of `in_range`, and send each leg to your controller.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image

import gcsplan

TICK = 0.1  # seconds from one plan to the next
# To stop in time, it has to see farther than it flies in a tick and then needs to brake: 2.7 m.
SENSOR_RANGE = 4.0
LONGEST_FLIGHT = 60.0  # seconds

# The map has no trees. Each is added when it is first seen, and is then never forgotten.
FIELD = gcsplan.Scene(
    name="forest flight",
    world=gcsplan.World(gcsplan.Box([0, 0, 0], [24, 10, 4]), clearance=0.3),
    start=[1, 5, 1],
    goal=[23, 5, 2],
    trajectory=gcsplan.Limits(max_velocity=3, max_acceleration=4, max_jerk=15),
)


@dataclass(frozen=True)
class Leg:
    """The drone follows the first `seconds` of this plan, made on the map `scene`."""

    plan: gcsplan.Plan
    seconds: float
    scene: gcsplan.Scene


def forest(seed: int, count: int = 30) -> list[gcsplan.Cylinder]:
    random, trees = np.random.default_rng(seed), []
    while len(trees) < count:
        center = random.uniform([4, 0.5, 2], [21, 9.5, 2])
        if all(np.linalg.norm(center - each.center) > 1.7 for each in trees):
            trees.append(gcsplan.Cylinder(center, random.uniform(0.2, 0.5), height=4))
    return trees


def in_range(trees: list[gcsplan.Cylinder], position: np.ndarray) -> list[gcsplan.Cylinder]:
    return [
        each
        for each in trees
        if np.linalg.norm((each.center - position)[:2]) - each.radius <= SENSOR_RANGE
    ]


def flight(trees: list[gcsplan.Cylinder], time_limit: float = TICK) -> Iterator[Leg]:
    """The legs from take-off to the goal. Each replan may take `time_limit` seconds."""
    planner = gcsplan.Planner(FIELD).with_obstacles(in_range(trees, FIELD.start.center))
    plan = planner.plan()
    # The first detour loads compiled code. Rehearse one on the ground, or call gcsplan.compile().
    halfway = plan.trajectory(plan.trajectory.duration / 2)
    planner.replan(plan, TICK, obstacles=[gcsplan.Ball(halfway, 0.5)])
    for _ in range(round(LONGEST_FLIGHT / TICK)):
        if plan.trajectory is None:
            sys.exit(f"no safe trajectory, so land at once: {plan.message}")
        seconds = min(TICK, plan.trajectory.duration)
        yield Leg(plan, seconds, planner.scene)
        # With any other status, the trajectory only brakes, and the next replan searches on.
        if seconds == plan.trajectory.duration and plan.trajectory_status == "found":
            return
        # While the drone flies this leg, plan the next one from where this one ends.
        visible, known = in_range(trees, plan.trajectory(0)), planner.scene.world.obstacles
        planner = planner.with_obstacles([each for each in visible if each not in known])
        plan = planner.replan(plan, seconds, time_limit=time_limit)
    sys.exit(f"the goal was not reached in {LONGEST_FLIGHT:g} s")


def draw(legs: list[Leg], file: str, every: int = 3) -> None:
    """A frame shows what the drone knows at a tick, and the plan that it then follows."""
    frames = []
    with tempfile.TemporaryDirectory() as folder:
        for leg in legs[::every]:
            picture, quiet = Path(folder) / "frame.png", replace(leg.plan, message="")
            layers = "no-regions,no-route,no-waypoints"
            gcsplan.show(
                leg.scene, quiet, output=picture, layers=layers, size=(800, 480), camera=(-90, 72)
            )
            with Image.open(picture) as image:
                frames.append(image.quantize(method=Image.Quantize.FASTOCTREE))
    frames[0].save(
        file, save_all=True, append_images=frames[1:], duration=1000 * TICK * every, loop=0
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--gif", metavar="FILE")
    arguments, clock, arrival, legs = parser.parse_args(), 0.0, 0.0, []
    for leg in flight(forest(arguments.seed)):
        if abs(clock + leg.plan.trajectory.duration - arrival) > 1e-6:
            arrival = clock + leg.plan.trajectory.duration
            aim = "the goal" if leg.plan.trajectory_status == "found" else "rest"
            seen = len(leg.scene.world.obstacles)
            print(f"{clock:4.1f} s: {seen:2} trees seen; at {aim} by {arrival:.2f} s")
        clock += leg.seconds
        legs.append(leg)
    print(f"arrived after {clock:.2f} s")
    if arguments.gif:
        draw(legs, arguments.gif)


if __name__ == "__main__":
    main()
