"""The interactive window: passes its events to a session, and shows what the session says."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.deadline import Deadline
from gcsplan.viewer.interactive.session import Session
from gcsplan.viewer.layers.artist import Artist

_TICK_MILLISECONDS = 25


class Window:
    def __init__(self, artist: Artist, choices: dict[str, bool], size: tuple[int, int]) -> None:
        from vtkmodules.vtkRenderingCore import vtkActor2D, vtkImageMapper

        from gcsplan.viewer.render.stage import Stage

        self.session = Session(artist, choices, size, 1.0)
        self.stage = Stage(size, 1.0, off_screen=False)
        self.interactor: Any = self.stage.window.GetInteractor()
        self.interactor.SetInteractorStyle(None)
        for event in ("KeyPressEvent", "CharEvent", "LeftButtonPressEvent"):
            self.interactor.RemoveObservers(event)
        self.sheet = vtkImageMapper()
        self.sheet.SetColorWindow(255)
        self.sheet.SetColorLevel(127.5)
        self.actor = vtkActor2D()
        self.actor.SetMapper(self.sheet)
        self.stale, self.clock = True, time.monotonic()
        self.failure: Exception | None = None
        self.patience = Deadline()

    def run(self) -> None:
        """Returns when the user closes the window."""
        session = self.session
        for button in ("Left", "Middle", "Right"):
            primary = button == "Left"
            self._on(f"{button}ButtonPressEvent", lambda at, p=primary: session.press(at, p))
            self._on(f"{button}ButtonReleaseEvent", session.release)
        self._on("MouseMoveEvent", lambda at: session.move(at, self.interactor.GetShiftKey()))
        self._on("MouseWheelForwardEvent", lambda at: session.scroll(1, at))
        self._on("MouseWheelBackwardEvent", lambda at: session.scroll(-1, at))
        self._on("KeyPressEvent", self._key)
        self._on("TimerEvent", self._tick)
        self.interactor.Initialize()
        self.stage.render()
        # Retina screens and the like count several pixels to a point.
        self.stage.scale = session.scale = max(1.0, self.stage.window.GetDPI() / 96)
        session.resize(self.stage.window.GetSize())
        self._tick(np.zeros(2))
        self.stage.front.AddViewProp(self.actor)
        self.stage.render()
        self.interactor.CreateRepeatingTimer(_TICK_MILLISECONDS)
        # A KeyboardInterrupt inside an observer would make VTK end the process.
        with self.patience.catching_interrupt():
            self.interactor.Start()
        self.stage.close()
        if self.patience.interrupted:
            raise KeyboardInterrupt
        if self.failure:
            raise self.failure

    def _on(self, event: str, handler: Callable[..., bool | None]) -> None:
        """A handler gets the pointer's pixel, and returns False if it changed nothing."""

        def observe(*_: object) -> None:
            x, y = self.interactor.GetEventPosition()
            try:
                changed = handler(np.array([x, self.stage.window.GetSize()[1] - 1.0 - y]))
            except Exception as error:  # VTK would swallow it and leave a dead window
                self.failure = error
                self.interactor.TerminateApp()
            else:
                self.stale = self.stale or changed is not False

        self.interactor.AddObserver(event, observe)

    def _key(self, pixel: Floats) -> None:
        key = (self.interactor.GetKeySym() or "").lower()
        if key == "q":
            self.interactor.TerminateApp()
        self.session.key(key, pixel)

    def _tick(self, _: Floats) -> bool:
        import pyvista as pv

        session, size = self.session, self.stage.window.GetSize()
        if self.patience.interrupted:
            self.interactor.TerminateApp()
        before, self.clock = self.clock, time.monotonic()
        if size != session.overlay.size:
            session.resize(size)
        elif not (self.stale or session.playing):
            return False
        session.settle(self.clock - before)
        sheet = pv.ImageData(dimensions=(*size, 1))
        sheet.point_data["overlay"] = np.asarray(session.paint())[::-1].reshape(-1, 4)
        self.sheet.SetInputData(sheet)
        self.stage.arrange(session.layers, session.camera.frame)
        self.stage.pose(session.time)
        self.stage.aim(session.camera)
        self.stage.render()
        self.stage.window.SetWindowName(session.title)
        self.stale = False
        return False
