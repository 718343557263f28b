"""Colours, and the layers with their keys.

The hues are Okabe and Ito's, and speed runs along the plasma map, whose lightness only rises:
both stay distinct under every common kind of colour blindness.
"""

import numpy as np
from numpy.typing import NDArray

from gcsplan.arrays import Floats

Color = tuple[int, int, int, int]
Bytes = NDArray[np.uint8]

CLEAR = (255, 255, 255, 0)
WHITE = (255, 255, 255, 255)
INK = (33, 41, 52, 255)
MUTED = (100, 110, 122, 255)
RULE = (200, 206, 213, 255)
GRID = (228, 232, 236, 255)
FLOOR = (246, 247, 249, 255)
SLATE = (122, 138, 156, 255)
OBSTACLE = (78, 86, 98, 255)
UNKNOWN = (178, 183, 190, 255)
STONE = (205, 193, 174, 255)
SKY = (86, 180, 233, 255)
BLUE = (0, 114, 178, 255)
GREEN = (0, 158, 115, 255)
ORANGE = (230, 159, 0, 255)
VERMILION = (213, 94, 0, 255)
RED = (214, 32, 40, 255)
PURPLE = (204, 121, 167, 255)
YELLOW = (240, 228, 66, 255)
SERIES = (BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY, YELLOW)
ROBOTS = (BLUE, ORANGE, GREEN, VERMILION, SKY, (130, 96, 48, 255))  # purple is for movers
SPEEDS = np.array(
    [(13, 8, 135), (92, 1, 166), (156, 23, 158), (204, 71, 120), (237, 121, 83), (253, 180, 47)]
)

# In the order of drawing, each with its key. No scene has both of two that share a key.
LAYER_KEYS = {
    "axes": "a",
    "obstacles": "o",
    "cutaway": "x",
    "regions": "r",
    "route": "p",
    "walls": "l",
    "intersections": "i",
    "graph": "g",
    "flows": "f",
    "movers": "m",
    "robot": "b",
    "collision": "k",
    "gap": "d",
    "rejected": "d",
    "waypoints": "w",
    "controls": "u",
    "trajectory": "t",
    "control-points": "c",
    "heading": "y",
    "ends": "s",
    "steps": "e",
    "closest": "z",
    "names": "n",
    "limits": "v",
    "charts": "j",
}
# While both are switched on, the first is shown in place of the second. Alone it shows nothing.
STANDS_IN_FOR = {"cutaway": "obstacles"}
# In space these go behind the other layers, whose colours they would otherwise wash out.
BACKDROP = frozenset({"axes", "regions", "route", "intersections", "selection"})


def faded(color: Color, opacity: float) -> Color:
    return (*color[:3], round(255 * opacity))


def darker(color: Color) -> Color:
    red, green, blue, alpha = color
    return (red * 3 // 4, green * 3 // 4, blue * 3 // 4, alpha)


def speed_colors(shares: Floats) -> Bytes:
    """A row of RGBA for each share, from 0 to 1, of the colour bar."""
    stops = np.linspace(0, 1, len(SPEEDS))
    channels = [np.interp(shares, stops, channel) for channel in SPEEDS.T]
    return np.column_stack([*channels, np.full(len(shares), 255)]).round().astype(np.uint8)
