"""What the window does with keys and the mouse. It needs no window, so it is tested alone."""

from dataclasses import replace

import numpy as np
from PIL import Image

from gcsplan.arrays import Floats
from gcsplan.errors import GcsplanError
from gcsplan.planning.plan import Plan
from gcsplan.viewer.interactive.replanning import replanned, with_end_at
from gcsplan.viewer.layers.artist import Artist
from gcsplan.viewer.layers.region_layers import pickables
from gcsplan.viewer.model import style
from gcsplan.viewer.model.drawing import Layer, Pickable, bodies
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.render.camera import fitted_camera
from gcsplan.viewer.render.overlay import Overlay, within
from gcsplan.viewer.render.picking import describe, regions_under

HELP = (
    "Drag to turn, right-drag to pan, scroll to zoom; 0 resets the view.\n"
    "Click a region for its neighbours, and again for the one beneath.\n"
    "Drag start or goal to replan (Shift: up and down); 1 and 2 put them at the pointer.\n"
    "Space plays, the arrow keys step, the letters below switch layers, Q closes."
)
_GRIP = 14  # pixels within which a pin can be grabbed
_SLOW_LAYERS = ("flows", "closest")  # too slow to build again while an end is being dragged
_CLICK = 4  # pixels that the pointer may move in a click


class Session:
    """Events only change the state; `settle` does the slow work, once for any number of them."""

    def __init__(
        self, artist: Artist, choices: dict[str, bool], size: tuple[int, int], scale: float
    ) -> None:
        self.artist, self.choices, self.scale = artist, dict(choices), scale
        self.time, self.playing, self.note = 0.0, False, ""
        self.selected: int | None = None
        self._selection = Layer()
        self._regions: tuple[Pickable, ...] | None = None
        self._grip: str | int | None = None  # "slider", "turn", "pan", or the side of a pin
        self._pressed = self._pointer = self._held = np.zeros(2)
        self._shifted = False
        self._pending: Situation | None = None
        self.resize(size)

    @property
    def layers(self) -> dict[str, Layer]:
        return self.overlay.drawing.shown | {"selection": self._selection}

    @property
    def title(self) -> str:
        drawing = self.overlay.drawing
        chosen = "" if self.selected is None else self.regions[self.selected].name
        return " — ".join(filter(None, ["gcsplan", drawing.title, drawing.caption[0], chosen]))

    @property
    def regions(self) -> tuple[Pickable, ...]:
        if self._regions is None:
            self._regions = pickables(self.artist.situation, self.artist.space)
        return self._regions

    def paint(self) -> Image.Image:
        return self.overlay.paint(self.camera, self.time, self.note)

    def resize(self, size: tuple[int, int]) -> None:
        self._lay_out(size)
        self.camera = fitted_camera(self.overlay.drawing, self.overlay.room)

    def key(self, key: str, pixel: Floats) -> None:
        by_key = {style.LAYER_KEYS[name]: name for name in self.overlay.drawing.available}
        if key in by_key:
            self._toggle(by_key[key])
        elif key == "space":
            self.playing, self.time = not self.playing, self.time % 1
        elif key in ("left", "right"):
            self.time = float(np.clip(self.time + (0.01 if key == "right" else -0.01), 0, 1))
        elif key in ("1", "2") and not self.artist.situation.scene.fleet:
            self._place(int(key) - 1, pixel)
        elif key == "0":
            self.resize(self.overlay.size)
        elif key == "h":
            self.note = "" if self.note == HELP else HELP
        elif key == "escape":
            self._select(None)

    def press(self, pixel: Floats, primary: bool = True) -> None:
        self._pressed = self._pointer = pixel
        spot, slider = (pixel[0], pixel[1]), self.overlay.slider
        self._grip = None
        if switch := self.overlay.switch_at(spot):
            self._toggle(switch)
        elif slider and within(spot, (slider[0] - _GRIP, slider[1], slider[2] + _GRIP, slider[3])):
            self._grip = "slider"
            self.move(pixel)
        elif within(spot, self.overlay.view):
            self._grip = "turn" if primary and not self.camera.frame.flat else "pan"
            for side in (0, 1) if primary and "ends" in self.layers else ():
                end = self.artist.space.end(self.artist.situation, side)
                if end and np.linalg.norm(self.camera.pixels(end[1]) - pixel) < _GRIP * self.scale:
                    self._grip, self._held = side, end[1]

    def move(self, pixel: Floats, shift: bool = False) -> bool:
        """Whether anything changed."""
        step, self._pointer, self._shifted = pixel - self._pointer, pixel, shift
        if self._grip == "slider" and (slider := self.overlay.slider):
            self.time = float(np.clip((pixel[0] - slider[0]) / (slider[2] - slider[0]), 0, 1))
        elif self._grip == "turn" and not shift:
            self.camera = self.camera.turned(step / self.scale)
        elif self._grip in ("turn", "pan"):
            self.camera = self.camera.panned(step)
        elif isinstance(self._grip, int):
            count = len(self.artist.space.axes)
            axes = [2] if shift and count == 3 else [0, 1][:count]
            self._held = self.camera.slid(self._held, self.camera.pixels(self._held) + step, axes)
            self._pending = with_end_at(self.artist, self._grip, self._held)
        return self._grip is not None

    def release(self, pixel: Floats) -> None:
        # VTK reports a motion with the pointer's latest place, but a release with its own.
        if (pixel != self._pointer).any():
            self.move(pixel, self._shifted)
        grip, self._grip = self._grip, None
        clicked = np.linalg.norm(pixel - self._pressed) <= _CLICK * self.scale
        if isinstance(grip, int) and (self._pointer != self._pressed).any():
            self._pending = self._pending or self.artist.situation
        elif clicked and grip not in (None, "slider"):
            hits = regions_under(self.regions, self.camera, pixel, _CLICK * self.scale)
            after = hits.index(self.selected) + 1 if self.selected in hits else 0
            self._select(hits[after] if after < len(hits) else None)

    def scroll(self, notches: float, pixel: Floats) -> None:
        self.camera = self.camera.zoomed(1.2**notches, pixel)

    def settle(self, seconds: float) -> None:
        """Replan if an end has moved, and let `seconds` pass for the robot."""
        if self._pending is not None:
            situation, self._pending = self._pending, None
            try:
                situation = replanned(situation, hurried=isinstance(self._grip, int))
            except GcsplanError as error:
                situation = replace(situation, plan=Plan(status="unknown", message=str(error)))
            self.artist, self._regions = self.artist.following(situation), None
            self._select(None)
            self._lay_out(self.overlay.size)
        track = self.overlay.drawing.track
        if self.playing and track:
            self.time = min(1.0, self.time + seconds / track.playing_seconds)
        self.playing = self.playing and track is not None and self.time < 1

    def _lay_out(self, size: tuple[int, int]) -> None:
        hurried = dict.fromkeys(_SLOW_LAYERS, False) if isinstance(self._grip, int) else {}
        drawing = self.artist.drawing(self.choices | hurried)
        self.overlay: Overlay = Overlay(drawing, size, self.scale, interactive=True)

    def _toggle(self, name: str) -> None:
        if name in self.overlay.drawing.available:
            self.choices[name] = name not in self.overlay.drawing.visible
            (self.resize if name in ("charts", "limits") else self._lay_out)(self.overlay.size)

    def _place(self, side: int, pixel: Floats) -> None:
        """In space a pixel is a line, so the end goes to the middle of the region there."""
        frame, count = self.camera.frame, len(self.artist.space.axes)
        point = (frame.lower + frame.upper) / 2 * (np.arange(3) < count)
        point = self.camera.slid(point, pixel, [0, 1][:count])
        hits = regions_under(self.regions, self.camera, pixel, 0.0)
        region = list(self.artist.situation.regions.values())[hits[0]] if hits else None
        if region is not None and not frame.flat:
            point = self.artist.space.points(region.center)
        self._pending = with_end_at(self.artist, side, point, region)

    def _select(self, index: int | None) -> None:
        self.selected, self.note, self._selection = index, "", Layer()
        if index is not None:
            chosen = self.regions[index]
            near = [self.regions[other].shape for other in chosen.neighbours]
            self.note = describe(self.regions, index)
            self._selection = Layer(
                bodies(near, style.faded(style.PURPLE, 0.15), style.PURPLE, 1.6)
                + bodies([chosen.shape], style.faded(style.PURPLE, 0.5), style.INK, 2.0)
            )
