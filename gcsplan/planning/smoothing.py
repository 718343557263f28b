"""From a route to a trajectory."""

from collections.abc import Iterator

from gcsplan.deadline import Deadline
from gcsplan.planning.route import Route
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.stops import stop_and_go
from gcsplan.trajectory.task import Task


def smooth_route(
    route: Route, alternatives: Iterator[Route], limits: Limits | None, deadline: Deadline
) -> tuple[Route, Trajectory | None, str]:
    """The route used, the trajectory along it if there is one, and a message for the plan."""
    task = Task(route.names, route.sets, route.waypoints, limits or Limits(1.0, 1.0))
    if not task.at_rest:
        return route, None, "no trajectory was found for the velocities at the ends"
    return route, stop_and_go(task), ""
