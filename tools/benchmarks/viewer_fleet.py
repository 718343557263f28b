"""How much longer a fleet of 1,000 robots takes to draw than one of 100.

    python -m tools.benchmarks.viewer_fleet

The plans are made up: each robot takes 20 random legs. All figures are CPU times. "first view" has
every default layer, with the search for the closest approach; "frame" is one step of playing in a
window of 1,280 by 860 pixels; "page" is the web page with all layers.
"""

import time
from collections.abc import Callable

import numpy as np

import gcsplan
from gcsplan.viewer.interactive.session import Session
from gcsplan.viewer.layers.artist import Artist, space_for
from gcsplan.viewer.model.matching import situation_of
from gcsplan.viewer.model.situation import Subject
from gcsplan.viewer.render.page import web_page

LEGS, FRAMES = 20, 20


def wandering(count: int) -> Artist:
    random, plans = np.random.default_rng(0), []
    for index in range(count):
        points = random.uniform(1, 99, (LEGS + 1, 2))
        points[[0, -1]] = 2 + 3 * np.array(divmod(index, 32))
        times = np.linspace(0, 300, LEGS + 1)
        plans.append(
            gcsplan.Plan(status="feasible", waypoints=points, times=times, name=str(index))
        )
    ends = [np.asarray(each.waypoints)[0] for each in plans]
    scene = gcsplan.Scene(
        world=gcsplan.World(gcsplan.Box([0, 0], [100, 100]), clearance=0.35),
        fleet=gcsplan.Fleet([gcsplan.FleetRobot(end, end) for end in ends]),
        trajectory={"max_velocity": 10},
    )
    situation = situation_of(Subject(scene), gcsplan.Plan(status="feasible", robots=tuple(plans)))
    return Artist(situation, space_for(situation, None, None))


def seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def measure(count: int) -> tuple[float, float, float]:
    artist = wandering(count)
    first = seconds(lambda: Session(artist, {}, (1280, 860), 1.0).paint())
    session = Session(artist, {}, (1280, 860), 1.0)

    def play() -> None:
        for share in np.linspace(0, 1, FRAMES):
            session.time = share
            session.paint()

    return first, seconds(play) / FRAMES, seconds(lambda: web_page(artist, {}))


def main() -> None:
    measure(2)  # loads the libraries
    print("| | 100 robots | 1,000 robots | Ratio |\n|---|---|---|---|")
    rows = zip(("First view", "Frame", "Page"), measure(100), measure(1000), strict=True)
    for title, few, many in rows:
        print(f"| {title} | {few:.2g} s | {many:.2g} s | {many / few:.1f} |")


if __name__ == "__main__":
    main()
