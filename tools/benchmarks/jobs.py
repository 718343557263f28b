"""Time, memory and gap of a vehicle's jobs, against the numbers of steps and of choices.

    python -m tools.benchmarks.jobs

The scene is the shipped warehouse. Each job runs in a process of its own, after a first small one
that loads the compiled code, and is measured in single moves between the same stops.
"""

import multiprocessing
import resource
import time
from pathlib import Path

import numpy as np

import gcsplan
from gcsplan import AnyOf, AnyOrder, Ball, To

WAREHOUSE = Path(__file__).parents[2] / "scenes" / "warehouse.yaml"
JOBS = {
    "steps in a row": lambda stops: [To(each) for each in stops],
    "balls in a row": lambda stops: [To(Ball(each, 0.2)) for each in stops],
    "choices in each of 3 steps": lambda stops: [To(AnyOf(some)) for some in np.split(stops, 3)],
    "stops in any order": lambda stops: [AnyOrder(map(To, stops))],
}
SIZES = {"balls in a row": 2}


def stops_in(planner: gcsplan.Planner, count: int) -> np.ndarray:
    """Random free points that the start can reach."""
    survey, random = planner.survey(), np.random.default_rng(0)
    reached = np.flatnonzero(survey.components == survey.components[survey.start_regions[0]])
    corners = [survey.sets[k].vertices for k in random.choice(reached, count)]
    return np.array([random.dirichlet(np.ones(len(each))) @ each for each in corners])


def measured(kind: str, size: int) -> str:
    planner = gcsplan.Planner(gcsplan.load_scene(WAREHOUSE))
    stops = stops_in(planner, size * (3 if "choices" in kind else 1))
    planner.plan(steps=JOBS["stops in any order"](stops_in(planner, 16)))
    began = time.process_time()
    for start, goal in zip(stops_in(planner, 21), stops_in(planner, 21)[1:], strict=False):
        planner.plan(start, goal)
    move, began = (time.process_time() - began) / 20, time.process_time()
    plan = planner.plan(steps=JOBS[kind](stops), time_limit=20)
    seconds, peak = time.process_time() - began, resource.getrusage(0).ru_maxrss / 1024
    assert plan.trajectory_status == "found", plan.message
    cells = size, kind, f"{seconds:.2f} s", f"{seconds / move:.0f}", f"{peak:.0f} MB"
    return "| {} {} | {} | {} | {} | ".format(*cells) + f"{plan.gap:.2%} |"


def main() -> None:
    print("| Job | Time | In single moves | Peak memory | Gap |\n|---|---|---|---|---|")
    for kind in JOBS:
        for size in np.array([1, 10]) * SIZES.get(kind, 10):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                print(pool.apply(measured, (kind, int(size))), flush=True)


if __name__ == "__main__":
    main()
