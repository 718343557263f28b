"""Charts as a matplotlib figure: a column for each quantity and a row for each joint, and
then a column with a panel for each limit."""

import io
import itertools
import math
import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.viewer.model.chart_data import Charts, Curve, Panel
from gcsplan.viewer.model.style import GRID, INK, MUTED, RULE, SERIES, VERMILION, Color
from gcsplan.viewer.render.camera import Rectangle

_MOST_ROWS = 10  # beyond this, joints share rows
_TALLEST_ROW = 220
_PANEL_WIDTH, _PANEL_GAP = 1.6, 24  # as columns of the others, and in points
_MOST_NAMED = 4  # curves of a panel


def chart_rows(charts: Charts) -> int:
    return max([*map(len, _rows(charts)), len(charts.panels), 2])


def _rows(charts: Charts) -> list[list[tuple[Curve, ...]]]:
    """For each column, the curves of each row."""
    share = math.ceil(max(map(len, charts.columns.values()), default=1) / _MOST_ROWS)
    return [
        [curves[first : first + share] for first in range(0, len(curves), share)]
        for curves in charts.columns.values()
    ]


def draw_charts(
    charts: Charts, size: tuple[float, float], scale: float, kind: Literal["png", "svg"]
) -> tuple[bytes, list[Rectangle]]:
    """The image, `scale` times `size`, and the box of each column in shares of the image."""
    import matplotlib
    from matplotlib.figure import Figure

    width, height = size
    style: dict[Any, Any] = {**matplotlib.rcParamsDefault, **_style()}
    del style["backend"]
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width / 72, height / 72), dpi=72 * scale)
        tall = min(_TALLEST_ROW * chart_rows(charts), height - 56)
        top = 24 + (height - 56 - tall) / 2
        # A row is named only where it differs from the one to its left.
        rows = _rows(charts)
        pitch = tall / max(map(len, rows), default=1)
        names = [[], *([[curve.name for curve in row] for row in column] for column in rows)]
        margins = [32 if left == right else 50 for left, right in itertools.pairwise(names)]
        margins += [44] * bool(charts.panels)
        breadth = (width - 10 - sum(margins)) / (len(rows) + _PANEL_WIDTH * bool(charts.panels))
        edge = 0.0
        boxes = []
        for column, (title, groups) in enumerate(zip(charts.columns, rows, strict=True)):
            left, right = (
                (edge + margins[column]) / width,
                (edge + margins[column] + breadth) / width,
            )
            edge += margins[column] + breadth
            for row, group in enumerate(groups):
                bottom = (top + (row + 1) * pitch - 8) / height
                axes = figure.add_axes((left, 1 - bottom, right - left, max(pitch - 8, 1) / height))
                _plot(axes, charts, group, [charts.times] * len(group))
                if names[column + 1][row] not in names[column]:
                    _name(axes, group)
                axes.set_title("" if row else title)
                axes.tick_params(labelbottom=row == len(groups) - 1)
            axes.set_xlabel(charts.time_title)
            boxes.append((left, top / height, right, bottom))
        if charts.panels:
            box = (
                (edge + margins[-1]) / width,
                top / height,
                1 - 10 / width,
                (top + tall - 8) / height,
            )
            boxes.append(_draw_panels(figure, charts, box, _PANEL_GAP / height))
        image = io.BytesIO()
        figure.savefig(image, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return image.getvalue(), boxes


def _draw_panels(figure: Any, charts: Charts, box: Rectangle, gap: float) -> Rectangle:
    """Into a box, in shares of the figure. Gives the part of it that they fill."""
    left, top, right, bottom = box
    pitch = (bottom - top + gap) / max(len(charts.panels), 2)
    for row, panel in enumerate(charts.panels):
        bottom = top + (row + 1) * pitch - gap
        axes = figure.add_axes((left, 1 - bottom, right - left, max(pitch - gap, gap / 8)))
        _plot(axes, charts, panel.curves, panel.times)
        axes.update_datalim([(0, 0)])
        axes.autoscale_view(scalex=False)
        if 0 < panel.top < axes.get_ylim()[1]:
            axes.set_ylim(-0.08 * panel.top, panel.top)
        _title(axes, panel)
        axes.tick_params(labelbottom=row == len(charts.panels) - 1)
    axes.set_xlabel(charts.time_title)
    return left, top, right, bottom


def _title(axes: Any, panel: Panel) -> None:
    """Each curve is named in its colour after the title. Of many, the one that peaks highest is."""
    last = axes.set_title(panel.title, loc="left", size=10.5, pad=4)
    named = [(index, curve.name) for index, curve in enumerate(panel.curves) if curve.name]
    if len(named) > _MOST_NAMED:
        index = int(np.argmax([np.nanmax(np.abs(curve.values)) for curve in panel.curves]))
        named = [(index, f"most: {panel.curves[index].name}")]
    for index, name in named:
        color = _hex(SERIES[index % len(SERIES)])
        last = axes.annotate(
            name[:24], (1, 0), (7, 0), last, "offset points", color=color, size=9, va="bottom"
        )


def _plot(axes: Any, charts: Charts, curves: Sequence[Curve], times: Sequence[Floats]) -> None:
    from matplotlib.ticker import MaxNLocator

    is_shared = len({curve.limits for curve in curves}) == 1
    for index, curve in enumerate(curves):
        color = _hex(SERIES[index % len(SERIES)])
        steps = "steps-post" if curve.stepped else "default"
        axes.plot(times[index], curve.values, color=color, drawstyle=steps, label=curve.name)
        for limit in () if index and is_shared else curve.limits:
            shade = _hex(VERMILION) if is_shared else color
            axes.axhline(limit, color=shade, linewidth=0.9, linestyle=(0, (4, 2.5)), zorder=1.8)
    if charts.events:
        axes.grid(False, axis="x")
        place = axes.get_xaxis_transform()
        axes.vlines(charts.events, 0, 1, transform=place, color=_hex(RULE), linewidth=0.7, zorder=1)
    axes.set_xlim(0, charts.times[-1] or 1.0)
    whole = all(curve.values.dtype.kind == "i" for curve in curves)
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], integer=whole))
    counted = charts.time_title != "time (s)"
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=counted))


def _name(axes: Any, curves: tuple[Curve, ...]) -> None:
    if len(curves) > 1:
        for index, curve in enumerate(curves):
            place = (0, 1 - (index + 0.5) / len(curves))
            axes.annotate(
                curve.name[:6],
                place,
                (-49, -3),
                "axes fraction",
                "offset points",
                color=_hex(SERIES[index % len(SERIES)]),
                size=9,
            )
    else:
        axes.set_ylabel(curves[0].name if len(curves[0].name) < 15 else curves[0].name[:13] + "…")
        axes.yaxis.set_label_coords(0, 0.5, _shifted(axes, -31))


def _shifted(axes: Any, points: float) -> Any:
    from matplotlib.transforms import offset_copy

    return offset_copy(axes.transAxes, axes.figure, x=points, units="points")


def _style() -> dict[str, Any]:
    return {
        "text.parse_math": False,
        "svg.hashsalt": "gcsplan",
        "font.size": 10.5,
        "text.color": _hex(INK),
        "lines.linewidth": 1.5,
        "axes.titlesize": 12,
        "axes.labelcolor": _hex(INK),
        "axes.edgecolor": _hex(RULE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.ymargin": 0.1,
        "axes.formatter.limits": (-3, 4),
        "grid.color": _hex(GRID),
        "grid.linewidth": 0.6,
        **{f"{axis}tick.color": _hex(MUTED) for axis in "xy"},
        **{f"{axis}tick.labelsize": 9 for axis in "xy"},
        **{f"{axis}tick.major.size": 0 for axis in "xy"},
    }


def _hex(color: Color) -> str:
    return "#" + bytes(color).hex()
