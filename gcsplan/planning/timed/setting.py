"""What all the ways to answer a query among movers have in common."""

from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError
from gcsplan.freespace.blockage import written
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import Point
from gcsplan.job.steps import Doing
from gcsplan.planning.metric import metric_of, time_metric
from gcsplan.planning.motion.flight import limits_of
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.motion.smoothing import with_defaults
from gcsplan.planning.outcome import noted, why_stopped
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.timed.arena import Arena
from gcsplan.planning.timed.arenas import arena_of
from gcsplan.planning.timed.outset import Outset
from gcsplan.planning.timed.paths import PathSearch
from gcsplan.planning.timed.scenes import seconds_a_cost
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.curve import renamed
from gcsplan.trajectory.least_time import least_time_over

UNAFFECTED = "nothing that moves is in the way"


class Setting:
    """One query, in a `space` that is without its movers. `still` is the query that ignores them.

    By the `metric`, a step costs its time at full speed. `note` says which limits were assumed.
    """

    def __init__(
        self,
        space: MotionSpace,
        query: Query,
        options: Options,
        deadline: Deadline,
        handover: Handover | None,
    ) -> None:
        self.space, self.query, self.options, self.deadline = space, query, options, deadline
        self.limits, self.note = with_defaults(limits_of(space, query, handover))
        _refuse_what_has_no_meaning(query, options, self.limits)
        self.metric = time_metric(self.limits, space.scene.dimension)
        self.still = replace(query, ignores_movers=True)
        # The old plan's regions hold its trajectory, which may have left the still world's own.
        self.handover = handover and replace(handover, origin=None)
        here = replace(query, steps=(), doing=query.doing and Doing(query.doing.step))
        self.arena = arena_of(space, here)
        self.outset = Outset(space, self.arena.forecast(), here, self.limits, self.handover)

    def among_movers(self, query: Query) -> Query:
        """A query that was made from `still`, with the movers again."""
        return replace(query, ignores_movers=False)

    def search(self, line: Floats, deadline: Deadline, arena: Arena | None = None) -> PathSearch:
        arena = arena or self.arena
        return PathSearch(arena, arena.space(line), arena.forecast(), self.metric, deadline)

    def in_seconds(self, still: Plan) -> Plan:
        """The kind's bounds, as bounds on the time at full speed."""
        factor = seconds_a_cost(metric_of(self.space.scene), self.metric)
        bound, world_bound = (x and x * factor for x in (still.lower_bound, still.world_bound))
        return replace(still, lower_bound=bound, world_bound=world_bound)

    def least_time(self, seconds: float) -> float:
        """Of a trajectory along any path that takes so long at full speed."""
        return least_time_over(seconds, self.limits, self.metric.scale, self.metric.distance)

    def is_taken(self, point: Floats) -> bool:
        """Whether a mover is too near this point at the start time."""
        return bool(self.arena.forecast().touches(Track.resting(point, 0.0, 0.0)).any())

    def taken_start(self, point: Floats) -> Plan:
        reason = self.arena.blocker(point, 0.0)
        words = f"the start {written(point)} is taken at time {self.query.start_time:g}"
        if reason and isinstance(self.query.start, Point):
            return Plan(status="infeasible", message=f"{words}: {reason}", method="ends")
        conflict = self.arena.forecast().first_conflict(Track.resting(point, 0.0, 0.0))
        reason = reason or f"it is not proved clear of {conflict.label if conflict else 'a mover'}"
        return Plan(status="unknown", message=f"{words}: {reason}", method="ends", lower_bound=0.0)

    def with_trajectory(self, plan: Plan, trajectory: Trajectory, *notes: str) -> Plan:
        seconds = self.outset.overshoot(trajectory)
        beyond = f"the start takes the trajectory beyond its limits for {seconds:.3g} s"
        # Its sets in space and time are not kept, so no segment names a region.
        trajectory = Trajectory((renamed(each, "") for each in trajectory.segments), self.limits)
        plan = replace(plan, trajectory=trajectory, trajectory_status="found", times=None)
        return noted(plan, self.note, *notes, beyond * (seconds > 0))

    def without_trajectory(self, plan: Plan, within: float = np.inf) -> Plan:
        """A vehicle in motion needs one all the same, and gets a stop if any is free. That follows
        its old trajectory for at most the seconds `within`."""
        plan = replace(plan, trajectory_status="unknown")
        if self.handover is None:
            stop = why_stopped(self.deadline) or "the search ended"
            reason = "a motion within the limits was found that keeps clear of what moves"
            return noted(plan, f"no trajectory: {stop} before {reason}")
        trajectory, note = self.outset.safest_stop(self.handover.state[0], within)
        times = None if trajectory else plan.times
        return noted(replace(plan, trajectory=trajectory, times=times), note)


def _refuse_what_has_no_meaning(query: Query, options: Options, limits: Limits) -> None:
    among = "among moving obstacles"
    if options.count > 1 or options.method != "auto":
        raise InputError(f"{among} there is one route, which is found by the method auto")
    if limits.max_velocity is None:
        raise InputError(f"{among}, trajectory needs a max_velocity", ("trajectory",))
    if limits.duration is not None:
        raise InputError(f"{among} the arrival is the cost, so trajectory can have no duration")
    if np.any(limits.goal_velocity):
        raise InputError(f"{among} a robot stays at its goal, so goal_velocity must be 0")
    if query.avoid or query.sequence is not None:
        raise InputError(f"{among} a path does not keep to regions; give no avoid or sequence")
