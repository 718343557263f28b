"""How a scene hangs together, and why a query has no path."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry import ConvexSet, nearest_points
from gcsplan.geometry.distance import box_gaps

# Moves a set by whole turns of the periodic axes, to be nearest a point.
Wrap = Callable[[ConvexSet, Floats], ConvexSet]
Gap = tuple[Floats, Floats]

_TOUCHING = 1e-9  # of a region's size
_MOST_EXACT_DISTANCES = 300
_MOST_BOX_DISTANCES = 20_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """The regions (or vertices) of a scene, which of them are joined, and where a query lies.

    `edges` are pairs of indices, directed only in a graph scene, and `meeting_points` has a point
    in each intersection. `components` labels each region. If there is no path, `reason` says why,
    and `nearest_gap` holds the two points between which one is most nearly possible.
    """

    names: tuple[str, ...]
    sets: tuple[ConvexSet, ...]
    edges: Ints
    meeting_points: Floats | None
    components: Ints
    start_regions: tuple[int, ...] = ()
    goal_regions: tuple[int, ...] = ()
    reason: str = ""
    nearest_gap: Gap | None = None

    @staticmethod
    def of_nothing(reason: str) -> "Survey":
        """For a query that has no regions."""
        none = np.zeros((0, 2), dtype=np.intp)
        return Survey(
            names=(), sets=(), edges=none, meeting_points=None, components=none[:, 0], reason=reason
        )


def obstruction(
    survey: Survey, present: Ints, ends: dict[str, ConvexSet | None], wrap: Wrap | None
) -> tuple[str, Gap | None]:
    """Why no path joins the start and goal through the `present` regions, if none does, and the
    nearest two points across the gap: first that of the end, or of the start's component."""
    if not len(present):
        return "every region is avoided", None
    for (word, place), holders in zip(
        ends.items(), (survey.start_regions, survey.goal_regions), strict=True
    ):
        if place is not None and not holders:
            _, region, gap = _nearest([place], [survey.sets[k] for k in present], wrap)
            name = survey.names[present[region]]
            return f"{word} is {_apart(gap)} outside the nearest region, {name}", gap
    labels = [survey.components[list(each)] for each in (survey.start_regions, survey.goal_regions)]
    if not all(map(len, labels)) or set(labels[0].tolist()) & set(labels[1].tolist()):
        return "", None
    ours, theirs = (np.flatnonzero(np.isin(survey.components, each)) for each in labels)
    first, second, gap = _nearest(
        [survey.sets[k] for k in ours], [survey.sets[k] for k in theirs], wrap
    )
    where = f"nearest at {survey.names[ours[first]]} and {survey.names[theirs[second]]}"
    size = np.ptp([survey.sets[ours[first]].lower, survey.sets[ours[first]].upper], axis=0).max()
    touching = np.abs(gap[0] - gap[1]).max() <= _TOUCHING * size
    how = "which meet but have no connection" if touching else f"{_apart(gap)} apart"
    return f"start and goal lie in different components, {where}, {how}", gap


def _apart(gap: Gap) -> str:
    return repr(float(f"{np.linalg.norm(gap[0] - gap[1]):.4g}"))


def _nearest(
    ours: Sequence[ConvexSet], theirs: Sequence[ConvexSet], wrap: Wrap | None
) -> tuple[int, int, Gap]:
    """The nearest two sets, one from each list, and their nearest points."""
    best, found = math.inf, None
    for least, first, second in _nearest_boxes(ours, theirs, wrap):
        if found and least >= best:
            break
        here = ours[first]
        there = wrap(theirs[second], here.center) if wrap else theirs[second]
        gap = nearest_points(here, there)
        if (distance := float(np.linalg.norm(gap[0] - gap[1]))) < best:
            best, found = distance, (first, second, gap)
    assert found is not None
    return found


def _nearest_boxes(
    ours: Sequence[ConvexSet], theirs: Sequence[ConvexSet], wrap: Wrap | None
) -> list[tuple[float, int, int]]:
    """The pairs whose bounding boxes are nearest, nearest first."""

    def corners(sets: Sequence[ConvexSet]) -> tuple[Floats, Floats]:
        return np.array([each.lower for each in sets]), np.array([each.upper for each in sets])

    (lower, upper), others = corners(ours), corners(theirs)
    whole = others[0].min(axis=0), others[1].max(axis=0)
    order = np.linalg.norm(box_gaps(lower, upper, *whole), axis=1).argsort(kind="stable")
    found = []
    for first in order[: _MOST_BOX_DISTANCES // len(theirs) // (100 if wrap else 1) + 1].tolist():
        if wrap:
            others = corners([wrap(each, ours[first].center) for each in theirs])
        lengths = np.linalg.norm(box_gaps(lower[first], upper[first], *others), axis=1)
        near = np.argpartition(lengths, min(len(lengths) - 1, 20))[:21].tolist()
        found += [(float(lengths[second]), first, second) for second in near]
    return sorted(found)[:_MOST_EXACT_DISTANCES]
