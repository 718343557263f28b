"""Still pictures and animations, drawn off screen."""

import contextlib
import functools
import io
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from PIL import Image

from gcsplan.viewer.model.drawing import Drawing
from gcsplan.viewer.render.camera import Camera, aspect, fitted_camera
from gcsplan.viewer.render.chart_figure import chart_rows
from gcsplan.viewer.render.overlay import Overlay
from gcsplan.viewer.render.palette import Palette

Size = tuple[int, int | None]  # with no height, it follows from the scene's shape

_OVERSAMPLING = 2
_LARGEST_RENDER = 8192  # pixels a side, which every OpenGL 3 driver can do
_PAUSE_MILLISECONDS = 900
# A GIF counts in hundredths of a second. A scene that has to be rendered anew gets fewer frames.
_FRAME_MILLISECONDS, _MOST_FRAMES, _MOST_RENDERINGS = 50, 200, 120


def png(drawing: Drawing, size: Size) -> bytes:
    (overlay, camera), moment = arranged(drawing, size), drawing.moment
    with _sceneries(overlay, camera) as scenery:
        image = Image.alpha_composite(
            scenery(moment or 0.0), overlay.paint(camera, moment, plays=False)
        )
    data = io.BytesIO()
    image.convert("RGB").save(data, "PNG")
    return data.getvalue()


def gif(drawing: Drawing, size: Size) -> bytes:
    """All that moves, at the speed that its clock states."""
    overlay, camera = arranged(drawing, size)
    with _sceneries(overlay, camera) as scenery:

        def frame_at(time: float) -> Image.Image:
            return Image.alpha_composite(
                scenery(time * drawing.has_figure), overlay.paint(camera, time)
            )

        # With one palette and no dithering, what stands still is stored only once.
        shares, milliseconds = _frames(drawing)
        samples = [np.asarray(frame_at(time)) for time in (0.0, 0.5)]
        palette = Palette(Image.fromarray(np.concatenate(samples)))
        frames = [palette.indexed(frame_at(time)) for time in shares]
    durations = [milliseconds] * (len(frames) - 1) + [_PAUSE_MILLISECONDS]
    data = io.BytesIO()
    timing = durations if len(frames) > 1 else 0
    frames[0].save(data, "GIF", save_all=True, append_images=frames[1:], duration=timing, loop=0)
    return data.getvalue()


def _frames(drawing: Drawing) -> tuple[list[float], int]:
    """The share of the motion in each frame of a GIF, and the milliseconds between frames."""
    if drawing.track is None:
        return [0.0], 0
    whole = 1000 * drawing.track.playing_seconds
    most = _MOST_RENDERINGS if drawing.has_figure else _MOST_FRAMES
    step = max(_FRAME_MILLISECONDS, 10 * math.ceil(whole / most / 10))
    return [min(1.0, k * step / whole) for k in range(math.ceil(whole / step) + 1)], step


def arranged(drawing: Drawing, size: Size) -> tuple[Overlay, Camera]:
    """The layout and the camera of a picture."""
    width, height = size
    charts = drawing.charts
    scale = min(width / (1250 if charts else 1000), (height or width) / 600)
    # Small pictures keep their text legible if they can.
    scale = max(scale, min(0.7 if charts else 0.92, 1.7 * scale))
    if height is None:
        left, top, right, bottom = Overlay(drawing, (width, width), scale).room
        scene = np.clip((right - left) * aspect(drawing), 0.08 * width, 0.72 * width)
        rows = min(150 * chart_rows(charts), 680) * scale if charts else 0
        height = round(width - (bottom - top) + max(scene, rows))
    overlay = Overlay(drawing, (width, height), scale)
    return overlay, fitted_camera(drawing, overlay.room)


@contextlib.contextmanager
def _sceneries(overlay: Overlay, camera: Camera) -> Iterator[Callable[[float], Image.Image]]:
    """The scene without its overlay, at any share of the way."""
    from gcsplan.viewer.render.stage import Stage

    width, height = overlay.size
    factor = min(_OVERSAMPLING, _LARGEST_RENDER // max(width, height))
    stage = Stage((width * factor, height * factor), overlay.scale * factor, off_screen=True)

    @functools.lru_cache(maxsize=1)
    def scenery(share: float) -> Image.Image:
        stage.pose(share)
        return Image.fromarray(stage.photograph()).reduce(factor).convert("RGBA")

    try:
        stage.arrange(overlay.drawing.shown, camera.frame)
        stage.aim(replace(camera, center=camera.center * factor, zoom=camera.zoom * factor))
        yield scenery
    finally:
        stage.close()
