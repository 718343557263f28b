"""The shapes of an arm's links and loads: as the planner sees them, and as they look."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry.solids import Solids
from gcsplan.kernels.arm.tables import CYLINDER, ELLIPSOID, HULL
from gcsplan.robot.model import Robot
from gcsplan.robot.shapes import Part, link_parts
from gcsplan.robot.visuals import link_visuals
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import Mark, Surface, bodies, moved
from gcsplan.viewer.model.meshes import fine_surface, simplified
from gcsplan.viewer.model.shapes import Shape, ellipsoid_shape, hull_shape
from gcsplan.viewer.model.style import Color, faded

LINK_COLORS = ((236, 239, 243, 255), (112, 168, 214, 255))
OUTLINE = faded(style.INK, 0.55)
_MOST_TRIANGLES = 3000  # of a collision mesh that is drawn as it is, and not as its hull
_MOST_FINE_TRIANGLES = 150_000  # of all visual meshes
_MOST_SOLIDS = 300  # of one part
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
_BALL = ellipsoid_shape(np.zeros(3), np.eye(3), 20)
_TURN = np.linspace(0, 2 * np.pi, 32, endpoint=False)
_RIMS = np.array([(np.cos(angle), np.sin(angle), z) for angle in _TURN for z in (-1.0, 1.0)])

Looks = dict[str, tuple[Mark, ...]]


def solid_marks(parts: Iterable[Part], fill: Color, outline: Color = OUTLINE) -> tuple[Mark, ...]:
    return bodies([shape for part in parts for shape in _shapes(part)], fill, outline, 0.9)


def link_color(robot: Robot, link: str) -> Color:
    return LINK_COLORS[robot._kinematics.links[link][0] % 2]


def visual_marks(robot: Robot) -> Looks:
    """In its own frame, for each link whose visual shapes can all be read."""
    looks: Looks = {}
    for link in robot._description.visuals:
        for geometry in link_visuals(robot, link):
            color = _color(geometry.color) or link_color(robot, link)
            if geometry.triangles is None:
                marks = solid_marks(link_parts(link, [geometry], Path(), {}), color)
            else:
                marks = (moved(fine_surface(geometry.triangles, color), geometry.origin),)
            looks[link] = looks.get(link, ()) + marks
    every = [mark for marks in looks.values() for mark in marks]
    fine = [mark for mark in every if isinstance(mark, Surface) and mark.smooth]
    kept = _MOST_FINE_TRIANGLES / max(sum(len(mark.triangles) for mark in fine), 1)
    thinned: dict[Mark, Mark] = {mark: simplified(mark, kept) for mark in fine}
    return {link: tuple(thinned.get(each, each) for each in marks) for link, marks in looks.items()}


def drawn_links(robot: Robot, visuals: Looks) -> Looks:
    """A link's collision shapes stand in for visuals that cannot be read, or that no link fixed to
    it has. Otherwise it is only there to pad its neighbour."""
    links = robot._kinematics.links
    covered = {links[link][0] for link in visuals}
    return visuals | {
        link: solid_marks(parts, link_color(robot, link))
        for link, parts in robot._parts.items()
        if link not in visuals
        if link in robot._description.visuals or links[link][0] not in covered
    }


def _color(shares: tuple[float, ...] | None) -> Color | None:
    """Opaque, and neither so dark nor so light that its shading is lost."""
    if shares is None:
        return None
    red, green, blue = (round(50 + 195 * min(max(share, 0.0), 1.0)) for share in shares[:3])
    return red, green, blue, 255


def _shapes(part: Part) -> list[Shape]:
    if part.triangles is not None and len(part.triangles) <= _MOST_TRIANGLES:
        faces = np.arange(3 * len(part.triangles)).reshape(-1, 3)
        return [Shape(part.triangles.reshape(-1, 3), faces, faces[:0, :2])]
    count = len(part.solids)
    return [
        _shape(part.solids.some(np.array([k]))) for k in range(0, count, count // _MOST_SOLIDS + 1)
    ]


def _shape(solid: Solids) -> Shape:
    kind, halves, radius = solid.shapes[0], solid.halves[0], solid.radii[0]
    if kind == ELLIPSOID or not halves.any():
        shape = replace(_BALL, points=_BALL.points * (halves + radius), edges=_BALL.edges[:0])
    else:
        points: Floats = (
            solid.corners if kind == HULL else (_RIMS if kind == CYLINDER else _CORNERS) * halves
        )
        if radius:
            points = (np.unique(points, axis=0)[:, None] + radius * _BALL.points).reshape(-1, 3)
        shape = hull_shape(points)
    return replace(shape, points=shape.points @ solid.all_turns[0].T + solid.centers[0])
