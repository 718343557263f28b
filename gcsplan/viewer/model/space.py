"""Which axes are drawn, and where the scene's sets and points fall on them."""

import weakref
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import InputError, suggestion
from gcsplan.geometry import ConvexSet
from gcsplan.job.steps import choices_of, places_of
from gcsplan.scene.model import Scene
from gcsplan.viewer.model.drawing import ViewBox
from gcsplan.viewer.model.projection import picked, project
from gcsplan.viewer.model.shapes import Shape, box_shape, in_space
from gcsplan.viewer.model.situation import Situation, unwrapped

Axes = str | Sequence[int | str] | None
_MOST_LANES = 12
_LEAST_SIZE = 1e-6  # of a frame round one point, relative to its coordinates


def axis_names(scene: Scene) -> tuple[str, ...]:
    if scene.axes:
        return scene.axes
    if scene.dimension <= 3 and not scene.control:
        return tuple("xyz"[: scene.dimension])
    letter = "s" if scene.control else "x" if scene.graph else "q"
    return tuple(f"{letter}{axis}" for axis in range(scene.dimension))


def chosen_axes(scene: Scene, wanted: Axes) -> tuple[int, ...]:
    """Indices from numbers or names, in a list or in text such as "0,1,2"."""
    names = axis_names(scene)
    if wanted is None:
        # A state is commonly positions and then as many velocities.
        is_plane = scene.control is not None and len(names) == 4
        return tuple(range(min(len(names), 2 if is_plane else 3)))
    by_number = {str(axis): axis for axis in range(len(names))}
    by_name = {name: axis for axis, name in enumerate(names)}
    axes = []
    for item in listed(wanted):
        axis = (by_number | by_name if isinstance(item, str) else by_number).get(str(item))
        if axis is None:
            raise InputError(
                f"axes: {item!r} is not an axis of this scene; give a number from 0 to "
                f"{len(names) - 1} or a name: {suggestion(str(item), names)}"
            )
        axes.append(axis)
    if not 1 <= len(axes) <= 3 or len(set(axes)) < len(axes):
        raise InputError("axes: give one, two or three different axes, as in 0,1,2")
    return tuple(axes)


def listed(given: object) -> list[object]:
    """The items of a sequence, or of text with commas between them."""
    if isinstance(given, str):
        return [item.strip() for item in given.split(",") if item.strip()]
    return list(given) if isinstance(given, Iterable) else [given]


class Space:
    """The projection onto `axes`. On one axis, sets become bars in lanes above the line."""

    def __init__(self, situation: Situation, axes: Axes, angles: tuple[float, float] | None):
        scene = situation.scene
        self.axes = chosen_axes(scene, axes)
        self.titles = tuple(axis_names(scene)[axis] for axis in self.axes)
        self.is_projection = len(self.axes) < scene.dimension
        self._shapes: weakref.WeakKeyDictionary[ConvexSet, Shape] = weakref.WeakKeyDictionary()
        bounds = scene._file_kind.bounds(scene)
        sets = [] if bounds else list(situation.regions.values())
        self._detail = 48 if len(sets) <= 100 else 24 if len(sets) <= 1000 else 12
        sets += [*situation.route.values(), *filter(None, situation.ends)]
        sets += [each for each in every_place(situation) if isinstance(each, ConvexSet)]
        spots = [] if situation.waypoints is None else [self.points(situation.waypoints)]
        if bounds is not None:
            spots.append(self.points(np.array([bounds.lower, bounds.upper])))
        self._lanes: list[float] = []
        if len(self.axes) == 1:
            sets.sort(key=lambda each: self.points(each.lower)[0])
            sides = [self.points(np.array([each.lower, each.upper])) for each in sets]
            self._bar = 0.035 * float(np.ptp(np.concatenate([*sides, *spots])[:, 0]))
        points = np.concatenate([*spots, *(self.shape(each).points for each in sets)])
        self.frame = _frame_around(points, len(self.axes), tight=bounds is not None)
        if not self.frame.flat:
            azimuth, elevation = angles or _first_angles(self.frame, narrow=scene.dimension > 3)
            self.frame = replace(self.frame, azimuth=azimuth, elevation=elevation)

    def points(self, points: Floats) -> Floats:
        return in_space(picked(points, self.axes))

    def shape(self, region: ConvexSet) -> Shape:
        if region not in self._shapes:
            shape = project(region, self.axes, self._detail)
            is_bar = len(self.axes) == 1 and len(shape.points) > 1
            self._shapes[region] = self._in_lane(shape) if is_bar else shape
        return self._shapes[region]

    def spot(self, place: object) -> Floats | None:
        """The middle of a step's or a goal's place, if it can be shown here."""
        return self.points(place.center) if isinstance(place, ConvexSet) else None

    def area(self, place: object) -> Shape | None:
        """Its shape, if it is more than a point."""
        shape = self.shape(place) if isinstance(place, ConvexSet) else None
        return shape if shape and len(shape.points) > 1 else None

    def end(self, situation: Situation, side: int) -> tuple[ConvexSet, Floats] | None:
        """The start (0) or goal (1), and the point of it that its pin marks."""
        end, waypoints = situation.ends[side], situation.waypoints
        if end is None:
            return None
        if waypoints is None:
            return end, self.points(end.center)
        point = waypoints[-side]
        return unwrapped(end, point, situation.scene.periodic), self.points(point)

    def dragged(self, end: ConvexSet, pin: Floats, point: Floats) -> ConvexSet:
        """The end with its pin moved to `point`. It keeps the coordinates that are not drawn."""
        shift = np.zeros(max(end.dimension, max(self.axes) + 1))
        shift[list(self.axes)] = (point - pin)[: len(self.axes)]
        return end._mapped(np.ones(end.dimension), shift[: end.dimension])

    def _in_lane(self, shape: Shape) -> Shape:
        left, right = shape.points[:, 0].min(), shape.points[:, 0].max()
        lane = next((k for k, end in enumerate(self._lanes) if end < left), len(self._lanes))
        self._lanes[lane : lane + 1] = [right]
        bottom = self._bar * (0.7 + 1.25 * (lane % _MOST_LANES))
        return box_shape(np.array([left, bottom]), np.array([right, bottom + self._bar]))


def every_place(situation: Situation) -> list[object]:
    """Of the steps and the goal, with each choice."""
    places = [place for step in situation.steps.values() for place in places_of(step)]
    goals = [situation.asked.goal] if situation.asked.goal else []
    return [each for place in (*places, *goals) for each in choices_of(place)]


def _frame_around(points: Floats, count: int, tight: bool) -> ViewBox:
    lower, upper = points.min(axis=0), points.max(axis=0)
    if count == 1:
        lower[1] = 0.0
    extent = upper - lower
    size = float(extent.max()) or max(1.0, _LEAST_SIZE * float(np.abs(upper).max()))
    margin = np.maximum((0.01 if tight else 0.03) * size, (0.08 * size - extent) / 2)
    if count < 3:
        margin[2] = 0.0
        return ViewBox(lower - margin, upper + margin, flat=True)
    return ViewBox(lower - margin * [1, 1, 0.05], upper + margin, flat=False)


def _first_angles(frame: ViewBox, narrow: bool) -> tuple[float, float]:
    """Facing the longer side, unless charts leave only a `narrow` view."""
    extent = frame.upper - frame.lower
    turn = 22 if narrow else 62
    azimuth = -turn if extent[0] >= extent[1] else turn - 90
    return azimuth, 42 if extent[2] < 0.22 * extent.max() else 27
