"""Paints round bodies over the scene at their true size, so that playing renders nothing anew."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from gcsplan.arrays import Floats, norms
from gcsplan.viewer.model.animation import Crowd
from gcsplan.viewer.model.style import Color, darker, faded
from gcsplan.viewer.render.camera import Camera
from gcsplan.viewer.render.canvas import Canvas

_OVERSAMPLING = 3
_FEW = 30
_LEAST_RADII = (4.5, 2.0)  # pixels, in a crowd of few and of many: any less could not be seen
_POINTER_PIXELS, _POINTER_ANGLE = 42, 0.35
_FARTHEST = 1e4  # pixels from the sheet; Pillow is slow to draw what is much larger


class _Body(NamedTuple):
    """An ellipse by its `center` and `halves` in pixels, or a pointer with those `tips`."""

    depth: float
    center: Floats
    halves: Floats
    color: Color
    name: str
    tips: Floats | None


def paint_crowds(canvas: Canvas, crowds: Sequence[Crowd], camera: Camera, share: float) -> None:
    bodies = [body for crowd in crowds for body in _bodies(crowd, camera, share, canvas)]
    bodies.sort(key=lambda body: body.depth)
    # Pillow's pen does not blend, so the faint ones get a sheet of their own, beneath.
    for is_solid in (False, True):
        _paint(canvas, [b for b in bodies if b.color[3] and (b.color[3] > 127) == is_solid])
    for _, (x, y), (_, high), color, name, _ in (body for body in bodies if body.name):
        text = canvas.shortened(name, 11, 140 * canvas.scale)
        above = (x, y - high - 9 * canvas.scale)
        canvas.text(above, text, 11, darker(faded(color, 1)), "mm", halo=True)


def _bodies(crowd: Crowd, camera: Camera, share: float, canvas: Canvas) -> Iterator[_Body]:
    points = crowd.at(share)
    centers, scales = camera.pixels(points), camera.magnification(points)
    least = canvas.scale * _LEAST_RADII[len(points) > _FEW]
    halves = scales[:, None] * norms(crowd.radii[:, None] * camera.basis[:2])
    halves, tips = halves.clip(least, _FARTHEST), None
    if crowd.headings is not None:
        angles = crowd.sampled(crowd.headings, share)[:, None] + [-_POINTER_ANGLE, _POINTER_ANGLE]
        lengths = np.maximum(3 * crowd.radii[:, 0], _POINTER_PIXELS * canvas.scale / scales)
        ways = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)
        tips = camera.pixels(points[:, None] + lengths[:, None, None] * ways)
        halves = np.abs(tips - centers[:, None]).max(axis=1)
    in_view = ((centers + halves > 0) & (centers - halves < canvas.image.size)).all(axis=1)
    depths, colors = (points @ camera.basis[2]).tolist(), crowd.colors.tolist()
    for k in np.flatnonzero(in_view & crowd.present(share)).tolist():
        name, own = crowd.names[k] if crowd.names else "", None if tips is None else tips[k]
        yield _Body(depths[k], centers[k], halves[k], tuple(colors[k]), name, own)


def _paint(canvas: Canvas, bodies: list[_Body]) -> None:
    if not bodies:
        return
    boxes = np.array([(body.center - body.halves, body.center + body.halves) for body in bodies])
    corner = np.floor(boxes[:, 0].min(axis=0) - 1).clip(0)
    size = (np.ceil(boxes[:, 1].max(axis=0) + 1).clip(1, canvas.image.size) - corner).astype(int)
    fine = _OVERSAMPLING if size.prod() < 1e6 else 2
    sheet = Image.new("RGBA", tuple(fine * size.clip(1)), (255, 255, 255, 0))
    pen = ImageDraw.Draw(sheet)
    for body, box in zip(bodies, (fine * (boxes - corner)).reshape(-1, 4).tolist(), strict=True):
        rim = (*darker(body.color)[:3], min(255, 3 * body.color[3]))
        width = max(1, round(fine * min(canvas.scale, body.halves[0] / 4)))
        if body.tips is None:
            pen.ellipse(box, body.color, rim, width)
        else:
            corners = fine * (np.vstack([body.center, body.tips]) - corner)
            pen.polygon(corners.ravel().tolist(), body.color, rim, width)
    canvas.paste(sheet.reduce(fine), tuple(corner))
