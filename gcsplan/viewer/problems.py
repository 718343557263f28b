"""Why a picture cannot be made, and what to do about it."""

from gcsplan.errors import GcsplanError


class ViewerError(GcsplanError):
    """This machine cannot open the window or draw the picture."""


NO_OPENGL = (
    "cannot draw: there is no usable OpenGL. Install Mesa's software renderer, libosmesa6 on "
    "Debian and Ubuntu (apt install libosmesa6) or mesa-libOSMesa on Fedora; or write an .html "
    "page, which needs no OpenGL"
)
NO_WINDOW = (
    "the window failed, most likely for want of OpenGL. Install libgl1 and libgl1-mesa-dri on "
    "Debian and Ubuntu, or mesa-libGL and mesa-dri-drivers on Fedora; or write a page with "
    "gcsplan view SCENE -o scene.html"
)
NO_DISPLAY = (
    "there is no display to open a window on. Write a file instead, with gcsplan view SCENE -o "
    "scene.png (or .gif, or .html), with gcsplan solve --plot, or with output= in Python"
)
