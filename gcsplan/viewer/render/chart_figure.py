"""Charts as a matplotlib figure: a column for each quantity and a row for each joint."""

import io
import itertools
import math
import warnings
from typing import Any, Literal

from gcsplan.viewer.model.drawing import Charts, Curve
from gcsplan.viewer.model.style import GRID, INK, MUTED, RULE, SERIES, VERMILION, Color
from gcsplan.viewer.render.camera import Rectangle

_MOST_ROWS = 10  # beyond this, joints share rows
_TALLEST_ROW = 220


def chart_rows(charts: Charts) -> int:
    return max(map(len, _rows(charts)))


def _rows(charts: Charts) -> list[list[tuple[Curve, ...]]]:
    """For each column, the curves of each row."""
    share = math.ceil(max(map(len, charts.columns.values())) / _MOST_ROWS)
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
        pitch = min(_TALLEST_ROW, (height - 56) / chart_rows(charts))
        top = 24 + (height - 56 - pitch * chart_rows(charts)) / 2
        # A row is named only where it differs from the one to its left.
        rows = _rows(charts)
        names = [[], *([[curve.name for curve in row] for row in column] for column in rows)]
        margins = [32 if left == right else 50 for left, right in itertools.pairwise(names)]
        breadth, edge = (width - 10 - sum(margins)) / len(margins), 0.0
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
                _plot(axes, charts, group)
                if names[column + 1][row] not in names[column]:
                    _name(axes, group)
                axes.set_title("" if row else title)
                axes.tick_params(labelbottom=row == len(groups) - 1)
            axes.set_xlabel(charts.time_title)
            boxes.append((left, top / height, right, bottom))
        image = io.BytesIO()
        figure.savefig(image, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return image.getvalue(), boxes


def _plot(axes: Any, charts: Charts, curves: tuple[Curve, ...]) -> None:
    from matplotlib.ticker import MaxNLocator

    for index, curve in enumerate(curves):
        color = _hex(SERIES[index % len(SERIES)])
        steps = "steps-post" if curve.stepped else "default"
        axes.plot(charts.times, curve.values, color=color, drawstyle=steps, label=curve.name)
        for limit in curve.limits:
            shade = color if len(curves) > 1 else _hex(VERMILION)
            axes.axhline(limit, color=shade, linewidth=0.9, linestyle=(0, (4, 2.5)), zorder=1.8)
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
