"""A proof that no path exists: boxes that hold all of free space, and do not join the ends."""

from collections.abc import Iterator, Sequence

import numpy as np

from gcsplan.arrays import Bools, Floats, Ints
from gcsplan.deadline import Deadline
from gcsplan.freespace.blockage import written
from gcsplan.freespace.bounds.box_cover import BoxCover
from gcsplan.freespace.collision.obstacles import ObstacleIndex
from gcsplan.geometry import ConvexSet
from gcsplan.kernels.box_graph import Trees

_PRICE_OF_LENGTH = 0.1  # for the world's diagonal, beside 1 for a link that may be blocked
_LEAST_WAYS = 200  # that are refined in a round, and else one for so many boxes:
_BOXES_A_WAY = 8
_FIRST_TRY = 2000  # boxes, before a line that is not known to be free is offered


class Separation:
    """`is_proved` once no path can lead from `start` to `goal`.

    The obstacles' free box is one turn of the `periodic` axes. Lines jump where they cross a seam.
    """

    def __init__(
        self,
        obstacles: ObstacleIndex,
        start: ConvexSet,
        goal: ConvexSet,
        periodic: Sequence[int] = (),
    ) -> None:
        window = np.array([obstacles.free_lower, obstacles.free_upper])
        self.cover = BoxCover(obstacles, window, periodic)
        self._ends, self.is_proved = (start, goal), False
        self.tightest: Floats | None = None  # where the cheapest way was last in doubt

    def lines(self, deadline: Deadline) -> Iterator[Floats]:
        """Refines the cover where its paths are in doubt, and yields those worth trying as paths.

        It ends with the proof, at the deadline, or when no box in doubt can be cut.
        """
        cover, next_try, obstacles = self.cover, _FIRST_TRY, self.cover.obstacles
        while not deadline.expired:
            prices = np.full(len(cover), _PRICE_OF_LENGTH / obstacles.size)
            trees = cover.trees(*self._ends, prices, 1.0)
            if (trees.partners < 0).all():
                self.is_proved = True
                return
            line = cover.line(*self._ends, trees)
            needs = cover.boxes.needs * cover.divisible
            is_cut = self._in_doubt(trees) & needs.any(axis=1)
            is_clear = obstacles.clear(line[:-1], line[1:], obstacles.margin - obstacles.round_off)
            if not is_clear.all():
                self.tightest = line[is_clear.argmin() : is_clear.argmin() + 2].mean(axis=0)
            if is_clear.all() or len(cover) >= next_try or not is_cut.any():
                next_try = max(next_try, 2 * len(cover))
                yield line
            if not is_cut.any():
                return
            cover.refine(trees.ends >= 0, np.where(is_cut, needs.argmax(axis=1), -1), deadline)

    def reason(self) -> str:
        """For a plan's message, once it `is_proved`."""
        for role, end in zip(("start", "goal"), self._ends, strict=True):
            if not self.cover.meeting(end).any():
                return f"no point of the {role} is free: all are in or too near an obstacle"
        ends = self.cover.trees(*self._ends, np.ones(len(self.cover)), 0.0).ends
        lower, upper = self.cover.boxes[:2]
        rooms = [np.array([lower[ends == at].min(0), upper[ends == at].max(0)]) for at in (0, 1)]
        at = int(np.argmin([np.ptp(room, axis=0).sum() for room in rooms]))
        unit = 10.0 ** (np.floor(np.log10(self.cover.obstacles.size)) - 2)
        least, most = np.floor(rooms[at][0] / unit) * unit, np.ceil(rooms[at][1] / unit) * unit
        return (
            "the obstacles, grown by the clearance, separate the start from the goal; all that "
            f"can be reached from the {('start', 'goal')[at]} lies between {written(least)} and "
            f"{written(most)}"
        )

    def _in_doubt(self, trees: Trees) -> Bools:
        """The boxes that are not free, at the ends and the unproved links of the cheapest paths."""
        count = max(_LEAST_WAYS, len(self.cover) // _BOXES_A_WAY)
        meeting = np.flatnonzero(trees.partners >= 0)
        meeting = meeting[trees.totals[meeting].argsort()[:count]]
        boxes: Ints = np.union1d(meeting, trees.partners[meeting])
        marked, seen = np.zeros((2, len(self.cover)), dtype=bool)
        marked[boxes] = True
        while len(boxes):
            seen[boxes], before = True, trees.previous[boxes]
            is_unproved = trees.is_unproved[boxes]
            marked[boxes[is_unproved | (before < 0)]] = marked[before[is_unproved]] = True
            boxes = np.unique(before[(before >= 0) & ~seen[before]])
        return np.asarray(marked & ~self.cover.are_free)
