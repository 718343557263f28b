"""What the search for a job asks of a kind of scene.

A job is cut into *blocks*, each a step that leads somewhere with those that follow from it. A
*station* is one way to do a block: one choice of its `any`, or one solution of an arm's inverse
kinematics. The search picks a station for each block, and the blocks' order. It begins with cheap
estimates of the costs between stations, and asks for real moves only along the best itinerary.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.geometry import ConvexSet
from gcsplan.job.rejected import Rejected
from gcsplan.job.steps import Doing, Step
from gcsplan.planning.query import Query
from gcsplan.regions.route import Route
from gcsplan.trajectory.limits import NormLimit
from gcsplan.trajectory.limits.protocol import Limit

if TYPE_CHECKING:
    from gcsplan.robot.model import Robot

# The steps of a block. The start and the end of a job are blocks with none, and the goal is a `To`
# with no name.
Block = tuple[Step, ...]


class Costs(NamedTuple):
    """A `cost`; a `bound` on it over the regions that are searched; and one over all free space."""

    cost: float
    bound: float = 0.0
    world_bound: float = 0.0


NEVER = Costs(math.inf, math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class Station:
    """One way to do a block. `least` is at most the cost of its own straight moves, and `detail` is
    for the JobSpace alone."""

    block: Block
    least: float = 0.0
    detail: Any = None


@dataclass(frozen=True, eq=False)
class Leg:
    """A part of the job's path, all of which is proved free under `query`.

    The trajectory keeps to the sets of `route`, which is None for a step that does not move. At
    each of the route's waypoints that has one of the `pins`, it passes through that set. `limits`
    hold on this leg alone. If it completes a `step`, `choice` is the index within that step's
    `any`.
    """

    route: Route | None
    query: Query
    pins: Mapping[int, ConvexSet] = field(default_factory=dict)
    step: Step | None = None
    choice: int | None = None
    limits: tuple[Any, ...] = ()

    @property
    def is_straight(self) -> bool:
        """Whether it is a line or an approach."""
        return self.query.doing is not None and self.query.doing.line is not None


@dataclass(frozen=True, eq=False)
class Move:
    """The way from a state to a station, and through that station's block, to the next `state`.

    Until it has `legs`, its `costs` are estimates from below. An infinite cost is a failure, with
    its `reason`; the bounds are then infinite too only if that is proved. `floor` holds for a move
    between the same two stations from any other state; None says no more than the estimates did.
    A failure `rules_out` its station if no move to that could succeed, from whatever state.
    `note` is for the plan's message, and `detail` is for the JobSpace alone.
    """

    state: Hashable
    costs: Costs
    legs: tuple[Leg, ...] | None = None
    floor: Costs | None = None
    reason: str = ""
    rules_out: bool = False
    note: str = ""
    detail: Any = None


Sharper = Callable[[Sequence[Station], Sequence[Station]], Floats]  # as `JobSpace.estimates`


class Failure(NamedTuple):
    """Why a job was not done, and what a picture can show of that."""

    reason: str = ""
    rejected: tuple[Rejected, ...] = ()


class JobSpace(Protocol):
    """One query's job in a scene. A *state* is all that the rest of the job depends on, such as
    the posture and what is held. Moves that end in equal states are one from there on."""

    start: Hashable
    # Once a whole job is known, the search ends after planning this many more with no gain.
    patience: float

    def begins_block(self, step: Step) -> bool:
        """Whether the step has stations of its own. Others are added to the block before them, but
        for those at the beginning of a list or after an `any_order`, which begin one anyway."""

    def stations(
        self, blocks: Sequence[Block], before: Sequence[Station], deadline: Deadline
    ) -> list[list[Station]]:
        """For each of some blocks, such as those of one `any_order`, the ways to do it. The
        stations `before` them are a hint. A block with no steps has exactly one."""

    def estimates(self, tails: Sequence[Station], heads: Sequence[Station]) -> Floats:
        """(tails, heads): at most the cost from where one station ends to where another begins."""

    def sharper_estimates(self, stations: Sequence[Station], deadline: Deadline) -> Sharper | None:
        """Estimates to be taken where they are larger, at the price of about a move for each of
        these stations. They are asked for, again and again, if the first ones prove to be poor."""
        return None

    def move(self, state: Hashable, tail: Station, head: Station, deadline: Deadline) -> Move:
        """From a state in which `tail` has ended, as far as that is quick to work out. It should
        find out whether the head's block can be done, and may leave the way there to `planned`."""

    def planned(self, move: Move, deadline: Deadline) -> Move:
        """A move that had no legs: now with them and the same state, or else a failure."""

    def block_bounds(self, blocks: Sequence[Block]) -> Floats | None:
        """None if the stations stand for every way to do their blocks. Otherwise they are samples,
        and entry (a, b) is at most the cost from any end of block a to any end of block b. The
        first block is the start. An infinite entry is a proof."""

    def certify(
        self, leg: Leg, route: Route, curves: Sequence[Floats], places: Sequence[int]
    ) -> Route | None:
        """`MotionSpace.certify` for one leg. `route` is the leg's own, or what this has made of
        it. Curve k lies in its set `places[k]`."""

    def why_not(self, block: Block, failures: Sequence[Move]) -> Failure:
        """Why the block was not done, beginning with the `label` of the step at fault, given the
        moves to it that failed. There are none if it has no stations."""

    def resumed(self, doing: Doing, here: Floats, deadline: Deadline) -> Leg | None:
        """The rest of a line or an approach, from a point near its part number `doing.passed`, and
        within the same tolerance of the whole `doing.line`. None if that is not free."""

    def fault(self, doing: Doing, place: Any, curves: Sequence[Floats], end: Floats) -> str:
        """For the final check: how the curves, which lead to `end`, fail to do the step, as in
        "misses its place"; or "". `place` is the one chosen, or None. The bodies and the limits are
        checked apart from this."""


def speed_limit(robot: Robot | None, speed: float) -> Limit:
    """A step's `speed`: that of an arm's tool, or else of the vehicle."""
    if robot is None:
        return NormLimit("speed", 1, speed)
    from gcsplan.robot.link_frame import LinkFrame
    from gcsplan.trajectory.limits.tool_speed import ToolSpeed

    return ToolSpeed(LinkFrame(robot, robot._link_or_tool(None, ())), speed, "speed")


def label(step: Step) -> str:
    """What a message calls the step."""
    return "the goal" if step.name is None else f"step {step.name!r}"
