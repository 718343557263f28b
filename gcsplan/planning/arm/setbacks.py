"""Why a step of an arm's job cannot be done, in words and as postures to look at."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.collision.postures import Collision, bodies_in
from gcsplan.job.rejected import MOST_REJECTED, Rejected
from gcsplan.job.steps import Done, Step, To, choices_of, places_of
from gcsplan.planning.arm.cell import CONTACT_DEPTH
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.arm.state import CellState
from gcsplan.planning.arm.tracking import JUMP, Trace
from gcsplan.planning.tasks.job_space import label

NO_TIME = "time ran out"
_MOST_PAIRS, _MOST_LOOKED_AT = 4, 200


class Phase(IntEnum):
    """Of a step, in the order in which they are tried."""

    START, REACH, ARRIVAL, STRAIGHT, GRIP, WAY = range(6)


@dataclass(frozen=True, eq=False)
class Setback:
    """One way to do a step that failed, in the cell's `state`: at the joint `values`, or where a
    `trace` got stuck, or for the reason in `words`. Naming the bodies is left until it is asked."""

    step: Step
    choice: int | None
    phase: Phase
    state: CellState
    values: Floats | None = None
    trace: Trace | None = None
    words: str = ""
    done: tuple[Done, ...] = ()


class _Finding(NamedTuple):
    words: str
    bodies: tuple[str, ...]
    rejected: Rejected | None


def explained(
    handling: Handling, block: Sequence[Step], setbacks: Sequence[Setback]
) -> tuple[str, tuple[Rejected, ...]]:
    """For each choice, the setback that counts is the one that came furthest."""
    if not setbacks:
        return "", ()
    if late := next((each for each in setbacks if each.words == NO_TIME), None):
        return f"{label(late.step)} was not planned in time", ()
    order = {step: index for index, step in enumerate(block)}
    ranked = sorted(setbacks, key=lambda each: (-order[each.step], -each.phase))
    first, best = block[0], ranked[0]
    count = max(map(len, map(choices_of, places_of(first))), default=1)
    if count == 1 or (best.phase == Phase.START and best.step is first):
        found = [_finding(handling, each) for each in ranked[:MOST_REJECTED]]
        has_others = len(ranked) > 1 and best.phase > Phase.REACH
        tried = "every posture that was found fails; at the best, " * has_others
        return f"{label(best.step)}: {tried}{found[0].words}", _shown(found)
    by_choice: dict[int | None, Setback] = {}
    for each in ranked:
        by_choice.setdefault(each.choice, each)
    found = [_finding(handling, each) for each in list(by_choice.values())[:_MOST_LOOKED_AT]]
    far = sum(each.phase == Phase.REACH for each in by_choice.values())
    pairs = Counter(" with ".join(each.bodies) for each in found if each.bodies)
    listed = [f"{pair}: {number}" for pair, number in pairs.most_common(_MOST_PAIRS)]
    listed += ["and others"] * (len(pairs) > _MOST_PAIRS)
    counts = {
        "out of reach": far,
        f"in collision ({', '.join(listed)})": pairs.total(),
        "failing for other reasons": count - far - pairs.total(),
    }
    causes = ", ".join(f"{number} {cause}" for cause, number in counts.items() if number)
    later = f"in {label(best.step)}, " * (best.step is not first)
    words = f"{label(first)}: none of its {count} choices works, with {causes}"
    return f"{words}; for choice {best.choice}, {later}{found[0].words}", _shown(found)


def _shown(found: Sequence[_Finding]) -> tuple[Rejected, ...]:
    return tuple(each.rejected for each in found if each.rejected)[:MOST_REJECTED]


def _finding(handling: Handling, setback: Setback) -> _Finding:
    trace, words, collision = setback.trace, setback.words, None
    if (values := setback.values if trace is None else trace.attempt) is None:
        return _Finding(words, (), None)
    if not words and (trace is None or norms(values - trace.points[-1]) <= JUMP):
        collision = handling.look(setback.state, values)
        words = collision.words if collision else ""
    if trace is not None:
        words = f"{_how_far(setback.step, trace)}, {words or _why_stuck(handling, values)}"
        values = values if collision else trace.points[-1]
    elif setback.phase == Phase.START:
        words = f"where it begins, {words}"
    if collision and collision.owners and setback.phase < Phase.GRIP:
        words += _contact_advice(handling.arm(setback.state), collision)
    bodies = bodies_in(handling.arm(setback.state), collision)
    done = tuple((str(each.step.name), each.point) for each in setback.done)
    return _Finding(words, bodies, Rejected(values, bodies, setback.step.name, done))


def _contact_advice(arm: Arm, collision: Collision) -> str:
    """For a body that is only too near a named obstacle, and not in it."""
    one, other = collision.owners
    gap = arm.gaps[one, other] if one < len(arm.bodies) else -1.0
    if other < len(arm.bodies) or gap < 0 or collision.depth > gap + CONTACT_DEPTH:
        return ""
    name = arm.obstacles[other - len(arm.bodies)].name
    return f" (if it may touch {name} in this step, list that under contact)" if name else ""


def _how_far(step: Step, trace: Trace) -> str:
    piece, share = divmod(float(trace.shares[-1]), 1)
    if isinstance(step, To):  # which is followed backwards
        return f"{share:.0%} of the way back along its approach"
    corner = f" to place {piece:.0f}" * (len(places_of(step)) > 1)
    return f"{share:.0%} of the way along its line{corner}"


def _why_stuck(handling: Handling, values: Floats) -> str:
    robot = handling.cell.robot
    rooms = np.minimum(values - robot.lower, robot.upper - values)
    if rooms.min() < 1e-6:
        return f"{robot.joints[rooms.argmin()]} reaches its limit"
    return (
        "the arm cannot follow without a jump: it is at a singularity, or at the end of its reach"
    )
