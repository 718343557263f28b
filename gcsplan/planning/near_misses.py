"""Numbers that miss by rounding: an end just outside its region, and a seam that does not close."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.geometry import Point
from gcsplan.planning.outcome import joined
from gcsplan.planning.plan import Plan
from gcsplan.planning.request import Request
from gcsplan.regions.region_space import RegionSpace, RouteOptions
from gcsplan.regions.survey import Survey

Axes = Sequence[str] | None

SENSOR_NOISE = 1e-5  # in radians or metres, on each axis
# In scenes of other units, it is kept between these shares of the scene's size. The first is what
# single precision loses.
_NOISE_SHARES = (2e-7, 1e-4)
_NAMED_SHARE = 0.1  # of the largest excess: the axes to name


def plans_forgiving_noise(
    plans: Callable[[Request, Incumbent], list[Plan]],
    space: RegionSpace,
    axes: Axes,
    request: Request,
    incumbent: Incumbent,
) -> list[Plan]:
    """`plans(request, incumbent)`, tried again if an end misses the regions by noise alone."""
    deadline = incumbent.deadline
    found, note = plans(request, incumbent), ""
    if found[0].status == "infeasible":
        moved, note = _ends_inside(space, axes, request)
        if moved is not request:
            incumbent.bound, incumbent.method, incumbent.deadline = 0.0, "", deadline
            found = plans(moved, incumbent)
    return [replace(each, message=joined(each.message, note)) for each in found] if note else found


def survey_forgiving_noise(space: RegionSpace, axes: Axes, request: Request) -> Survey:
    """The survey of the query that `plans_forgiving_noise` would answer."""
    survey = space.survey(request.start, request.goal, RouteOptions())
    if not survey.reason:
        return survey
    moved, note = _ends_inside(space, axes, request)
    survey = space.survey(moved.start, moved.goal, RouteOptions())
    return replace(survey, reason=survey.reason and joined(survey.reason, note))


def _ends_inside(space: RegionSpace, axes: Axes, request: Request) -> tuple[Request, str]:
    """The request with its ends moved in, and a note on those that were moved or are too far."""
    sets, options, notes = space.graph.sets, request.numbered(space.names), []
    size = float((sets.upper.max(axis=0) - sets.lower.min(axis=0)).max())
    noise = np.clip(SENSOR_NOISE, *np.multiply(_NOISE_SHARES, size))
    for word, place, side in (("start", request.start, 0), ("goal", request.goal, -1)):
        if place is None or (place.lower != place.upper).any():
            continue
        avoid = options.avoid
        if options.sequence:
            avoid = [each for each in range(len(sets)) if each != options.sequence[side]]
        if (gap := space.survey(place, None, RouteOptions(avoid)).nearest_gap) is None:
            continue
        given, inside = place.lower, gap[1]
        excess = ", ".join(_excesses(given, inside, axes))
        if np.abs(given - inside).max() <= noise:
            request = replace(request, **{word: Point(inside)})  # type: ignore[arg-type]
            notes.append(f"the {word} was moved into the regions, by {excess}")
        elif axes or len(given) > 3:
            notes.append(f"the {word} is out by {excess}")
    return request, joined(*notes)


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
