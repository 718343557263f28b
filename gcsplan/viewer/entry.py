"""`show`, which checks its arguments and sends the drawing where it is wanted."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from gcsplan.errors import InputError
from gcsplan.files import FilePath, write_atomically
from gcsplan.viewer.render.display import render_isolated, require_display

if TYPE_CHECKING:
    from gcsplan.planning.plan import Plan
    from gcsplan.planning.planner import Planner
    from gcsplan.scene.model import Scene
    from gcsplan.viewer.model.situation import Subject

_WIDTHS = {".png": 1500, ".gif": 900}
_WINDOW = (1280, 860)
_SIDES = (200, 8000)


def show(
    scene: Scene | Planner,
    plan: Plan | None = None,
    *,
    output: FilePath | None = None,
    axes: str | Sequence[int | str] | None = None,
    layers: str | Iterable[str] | None = None,
    size: int | str | tuple[int, int] | None = None,
    camera: str | tuple[float, float] | None = None,
    solve: bool = True,
) -> None:
    """Show a scene and its plan in a window, in a notebook, or in the file `output`.

    Args:
        scene: A Scene, or a Planner, whose preprocessing is then used again.
        plan: If None, the scene is solved first, unless `solve` is false.
        output: A file name that ends in .png, .gif or .html.
        axes: Up to three axes to project onto, by number or name.
        layers: Layers to add to the default view, or after "no-" to take from it.
        size: The width in pixels, or the width and the height.
        camera: The azimuth and elevation in degrees from which a 3D scene is seen.

    Raises:
        InputError: An argument is wrong, or the plan is not for this scene.
        GcsplanError: There is no display or no OpenGL. The message says what to do.
    """
    solver = (lambda source: source.planner.plan()) if solve else None
    present(scene, plan, solver, output=output, axes=axes, layers=layers, size=size, camera=camera)


def present(
    scene: Scene | Planner,
    plan: Plan | None,
    solver: Callable[[Subject], Plan] | None,
    *,
    output: FilePath | None,
    axes: str | Sequence[int | str] | None,
    layers: str | Iterable[str] | None,
    size: object,
    camera: object,
) -> None:
    """As `show`. Given no plan, it calls `solver`, once the arguments and the display are good."""
    from gcsplan.viewer.interactive import window
    from gcsplan.viewer.layers.artist import Artist, layer_choices, space_for
    from gcsplan.viewer.model.matching import situation_of
    from gcsplan.viewer.model.situation import Subject
    from gcsplan.viewer.model.space import chosen_axes
    from gcsplan.viewer.render import page, picture

    kind = None if output is None else check_output(output)
    source, choices = Subject(scene), layer_choices(layers)
    shown_axes, angles = chosen_axes(source.scene, axes), _angles(camera)
    width, height = _size(size)
    in_window = output is None and not _in_notebook()
    if in_window:
        require_display()
    situation = situation_of(source, plan)
    if plan is None and solver and situation.is_posed:
        situation = replace(situation, plan=solver(source))
    artist = Artist(situation, space_for(situation, None if axes is None else shown_axes, angles))
    if in_window:
        width = width or _WINDOW[0]
        window.Window(artist, choices, (width, height or width * _WINDOW[1] // _WINDOW[0])).run()
    elif output is None:
        page.display_in_notebook(page.web_page(artist, choices), height or 640)
    elif kind == ".html":
        write_atomically(output, page.web_page(artist, choices))
    else:
        draw = picture.png if kind == ".png" else picture.gif
        picture_size = (width or _WIDTHS[kind or ""], height)
        write_atomically(output, render_isolated(draw, artist.drawing(choices), picture_size))


def check_output(path: FilePath) -> str:
    """The suffix of a file that `show` can write. Cheap, so call it before a long solve."""
    name = os.fspath(path)
    suffix = os.path.splitext(name)[1].lower()
    if suffix not in (*_WIDTHS, ".html"):
        raise InputError("a picture's name must end in .png, .gif or .html", file=name)
    if not os.path.isdir(os.path.dirname(name) or "."):
        raise InputError("cannot be written: its folder does not exist", file=name)
    return suffix


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _numbers(given: object) -> list[float]:
    """Empty unless all are finite numbers."""
    from gcsplan.viewer.model.space import listed

    try:
        numbers = [float(str(item)) for item in listed(given)]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def _size(given: object) -> tuple[int | None, int | None]:
    if given is None:
        return None, None
    sides = _numbers(given.lower().replace("x", ",") if isinstance(given, str) else given)
    if len(sides) not in (1, 2) or min(sides) < _SIDES[0] or max(sides) > _SIDES[1]:
        raise InputError(
            f"size: give a width, or a width and a height as in 1200x800, each from {_SIDES[0]} "
            f"to {_SIDES[1]} pixels"
        )
    return round(sides[0]), round(sides[1]) if len(sides) == 2 else None


def _angles(given: object) -> tuple[float, float] | None:
    if given is None:
        return None
    angles = _numbers(given)
    if len(angles) != 2 or abs(angles[1]) > 90:
        raise InputError(
            "camera: give an azimuth and an elevation from -90 to 90, in degrees, as in -60,30"
        )
    return angles[0], angles[1]
