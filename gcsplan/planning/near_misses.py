"""Numbers that miss by rounding: an end just outside its limits, and a seam that does not close."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.geometry import Point
from gcsplan.planning.outcome import joined
from gcsplan.planning.query import Query
from gcsplan.regions.region_space import RegionSpace, RouteOptions
from gcsplan.regions.survey import Survey

if TYPE_CHECKING:
    from gcsplan.freespace.world import World

Axes = Sequence[str] | None

SENSOR_NOISE = 1e-5  # in radians or metres, on each axis
# In scenes of other units, it is kept between these shares of the scene's size. The first is what
# single precision loses.
_NOISE_SHARES = (2e-7, 1e-4)
_NAMED_SHARE = 0.1  # of the largest excess: the axes to name


def survey_forgiving_noise(space: RegionSpace, axes: Axes, query: Query) -> Survey:
    """The survey of the query that would be answered."""
    survey = space.survey(query.start, query.goal_set, RouteOptions())
    if not survey.reason:
        return survey
    moved, note = ends_inside(space, axes, query)
    survey = space.survey(moved.start, moved.goal_set, RouteOptions())
    return replace(survey, reason=survey.reason and joined(survey.reason, note))


def ends_within_bounds(
    world: World, axes: Axes, query: Query, keep_start: bool = False
) -> tuple[Query, str]:
    """The query with its ends moved in, and a note on those that were moved or are too far."""
    nearest = {}
    for word, given in _points_of(query).items():
        if word == "start" and keep_start:
            continue  # the vehicle is where it is
        box = (world.lower, world.upper) if word == "start" and world.escape else world._free_box
        inside = given.clip(*box)
        if np.abs(given - inside).max() > world._noise / 2:
            nearest[word] = inside
    return _moved(query, nearest, float((world.upper - world.lower).max()), axes, "the bounds")


def ends_inside(space: RegionSpace, axes: Axes, query: Query) -> tuple[Query, str]:
    """As `ends_within_bounds`, for regions."""
    sets, options, nearest = space.graph.sets, query.numbered(space.names), {}
    for word, given in _points_of(query).items():
        avoid = options.avoid
        if options.sequence:
            own = options.sequence[0 if word == "start" else -1]
            avoid = [each for each in range(len(sets)) if each != own]
        if set(space.holders(space.graph, Point(given))).difference(avoid):
            continue
        if (gap := space.survey(Point(given), None, RouteOptions(avoid)).nearest_gap) is not None:
            nearest[word] = gap[1]
    if not nearest:
        return query, ""
    size = float((sets.upper.max(axis=0) - sets.lower.min(axis=0)).max())
    return _moved(query, nearest, size, axes, "the regions")


def _points_of(query: Query) -> dict[str, Floats]:
    ends = {"start": query.start, "goal": query.goal_set}.items()
    return {word: at.lower for word, at in ends if at is not None and (at.lower == at.upper).all()}


def _moved(
    query: Query, nearest: dict[str, Floats], size: float, axes: Axes, into: str
) -> tuple[Query, str]:
    """Each end goes to its `nearest` allowed point, if only noise lies between them."""
    noise, notes = np.clip(SENSOR_NOISE, *np.multiply(_NOISE_SHARES, size)), []
    for word, inside in nearest.items():
        given = getattr(query, word).lower
        excess = ", ".join(_excesses(given, inside, axes))
        if np.abs(given - inside).max() <= noise:
            query = replace(query, **{word: Point(inside)})  # type: ignore[arg-type]
            notes.append(f"the {word} was moved into {into}, by {excess}")
        elif axes or len(given) > 3:
            notes.append(f"the {word} is out by {excess}")
    return query, joined(*notes)


def _excesses(given: Floats, inside: Floats, axes: Axes) -> Iterator[str]:
    sizes = np.abs(given - inside)
    for axis in np.flatnonzero(sizes >= _NAMED_SHARE * sizes.max()).tolist():
        values = f"{given[axis]:.9g} against {inside[axis]:.9g}"
        yield f"{sizes[axis]:.3g} on {_axis_name(axes, axis)} ({values})"


def _axis_name(axes: Axes, axis: int) -> str:
    return axes[axis] if axes else f"axis {axis}"


def warn_of_open_seams(space: RegionSpace, axes: Axes, connections: Ints | None) -> None:
    """Closing the gap would plan through space that the scene leaves out, so it is only named."""
    for axis, first, second, gap in space.torus.open_seams(connections) if space.torus else ():
        names = " and ".join(dict.fromkeys((space.names[first], space.names[second])))
        warnings.warn(
            f"{_axis_name(axes, axis)} is periodic, but a gap of {gap:.2g} is left at its seam "
            f"(in {names}), so paths cannot wrap there and may go the long way round; "
            f"write π as {np.pi!r} and 2π as {2 * np.pi!r}, or let the regions overlap",
            stacklevel=2,
        )
