"""Places labels where they cover neither each other nor the path."""

import functools
from collections.abc import Iterator

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.tolerances import PILED_ROUND_OFF
from gcsplan.viewer.model.drawing import Drawing, Label, Layer
from gcsplan.viewer.render.camera import Camera, Rectangle
from gcsplan.viewer.render.canvas import Canvas

_MOST_LABELS = 400
_BESIDE = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_FEW_BODIES = 20  # of a crowd; of more, labels keep off only the centres
_WITHIN_A_BODY = np.array([*np.ndindex(5, 5, 5)]) * 0.4 - 0.8  # in radii
_FARTHER = (14, 30)  # pixels; a label with a line to its anchor may stand so much farther off
_DIFFERENCE_STEP = 1e-3  # relative to the frame


def paint_labels(canvas: Canvas, drawing: Drawing, camera: Camera, room: Rectangle) -> None:
    """A label that finds no room is left out, until zooming in makes some."""
    layers = drawing.shown.values()
    # Boxes, each as its centre and half its size.
    pins = [pin.point for layer in layers for pin in layer.pins]
    taken = _squares(camera.pixels(np.reshape(pins, (-1, 3))), 10 * canvas.scale)
    path = _squares(camera.pixels(busy_points(drawing)), 3 * canvas.scale)
    labels = [label for layer in layers for label in layer.labels]
    labels.sort(key=lambda label: label.outward is None and not label.boxed)
    firsts = camera.pixels(np.reshape([label.anchors[0] for label in labels], (-1, 3)))
    in_view = ((firsts >= room[:2]) & (firsts <= room[2:])).all(axis=1)
    boxed = [label.boxed for label in labels]
    taken, plates = np.concatenate([taken, _squares(firsts[boxed], 5 * canvas.scale)]), []
    for index in np.flatnonzero(in_view)[:_MOST_LABELS]:
        label = labels[index]
        text, half = _measured(canvas, label)
        spots = np.array([*_spots(label, camera, half, canvas.scale)])
        spots = spots[((spots - half >= room[:2]) & (spots + half <= room[2:])).all(axis=1)]
        if not len(spots := spots[_are_free(spots, half, taken)]):
            continue
        x, y = spots[_are_free(spots, half, path).argmax()]
        taken = np.concatenate([taken, [[x, y, *(half + canvas.scale)]]])
        if label.boxed:
            canvas.line(tuple(firsts[index]), (x, y), label.color)
            plates.append(((x, y), text, label.size, label.color))
        else:
            canvas.text((x, y), text, label.size, label.color, "mm", halo=True)
    for plate in plates:  # over all lines
        canvas.plate(*plate)


@functools.lru_cache(maxsize=1)
def busy_points(drawing: Drawing) -> Floats:
    """What a label should not cover if it has the choice: the way, the ends and what moves."""
    shown, found = drawing.shown, [drawing.track.points if drawing.track else np.zeros((0, 3))]
    found[0] = found[0][:: 1 + len(found[0]) // 1500]
    marks = [mark for name in ("ends", "gap") for mark in shown.get(name, Layer()).marks]
    found += [mark.points[:: 1 + len(mark.points) // 200] for mark in marks]
    for crowd in (crowd for layer in shown.values() for crowd in layer.crowds):
        spread = _WITHIN_A_BODY if len(crowd.radii) <= _FEW_BODIES else np.zeros((1, 3))
        points = crowd.at(drawing.moment or 0.0)[:, None] + crowd.radii[:, None] * spread
        found.append(points.reshape(-1, 3))
    if figure := shown.get("robot", Layer()).figure:
        found.append(figure.swept(20, 1 + 120 // len(figure.parts)))
    return np.concatenate(found)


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
    if label.boxed:
        return text, np.array(canvas.plate_size(text, label.size)) / 2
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
    yield from anchors[0] + _BESIDE * (half + (label.margin + 6) * scale)
    for farther in _FARTHER if label.boxed else ():
        yield from anchors[0] + _BESIDE * (half + (label.margin + 6 + farther) * scale)


def _squares(centers: Floats, half: float) -> Floats:
    return np.column_stack([centers, np.full(centers.shape, half)])


def _are_free(centers: Floats, half: Floats, boxes: Floats) -> Bools:
    overlaps = np.abs(boxes[:, :2] - centers[:, None]) < boxes[:, 2:] + half
    return np.asarray(~(overlaps[..., 0] & overlaps[..., 1]).any(axis=1))
