"""The layers that show the regions: all of them, those on the path, their names and overlaps."""

import itertools
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry import Box, ConvexSet
from gcsplan.tolerances import NEGLIGIBLE
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import Dots, Entry, Label, Layer, Mark, Pickable, bodies
from gcsplan.viewer.model.projection import project_intersection
from gcsplan.viewer.model.shapes import Shape, hull_shape
from gcsplan.viewer.model.situation import Situation, unwrapped
from gcsplan.viewer.model.space import Space
from gcsplan.viewer.model.style import Color, darker, faded

FEW_NAMES = 30
_MOST_FILLED_SOLIDS = 600  # more would be a fog, and slow to blend, so they are only outlined
# Intersections are drawn up to these many, by dimension if they need a solver; beyond, only dots.
_MOST_SOLVED_INTERSECTIONS = {1: 500, 2: 300, 3: 40}
_MOST_BOX_INTERSECTIONS = 5000
_BELOW_FLOOR = 1e-3  # relative to the frame, so that the two do not flicker


def regions_layer(situation: Situation, space: Space) -> Layer:
    shapes = [space.shape(region) for region in situation.regions.values()]
    if not shapes:
        return Layer()
    opacity = _opacity(shapes, space)
    survey = situation.survey if situation.pathless else None
    if survey is None or len(set(survey.components.tolist())) < 2:
        color = style.SLATE if situation.route else style.SKY
        if space.frame.flat and (situation.scene.world or situation.scene.connections):
            # Faint, so that no outline is taken for an obstacle or a wall.
            marks = bodies(shapes, faded(color, 0.12), faded(darker(color), 0.22), 0.6)
        else:
            marks = _glass(shapes, color, opacity * (0.75 if situation.route else 1.2), space)
        any_aside = len(situation.route) < len(shapes)
        return Layer(
            marks,
            (Entry("patch", faded(color, 0.25), situation.scene._file_kind.nouns[0]),) * any_aside,
        )
    starts, goals = (
        {int(survey.components[index]) for index in indices}
        for indices in (survey.start_regions, survey.goal_regions)
    )
    others = itertools.cycle((style.GREEN, style.PURPLE, style.SLATE, style.YELLOW))
    colors = dict.fromkeys(goals, style.ORANGE) | dict.fromkeys(starts, style.BLUE)
    groups: dict[Color, list[Shape]] = {}
    for shape, component in zip(shapes, survey.components.tolist(), strict=True):
        if component not in colors:
            colors[component] = next(others)
        groups.setdefault(colors[component], []).append(shape)
    texts = {style.BLUE: "start's component", style.ORANGE: "goal's component"}
    rest = [color for color in groups if color not in texts]
    texts |= dict.fromkeys(rest[:1], "other components")
    return Layer(
        sum((_glass(group, color, 1.4 * opacity, space) for color, group in groups.items()), ()),
        tuple(Entry("patch", faded(c, 0.35), text) for c, text in texts.items() if c in groups),
    )


def route_layer(situation: Situation, space: Space) -> Layer:
    shapes = [space.shape(region) for region in situation.route.values()]
    opacity, outline = (0.3 if space.frame.flat else 0.2) * _thinning(shapes, space), 0.85
    shadows: tuple[Mark, ...] = ()
    if situation.scene.world:
        # Computed regions are many and large, and the obstacles say more.
        opacity, outline = (opacity, 0.4) if space.frame.flat else (0.3 * opacity, 0.16)
    elif space.frame.flat and situation.scene.connections:
        outline = 0.3
    elif not space.frame.flat and len(shapes) <= FEW_NAMES:
        shadows = _shadows(shapes, space)
    width = 0.8 if situation.scene.world else 1.1
    marks = shadows + bodies(shapes, faded(style.SKY, opacity), faded(style.BLUE, outline), width)
    return Layer(marks, (Entry("patch", faded(style.SKY, 0.45), "on the path"),))


def intersections_layer(situation: Situation, space: Space) -> Layer:
    survey, sets = situation.survey, list(situation.regions.values())
    assert survey is not None
    pairs, shapes = situation.edges, []
    boxed = np.array([isinstance(region, Box) for region in sets], dtype=bool)[pairs].all(axis=1)
    drawn = np.where(
        boxed,
        boxed.sum() <= _MOST_BOX_INTERSECTIONS,
        (~boxed).sum() <= _MOST_SOLVED_INTERSECTIONS[len(space.axes)],
    )
    for pair in pairs[drawn]:
        first, second = (sets[index] for index in pair)
        second = unwrapped(second, first.center, situation.scene.periodic)
        shapes.append(project_intersection([first, second], space.axes))
    found = [shape for shape in shapes if shape is not None]
    marks: tuple[Mark, ...] = bodies(found, faded(style.ORANGE, 0.3), faded(style.ORANGE, 1), 1.4)
    if survey.meeting_points is not None and len(survey.meeting_points):
        marks += (Dots(space.points(survey.meeting_points), darker(style.ORANGE), 4.5),)
    return Layer(marks, (Entry("patch", faded(style.ORANGE, 0.4), "intersection"),))


def names_layer(situation: Situation, space: Space) -> Layer:
    """The names on the path come first, so they are the last to lose their place."""
    route = situation.route
    named = route | {name: each for name, each in situation.regions.items() if name not in route}
    if route and len(named) > (FEW_NAMES if space.frame.flat else FEW_NAMES // 2):
        named = route
    rivals = list(named.values()) if len(named) <= FEW_NAMES and not space.is_projection else []
    return Layer(
        labels=tuple(
            Label(
                printable(name),
                _anchors(region, rivals, space),
                darker(style.BLUE) if name in route else style.MUTED,
            )
            for name, region in named.items()
        )
    )


def pickables(situation: Situation, space: Space) -> tuple[Pickable, ...]:
    neighbours: list[set[int]] = [set() for _ in situation.regions]
    for tail, head in situation.edges.tolist():
        neighbours[tail].add(head)
        neighbours[head].add(tail)
    return tuple(
        Pickable(printable(name), space.shape(region), tuple(sorted(near)))
        for (name, region), near in zip(situation.regions.items(), neighbours, strict=True)
    )


def printable(text: str) -> str:
    """On one line, and of a length that can be laid out."""
    return "".join(char if char.isprintable() else " " for char in text[:1000])


def _glass(shapes: list[Shape], color: Color, opacity: float, space: Space) -> tuple[Mark, ...]:
    crowd = min(1.0, (40 / len(shapes)) ** (0.3 if space.frame.flat else 0.45))
    outline = 0.75 * crowd**0.5 if space.frame.flat else 0.5 * crowd
    if not space.frame.flat and len(shapes) > _MOST_FILLED_SOLIDS:
        opacity, outline = 0.0, max(0.14, outline)
    return bodies(shapes, faded(color, opacity), faded(darker(color), outline), 0.9)


def _shadows(shapes: list[Shape], space: Space) -> tuple[Mark, ...]:
    """What light from straight above would cast on the floor, which shows how high a shape is."""
    level = [0, 0, space.frame.lower[2] - _BELOW_FLOOR * space.frame.size]
    cast = [hull_shape(shape.points[:, :2]) for shape in shapes]
    cast = [replace(shape, points=shape.points + level) for shape in cast if len(shape.triangles)]
    return bodies(cast, faded(style.SLATE, 0.1), style.CLEAR, 0)


def _opacity(shapes: list[Shape], space: Space) -> float:
    return (0.2 if space.frame.flat else 0.085) * _thinning(shapes, space)


def _thinning(shapes: list[Shape], space: Space) -> float:
    """Less than 1 where so many shapes lie behind each other that they would turn opaque."""
    sample = shapes[:: 1 + len(shapes) // 200]
    sides = np.array([np.ptp(shape.points, axis=0) for shape in sample])
    sides = np.vstack([sides, space.frame.upper - space.frame.lower]) / space.frame.size
    areas = (sides * np.roll(sides, 1, axis=1)).sum(axis=1)
    depth = len(shapes) * areas[:-1].mean() / areas[-1]
    return float(np.clip(1.5 / max(depth, NEGLIGIBLE), 0.15, 1.0))


def _anchors(region: ConvexSet, rivals: list[ConvexSet], space: Space) -> Floats:
    """Places inside the shape: the middle first, unless other regions cover it too."""
    shape = space.shape(region)
    if len(shape.points) == 1:
        return shape.points
    corners = shape.points[:: 1 + len(shape.points) // 8]
    rim = np.concatenate([(corners + np.roll(corners, 1, axis=0)) / 2, corners]) - shape.middle
    anchors = shape.middle + np.concatenate([np.zeros((1, 3)), 0.35 * rim, 0.62 * rim])
    if len(space.axes) == 1:
        return np.asarray(anchors)
    spots = anchors[:, np.argsort(space.axes)]
    alike = [
        rival for rival in rivals if rival.dimension == len(space.axes) and rival is not region
    ]
    cover = sum((rival._violation(spots) <= 0 for rival in alike), np.zeros(len(spots)))
    return np.asarray(anchors[np.argsort(cover, kind="stable")])
