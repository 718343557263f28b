"""Still pictures and animations, drawn off screen."""

import io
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
_FRAMES, _FRAME_MILLISECONDS, _PAUSE_MILLISECONDS = 80, 60, 900


def png(drawing: Drawing, size: Size) -> bytes:
    overlay, camera = arranged(drawing, size)
    image = Image.alpha_composite(_scenery(overlay, camera), overlay.paint(camera))
    data = io.BytesIO()
    image.convert("RGB").save(data, "PNG")
    return data.getvalue()


def gif(drawing: Drawing, size: Size) -> bytes:
    """The robot on its way. The scene is rendered once, and only the overlay moves."""
    overlay, camera = arranged(drawing, size)
    scenery = _scenery(overlay, camera)

    def frame_at(time: float) -> Image.Image:
        return Image.alpha_composite(scenery, overlay.paint(camera, time))

    # With one palette and no dithering, what stands still is stored only once.
    palette, times = Palette(frame_at(0.5)), np.linspace(0, 1, _FRAMES if drawing.track else 1)
    frames = [palette.indexed(frame_at(time)) for time in times]
    durations = [_FRAME_MILLISECONDS] * (len(frames) - 1) + [_PAUSE_MILLISECONDS]
    data = io.BytesIO()
    timing = durations if len(frames) > 1 else 0
    frames[0].save(data, "GIF", save_all=True, append_images=frames[1:], duration=timing, loop=0)
    return data.getvalue()


def arranged(drawing: Drawing, size: Size) -> tuple[Overlay, Camera]:
    """The layout and the camera of a picture."""
    width, height = size
    charts = drawing.charts if "charts" in drawing.visible else None
    scale = min(width / (1250 if charts else 1000), (height or width) / 600)
    scale = max(scale, min(0.7, 1.7 * scale))  # small pictures keep their text legible if they can
    if height is None:
        left, top, right, bottom = Overlay(drawing, (width, width), scale).room
        scene = np.clip((right - left) * aspect(drawing), 0.08 * width, 0.72 * width)
        rows = min(150 * chart_rows(charts), 680) * scale if charts else 0
        height = round(width - (bottom - top) + max(scene, rows))
    overlay = Overlay(drawing, (width, height), scale)
    return overlay, fitted_camera(drawing, overlay.room)


def _scenery(overlay: Overlay, camera: Camera) -> Image.Image:
    from gcsplan.viewer.render.stage import Stage

    width, height = overlay.size
    factor = min(_OVERSAMPLING, _LARGEST_RENDER // max(width, height))
    stage = Stage((width * factor, height * factor), overlay.scale * factor, off_screen=True)
    try:
        stage.arrange(overlay.drawing.shown, camera.frame)
        stage.aim(replace(camera, center=camera.center * factor, zoom=camera.zoom * factor))
        return Image.fromarray(stage.photograph()).reduce(factor).convert("RGBA")
    finally:
        stage.close()
