"""Checks a vehicle's job by sampling its plan, and finds the best job by trying all."""

import itertools

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

from gcsplan import AnyOf, Line, To
from gcsplan.job.steps import single_steps


def distances_within(free, points):
    """The lengths of the shortest paths in a polygon, from its visibility graph."""
    nodes = np.vstack([points, np.unique(shapely.get_coordinates(free), axis=0)])
    tails, heads = np.triu_indices(len(nodes), 1)
    lines = shapely.linestrings(np.stack([nodes[tails], nodes[heads]], axis=1))
    lengths = np.zeros((len(nodes),) * 2)
    lengths[tails, heads] = (shapely.length(lines) + 1e-300) * shapely.covers(
        free.buffer(1e-9, join_style="mitre"), lines
    )
    return shortest_path(lengths, directed=False)[: len(points), : len(points)]


def least_through(distances, layers):
    """Through one point of each layer in turn; a layer lists points by their numbers."""
    best = np.zeros(len(layers[0]))
    for tails, heads in itertools.pairwise(layers):
        best = (best[:, None] + distances[np.ix_(tails, heads)]).min(axis=0)
    return best.min()


def assert_done(plan, steps, free=None):
    """The path and the trajectory do each step, in the plan's order, within the limits."""
    by_name = {each.name: each for each in single_steps(steps)}
    assert sorted(by_name) == sorted(each.name for each in plan.steps or ())
    waypoints, flight, left = plan.waypoints, plan.trajectory, 0.0
    assert len(plan.path) == len(waypoints) - 1
    if free is not None:
        assert free.buffer(1e-6).covers(shapely.LineString(waypoints))
    for visit in plan.steps or ():
        step = by_name[visit.name]
        place = step.place if isinstance(step, To) else getattr(step, "places", None)
        place = place[-1] if isinstance(step, Line) and place else place
        place = place.places[visit.choice] if isinstance(place, AnyOf) else place
        assert not place or place.contains(waypoints[visit.waypoint], 1e-6)
        if flight is None:
            continue
        assert left <= visit.time + 1e-9
        assert not place or place.contains(flight(visit.time), 1e-6)
        if step.wait is not None:
            assert visit.until - visit.time >= step.wait - 1e-9
            assert np.abs(flight.velocity(np.linspace(visit.time, visit.until, 5))).max() < 1e-6
        if visit.straight_time is not None:
            _assert_straight(plan, step, visit)
        left = visit.until
    if flight is not None:
        assert_within_limits(flight, free)


def _assert_straight(plan, step, visit):
    line = plan.waypoints[visit.straight_waypoint : visit.waypoint + 1]
    if (doing := plan._query.doing) and doing.step.name == step.name:
        line = doing.line
    times = np.linspace(visit.straight_time, visit.time, 200)
    offsets, parts = plan.trajectory(times)[:, None] - line[:-1], np.diff(line, axis=0)
    shares = ((offsets * parts).sum(-1) / (parts**2).sum(-1).clip(1e-300)).clip(0, 1)
    strays = np.linalg.norm(offsets - shares[..., None] * parts, axis=-1).min(axis=1)
    assert strays.max() <= step.tolerance + 1e-7
    speeds = np.linalg.norm(plan.trajectory.velocity(times), axis=1)
    assert speeds.max() <= (step.speed or np.inf) * (1 + 1e-5)


def assert_within_limits(flight, free=None):
    times = np.linspace(0, flight.duration, 1500)
    for order, most in ((1, flight.limits.max_velocity), (2, flight.limits.max_acceleration)):
        values = np.linalg.norm(flight.derivative(times, order), axis=1)
        assert values.max() <= (most or np.inf) * (1 + 1e-5)
    for order in range(3):
        before, after = (flight.derivative(flight.knots[1:-1] + h, order) for h in (-1e-11, 1e-11))
        assert np.abs(after - before).max(initial=0) < 1e-3
    if free is not None:
        assert shapely.covers(free.buffer(1e-6), shapely.points(flight(times))).all()
