"""Places labels where they cover neither each other nor the path."""

from collections.abc import Iterator

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.tolerances import PILED_ROUND_OFF
from gcsplan.viewer.model.drawing import Drawing, Label, Layer
from gcsplan.viewer.render.camera import Camera, Rectangle
from gcsplan.viewer.render.canvas import Canvas

_MOST_LABELS = 200
_BESIDE = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_DIFFERENCE_STEP = 1e-3  # relative to the frame


def paint_labels(canvas: Canvas, drawing: Drawing, camera: Camera, room: Rectangle) -> None:
    """A label that finds no room is left out, until zooming in makes some."""
    layers = drawing.shown.values()
    # Boxes, each as its centre and half its size.
    pins = [pin.point for layer in layers for pin in layer.pins]
    taken = _squares(camera.pixels(np.reshape(pins, (-1, 3))), 10 * canvas.scale)
    track = drawing.track.points if drawing.track else np.zeros((0, 3))
    marks = [mark for name in ("ends", "gap") for mark in drawing.shown.get(name, Layer()).marks]
    ends = [mark.points[:: 1 + len(mark.points) // 200] for mark in marks]
    path = _squares(camera.pixels(np.concatenate([track, *ends])), 3 * canvas.scale)
    labels = [label for layer in layers for label in layer.labels]
    firsts = camera.pixels(np.reshape([label.anchors[0] for label in labels], (-1, 3)))
    in_view = ((firsts >= room[:2]) & (firsts <= room[2:])).all(axis=1)
    for index in np.flatnonzero(in_view)[:_MOST_LABELS]:
        label = labels[index]
        text, half = _measured(canvas, label)
        spots = [
            spot
            for spot in _spots(label, camera, half, canvas.scale)
            if (spot - half >= room[:2]).all() and (spot + half <= room[2:]).all()
            if _is_free(spot, half, taken)
        ]
        if spots:
            spot = next((spot for spot in spots if _is_free(spot, half, path)), spots[0])
            taken = np.concatenate([taken, [[*spot, *(half + canvas.scale)]]])
            canvas.text((spot[0], spot[1]), text, label.size, label.color, "mm", halo=True)


def overhang(canvas: Canvas, drawing: Drawing, camera: Camera, room: Rectangle) -> Floats:
    """How far the labels of the axes reach beyond the left, top, right and bottom of `room`."""
    beyond = [np.zeros(4)]
    for label in drawing.shown["axes"].labels if "axes" in drawing.shown else ():
        half = _measured(canvas, label)[1]
        spot, reach = next(_spots(label, camera, half, canvas.scale)), half + 8 * canvas.scale
        beyond.append(np.append(room[:2] - spot + reach, spot + reach - room[2:]))
    return np.asarray(np.max(beyond, axis=0))


def _measured(canvas: Canvas, label: Label) -> tuple[str, Floats]:
    """The text as it is shown, and half its width and height."""
    text = canvas.shortened(label.text, label.size, 240 * canvas.scale)
    return text, np.array([canvas.width(text, label.size), label.size * canvas.scale]) / 2 + 1


def _spots(label: Label, camera: Camera, half: Floats, scale: float) -> Iterator[Floats]:
    anchors = camera.pixels(label.anchors)
    if label.outward is not None:
        way = (
            camera.pixels(label.anchors[0] + _DIFFERENCE_STEP * camera.frame.size * label.outward)
            - anchors[0]
        )
        way /= max(float(np.linalg.norm(way)), PILED_ROUND_OFF)
        yield anchors[0] + way * (label.margin * scale + np.abs(way) @ half)
        return
    if len(anchors) > 1:
        yield from anchors
    yield from anchors[0] + _BESIDE * (half + 11 * scale)


def _squares(centers: Floats, half: float) -> Floats:
    return np.column_stack([centers, np.full(centers.shape, half)])


def _is_free(center: Floats, half: Floats, boxes: Floats) -> bool:
    return not (np.abs(boxes[:, :2] - center) < boxes[:, 2:] + half).all(axis=1).any()
