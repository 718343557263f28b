"""Proofs that an arm's job cannot be done, whatever its choices and its order."""

from collections.abc import Iterable, Sequence

from gcsplan.arrays import Floats
from gcsplan.geometry import Point
from gcsplan.job.steps import Attach, Line, Release, Step, To, choices_of, places_of
from gcsplan.planning.arm.bounds import Place
from gcsplan.planning.arm.cell import Workcell
from gcsplan.planning.arm.escape import relaxed
from gcsplan.planning.arm.goals import rules_out, within_limits
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.arm.setbacks import Phase, Setback
from gcsplan.planning.arm.state import CellState
from gcsplan.robot.pose import Pose
from gcsplan.robot.reach import beyond_reach

Hold = tuple[tuple[str, float], ...]


def holds_in(steps: Iterable[Step], start: CellState) -> set[Hold]:
    """The values that the steps give to joints that are not planned for."""
    handling = (each for each in steps if isinstance(each, Attach | Release))
    return {start.hold, *(tuple((each.hold or {}).items()) for each in handling)} - {()}


def holds_move_places(cell: Workcell, steps: Sequence[Step], holds: set[Hold]) -> bool:
    """Whether a held joint carries the tool, or the link of a pose. That link then moves at no
    cost, and reaches elsewhere."""
    places = (each for step in steps for place in places_of(step) for each in choices_of(place))
    links = {each.link for each in places if isinstance(each, Pose)} | {cell.robot.tool}
    own = cell.robot._kinematics.links
    held = (cell.robot_holding(each)._kinematics.links for each in holds)
    return any((other[link][1] != own[link][1]).any() for other in held for link in links if link)


def start_at_fault(
    handling: Handling, step: Step, state: CellState, start: Floats
) -> list[Setback]:
    """For the job's first step, if it is proved that it cannot begin."""
    collision = handling.look(state, start) if isinstance(step, To | Line) else None
    if collision is None or not collision.certain:
        return []
    if handling.cell.world.escape and relaxed(handling.arm(state), start):
        return []
    return [Setback(step, None, Phase.START, state, start)]


def places_at_fault(
    handling: Handling, step: Step, state: CellState, knows_shape: bool
) -> list[Setback]:
    """One for each choice of a place of the step, if all are ruled out. Unless it `knows_shape`,
    the arm's fingers may be elsewhere than in this state."""
    for place in places_of(step):
        found = []
        for choice, each in enumerate(choices_of(place)):
            if (setback := _ruled_out(handling, step, choice, each, state, knows_shape)) is None:
                break
            found.append(setback)
        else:
            return found
    return []


def _ruled_out(
    handling: Handling, step: Step, choice: int, place: Place, state: CellState, knows_shape: bool
) -> Setback | None:
    robot = handling.cell.robot
    if isinstance(place, Pose):
        slack = (
            2 * step.tolerance if isinstance(step, Line) else 0.0
        )  # a corner is only passed near
        if (excess := beyond_reach(robot, place)) <= slack:
            return None
        return Setback(step, choice, Phase.REACH, state, words=too_far(place, excess))
    if not (knows_shape and isinstance(place, Point)):
        return None
    collision = handling.look(state, values := within_limits(robot, place).center)
    # What is absent cannot undo a collision, but its weight may matter to another constraint.
    if collision is None or (state.absent and not collision.owners):
        return None
    is_proof = rules_out(handling.arm(state), place, collision)
    return Setback(step, choice, Phase.ARRIVAL, state, values) if is_proof else None


def too_far(pose: Pose, excess: float) -> str:
    return f"its pose is {excess:.3g} beyond the reach of {pose.link}"
