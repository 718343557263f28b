"""The headings that a job's steps ask for: time for each turn, and then the curve itself."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gcsplan.job.steps import Step, single_steps
from gcsplan.planning.certified import CertifiedMotion
from gcsplan.planning.judge import Fault, withheld
from gcsplan.planning.motion.handover import Handover
from gcsplan.planning.plan import Plan
from gcsplan.trajectory import Limits, Trajectory
from gcsplan.trajectory.compliance import breaches
from gcsplan.trajectory.turns import seconds_to_turn
from gcsplan.trajectory.yaw import Heading, Turning, with_yaw

if TYPE_CHECKING:  # every plan passes through here, and most need nothing of jobs
    from gcsplan.planning.tasks.course import Course

_SAME_ANGLE = 1e-5  # radians, or radians a second


def heading_of(step: Step | None) -> Heading | None:
    if step is None or step.face is None:
        return None if step is None else step.yaw
    return np.asarray(step.face, dtype=float)


class Compass:
    """The last heading along a course, and the seconds since, as its parts are timed in turn."""

    def __init__(self, course: Course, limits: Limits) -> None:
        self._course, self._most = course, limits.max_yaw_rate
        self._yaw, self._since = limits.start_yaw or 0.0, 0.0

    def turning(self, part: range) -> Turning | None:
        """What the legs of this part ask for, by its own waypoints."""
        legs, firsts, headings = self._course.legs, self._course.firsts, dict[int, Heading]()
        for k in part:
            if (heading := heading_of(legs[k].step)) is not None:
                headings.setdefault(firsts[k + 1] - firsts[part.start], heading)
        return Turning(self._yaw, headings, self._since) if headings else None

    def passed(self, part: range, motion: CertifiedMotion | None) -> float:
        """Go on to the end of this part. Returns the seconds for which it must then turn on the
        spot, before its last step is reached."""
        course, segments = self._course, motion.segments if motion else ()
        knots = np.cumsum([0.0, *(each.duration for each in segments)])
        clock, seconds = -self._since, 0.0
        for k in part:
            if (heading := heading_of(course.legs[k].step)) is None:
                continue
            waypoint = course.firsts[k + 1]
            knot = (
                np.searchsorted(motion.places, waypoint - course.firsts[part.start])
                if motion
                else 0
            )
            point = (
                segments[knot - 1].control_points[-1] if knot else course.route.waypoints[waypoint]
            )
            angle, taken = (
                Turning(self._yaw, {0: heading}).angles(point[None])[0],
                knots[knot] - clock,
            )
            if course.legs[k].route is None:
                seconds = seconds_to_turn(angle - self._yaw, self._most, not taken)
                seconds = seconds - taken if taken < 0.999 * seconds else 0.0
            self._yaw, clock = angle, knots[knot]
        last = course.legs[part[-1]].step
        waits_freely = last is not None and heading_of(last) is None
        self._since = float(knots[-1] - clock) + (
            (last.wait or 0.0) if last and waits_freely else 0
        )
        return float(seconds)


def with_heading(plan: Plan, handover: Handover | None) -> Plan:
    """The plan with a heading on its trajectory, if its steps, its limits or the trajectory that it
    takes over from have one. A turn that fails the final check withholds the trajectory."""
    if (flight := plan.trajectory) is None:
        return plan
    limits, headings = flight.limits or Limits(), _headings(plan, flight)
    if limits.start_yaw is None and not headings:
        return plan
    turning = Turning(limits.start_yaw or 0.0, headings)
    if _missed(flight, turning) is not None:  # else it is the rest of an old one, and still right
        rate = float(handover.trajectory.yaw(handover.t, 1)) if handover else 0.0
        flight = Trajectory(with_yaw(flight.segments, turning, rate, limits.max_yaw_rate), limits)
    faults = [
        Fault(found.time, words, limit=name)
        for name, found, words in breaches(flight, Limits(max_yaw_rate=limits.max_yaw_rate))
    ]
    if (time := _missed(flight, turning)) is not None:
        faults.append(Fault(time, "it misses a heading", limit="steps"))
    if faults:
        return withheld(replace(plan, trajectory=None, _origin=None), faults[0])
    return replace(plan, trajectory=flight)


def _headings(plan: Plan, flight: Trajectory) -> dict[int, Heading]:
    """By knot: a step's heading is taken when it is reached, and held until it is left."""
    steps = {each.name: each for each in single_steps(plan._query.steps if plan._query else ())}
    found = {}
    for visit in plan.steps or ():
        if (heading := heading_of(steps.get(visit.name))) is not None:
            for time in (each for each in (visit.time, visit.until) if each is not None):
                found[int(np.abs(flight.knots - time).argmin())] = heading
    return found


def _missed(flight: Trajectory, turning: Turning) -> float | None:
    """The first time at which the heading is not the one asked for, or still turns at the end."""
    if not flight.has_yaw:
        return 0.0
    angles = turning.angles(flight(flight.knots))
    times = flight.knots[[0, *angles]]
    errors = np.abs(flight.yaw(times) - [turning.yaw, *angles.values()])
    errors = np.append(np.abs(np.sin(errors / 2)), abs(flight.yaw(flight.duration, 1)))
    late = np.append(times, flight.duration)[errors > _SAME_ANGLE]
    return float(late[0]) if len(late) else None
