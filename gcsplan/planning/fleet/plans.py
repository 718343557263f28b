"""A robot's part of a fleet's plan."""

from dataclasses import replace

from gcsplan.arrays import Floats
from gcsplan.job.visit import Visit
from gcsplan.planning.fleet.flight import Flight, on_straight_legs
from gcsplan.planning.fleet.missions import Mission
from gcsplan.planning.fleet.schedule import Itinerary
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Query
from gcsplan.planning.timed.flights import segments_of
from gcsplan.trajectory import Trajectory


def timed_plan(mission: Mission, itinerary: Itinerary, shared: Query) -> Plan:
    """Straight legs and their times. It has a cost, but no status yet."""
    plan = _plan(mission, itinerary, on_straight_legs(mission, itinerary).stage_times, shared)
    return replace(plan, times=itinerary.track[:, 0].copy(), cost=itinerary.arrival)


def smooth_plan(mission: Mission, flight: Flight, shared: Query) -> Plan:
    """The same with a trajectory, which is withheld if a turn that it is asked for does not fit."""
    trajectory = Trajectory(segments_of(flight.track), mission.limits)
    plan = _plan(mission, flight.itinerary, flight.stage_times, shared)
    plan = replace(plan, trajectory=trajectory, trajectory_status="found", cost=trajectory.duration)
    if mission.robot.steps or mission.limits.start_yaw is not None:
        from gcsplan.planning.tasks.turning import with_heading

        return with_heading(plan, None)
    return plan


def _plan(mission: Mission, itinerary: Itinerary, stage_times: Floats, shared: Query) -> Plan:
    return Plan(
        status="unknown",
        name=mission.name,
        waypoints=itinerary.track[:, 1 : 1 + len(mission.start)].copy(),
        steps=_visits(mission, itinerary, stage_times),
        start_time=shared.start_time,
        _query=mission.query(shared),
        _kind="world",
    )


def _visits(mission: Mission, itinerary: Itinerary, times: Floats) -> tuple[Visit, ...] | None:
    if mission.lone is None or not mission.lone.steps:
        return None
    visits = list(mission.lone.steps)
    rows = itinerary.track[:, 0].searchsorted([each[-1, 0] for each in itinerary.trips]).tolist()
    line: tuple[int | None, float | None] = None, None
    for k, stage in enumerate(mission.stages):
        if stage.visit is None:
            continue
        is_first = not k or mission.stages[k - 1].visit != stage.visit
        line = (None, None) if is_first else line
        if stage.is_straight and line[0] is None:
            line = (rows[k - 1], float(times[k - 1, 1])) if k else (0, 0.0)
        name, choice = visits[stage.visit].name, visits[stage.visit].choice
        time, until = times[k].tolist()
        visits[stage.visit] = Visit(name, choice, rows[k], time, until, *line)
    return tuple(visits)
