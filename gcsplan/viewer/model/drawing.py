"""What a picture holds, as plain data that both PyVista and the web page can draw.

Points have three coordinates, in the scene's units. Widths and sizes are in pixels.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gcsplan.arrays import Floats, Ints
from gcsplan.viewer.model.animation import Crowd, Track
from gcsplan.viewer.model.chart_data import Charts
from gcsplan.viewer.model.shapes import Shape
from gcsplan.viewer.model.style import INK, STANDS_IN_FOR, Bytes, Color

Symbol = Literal[
    "patch", "line", "dashes", "dot", "disc", "ring", "cross", "arrow", "start", "goal", "robot"
]


@dataclass(frozen=True, eq=False)
class Surface:
    """Many shapes in one mesh: `counts` triangles belong to each. `rim` colours the silhouette.

    A `smooth` one is a fine mesh of any form, which is shaded as if it were curved.
    """

    points: Floats
    triangles: Ints
    counts: Ints
    color: Color
    rim: Color | None = None
    smooth: bool = False


@dataclass(frozen=True, eq=False)
class Lines:
    """Segments between points. `colors` has one row of RGBA, or one a point."""

    points: Floats
    edges: Ints
    colors: Bytes
    width: float


@dataclass(frozen=True, eq=False)
class Dots:
    points: Floats
    color: Color
    size: float


@dataclass(frozen=True, eq=False)
class Raster:
    """RGBA pixels on a rectangle, whose corners run anticlockwise from that of pixel (0, 0)."""

    points: Floats
    pixels: Bytes


Mark = Surface | Lines | Dots | Raster


@dataclass(frozen=True, eq=False)
class Label:
    """Text at the first of `anchors` that has room, or else beside it.

    With `outward`, a direction, it stands `margin` pixels that way from its anchor. A `boxed`
    one is white on a plate of its colour, with a line to its anchor.
    """

    text: str
    anchors: Floats
    color: Color = INK
    size: float = 12.5
    outward: Floats | None = None
    margin: float = 5.0
    boxed: bool = False


@dataclass(frozen=True, eq=False)
class Pin:
    symbol: Symbol
    point: Floats
    color: Color


@dataclass(frozen=True)
class Entry:
    """One item of the legend."""

    symbol: Symbol
    color: Color
    text: str


@dataclass(frozen=True)
class ColorBar:
    title: str
    top: float


@dataclass(frozen=True, eq=False)
class Figure:
    """Rigid parts, which `poses` (times, parts, 4, 4) places at even shares of the track.

    With `during` (parts, 2), each part exists only between those shares.
    """

    parts: tuple[tuple[Mark, ...], ...]
    poses: Floats
    during: Floats | None = None

    def swept(self, times: int, points: int) -> Floats:
        """About so many points (n, 3) of each part, where they are at about so many times."""
        found, some = [np.zeros((0, 3))], self.poses[:: 1 + len(self.poses) // times]
        for marks, poses in zip(self.parts, some.swapaxes(0, 1), strict=True):
            own = np.concatenate([np.zeros((0, 3)), *(mark.points for mark in marks)])
            own = own[:: 1 + len(own) // points]
            found.append((own @ poses[:, :3, :3].mT + poses[:, None, :3, 3]).reshape(-1, 3))
        return np.concatenate(found)

    def local_poses(self, frame: "ViewBox") -> Floats:
        """The same motions, of points in the frame's local coordinates."""
        poses, middle = self.poses.copy(), (frame.lower + frame.upper) / 2
        poses[..., :3, 3] = frame.local(poses[..., :3, :3] @ middle + poses[..., :3, 3])
        return poses


@dataclass(frozen=True, eq=False)
class Layer:
    """`moment` is the share of the track that a still should show, for this layer's sake."""

    marks: tuple[Mark, ...] = ()
    legend: tuple[Entry, ...] = ()
    labels: tuple[Label, ...] = ()
    pins: tuple[Pin, ...] = ()
    color_bar: ColorBar | None = None
    figure: Figure | None = None
    crowds: tuple[Crowd, ...] = ()
    charts: Charts | None = None
    moment: float | None = None


@dataclass(frozen=True, eq=False)
class ViewBox:
    """The box that is drawn, and the angles in degrees from which it is first seen."""

    lower: Floats
    upper: Floats
    flat: bool
    azimuth: float = -90.0
    elevation: float = 90.0

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.upper - self.lower))

    def local(self, points: Floats) -> Floats:
        """Coordinates of order one, since graphics cards work in single precision."""
        return (points - (self.lower + self.upper) / 2) / self.size


@dataclass(frozen=True, eq=False)
class Pickable:
    """A region that can be clicked. Its `neighbours` index the drawing's regions."""

    name: str
    shape: Shape
    neighbours: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Drawing:
    """`layers` has those that were built, in order; `available` names all that could be."""

    frame: ViewBox
    title: str
    caption: tuple[str, ...]
    layers: dict[str, Layer]
    visible: frozenset[str]
    available: tuple[str, ...]
    track: Track | None = None

    @property
    def shown(self) -> dict[str, Layer]:
        """The visible layers, less those that another stands in for."""
        names = set(self.visible)
        for variant, base in STANDS_IN_FOR.items():
            if variant in names:
                names.discard(base if base in names else variant)
        return {name: layer for name, layer in self.layers.items() if name in names}

    @property
    def charts(self) -> Charts | None:
        """Those of the last layer that has any."""
        return next((each.charts for each in reversed(self.shown.values()) if each.charts), None)

    @property
    def moment(self) -> float | None:
        return next((each.moment for each in self.shown.values() if each.moment), None)

    @property
    def has_symbol(self) -> bool:
        """Whether a symbol moves along the track, since no layer draws the robot itself."""
        has_points = self.track is not None and len(self.track.points) > 0
        return has_points and "robot" not in self.shown

    @property
    def has_figure(self) -> bool:
        """Whether the scene itself moves, and not only what is painted over it."""
        return any(layer.figure for layer in self.shown.values())


def bodies(shapes: Sequence[Shape], fill: Color, outline: Color, width: float) -> tuple[Mark, ...]:
    """Any number of shapes as at most five meshes."""
    marks: list[Mark] = []
    strokes: list[Mark] = []
    for rounded in (False, True):
        group = [shape for shape in shapes if shape.rounded == rounded]
        if not group:
            continue
        points = np.concatenate([shape.points for shape in group])
        starts = np.cumsum([0] + [len(shape.points) for shape in group[:-1]])
        triangles, counts = _joined([shape.triangles for shape in group], starts)
        edges, _ = _joined([shape.edges for shape in group], starts)
        if len(triangles) and (fill[3] or rounded):
            marks.append(Surface(points, triangles, counts, fill, outline if rounded else None))
        if len(edges) and outline[3]:
            color = (*outline[:3], outline[3] * 2 // 5) if rounded else outline
            strokes.append(Lines(points, edges, np.array([color], dtype=np.uint8), width))
    specks = [shape.points[0] for shape in shapes if len(shape.points) == 1]
    if specks:
        strokes.append(Dots(np.array(specks), (*outline[:3], 255), 7.0))
    return (*marks, *strokes)


def moved(mark: Mark, pose: Floats) -> Mark:
    """By a 4 by 4 matrix."""
    return replace(mark, points=mark.points @ pose[:3, :3].T + pose[:3, 3])


def recolored(mark: Mark, fill: Color, outline: Color) -> Mark:
    match mark:
        case Surface():
            return replace(mark, color=fill, rim=mark.rim and outline)
        case Lines():
            return replace(mark, colors=np.array([outline], dtype=np.uint8))
        case Dots():
            return replace(mark, color=(*outline[:3], 255))
    return mark


def polylines(lines: Sequence[Floats], color: Color, width: float) -> Lines:
    """Several in one mesh."""
    points = np.concatenate([np.zeros((0, 3)), *lines])
    lasts = np.cumsum([len(line) for line in lines], dtype=np.intp) - 1
    edges = np.delete(np.arange(len(points)), lasts)[:, None] + np.arange(2)
    return Lines(points, edges, np.array([color], dtype=np.uint8), width)


def segments(ends: Floats, color: Color, width: float) -> Lines:
    """Separate segments, from an array of shape (count, 2, 3)."""
    edges = np.arange(2 * len(ends)).reshape(-1, 2)
    return Lines(ends.reshape(-1, 3), edges, np.array([color], dtype=np.uint8), width)


def polyline(points: Floats, colors: Color | Bytes, width: float) -> Lines:
    edges = np.arange(len(points) - 1)[:, None] + np.arange(2)
    return Lines(points, edges, np.atleast_2d(np.array(colors, dtype=np.uint8)), width)


def _joined(indices: list[Ints], starts: Ints) -> tuple[Ints, Ints]:
    counts = np.array([len(each) for each in indices])
    return np.concatenate(indices) + np.repeat(starts, counts)[:, None], counts
