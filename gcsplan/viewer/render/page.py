"""One self-contained web page. Its script draws on a plain canvas, so it needs no WebGL.

PyVista's own export drops captions, legends and labels, and needs a web framework installed.
"""

import base64
import html
import io
import json
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import numpy as np
from PIL import Image

from gcsplan.arrays import Floats
from gcsplan.viewer.layers.artist import Artist
from gcsplan.viewer.layers.region_layers import pickables
from gcsplan.viewer.model import style
from gcsplan.viewer.model.animation import Crowd
from gcsplan.viewer.model.chart_data import Charts
from gcsplan.viewer.model.drawing import (
    Dots,
    Figure,
    Layer,
    Lines,
    Mark,
    Raster,
    Surface,
    Symbol,
    ViewBox,
)
from gcsplan.viewer.model.meshes import simplified
from gcsplan.viewer.render.camera import DISTANCE, outline
from gcsplan.viewer.render.canvas import sprite
from gcsplan.viewer.render.chart_figure import chart_rows, draw_charts
from gcsplan.viewer.render.labels import busy_points
from gcsplan.viewer.render.picking import describe

_SCRIPTS = ("camera.js", "paint.js", "crowds.js", "page.js")
_MOST_TRIANGLES = 12_000  # of the fine meshes of a figure, which the script sorts for each frame


def web_page(artist: Artist, choices: dict[str, bool]) -> str:
    drawing = artist.drawing(choices, hidden_too=True)
    frame, track = drawing.frame, drawing.track
    regions = pickables(artist.situation, artist.space)
    document = {
        "title": drawing.title,
        "caption": drawing.caption,
        "view": {
            "flat": frame.flat,
            "azimuth": frame.azimuth,
            "elevation": frame.elevation,
            "distance": DISTANCE,
            "outline": _points(outline(drawing), frame),
        },
        "layers": [
            _layer(layer, frame)
            | {
                "name": name,
                "key": style.LAYER_KEYS[name],
                "visible": name in drawing.visible,
                "behind": name in style.BACKDROP,
                "standsInFor": style.STANDS_IN_FOR.get(name),
            }
            for name, layer in drawing.layers.items()
        ],
        "regions": [
            {
                "points": _points(region.shape.points, frame),
                "neighbours": region.neighbours,
                "note": describe(regions, index),
            }
            for index, region in enumerate(regions)
        ],
        "track": track
        and {
            "times": track.times.tolist(),
            "points": _points(track.points, frame),
            "unit": track.unit,
            "begin": track.begin,
            "seconds": track.playing_seconds,
            "pace": track.pace,
            "icon": _icon("robot", style.INK),
        },
        "busy": _points(busy_points(drawing), frame),
        "speeds": style.SPEEDS.tolist(),
    }
    web = files("gcsplan.viewer.render") / "web"
    script = "\n".join((web / name).read_text("utf-8") for name in _SCRIPTS)
    # With no "<" left, no name can end the element that holds the data.
    data = json.dumps(document, separators=(",", ":")).replace("<", "\\u003c")
    template = (web / "page.html").read_text("utf-8").replace("/* script */", script)
    before, _, after = template.partition("/* data */")
    return before + data + after


def display_in_notebook(page: str, height: int) -> None:
    """In a frame of its own, so that the notebook's keys and styles do not reach it."""
    from IPython.display import display  # type: ignore[import-not-found, unused-ignore]

    look = f"width:100%;height:{height}px;border:0"
    frame = f'<iframe sandbox="allow-scripts" style="{look}" srcdoc="{html.escape(page)}"></iframe>'
    display({"text/html": frame, "text/plain": "<gcsplan viewer>"}, raw=True)


def _layer(layer: Layer, frame: ViewBox) -> dict[str, Any]:
    return {
        "marks": [_mark(mark, frame) for mark in layer.marks],
        "legend": [{"icon": _icon(e.symbol, e.color), "text": e.text} for e in layer.legend],
        "labels": [
            vars(label)
            | {
                "anchors": _points(label.anchors, frame),
                "outward": None if label.outward is None else label.outward.tolist(),
            }
            for label in layer.labels
        ],
        "pins": [
            {"icon": _icon(pin.symbol, pin.color), "point": _points(pin.point, frame)}
            for pin in layer.pins
        ],
        "figure": layer.figure and _figure(layer.figure, frame),
        "crowds": [_crowd(crowd, frame) for crowd in layer.crowds],
        "charts": layer.charts and _charts(layer.charts),
        "moment": layer.moment,
        "bar": layer.color_bar and asdict(layer.color_bar),
    }


def _figure(figure: Figure, frame: ViewBox) -> dict[str, Any]:
    fine = [each for part in figure.parts for each in part if isinstance(each, Surface)]
    kept = _MOST_TRIANGLES / max(sum(len(each.triangles) for each in fine if each.smooth), 1)

    def coarse(mark: Mark) -> Mark:
        return simplified(mark, kept) if isinstance(mark, Surface) and mark.smooth else mark

    poses = figure.local_poses(frame)[..., :3, :].round(4)
    return {
        "parts": [[_mark(coarse(mark), frame) for mark in part] for part in figure.parts],
        "poses": poses.reshape(*poses.shape[:2], 12).tolist(),
        "during": None if figure.during is None else figure.during.tolist(),
    }


def _crowd(crowd: Crowd, frame: ViewBox) -> dict[str, Any]:
    return {
        "radii": (crowd.radii / frame.size).round(6).tolist(),
        "colors": crowd.colors.tolist(),
        "keys": crowd.keys.round(6).tolist(),
        "points": _points(crowd.points, frame),
        "during": crowd.during.tolist(),
        "names": crowd.names,
        "headings": None if crowd.headings is None else crowd.headings.round(4).tolist(),
    }


def _mark(mark: Mark, frame: ViewBox) -> dict[str, Any]:
    fields: dict[str, Any]
    match mark:
        case Surface():
            fields = {"triangles": mark.triangles.ravel().tolist(), "counts": mark.counts.tolist()}
            fields |= {"color": mark.color, "rim": mark.rim}
        case Lines():
            fields = {"edges": mark.edges.ravel().tolist(), "colors": mark.colors.tolist()}
            fields |= {"width": mark.width}
        case Dots():
            fields = {"color": mark.color, "size": mark.size}
        case Raster():
            fields = {"image": _png_address(Image.fromarray(mark.pixels))}
    return fields | {"kind": type(mark).__name__, "points": _points(mark.points, frame)}


def _charts(charts: Charts) -> dict[str, Any]:
    width = 640 + 260 * bool(charts.panels) if charts.columns else 380
    size = (width, 56 + min(130 * chart_rows(charts), 620))
    image, columns = draw_charts(charts, size, 1.0, "svg")
    return {"image": _address("image/svg+xml", image), "columns": columns, "size": size}


def _points(points: Floats, frame: ViewBox) -> list[float]:
    return list(np.round(frame.local(points), 6).ravel().tolist())


def _icon(symbol: Symbol, color: style.Color) -> str:
    return _png_address(sprite(symbol, color, 56))


def _png_address(image: Image.Image) -> str:
    data = io.BytesIO()
    image.save(data, "PNG")
    return _address("image/png", data.getvalue())


def _address(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"
