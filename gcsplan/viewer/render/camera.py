"""A turntable camera: it keeps the third axis upright, and maps points to pixels."""

import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.viewer.model.drawing import Drawing, ViewBox

DISTANCE = 2.2  # from the eye to the target, in diagonals of the frame
Rectangle = tuple[float, float, float, float]  # left, top, right, bottom
_DIFFERENCE_STEP = 1e-4  # relative to the frame
_LEAST_EXTENT = 1e-3  # of what is seen, relative to the frame


@dataclass(frozen=True, eq=False)
class Camera:
    """`target`, in the frame's local coordinates, is seen at the pixel `center`.

    One local unit covers `zoom` pixels there. A flat frame is seen without perspective.
    """

    frame: ViewBox
    azimuth: float
    elevation: float
    target: Floats
    center: Floats
    zoom: float

    @property
    def basis(self) -> Floats:
        """Rows that point right, up and towards the eye."""
        if self.frame.flat:
            return np.eye(3)
        turn, tilt = math.radians(self.azimuth), math.radians(self.elevation)
        right = np.array([-math.sin(turn), math.cos(turn), 0.0])
        back = np.array([right[1] * math.cos(tilt), -right[0] * math.cos(tilt), math.sin(tilt)])
        return np.array([right, np.cross(back, right), back])

    def pixels(self, points: Floats) -> Floats:
        """Where points of the scene are seen, from the top left corner."""
        seen = (self.frame.local(points) - self.target) @ self.basis.T
        nearness = 1.0 if self.frame.flat else DISTANCE / np.maximum(DISTANCE - seen[..., 2:], 0.1)
        return np.asarray(self.center + self.zoom * nearness * seen[..., :2] * [1, -1])

    def magnification(self, points: Floats) -> Floats:
        """The pixels that a unit of length covers at each point."""
        depths = (self.frame.local(points) - self.target) @ self.basis[2] * (not self.frame.flat)
        return np.asarray(
            self.zoom / self.frame.size * DISTANCE / np.maximum(DISTANCE - depths, 0.1)
        )

    def slid(self, point: Floats, pixel: Floats, axes: list[int]) -> Floats:
        """The point moved along `axes` until it is seen as near to `pixel` as it can be."""
        steps = np.eye(3)[axes] * self.frame.size * _DIFFERENCE_STEP
        for _ in range(4):
            here = self.pixels(point)
            slopes = (self.pixels(point + steps) - here).T
            point = point + np.linalg.lstsq(slopes, pixel - here, rcond=0.05)[0] @ steps
        return point

    def turned(self, shift: Floats) -> "Camera":
        elevation = float(np.clip(self.elevation + 0.4 * shift[1], -90, 90))
        return replace(self, azimuth=self.azimuth - 0.4 * shift[0], elevation=elevation)

    def panned(self, shift: Floats) -> "Camera":
        return replace(self, target=self.target - shift * [1, -1] @ self.basis[:2] / self.zoom)

    def zoomed(self, factor: float, pixel: Floats) -> "Camera":
        """Closer by `factor`, with what is under `pixel` staying there."""
        held = self.panned(self.center - pixel)
        return replace(held, zoom=self.zoom * factor).panned(pixel - self.center)


def fitted_camera(drawing: Drawing, room: Rectangle) -> Camera:
    """The first view, in which the frame fills `room` as far as its shape allows."""
    camera = _unit_camera(drawing.frame)
    seen = camera.pixels(outline(drawing))
    lower, upper = seen.min(axis=0), seen.max(axis=0)
    near, far = np.array(room[:2]), np.array(room[2:])
    zoom = float((np.maximum(far - near, 10) / np.maximum(upper - lower, _LEAST_EXTENT)).min())
    return replace(camera, center=(near + far - zoom * (lower + upper)) / 2, zoom=zoom)


def aspect(drawing: Drawing) -> float:
    """Height over width of the first view."""
    width, height = np.ptp(_unit_camera(drawing.frame).pixels(outline(drawing)), axis=0)
    return float(height / max(width, _LEAST_EXTENT))


@functools.lru_cache(maxsize=1)
def outline(drawing: Drawing) -> Floats:
    """The outermost points of the first view, to the left and right, above and below.

    In space the frame's upper corners are mostly empty, so what is drawn counts instead.
    """
    frame, layers = drawing.frame, drawing.shown.values()
    points = [mark.points for layer in layers for mark in layer.marks]
    points += [pin.point[None] for layer in layers for pin in layer.pins]
    points += [crowd.points for layer in layers for crowd in layer.crowds]
    points += [layer.figure.swept(16, 100) for layer in layers if layer.figure]
    if frame.flat or not points:
        return np.array(list(itertools.product(*zip(frame.lower, frame.upper, strict=True))))
    inside = np.clip(np.concatenate(points), frame.lower, frame.upper)
    seen = _unit_camera(frame).pixels(inside)
    return np.asarray(inside[[*seen.argmin(axis=0), *seen.argmax(axis=0)]])


def _unit_camera(frame: ViewBox) -> Camera:
    return Camera(frame, frame.azimuth, frame.elevation, np.zeros(3), np.zeros(2), 1.0)
