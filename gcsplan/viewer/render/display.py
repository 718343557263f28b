"""Keeps VTK, which aborts its process when it finds no usable OpenGL, from ending the user's."""

import os
import sys
from collections.abc import Callable
from typing import Any

from gcsplan.deadline import Deadline
from gcsplan.errors import GcsplanError, SolverError
from gcsplan.isolation import call_isolated

NO_OPENGL = (
    "cannot draw: there is no usable OpenGL. Install Mesa's software renderer, libosmesa6 on "
    "Debian and Ubuntu (apt install libosmesa6) or mesa-libOSMesa on Fedora; or write an .html "
    "page, which needs no OpenGL"
)
NO_WINDOW = (
    "cannot open a window: there is no usable OpenGL. Install libgl1 and libgl1-mesa-dri on "
    "Debian and Ubuntu, or mesa-libGL and mesa-dri-drivers on Fedora; or write a page with "
    "gcsplan view SCENE -o scene.html"
)
NO_DISPLAY = (
    "there is no display to open a window on. Write a file instead, with gcsplan view SCENE -o "
    "scene.png (or .gif, or .html), with gcsplan solve --plot, or with output= in Python"
)
_PROBE_SECONDS = 120.0


class ViewerError(GcsplanError):
    """This machine cannot open the window or draw the picture."""


def render_isolated(function: Callable[..., bytes], *arguments: Any) -> bytes:
    try:
        return call_isolated(function, arguments, Deadline()) or b""
    except SolverError:
        raise ViewerError(NO_OPENGL) from None


def require_display() -> None:
    """Tries a hidden window in a child process.

    The real one cannot go there, because a scene may hold functions that cannot be pickled.
    """
    if sys.platform not in ("win32", "darwin") and not os.environ.get("DISPLAY"):
        raise ViewerError(NO_DISPLAY)
    try:
        problem = call_isolated(_window_problem, (), Deadline(_PROBE_SECONDS))
    except (SolverError, ImportError):
        problem = NO_WINDOW
    if problem != "":
        raise ViewerError(problem or NO_DISPLAY)


def _window_problem() -> str:
    import vtkmodules.vtkRenderingOpenGL2  # noqa: F401  (registers the kinds of window)
    from vtkmodules.vtkRenderingCore import vtkRenderWindow

    window = vtkRenderWindow()
    # VTK falls back on these when it cannot use the display, and would then wait for ever.
    if window.GetClassName() in ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow"):
        return NO_WINDOW if _display_answers() else NO_DISPLAY
    window.SetShowWindow(False)
    window.Render()
    return "" if window.GetInitialized() else NO_WINDOW


def _display_answers() -> bool:
    import ctypes

    try:
        x11 = ctypes.CDLL("libX11.so.6")
    except OSError:
        return True  # the packages that NO_WINDOW names bring this library too
    x11.XOpenDisplay.restype = ctypes.c_void_p
    return bool(x11.XOpenDisplay(None))
