"""Everything around and over the scene: caption, legend, colour bar, charts, labels and slider."""

import functools
import io
from dataclasses import dataclass

import numpy as np
from PIL import Image

from gcsplan.viewer.model.chart_data import Charts
from gcsplan.viewer.model.drawing import ColorBar, Drawing, Entry
from gcsplan.viewer.model.style import (
    BLUE,
    INK,
    LAYER_KEYS,
    MUTED,
    RULE,
    WHITE,
    faded,
    speed_colors,
)
from gcsplan.viewer.render.camera import Camera, Rectangle, fitted_camera
from gcsplan.viewer.render.canvas import Canvas
from gcsplan.viewer.render.chart_figure import draw_charts
from gcsplan.viewer.render.crowds import paint_crowds
from gcsplan.viewer.render.labels import overhang, paint_labels

_MARGIN, _LINE, _TEXT = 18, 21, 13
_BAR_ROOM = 215
_CHARTS_SHARE = 0.5
_PANELS_SHARE = 0.32  # of the width, for a column of panels alone; beside others it adds less
_CLOCK_ROOM = 190


@dataclass(frozen=True)
class _Slot:
    """An item of the legend, or the switch of a layer, and where it stands."""

    item: Entry | str
    box: Rectangle


class Overlay:
    """The layout of one drawing on a sheet of `size`.

    An `interactive` one has a slider, and a switch for each layer with the key that works it.
    """

    def __init__(
        self, drawing: Drawing, size: tuple[int, int], scale: float, interactive: bool = False
    ) -> None:
        self.drawing, self.size, self.scale = drawing, size, scale
        width, height = size
        margin, line = _MARGIN * scale, _LINE * scale
        self._ruler = Canvas((1, 1), scale)
        room = width - 2 * margin
        self._title_room = max(room / 2, room - _CLOCK_ROOM * scale * bool(drawing.track))
        self._caption = [
            part for text in drawing.caption for part in self._ruler.wrapped(text, _TEXT, room, 3)
        ]
        header = margin / 2 + line * (len(self._caption) + 1.2 * bool(drawing.title))
        layers = drawing.shown.values()
        self._bar = next((layer.color_bar for layer in layers if layer.color_bar), None)
        bottom = height - margin / 2
        self._slots: list[_Slot] = []
        self.slider: Rectangle | None = None
        if interactive:
            bottom = self._flow(list(drawing.available), bottom, width - margin) - line / 4
            self.slider = (margin + _CLOCK_ROOM * scale, bottom - line, width - 2 * margin, bottom)
            bottom -= 1.25 * line
        self._bar_level = bottom - line / 2
        entries: list[Entry | str] = [*dict.fromkeys(e for layer in layers for e in layer.legend)]
        bottom = self._flow(entries, bottom, width - margin - _BAR_ROOM * scale * bool(self._bar))
        split = width * (1 - _share_of(drawing.charts))
        self.view: Rectangle = (0, header, split, max(header + 1, bottom - line / 4))

    @functools.cached_property
    def room(self) -> Rectangle:
        """The part of the view that the scene may fill, clear of the labels of its axes."""
        inwards = np.array([1, 1, -1, -1])
        usual = [56, 12, 24, 46] if self.drawing.frame.flat else [24, 14, 24, 14]
        left, top, right, bottom = self.view + inwards * usual * self.scale
        for _ in range(4):
            camera = fitted_camera(self.drawing, (left, top, right, bottom))
            beyond = overhang(self._ruler, self.drawing, camera, self.view)
            if not beyond.any():
                break
            left, top, right, bottom = (left, top, right, bottom) + inwards * beyond
        return left, top, right, bottom

    def switch_at(self, pixel: tuple[float, float]) -> str | None:
        switches = (slot for slot in self._slots if within(pixel, slot.box))
        return next((slot.item for slot in switches if isinstance(slot.item, str)), None)

    def paint(
        self, camera: Camera, time: float | None = None, note: str = "", plays: bool = True
    ) -> Image.Image:
        """The overlay at the share `time` of the motion, with a `note` in the view. If it `plays`,
        the clock says how fast."""
        canvas, track = Canvas(self.size, self.scale), self.drawing.track
        crowds = [crowd for layer in self.drawing.shown.values() for crowd in layer.crowds]
        paint_crowds(canvas, crowds, camera, time or 0.0)
        canvas.paste(_labels_and_pins(self, camera), (0, 0))
        if track and time and self.drawing.has_symbol:  # at first it would hide the start
            canvas.symbol(tuple(camera.pixels(track.at(time))), "robot", INK, 26)
        if note:
            self._paint_note(canvas, note)
        if self.view[2] < self.size[0]:
            canvas.fill((self.view[2], 0, *self.size), WHITE)
        if self.drawing.charts:
            self._paint_charts(canvas, self.drawing.charts, time)
        canvas.paste(self._border, (0, 0))
        if track and time is not None:
            self._paint_time(canvas, track.clock(time) + f"  ·  {track.pace}" * plays, time)
        return canvas.image

    def _flow(self, items: list[Entry | str], bottom: float, right: float) -> float:
        """Set items in rows that end at `bottom`; gives the top of the first."""
        left, line = _MARGIN * self.scale, _LINE * self.scale
        x, row, places = left, 0, []
        for item in items:
            text, lead = (item, 34) if isinstance(item, str) else (item.text, 40)
            width = self._ruler.width(text, _TEXT - 1) + lead * self.scale
            if x > left and x + width > right:
                x, row = left, row + 1
            places.append((item, x, x + width, row))
            x += width
        top = bottom - (row + 1) * line
        self._slots += [
            _Slot(item, (start, top + row * line, end, top + (row + 1) * line))
            for item, start, end, row in places
        ]
        return top

    @functools.cached_property
    def _border(self) -> Image.Image:
        canvas, scale = Canvas(self.size, self.scale), self.scale
        margin, line = _MARGIN * scale, _LINE * scale
        canvas.fill((0, 0, self.size[0], self.view[1]), WHITE)
        canvas.fill((0, self.view[3], *self.size), WHITE)
        y = margin / 2 + line / 2
        if self.drawing.title:
            title = canvas.shortened(self.drawing.title, 16, self._title_room, bold=True)
            canvas.text((margin, y + 2 * scale), title, 16, bold=True)
            y += 1.2 * line
        for row, text in enumerate(self._caption):
            canvas.text((margin, y + row * line), text, _TEXT, MUTED if row else INK)
        for slot in self._slots:
            x, y = slot.box[0], (slot.box[1] + slot.box[3]) / 2
            if isinstance(slot.item, Entry):
                canvas.symbol((x + 10 * scale, y), slot.item.symbol, slot.item.color, 21)
                canvas.text((x + 26 * scale, y), slot.item.text, _TEXT - 1)
                continue
            on = slot.item in self.drawing.visible
            canvas.fill((x, y - 8 * scale, x + 16 * scale, y + 8 * scale), BLUE if on else RULE)
            key = LAYER_KEYS[slot.item].upper()
            canvas.text((x + 8.5 * scale, y), key, 11, WHITE if on else INK, "mm", bold=True)
            canvas.text((x + 21 * scale, y), slot.item, _TEXT - 1, INK if on else MUTED)
        if self.slider:
            corner = (self.size[0] - margin, margin / 2 + line / 2)
            canvas.text(corner, "H for help", _TEXT - 1, MUTED, "rm", halo=True)
        if self._bar:
            self._paint_bar(canvas, self._bar)
        return canvas.image

    def _paint_bar(self, canvas: Canvas, bar: ColorBar) -> None:
        scale, y = self.scale, self._bar_level
        top = f"{bar.top:.3g}"
        right = self.size[0] - (_MARGIN + 6) * scale - canvas.width(top, _TEXT - 1)
        length, thickness = round(120 * scale), round(10 * scale)
        strip = np.tile(speed_colors(np.linspace(0, 1, length)), (thickness, 1, 1))
        canvas.paste(Image.fromarray(strip), (right - length, y - thickness / 2))
        canvas.text((right + 6 * scale, y), top, _TEXT - 1)
        canvas.text((right - length - 6 * scale, y), f"{bar.title}  0", _TEXT - 1, anchor="rm")

    def _paint_charts(self, canvas: Canvas, charts: Charts, time: float | None) -> None:
        _, top, left, bottom = self.view
        width, height = self.size[0] - left - _MARGIN / 2 * self.scale, bottom - top
        if min(width, height) < 120 * self.scale:
            return
        image, columns = _chart_image(charts, (width / self.scale, height / self.scale), self.scale)
        canvas.paste(image, (left, top))
        for start, upper, end, lower in columns if time is not None else ():
            x = left + width * (start + (time or 0.0) * (end - start))
            canvas.fill((x, top + height * upper, x + self.scale / 2, top + height * lower), INK)

    def _paint_time(self, canvas: Canvas, clock: str, time: float) -> None:
        if self.slider is None:
            corner = (self.size[0] - _MARGIN * self.scale, (_MARGIN + _LINE) / 2 * self.scale)
            canvas.text(corner, clock, _TEXT, anchor="rm", halo=True)
            return
        left, top, right, bottom = self.slider
        x, y, half = left + time * (right - left), (top + bottom) / 2, 1.5 * self.scale
        canvas.fill((left, y - half, right, y + half), RULE)
        canvas.fill((left, y - half, x, y + half), BLUE)
        canvas.symbol((x, y), "robot", INK, 22)
        canvas.text((_MARGIN * self.scale, y), clock, _TEXT - 1)

    def _paint_note(self, canvas: Canvas, note: str) -> None:
        left, top, line = _MARGIN * self.scale, self.view[1] + 4 * self.scale, _LINE * self.scale
        room = self.view[2] - 3 * left
        lines = [part for text in note.split("\n") for part in canvas.wrapped(text, _TEXT, room, 3)]
        right = 2 * left + max(canvas.width(text, _TEXT) for text in lines)
        canvas.fill((left, top, right, top + line * (len(lines) + 0.3)), faded(INK, 0.88))
        for row, text in enumerate(lines):
            canvas.text((1.5 * left, top + line * (row + 0.65)), text, _TEXT, WHITE)


def _share_of(charts: Charts | None) -> float:
    """Of the sheet's width."""
    if charts is None:
        return 0.0
    return _CHARTS_SHARE + 0.12 * bool(charts.panels) if charts.columns else _PANELS_SHARE


def within(pixel: tuple[float, float], box: Rectangle) -> bool:
    return box[0] <= pixel[0] <= box[2] and box[1] <= pixel[1] <= box[3]


@functools.lru_cache(maxsize=1)
def _labels_and_pins(overlay: Overlay, camera: Camera) -> Image.Image:
    canvas = Canvas(overlay.size, overlay.scale)
    paint_labels(canvas, overlay.drawing, camera, overlay.view)
    for layer in overlay.drawing.shown.values():
        for pin in layer.pins:
            canvas.symbol(tuple(camera.pixels(pin.point)), pin.symbol, pin.color, 28)
    return canvas.image


@functools.lru_cache(maxsize=1)
def _chart_image(
    charts: Charts, size: tuple[float, float], scale: float
) -> tuple[Image.Image, list[Rectangle]]:
    data, columns = draw_charts(charts, size, scale, "png")
    return Image.open(io.BytesIO(data)).convert("RGBA"), columns
