"""A job's steps: their places, their numbers in the order done, and the choices not taken."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.job.steps import AnyOf, Attach, Release, Step, choices_of, places_of
from gcsplan.robot.pose import Pose
from gcsplan.viewer.layers.region_layers import printable
from gcsplan.viewer.model import style
from gcsplan.viewer.model.cell_space import CellSpace
from gcsplan.viewer.model.drawing import Dots, Entry, Label, Layer, Mark, Pin, bodies, segments
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.space import Space
from gcsplan.viewer.model.style import Color, faded

_FEW_NAMED, _FEW_BOXED = 16, 40
_BY_INDEX = re.compile(r"[\d.]+")  # the name of a step that was given none
_SAME = 1e-3  # of the frame, between two points that count as one place
_AXIS_COLORS = (style.RED, style.GREEN, style.BLUE)
_WANTED, _PASSED_OVER, _FAILED = style.BLUE, style.MUTED, style.RED


class _Stop(NamedTuple):
    """A step in the picture. Its `number` counts from 1 in the order done; 0 with no plan."""

    step: Step
    number: int
    point: Floats


def has_steps(situation: Situation) -> bool:
    return any(each.asked.is_job for each in situation.robots)


def steps_layer(situation: Situation, space: Space) -> Layer:
    places: dict[Color, list[object]] = {_PASSED_OVER: [], _WANTED: [], _FAILED: []}
    stops: list[_Stop] = []
    failed = {each.step for each in situation.rejected}
    for robot in situation.robots:
        stops += _stops(robot, space)
        for place, color in _places(robot, failed):
            places[color].append(place)
    others = [space.spot(each) for each in places[_PASSED_OVER]]
    pins = tuple(Pin("cross", at, _PASSED_OVER) for at in others[:_FEW_BOXED] if at is not None)
    pins *= len(others) <= _FEW_BOXED
    marks = [mark for color, own in places.items() for mark in _place_marks(own, color, space)]
    shown = places[_FAILED] or places[_WANTED]
    if places[_FAILED] or len(shown) <= _FEW_NAMED:
        marks += axes_marks(shown, space, large=bool(places[_FAILED]) and len(shown) == 1)
    if stops:
        points = np.array([each.point for each in stops])
        marks.append(Dots(points, _WANTED, 8.0 if len(stops) <= _FEW_BOXED else 5.0))
    texts = {
        _WANTED: "steps, numbered as done" if situation.has_motion else "steps",
        _PASSED_OVER: "choices not taken",
        _FAILED: "cannot be done",
    }
    legend = tuple(
        Entry("cross" if pins and color == _PASSED_OVER else "disc", color, text)
        for color, text in texts.items()
        if places[color] or (color == _WANTED and stops)
    )
    return Layer(tuple(marks), legend, tuple(_labels(stops, failed, space)), pins)


def axes_marks(places: Iterable[object], space: Space, large: bool) -> tuple[Mark, ...]:
    """The x, y and z of each pose that has an orientation, in red, green and blue."""
    poses = [each for each in places if isinstance(each, Pose) and each._has_position]
    frames = np.array([each.matrix for each in poses if each.orientation is not None])
    if not len(frames) or not isinstance(space, CellSpace):
        return ()
    origins, length = frames[:, :3, 3], space.frame.size / (14 if large else 32)
    return tuple(
        segments(np.stack([origins, origins + length * axes], axis=1), color, 3.0 if large else 2.0)
        for axes, color in zip(np.moveaxis(frames[:, :3, :3], 2, 0), _AXIS_COLORS, strict=True)
    )


def _stops(robot: Situation, space: Space) -> Iterator[_Stop]:
    """Where each step is done, or with no plan, the first place that it names."""
    if (motion := robot.motion) is None:
        for step in robot.steps.values():
            for place in places_of(step)[-1:]:
                if (spot := space.spot(choices_of(place)[0])) is not None:
                    yield _Stop(step, 0, spot)
        return
    points = space.points(motion(np.array([motion.time_of(each) for each in robot.visits])))
    for number, (visit, point) in enumerate(zip(robot.visits, points, strict=True), start=1):
        yield _Stop(robot.steps.get(visit.name) or Step(name=visit.name), number, point)


def _places(robot: Situation, failed: set[str | None]) -> Iterator[tuple[object, Color]]:
    """Every place with its colour. The goal that was taken is left to the layer of the ends."""
    taken = {visit.name: visit.choice for visit in robot.visits}
    for name, step in robot.steps.items():
        for place in places_of(step):
            chosen = taken.get(name) if isinstance(place, AnyOf) else None
            for index, each in enumerate(choices_of(place)):
                color = _WANTED if chosen in (None, index) else _PASSED_OVER
                yield each, _FAILED if name in failed else color
    if isinstance(goal := robot.asked.goal, AnyOf):
        chosen = robot.plan.choice if robot.plan and robot.motion else None
        for index, each in enumerate(goal.places):
            if chosen is None:
                yield each, _FAILED if None in failed else _WANTED
            elif index != chosen:
                yield each, _PASSED_OVER


def _place_marks(places: list[object], color: Color, space: Space) -> tuple[Mark, ...]:
    areas = [space.area(each) for each in places]
    spots = [space.spot(each) for each, area in zip(places, areas, strict=True) if area is None]
    points = np.reshape([each for each in spots if each is not None], (-1, 3))
    marks = bodies([*filter(None, areas)], faded(color, 0.14), faded(color, 0.8), 1.1)
    size = 8.0 if len(places) <= _FEW_BOXED and color != _PASSED_OVER else 5.0
    return (*marks, Dots(points, color, size)) if len(points) else marks


def _labels(stops: list[_Stop], failed: set[str | None], space: Space) -> Iterator[Label]:
    """Steps that follow each other in one place share a label. Of many, only those that lead
    somewhere are numbered, and each tenth is the last to be left out for want of room."""
    has_names, is_few = len(stops) <= _FEW_NAMED, len(stops) <= _FEW_BOXED
    if not is_few:
        stops = [each for each in stops if places_of(each.step)] or stops
        stops = [each for _, each in sorted(enumerate(stops), key=lambda pair: pair[0] % 10 > 0)]
    labels: list[Label] = []
    for step, number, point in stops:
        text, is_failed = _text(step, number, has_names), step.name in failed
        if is_failed:
            yield Label(
                f"step {printable(repr(step.name))}",
                point[None],
                _FAILED,
                11.0,
                margin=8.0,
                boxed=True,
            )
        elif not is_few:
            labels.append(Label(text, point[None], style.darker(_WANTED), 9.5, margin=-2.0))
        elif labels and np.linalg.norm(labels[-1].anchors - point) < _SAME * space.frame.size:
            labels[-1] = replace(labels[-1], text=f"{labels[-1].text}, {text}")
        else:
            labels.append(Label(text, point[None], _WANTED, 11.0, margin=5.0, boxed=True))
    yield from labels


def _text(step: Step, number: int, has_name: bool) -> str:
    """With no number, a step goes by the name that messages use."""
    name = printable(str(step.name))
    if not number:
        return f"step {name}" if _BY_INDEX.fullmatch(name) and has_name else name
    if has_name and not _BY_INDEX.fullmatch(name):
        return f"{number}: {name}"
    if has_name and isinstance(step, Attach | Release):
        return f"{number}: {type(step).__name__.lower()} {printable(step.obstacle)}"
    return str(number)
