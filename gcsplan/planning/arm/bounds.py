"""Lower bounds on an arm's cost that hold over all of joint space.

A link moves at most Σ ρ |Δq|, for the bounds ρ on how fast each joint moves it, and so does it
turn. So the distance between two poses bounds the cost, whichever postures take them.
"""

from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.gcs.metric import Metric
from gcsplan.gcs.terms import distances
from gcsplan.geometry import ConvexSet, Point
from gcsplan.geometry.placement import quaternion_of
from gcsplan.job.steps import Line, Step, To, choices_of, places_of
from gcsplan.robot.course import TURN_TOLERANCE
from gcsplan.robot.link_frame import LinkFrame
from gcsplan.robot.model import Robot
from gcsplan.robot.pose import Pose
from gcsplan.robot.reach import Extents, least_motions

Place = ConvexSet | Pose  # a set is a box of joint values

_MOST_FRAMES = 4  # of different links and free axes, that are each given a look
_MOST_CORNERS = 16  # of a line, that are looked at
_MOST_PAIRS = 1 << 20  # of places, that are compared at once
_MOST_PLACES = 3000  # of a job, that are all compared with each other


def least_cost(robot: Robot, metric: Metric, first: Place, second: Place) -> float:
    return float(least_costs(robot, metric, [first], [second])[0, 0])


def least_costs(
    robot: Robot,
    metric: Metric,
    firsts: Sequence[Place | None],
    seconds: Sequence[Place | None],
    strayed: Floats | None = None,
) -> Floats:
    """(m, n): of any motion from each of m places to each of n. None is anywhere.

    Before it sets out from a first place, the tool may have `strayed` (m, 2) by these metres and
    radians.
    """
    found = np.zeros((len(firsts), len(seconds)))
    if metric.distance == "squared":  # ever more segments cost ever less
        return found
    strayed = np.zeros((len(firsts), 2)) if strayed is None else strayed
    has_strayed = strayed.max(axis=1) > 0
    if boxes := {k: each for k, each in enumerate(seconds) if isinstance(each, ConvexSet)}:
        lowers, uppers = (
            np.array([getattr(box, key) for box in boxes.values()]) for key in ("lower", "upper")
        )
        for row, first in enumerate(firsts):
            if isinstance(first, ConvexSet) and not has_strayed[row]:
                lower, upper = lowers - first.upper, uppers - first.lower
                turns = turns_towards(robot, (lower + upper) / 2, 0 * lower)
                steps = np.clip(0.0, lower + turns, upper + turns) * metric.scale
                found[row, list(boxes)] = distances(metric.distance, steps)
    poses = (each for each in (*seconds, *firsts) if isinstance(each, Pose))
    kinds = {(each.link, *each.offset, *_or_none(each.free_axis)): each for each in poses}
    for kind in list(kinds.values())[:_MOST_FRAMES]:
        frame, axis = LinkFrame(robot, kind.link, kind.offset), kind.free_axis
        tails, heads = (
            Extents.of([_seen(each, frame, kind) for each in some], axis)
            for some in (firsts, seconds)
        )
        is_tool = kind.link == robot.tool and not kind.offset.any()
        spread = strayed if is_tool else np.where(has_strayed[:, None], np.inf, strayed)
        tails = tails._replace(radii=tails.radii + spread[:, 0], angles=tails.angles + spread[:, 1])
        for top in range(0, len(firsts), step := max(_MOST_PAIRS // len(seconds), 1)):
            rows = slice(top, top + step)
            needed = least_motions(Extents(*(each[rows] for each in tails)), heads, axis)
            found[rows] = np.maximum(found[rows], cost_of_motion(frame, metric, needed))
    return found


def cost_of_motion(frame: LinkFrame, metric: Metric, needed: Floats) -> Floats:
    """The least cost of moving the frame by the metres, and turning it by the radians, in `needed`
    (…, 2)."""
    rates = frame.first / metric.scale
    most = rates.sum(axis=1) if metric.distance == "max" else norms(rates)
    costs = (needed / np.where(most > 0, most, np.inf)).max(axis=-1)
    return np.asarray(costs * (metric.distance != "squared"))


def block_bounds(
    robot: Robot, metric: Metric, start: Point, blocks: Sequence[Sequence[Step]]
) -> Floats:
    """As `JobSpace.block_bounds`: to the first place of a block, and then along its lines."""
    outlines = [_Outline(robot, metric, block) for block in blocks]
    outlines[0].firsts = outlines[0].lasts = (start,)
    if sum(len(each.firsts) for each in outlines) > _MOST_PLACES:
        found = np.zeros((len(blocks), len(blocks)))
    else:
        lasts, firsts = [each.lasts for each in outlines], [each.firsts for each in outlines]
        strayed = np.repeat([each.strayed for each in outlines], list(map(len, lasts)), axis=0)
        flat = ([place for some in side for place in some] for side in (lasts, firsts))
        found = least_costs(robot, metric, next(flat), next(flat), strayed)
        for axis, side in enumerate((lasts, firsts)):
            found = np.minimum.reduceat(found, np.cumsum([0, *map(len, side)])[:-1], axis)
    found = np.maximum(found, [each.approach for each in outlines])
    return np.asarray(found + [each.lines for each in outlines])


class _Outline:
    """What is known of a block from its steps alone. It passes one of the places `firsts`, which
    costs at least `approach`, and then at least `lines`. It ends at one of the `lasts`, or has
    `strayed` from there by these metres and radians."""

    def __init__(self, robot: Robot, metric: Metric, block: Sequence[Step]) -> None:
        self.firsts: tuple[Place | None, ...] = (None,)
        self.lasts: tuple[Place | None, ...] = (None,)
        self.approach, self.lines, self.strayed = 0.0, 0.0, np.zeros(2)
        for index, step in enumerate(block):
            # Every motion through all of a line's corners passes through some of them.
            places = places_of(step)[::-1][:: 1 + len(places_of(step)) // _MOST_CORNERS][::-1]
            for count, place in enumerate(map(choices_of, places)):
                if index == count == 0:
                    self.firsts = place
                elif isinstance(step, Line):
                    # A corner is only passed near, which can spare twice that on each side.
                    near = 3 * np.array([step.tolerance, TURN_TOLERANCE]) * (len(places) > 1)
                    strayed = np.tile(self.strayed + near, (len(self.lasts), 1))
                    self.lines += least_costs(robot, metric, self.lasts, place, strayed).min()
                self.lasts, self.strayed = place, np.zeros(2)
            if isinstance(step, Line) and len(places) > 1 and index == 0:
                self.firsts = (None,)
            if isinstance(step, Line) and step.by is not None:
                self.lines += self._along(robot, metric, np.asarray(step.by), step.tolerance)
                self.strayed = self.strayed + np.array(
                    [norms(np.asarray(step.by)) + step.tolerance, TURN_TOLERANCE]
                )
            if isinstance(step, To) and step.approach is not None and self._are_tools(robot):
                self.approach = self._along(
                    robot, metric, np.asarray(step.approach), step.tolerance
                )

    def _are_tools(self, robot: Robot) -> bool:
        poses = (each for each in self.firsts if isinstance(each, Pose))
        return all(each.link == robot.tool and not each.offset.any() for each in poses)

    @staticmethod
    def _along(robot: Robot, metric: Metric, offset: Floats, tolerance: float) -> float:
        frame = LinkFrame(robot, robot._link_or_tool(None, ()))
        return float(
            cost_of_motion(frame, metric, np.array([max(norms(offset) - 2 * tolerance, 0), 0]))
        )


def _seen(place: Place | None, frame: LinkFrame, kind: Pose) -> Pose | None:
    """A place as a pose of the frame, which is that of `kind`; None if that is not known."""
    if isinstance(place, Pose):
        return place if place.link == kind.link and (place.offset == kind.offset).all() else None
    if not isinstance(place, ConvexSet):
        return None
    matrix = frame.pose(place.center)
    metres, radians = frame.first @ (place.upper - place.lower) / 2
    turn = quaternion_of(matrix[:3, :3])
    return Pose(
        kind.link, matrix[:3, 3], turn, position_tolerance=metres, orientation_tolerance=radians
    )


def _or_none(axis: Floats | None) -> Sequence[float]:
    return () if axis is None else axis.tolist()


def turns_towards(robot: Robot, points: Floats, target: Floats) -> Floats:
    """The whole turns of continuous joints that bring the points nearest to the target."""
    wraps = np.zeros(points.shape[-1])
    wraps[list(robot._periodic)] = 2 * np.pi
    return np.asarray(np.round((target - points) / (2 * np.pi)) * wraps)
