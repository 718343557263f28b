"""From a scene with a fleet to its plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import CLOCK, Deadline
from gcsplan.errors import InputError
from gcsplan.planning.fleet.anytime import Anytime
from gcsplan.planning.fleet.bounds import LoneBounds
from gcsplan.planning.fleet.ends import check_ends
from gcsplan.planning.fleet.flight import MOMENT, Flight, Margins, margins_for
from gcsplan.planning.fleet.ground import FEW, Ground
from gcsplan.planning.fleet.missions import (
    LonePlanner,
    NoPlanError,
    Prepare,
    listed,
    plain_mission,
    with_steps,
)
from gcsplan.planning.fleet.plans import smooth_plan, timed_plan
from gcsplan.planning.fleet.schedule import Itinerary, Schedule
from gcsplan.planning.fleet.smoothing import Smoothing
from gcsplan.planning.fleet.verdicts import (
    AMONG_MOVERS,
    BY_ITSELF,
    own_faults,
    pair_faults,
    track_of,
)
from gcsplan.planning.outcome import NO_VERDICT, graded, joined, why_stopped
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query, special_keys
from gcsplan.planning.scene_kind import MotionSpace
from gcsplan.planning.timed.arena import point_movers
from gcsplan.planning.timed.arenas import arena_of
from gcsplan.scene.model import Scene

_ACCEPTED = ("obstacles", "movers", "start_time", "world_gap")
# Of the time that is left. A schedule that is to be smoothed need not be the best.
_SHARE_FOR_JOBS, _SHARE_FOR_BOUNDS, _SHARE_FOR_SCHEDULE = 0.4, 0.15, 0.15
_SECONDS_TO_PROVE = {False: 1.5e-3, True: 5e-3}  # a robot's plan, without and with a trajectory
_MOST_SHARE_TO_PROVE = 0.15
_SECONDS_TO_CHECK = 30.0
_SMOOTHING_ADDS = 1.3  # a generous factor on a schedule's cost
_REFINEMENTS = 2
_SHARES_AMONG_MOVERS = (0.7, 0.5, 0.35, 0.2)  # of full speed, if a faster fleet cannot be smoothed
_OPEN_GAP = "no better plan was found; the bound is that of each robot alone"


def fleet_plan(
    scene: Scene,
    space: MotionSpace,
    prepare: Prepare,
    query: Query,
    options: Options,
    deadline: Deadline,
) -> Plan:
    """The `space` is the scene's still world, and `prepare` makes one for another scene."""
    for key in special_keys(query, options):
        if key not in _ACCEPTED:
            word = "more than one route" if key == "count" else key
            raise InputError(f"{word} has no meaning for a fleet; the scene says what each does")
    if options.method != "auto":
        raise InputError("a fleet is planned by the method auto")
    planner = _FleetQuery(scene, space, prepare, query, options, deadline)
    try:
        return planner.plan()
    except NoPlanError as failure:
        plan = Plan(status="unknown", message=failure.reason, stuck=failure.robots)
        plan = replace(plan, separation=planner.separation, method="ends" * failure.is_proved)
        return graded(plan, None, math.inf if failure.is_proved else planner.bound)


def why_blocked(scene: Scene, space: MotionSpace, prepare: Prepare) -> str:
    """What rules out every plan, as far as the robots' ends and steps show it; or ""."""
    try:
        _FleetQuery(scene, space, prepare, Query(), Options(), Deadline(_SECONDS_TO_CHECK)).settle()
    except NoPlanError as failure:
        return failure.reason if failure.is_proved else ""
    return ""


class _FleetQuery:
    """Its methods raise NoPlanError."""

    def __init__(
        self,
        scene: Scene,
        space: MotionSpace,
        prepare: Prepare,
        query: Query,
        options: Options,
        deadline: Deadline,
    ) -> None:
        assert scene.fleet is not None
        self.scene, self.space, self.query, self.options = scene, space, query, options
        self.separation: Floats = scene.fleet.separation
        self.arena, self.lone = arena_of(space, query), LonePlanner(space, prepare, query)
        made = [plain_mission(scene, robot) for robot in scene.fleet.robots]
        self.missions, self.note = [each[0] for each in made], max(each[1] for each in made)
        to_prove = len(made) * _SECONDS_TO_PROVE[options.smooth]
        self.deadline = deadline.sooner(min(to_prove, _MOST_SHARE_TO_PROVE * deadline.remaining))
        self.bounds: LoneBounds | None = None
        self.has_stopped_early = False
        self.why_unsound: dict[int, str] = {}  # of each robot's latest flight

    @property
    def bound(self) -> float:
        return float(self.bounds.arrivals(self.options.smooth).sum()) if self.bounds else 0.0

    @property
    def enough(self) -> float:
        """A cost at which the gap that was asked for is reached."""
        return self.bound / (1 - 0.999 * self.options.gap)

    def settle(self) -> tuple[float, Floats]:
        """Plan the robots' steps, and return what `check_ends` does."""
        self._settle_steps()
        return check_ends(self.missions, self.separation, self.arena, self.lone, self.deadline)

    def plan(self) -> Plan:
        least_gap, goals_free = self.settle()
        assert self.arena.index is not None
        self.bounds = LoneBounds(
            self.missions, self.arena.index, self.lone, self.options, goals_free
        )
        if len(self.missions) <= FEW:  # their bounds show where the roadmap misses a passage
            self.bounds.tighten(self._part(_SHARE_FOR_BOUNDS))
        if self.options.smooth:
            margins = margins_for(self.missions, self.separation, least_gap, self.bounds.travel)
            return self._smooth_plan(margins)
        schedule, _ = self._schedule(Margins())
        return self._timed_plan([each for each in schedule.itineraries if each is not None])

    def _part(self, share: float) -> Deadline:
        return self.deadline.within(share * self.deadline.remaining)

    def _settle_steps(self) -> None:
        waiting = [k for k, each in enumerate(self.missions) if each.robot.steps]
        until, options = self._part(_SHARE_FOR_JOBS), Options(smooth=False, gap=self.options.gap)
        for done, robot in enumerate(waiting):
            own = until.within(2 * until.remaining / (len(waiting) - done + 1))
            lone = self.lone.job(self.missions[robot], options, own, self.deadline)
            self.missions[robot] = with_steps(self.missions[robot], lone)

    def _schedule(self, margins: Margins) -> tuple[Schedule, Margins]:
        """A safe one, improved, and the margins that it keeps."""
        assert self.bounds is not None
        schedule, anytime, margins = self._safe_schedule(margins)
        self.bounds.tighten(self._part(_SHARE_FOR_BOUNDS))
        if self.options.smooth:
            anytime.improve(
                self._part(_SHARE_FOR_SCHEDULE), self.enough / _SMOOTHING_ADDS, is_rough=True
            )
        else:
            self.has_stopped_early = not anytime.improve(self.deadline, self.enough, is_rough=False)
        return schedule, margins

    def _safe_schedule(self, margins: Margins) -> tuple[Schedule, Anytime, Margins]:
        """If robots are stuck, the margins go first, and then the roadmap gets finer."""
        index, deadline, smooth = self.arena.index, self.deadline, self.options.smooth
        assert index is not None
        assert self.bounds is not None
        least = margins._replace(room=0.0, slack=margins.slack / 4)
        tries = [(margins, 0)] * smooth + [(least, k) for k in range(_REFINEMENTS + 1)]
        for margins, refinement in tries:
            given = self.missions, index, self.separation, self.lone, self.bounds.travel
            ground = Ground(*given, deadline, refinement)
            stuck, cause = ground.cut_off, "no way was found for {}, even alone"
            if not stuck:
                schedule = ground.schedule(point_movers(self.arena.forecast()), margins)
                # The cost of straight legs is not yet that of a smooth plan.
                anytime = Anytime(
                    schedule, self.bounds.travel, lambda c: self._report(None if smooth else c)
                )
                if anytime.make_safe(deadline):
                    return schedule, anytime, margins
                stuck, cause = anytime.first.stuck
            if deadline.expired:
                break
        names = [self.missions[each].name for each in stuck]
        stop = (why_stopped(deadline) or "the search ended") + NO_VERDICT.replace("path", "plan")
        raise NoPlanError(joined(stop, cause.format(listed(names))), names)

    def _smooth_plan(self, margins: Margins) -> Plan:
        first, seconds = list[Itinerary](), 0.0
        slower = _SHARES_AMONG_MOVERS if self.arena.forecast().movers else ()
        for share in (1.0, *slower):
            try:
                schedule, kept = self._schedule(
                    margins._replace(share=share * margins.share, slack=margins.slack / share**0.5)
                )
            except NoPlanError:
                if not first:
                    raise
                break
            began = CLOCK.now()
            smoothing = Smoothing(
                self.missions, schedule, kept, self.separation, self.arena, self._is_sound
            )
            first, troubled = first or smoothing.itineraries, smoothing.troubled
            if smoothing.make_safe(self.deadline):
                assert self.bounds is not None
                smoothing.hasten(self.bounds.arrivals(True), self.deadline, self._goes_on)
                flights = zip(self.missions, smoothing.flights, strict=True)
                plan = self._proved([smooth_plan(*each, self.query) for each in flights], True)
                timing = {"smooth": seconds + CLOCK.now() - began}
                return replace(plan, trajectory_status="found", timing=timing)
            seconds, troubled = seconds + CLOCK.now() - began, smoothing.troubled
            if self.deadline.expired:
                break
        names = [self.missions[each].name for each in troubled]
        cause = f"none was found for {listed(names)}" if names else ""
        if troubled and troubled[0] in self.why_unsound:
            cause += f" (for {names[0]!r}, {self.why_unsound[troubled[0]]})"
        note = "no trajectory: " + joined(why_stopped(self.deadline), cause)
        plan = replace(self._timed_plan(first), trajectory_status="unknown", stuck=tuple(names))
        return replace(plan, message=joined(self.note, note), timing={"smooth": seconds})

    def _is_sound(self, robot: int, flight: Flight) -> bool:
        mission = self.missions[robot]
        plan = smooth_plan(mission, flight, self.query)
        if plan.trajectory is None:
            self.why_unsound[robot] = plan.message.rpartition(", as ")[2]
            return False
        for fault in own_faults(self.space, self.arena, plan, mission.limits):
            self.why_unsound[robot] = f"at {fault.time:.4g} s {fault.message}"
            return False
        self.why_unsound.pop(robot, None)
        return True

    def _goes_on(self, cost: float) -> bool:
        self._report(cost)
        return cost > self.enough

    def _report(self, cost: float | None) -> None:
        if self.options.progress:
            self.options.progress(cost, min(self.bound, math.inf if cost is None else cost))

    def _timed_plan(self, itineraries: Sequence[Itinerary]) -> Plan:
        pairs = zip(self.missions, itineraries, strict=True)
        return self._proved([timed_plan(*each, self.query) for each in pairs], False)

    def _proved(self, robots: Sequence[Plan], is_smooth: bool) -> Plan:
        """The fleet's plan, if it passes the final check."""
        for words, names in self._faults(robots, is_smooth):
            raise NoPlanError(f"the plan failed its final check, and is withheld: {words}", names)
        assert self.bounds is not None
        bounds, gap, done = self.bounds.arrivals(is_smooth), self.options.gap, []
        noise = 1.01 * MOMENT * is_smooth  # what a trajectory takes that does not move
        for each, bound in zip(robots, bounds.tolist(), strict=True):
            own = graded(replace(each, axes=self.scene.axes), each.cost, bound, gap, noise)
            # The fleet's own query has what all share.
            query = own._query and replace(own._query, obstacles=(), movers=())
            done.append(replace(own, world_bound=own.lower_bound, _query=query))
        costs = np.array([each.cost for each in done], dtype=float)
        method = AMONG_MOVERS if self.arena.forecast().movers else BY_ITSELF
        plan = Plan(status="unknown", method=method, separation=self.separation)
        plan = graded(
            plan,
            math.fsum(costs),
            math.fsum(np.minimum(bounds, costs)),
            gap,
            len(done) * noise * (costs.max() <= noise),
        )
        stop = why_stopped(self.deadline) or (
            "the time limit was reached" if self.has_stopped_early else _OPEN_GAP
        )
        message = joined(stop * (plan.status != "optimal"), self.note)
        return replace(
            plan,
            message=message,
            world_bound=plan.lower_bound,
            robots=tuple(done),
            makespan=float(costs.max()),
        )

    def _faults(
        self, robots: Sequence[Plan], is_smooth: bool
    ) -> Iterator[tuple[str, Sequence[str]]]:
        """What is wrong, and with whom."""
        for mission, plan in zip(self.missions, robots, strict=True):
            if is_smooth and plan.trajectory is None:
                yield f"{mission.label}: {plan.message}", [mission.name]
            for fault in own_faults(self.space, self.arena, plan, mission.limits):
                yield f"{mission.label}: at {fault.time:.4g} s {fault.message}", [mission.name]
        names, tracks = [each.name for each in self.missions], [*map(track_of, robots)]
        for fault in pair_faults(names, tracks, self.separation):
            yield f"at {fault.time:.4g} s {fault.message}", fault.bodies
