"""Text and symbols, painted with Pillow.

VTK's own text reads $ and | as markup and has few glyphs, so users' names never go through it.
"""

import functools
import importlib.util
import math
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from gcsplan.viewer.model.drawing import Symbol
from gcsplan.viewer.model.style import INK, WHITE, Color, darker, faded
from gcsplan.viewer.render.camera import Rectangle

_OVERSAMPLING = 4


class Canvas:
    """A transparent sheet. Positions are in its pixels; sizes are multiplied by `scale`."""

    def __init__(self, size: tuple[int, int], scale: float) -> None:
        self.image = Image.new("RGBA", size, (255, 255, 255, 0))
        self.pen = ImageDraw.Draw(self.image)
        self.scale = scale

    def width(self, text: str, size: float, bold: bool = False) -> float:
        return _font(size * self.scale, bold).getlength(text)

    def text(
        self,
        at: tuple[float, float],
        text: str,
        size: float,
        color: Color = INK,
        anchor: str = "lm",
        bold: bool = False,
        halo: bool = False,
    ) -> None:
        font = _font(size * self.scale, bold)
        if halo:
            glow, reach = faded(WHITE, 0.7), 1.5 * self.scale
            self.pen.text(at, text, glow, font, anchor, stroke_width=reach, stroke_fill=glow)
        self.pen.text(at, text, color, font, anchor)

    def plate(self, at: tuple[float, float], text: str, size: float, color: Color) -> None:
        """White text on a rounded plate."""
        width, height = self.plate_size(text, size)
        plate = _plate(round(width), round(height), color)
        self.paste(plate, (at[0] - plate.width / 2, at[1] - plate.height / 2))
        self.text(at, text, size, WHITE, "mm", bold=True)

    def line(self, start: tuple[float, float], end: tuple[float, float], color: Color) -> None:
        """A short and thin one, with smooth edges."""
        left, top = (math.floor(min(pair)) - 1 for pair in zip(start, end, strict=True))
        width, height = (math.ceil(abs(a - b)) + 3 for a, b in zip(start, end, strict=True))
        image = Image.new("RGBA", (width * _OVERSAMPLING, height * _OVERSAMPLING), (*color[:3], 0))
        ends = [((x - left) * _OVERSAMPLING, (y - top) * _OVERSAMPLING) for x, y in (start, end)]
        ImageDraw.Draw(image).line(ends, color, round(1.1 * self.scale * _OVERSAMPLING))
        self.paste(image.reduce(_OVERSAMPLING), (left, top))

    def plate_size(self, text: str, size: float) -> tuple[float, float]:
        height = 1.45 * size * self.scale
        return max(height, self.width(text, size, bold=True) + height / 2), height

    def wrapped(self, text: str, size: float, room: float, most: int) -> list[str]:
        """At most `most` lines that fit into `room`."""
        lines = [""]
        for word in text.split(" "):
            longer = f"{lines[-1]} {word}" if lines[-1] else word
            if not lines[-1] or self.width(longer, size) <= room:
                lines[-1] = longer
            elif len(lines) < most:
                lines.append(word)
            else:
                lines[-1] = longer
                break
        return [self.shortened(line, size, room) for line in lines]

    def shortened(self, text: str, size: float, room: float, bold: bool = False) -> str:
        while len(text) > 2 and (width := self.width(text, size, bold)) > room:
            text = text[: max(1, min(len(text) - 2, int(len(text) * room / width)))] + "…"
        return text

    def symbol(self, at: tuple[float, float], symbol: Symbol, color: Color, size: float) -> None:
        icon = sprite(symbol, color, round(size * self.scale))
        self.paste(icon, (at[0] - icon.width / 2, at[1] - icon.height / 2))

    def paste(self, image: Image.Image, at: tuple[float, float]) -> None:
        if -image.width < at[0] < self.image.width and -image.height < at[1] < self.image.height:
            self.image.alpha_composite(image, (round(at[0]), round(at[1])))

    def fill(self, box: Rectangle, color: Color) -> None:
        if box[0] <= box[2] and box[1] <= box[3]:
            self.pen.rectangle([round(side) for side in box], fill=color)


@functools.cache
def _font(size: float, bold: bool) -> ImageFont.FreeTypeFont:
    """The font that comes with matplotlib, so that pictures are the same on every machine."""
    spec = importlib.util.find_spec("matplotlib")
    fonts = Path(spec.origin if spec and spec.origin else "").parent / "mpl-data/fonts/ttf"
    path = fonts / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    if path.exists():
        return ImageFont.truetype(path, size)
    font = ImageFont.load_default(size)
    assert isinstance(font, ImageFont.FreeTypeFont)
    return font


@functools.lru_cache(maxsize=256)
def _plate(width: int, height: int, color: Color) -> Image.Image:
    image = Image.new("RGBA", (width * _OVERSAMPLING, height * _OVERSAMPLING), (*color[:3], 0))
    box = (0, 0, image.width - 1, image.height - 1)
    ImageDraw.Draw(image).rounded_rectangle(box, image.height / 2, color)
    return image.reduce(_OVERSAMPLING)


@functools.cache
def sprite(symbol: Symbol, color: Color, size: int) -> Image.Image:
    side = size * _OVERSAMPLING
    image = Image.new("RGBA", (side, side), (255, 255, 255, 0))
    pen = ImageDraw.Draw(image)

    def box(half_width: float, half_height: float) -> list[float]:
        return [side * (0.5 + way * half) for way in (-1, 1) for half in (half_width, half_height)]

    def star(outer: float, inner: float) -> list[tuple[float, float]]:
        spokes = [(inner if k % 2 else outer, k * math.pi / 5) for k in range(10)]
        return [(side * (0.5 + r * math.sin(a)), side * (0.5 - r * math.cos(a))) for r, a in spokes]

    match symbol:
        case "patch":
            pen.rectangle(box(0.45, 0.3), color, darker(faded(color, 1)), max(1, side // 18))
        case "line":
            pen.rectangle(box(0.48, 0.06), color)
        case "dashes":
            for left in (0.02, 0.38, 0.74):
                pen.rectangle([side * left, side * 0.47, side * (left + 0.24), side * 0.53], color)
        case "arrow":
            pen.rectangle(box(0.42, 0.04), color)
            pen.polygon(
                [(side, side / 2), (side * 0.6, side * 0.3), (side * 0.6, side * 0.7)], color
            )
        case "dot":
            pen.rectangle(box(0.48, 0.03), color)
            pen.ellipse(box(0.18, 0.18), color)
        case "disc":
            pen.ellipse(box(0.3, 0.3), color, darker(faded(color, 1)), max(1, side // 18))
        case "cross":
            for width, shade in ((side // 6, WHITE), (side // 11, color)):
                left, top, right, bottom = box(0.17 + 0.02 * (shade == WHITE), 0.17)
                pen.line([left, top, right, bottom], shade, width)
                pen.line([left, bottom, right, top], shade, width)
        case "ring":
            pen.ellipse(box(0.46, 0.46), None, color, side // 14)
        case "start":
            pen.ellipse(box(0.34, 0.34), WHITE)
            pen.ellipse(box(0.28, 0.28), color)
        case "goal":
            pen.polygon(star(0.5, 0.28), WHITE)
            pen.polygon(star(0.43, 0.2), color)
        case "robot":
            for radius, shade in ((0.38, WHITE), (0.32, color), (0.15, WHITE)):
                pen.ellipse(box(radius, radius), shade)
    return image.resize((size, size), Image.Resampling.LANCZOS)
