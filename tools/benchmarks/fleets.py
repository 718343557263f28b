"""Fleets on a grid map: time, memory and gap against the number of robots.

    python -m tools.benchmarks.fleets [COUNT ...]

A tenth of the cells are blocked, and the map grows with the fleet, so that there is one robot for
ten cells. Each row has a time limit that grows with the square root of the count. The counts should
rise, since the memory is the peak of the process so far.
"""

import resource
import sys
import time

import numpy as np
from scipy import ndimage

import gcsplan

CELLS_A_ROBOT = 10


def scene_of(count):
    random, side = np.random.default_rng(count), round(np.sqrt(CELLS_A_ROBOT * count))
    blocked = random.random((side, side)) < 0.1
    parts = ndimage.label(~blocked)[0]
    cells = np.argwhere(parts == np.bincount(parts[parts > 0]).argmax())[:, ::-1] + 0.5
    starts, goals = (random.permutation(cells)[:count] for _ in range(2))
    return gcsplan.Scene(
        world=gcsplan.World(map=gcsplan.GridMap(blocked), clearance=0.35),
        trajectory={"max_velocity": 1, "max_acceleration": 4},
        fleet=gcsplan.Fleet(map(gcsplan.FleetRobot, starts, goals)),
    )


def measured(scene, smooth, seconds):
    """When the first safe plan was there, and the gap of the last."""
    began, first = time.process_time(), []

    def progress(cost, _):
        if cost is not None and not first:
            first.append(time.process_time() - began)

    plan = gcsplan.solve(scene, smooth=smooth, time_limit=seconds, progress=progress)
    return f"{first[0]:.2f} s | {plan.gap:.1%}" if first else "none | –"


def main(counts):
    for smooth in (False, True):  # loads the compiled code
        gcsplan.solve(scene_of(4), smooth=smooth, time_limit=3)
    print(
        "| Robots | Limit | First timed paths | Last gap | First trajectories | Last gap | Memory |"
    )
    print("|---|---|---|---|---|---|---|")
    for count in counts:
        scene, seconds = scene_of(count), round(np.sqrt(3.6 * count))
        paths, flights = (measured(scene, smooth, seconds) for smooth in (False, True))
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"| {count:,} | {seconds} s | {paths} | {flights} | {megabytes:.0f} MB |", flush=True)


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or [10, 100, 1000])
