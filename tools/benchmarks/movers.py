"""One robot crosses a crowd: time, memory and gap against the number of movers.

    python -m tools.benchmarks.movers [COUNT ...]

Each person walks four straight legs. The hall grows with the crowd, so that there is one person on
3 square metres. Each row is the median of three crowds, and the counts should rise, since the
memory is the peak of the process so far.
"""

import resource
import sys
import time

import numpy as np

import gcsplan

CROWDS = 3


def crowd(count, seed):
    random, side = np.random.default_rng([count, seed]), np.sqrt(3 * count)
    people = []
    for _ in range(count):
        # The first person meets the robot head-on, so that every crowd is in its way.
        stops = random.uniform(0, side, (5, 2))
        stops[:2] = stops[:2] if people else [[side, side / 2], [0, side / 2]]
        seconds = np.linalg.norm(np.diff(stops, axis=0), axis=1) / random.uniform(0.4, 0.95)
        motion = {"times": np.append(0, seconds.cumsum()), "offsets": stops}
        people.append(gcsplan.MovingObstacle(gcsplan.Ball([0, 0], 0.25), motion))
    world = gcsplan.World(gcsplan.Box([-2, 0], [side + 2, side]), people, clearance=0.15)
    limits = {"max_velocity": 1, "max_acceleration": 4}
    return gcsplan.Scene(None, [-1, side / 2], [side + 1, side / 2], world=world, trajectory=limits)


def measured(scene, smooth):
    """Seconds, the gap, and the arrival over that of the straight line at full speed."""
    began = time.process_time()
    plan = gcsplan.solve(scene, smooth=smooth)
    if plan.cost is None:
        return time.process_time() - began, np.nan, np.nan
    straight = scene.goal.center[0] - scene.start.center[0]
    return time.process_time() - began, plan.gap, plan.cost / straight


def main(counts):
    gcsplan.solve(crowd(3, 0))  # loads the compiled code
    print("| Movers | Timed path | Its gap | Trajectory | Its gap | Arrival / straight | Memory |")
    print("|---|---|---|---|---|---|---|")
    for count in counts:
        scenes = [crowd(count, seed) for seed in range(CROWDS)]
        path, flight = (
            np.median([measured(scene, smooth) for scene in scenes], axis=0)
            for smooth in (False, True)
        )
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"| {count:,} | {path[0]:.2f} s | {path[1]:.2%} | {flight[0]:.2f} s | {flight[1]:.1%} "
            f"| {flight[2]:.3f} | {megabytes:.0f} MB |",
            flush=True,
        )


if __name__ == "__main__":
    main([int(each) for each in sys.argv[1:]] or [1, 10, 100, 1000])
