"""Replans in a control loop, whose ticks may each be too short for a search.

When a tick runs out of time, a second replan is begun, with no limit, from a junction: a place
further along the trajectory that the vehicle then follows, or the end of its stop. The next ticks
keep that trajectory and spend their time on this search. Once it ends, its plan is joined on at the
junction, and is checked against all that has come in the meantime, like any old plan.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcsplan.deadline import CLOCK, Deadline
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.motion.motions import search_deadline
from gcsplan.planning.origin import LongSearch, Origin
from gcsplan.planning.outcome import duration_of, noted
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.suspension import SlicedClock, Suspended
from gcsplan.trajectory import Trajectory

_GOES_ON = "the search goes on in the next replan from this plan"
_LEAST_SECONDS, _LEAST_TICKS = 30.0, 1000  # after which a long search gives up
_FIRST_PATIENCE = 8.0  # ticks
_ROOMIER = 4.0  # times the limit that was too short, at which a replan is tried in one go again
# Of a tick: what the search gets even if taking in new obstacles has used up the time.
_LEAST_SHARE = 0.25
_HURRIED = 0.1  # of the limit: a search that fails sooner did not fail for lack of time
_SAME_PLACE = 1e-12  # as a share of the coordinates


class Replanner(NamedTuple):
    """A planner, with the arguments of one call of `replan`."""

    hand_over: Callable[[Plan, float], tuple[Query, Handover]]
    answers: Callable[[Query, Options, Handover, Deadline], list[Plan]]

    def answer(
        self, query: Query, options: Options, handover: Handover, deadline: Deadline
    ) -> Plan:
        """The replan in one go."""
        return self.answers(query, options, handover, deadline)[0]


def replanned(planner: Replanner, plan: Plan, t: float, options: Options) -> Plan:
    """`Planner.replan`, which takes up the long search that the plan carries, or begins one."""
    deadline, (query, handover) = Deadline(options.time_limit), planner.hand_over(plan, t)
    search, patience = plan._search, _FIRST_PATIENCE
    if search is not None and not _serves(search, query, options, handover):
        search.work.drop()
        search = None
    if search is None:
        new = planner.answer(query, options, handover, deadline)
    else:
        # A job looks at no `waits`, but does the same when there is no time.
        allowed = deadline.within(0.0) if _is_job(plan) else deadline
        new = planner.answer(query, options, replace(handover, waits=True), allowed)
        has_gone = search.has_gone or bool(handover.gone(query))
        is_stale = has_gone and search.work.clock.spent > search.patience * search.tick
        if _junction(new, search) is not None and not is_stale:
            return _resumed(planner, new, replace(search, has_gone=has_gone), options, deadline)
        search.work.drop()
        patience = 2 * search.patience
    is_hurried = deadline.remaining <= (1 - _HURRIED) * options.time_limit < math.inf
    is_hurried |= search is not None
    if not (is_hurried and options.time_limit and options.smooth) or handover.search:
        return new
    search = _begun(planner, new, options, patience, max(t, options.time_limit))
    if search is None:
        return new
    if deadline.expired:  # the stop has already taken the tick past its limit
        return noted(replace(new, _search=search), _GOES_ON)
    return _resumed(planner, new, search, options, deadline)


def _serves(search: LongSearch, query: Query, options: Options, handover: Handover) -> bool:
    """Whether it answers what is asked now, but for the obstacles."""
    old = handover.old_query
    if search.work.is_lost or handover.search or not options.smooth or handover.origin is None:
        return False
    is_same = handover.same_goal and handover.same_load
    is_same = is_same and (old.avoid, old.sequence) == (query.avoid, query.sequence)
    return is_same and options.time_limit <= _ROOMIER * search.tick


def _begun(
    planner: Replanner, plan: Plan, options: Options, patience: float, period: float
) -> LongSearch | None:
    """For a plan that only stops, or that was made in haste and has room ahead to do better. The
    ticks come every `period` seconds."""
    trajectory, origin = plan.trajectory, plan._origin
    if trajectory is None or origin is None:  # as among movers, whose times would not fit
        return None
    count = len(trajectory.segments)
    if origin.arrives:
        count = int(trajectory.knots.searchsorted(patience * period))
        if not origin.motion.is_fallback or _is_job(plan) or count >= len(trajectory.segments):
            return None
    query, handover = planner.hand_over(plan, float(trajectory.knots[count]))
    seconds = max(_LEAST_SECONDS, _LEAST_TICKS * options.time_limit)

    def work(clock: SlicedClock) -> Plan:
        deadline, found = Deadline(seconds, clock.now), [math.inf]
        last_moment = clock.spent + search_deadline(deadline).remaining

        def progress(cost: float | None, bound: float) -> None:
            """Improving the first path may take as long again as finding it."""
            if cost is not None:
                found[0] = min(found[0], clock.spent)
            if clock.spent > 2 * found[0] + options.time_limit:
                clock.skip_to(last_moment)

        return planner.answer(query, replace(options, progress=progress), handover, deadline)

    after = tuple(each.control_points for each in trajectory.segments[count:])
    return LongSearch(Suspended(work), handover.state[0], after, options.time_limit, patience)


def _junction(plan: Plan, search: LongSearch) -> int | None:
    """How many of the plan's segments lead to where the search begins, if they still do."""
    if plan.trajectory is None or plan._origin is None:
        return None
    segments = plan.trajectory.segments
    if (count := len(segments) - len(search.after)) < 1:
        return None
    if search.after:
        return count if segments[count].control_points is search.after[0] else None
    end = segments[-1].control_points[-1]
    is_there = np.abs(end - search.start).max() <= _SAME_PLACE * np.abs(end).max()
    return count if is_there and not plan._origin.arrives else None


def _resumed(
    planner: Replanner, plan: Plan, search: LongSearch, options: Options, deadline: Deadline
) -> Plan:
    """`plan` is what the vehicle follows unless the search ends now."""
    began, was_done = CLOCK.now(), search.work.is_done
    onward = search.work.resume(_at_least(deadline, _LEAST_SHARE * options.time_limit))
    timing = plan.timing | {"solve": plan.timing["solve"] + CLOCK.now() - began}
    waiting = replace(plan, timing=timing, _search=search)
    assert plan._origin is not None
    assert plan.trajectory is not None
    is_resting = not np.ptp(plan.trajectory._control_points(0), axis=(0, 1)).any()
    # Joining on without a stop takes the optimiser, so it is left to a tick of its own.
    has_time = is_resting and deadline.remaining > _LEAST_SHARE * options.time_limit
    if onward is None or not (was_done or has_time):
        return noted(waiting, _GOES_ON)
    if plan._origin.arrives:
        ahead = plan.trajectory.duration - plan.trajectory.knots[_junction(plan, search)]
        if onward.trajectory_status != "found" or duration_of(onward) >= ahead:
            motion = replace(plan._origin.motion, is_fallback=False)
            return replace(waiting, _search=None, _origin=replace(plan._origin, motion=motion))
    elif onward.trajectory_status != "found":
        if (
            onward.status != "infeasible"
            or search.has_gone
            or (plan._query and plan._query.sequence)
        ):
            return replace(noted(waiting, onward.message), _search=None)
        # The stop is free, so there is no way from here either. That stands until something goes.
        verdict = {"cost": None, "lower_bound": None, "gap": None, "world_bound": None}
        return replace(waiting, status="infeasible", message=onward.message, **verdict)  # type: ignore[arg-type]
    if _is_job(plan) and not is_resting:  # a job goes on only from the end of its stop
        return waiting
    whole = (
        replace(onward, start_time=plan.start_time) if is_resting else _joined(plan, onward, search)
    )
    query, handover = planner.hand_over(whole, 0.0)
    if not (is_resting or plan._origin.arrives):
        handover = replace(handover, needless_stop=plan.trajectory.duration)
    deadline = _at_least(deadline, _LEAST_SHARE * options.time_limit)
    new = planner.answer(query, options, replace(handover, waits=True), deadline)
    return new if new.trajectory_status == "found" else replace(waiting, _search=None)


def _at_least(deadline: Deadline, seconds: float) -> Deadline:
    return deadline if deadline.interrupted or deadline.remaining >= seconds else Deadline(seconds)


def _is_job(plan: Plan) -> bool:
    return bool(plan.steps or (plan._query and (plan._query.is_job or plan._query.done)))


def _joined(plan: Plan, onward: Plan, search: LongSearch) -> Plan:
    """One plan to take over from: the first up to the junction, and then the other. It has the
    mark of the other, which knows fewer obstacles, and no bounds."""
    count = _junction(plan, search)
    assert plan._origin and plan.trajectory and onward._origin and onward.trajectory  # noqa: PT018
    assert onward._query is not None
    first = plan._origin.motion
    lead = first.part(first.segments[:count], 0)
    motion = lead.then(onward._origin.motion)
    if not (is_listed := onward._kind == "regions"):  # those keep their names, and stay free
        motion = motion.with_distinct_sets()
    segments = [*plan.trajectory.segments[:count], *onward.trajectory.segments]
    return replace(
        onward,
        path=None,
        lower_bound=None,
        world_bound=None,
        start_time=plan.start_time,
        trajectory=Trajectory(segments, onward.trajectory.limits),
        _query=replace(onward._query, obstacles=()),
        _origin=Origin(
            replace(motion, is_fallback=False, overshoot=first.overshoot), True, is_listed
        ),
    )
