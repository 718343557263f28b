"""The layers of a drawing as PyVista actors. The only module that needs OpenGL."""

import math
from typing import Any, cast

import numpy as np
import pyvista as pv
from vtkmodules.vtkFiltersHybrid import vtkPolyDataSilhouette
from vtkmodules.vtkRenderingCore import vtkPolyDataMapper, vtkRenderer

from gcsplan.arrays import Floats, Ints
from gcsplan.viewer.model.drawing import Dots, Layer, Lines, Mark, Raster, Surface, ViewBox
from gcsplan.viewer.model.style import BACKDROP, Bytes, Color
from gcsplan.viewer.render.camera import DISTANCE, Camera
from gcsplan.viewer.render.display import NO_OPENGL, ViewerError

_THICK = 2.0  # pixels: wider lines get round joints
_LEVEL = 0.01  # in a flat drawing, each mark lies this far above the one before


class Stage:
    """A render window. `scale` is its number of pixels to one of the drawing's."""

    def __init__(self, size: tuple[int, int], scale: float, off_screen: bool) -> None:
        # Users' global themes must not change the picture.
        theme = pv.themes.Theme()
        theme.background, theme.multi_samples = pv.Color("white"), 0 if off_screen else 4
        self.plotter = pv.Plotter(
            off_screen=off_screen, notebook=False, window_size=list(size), theme=theme
        )
        self.window = cast(Any, self.plotter.render_window)
        self.scale = scale
        self.front = vtkRenderer()
        self.front.SetLayer(1)
        self.front.InteractiveOff()
        self.front.SetActiveCamera(self.plotter.camera)
        self.window.AddRenderer(self.front)
        for renderer in (self.plotter.renderer, self.front):
            renderer.RemoveAllLights()
            for position, intensity in (((-0.5, 0.9, 1), 0.8), ((1, -0.2, 0.6), 0.3)):
                light = pv.Light(position=position, light_type="camera light", intensity=intensity)
                renderer.AddLight(light)
        self._actors: dict[Layer, list[Any]] = {}
        self._figures: dict[Layer, tuple[list[list[Any]], Floats]] = {}

    def arrange(self, layers: dict[str, Layer], frame: ViewBox) -> None:
        """Show just these layers. Those that were shown before keep their actors."""
        for actors in self._actors.values():
            for actor in actors:
                self.plotter.renderer.RemoveActor(actor)
                self.front.RemoveActor(actor)
        self._actors = {
            layer: self._actors.get(layer) or self._built(layer, frame) for layer in layers.values()
        }
        self._figures = {
            layer: each for layer, each in self._figures.items() if layer in self._actors
        }
        level = 0
        for name, layer in layers.items():
            behind = frame.flat or name in BACKDROP
            for actor in self._actors[layer]:
                (self.plotter.renderer if behind else self.front).AddActor(actor)
                if frame.flat:
                    # Painted in order, which is exact and quicker than sorting by depth.
                    actor.ForceOpaqueOn()
                    actor.SetPosition(0, 0, (level := level + 1) * _LEVEL)

    def pose(self, share: float) -> None:
        """Put the figures where they are at that share of their way."""
        for layer, (parts, poses) in self._figures.items():
            during = layer.figure.during if layer.figure else None
            place = share * (len(poses) - 1)
            before, after = poses[math.floor(place)], poses[math.ceil(place)]
            for part, matrix in enumerate(before + place % 1 * (after - before)):
                for actor in parts[part]:
                    actor.user_matrix = matrix
                    if during is not None:
                        actor.SetVisibility(bool(during[part, 0] <= share <= during[part, 1]))

    def aim(self, camera: Camera) -> None:
        width, height = self.window.GetSize()
        _, up, back = camera.basis
        eye = self.plotter.camera
        eye.SetFocalPoint(*camera.target)
        eye.SetPosition(*(camera.target + DISTANCE * back))
        eye.SetViewUp(*up)
        eye.SetParallelProjection(camera.frame.flat)
        eye.SetParallelScale(height / 2 / camera.zoom)
        eye.SetViewAngle(math.degrees(2 * math.atan(height / 2 / camera.zoom / DISTANCE)))
        eye.SetWindowCenter(1 - 2 * camera.center[0] / width, 2 * camera.center[1] / height - 1)
        eye.SetClippingRange(0.1 * DISTANCE, 3 * DISTANCE)

    def render(self) -> None:
        self.window.Render()
        if not self.window.GetInitialized():
            raise ViewerError(NO_OPENGL)

    def photograph(self) -> Bytes:
        self.render()
        return np.asarray(pv.plotting.utilities.image_from_window(self.window))[..., :3]

    def close(self) -> None:
        self.plotter.close()

    def _built(self, layer: Layer, frame: ViewBox) -> list[Any]:
        groups = [layer.marks, *(layer.figure.parts if layer.figure else ())]
        actors = [[each for mark in marks for each in self._build(mark, frame)] for marks in groups]
        if layer.figure:
            self._figures[layer] = actors[1:], layer.figure.local_poses(frame)
        return [actor for group in actors for actor in group]

    def _build(self, mark: Mark, frame: ViewBox) -> list[Any]:
        points = frame.local(mark.points)
        if not len(points):
            return []
        match mark:
            case Surface():
                return self._surface(pv.PolyData(points, faces=_cells(mark.triangles)), mark)
            case Lines():
                return self._lines(pv.PolyData(points, lines=_cells(mark.edges)), mark, frame.flat)
            case Dots():
                return [self._dots(pv.PolyData(points), np.array([mark.color]), mark.size)]
            case Raster():
                sheet = pv.PolyData.from_regular_faces(points, [[0, 1, 2, 3]])
                sheet.active_texture_coordinates = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
                actor = _actor(sheet, np.array([(255, 255, 255, 255)]))
                actor.texture = cast(Any, pv.Texture)(mark.pixels[::-1].copy())
                return [actor]

    def _surface(self, mesh: pv.PolyData, mark: Surface) -> list[Any]:
        rims = [self._silhouette(mesh, mark.rim)] if mark.rim else []
        if not mark.color[3]:
            return rims
        if is_curved := bool(mark.rim) or mark.smooth:
            mesh = mesh.compute_normals(
                cell_normals=False, split_vertices=True, feature_angle=35, consistent_normals=False
            )
        actor = _actor(mesh, np.array([mark.color]))
        if np.ptp(mark.points[:, 2]) > 0:
            actor.prop.lighting, actor.prop.ambient, actor.prop.diffuse = True, 0.76, 0.34
            if mark.color[3] == 255:  # an opaque body has only its shading to show its form
                actor.prop.ambient, actor.prop.diffuse = 0.5, 0.6
            actor.prop.interpolation = "phong" if is_curved else "flat"
            actor.prop.specular, actor.prop.specular_power = 0.35 * is_curved, 12
        return [actor, *rims]

    def _silhouette(self, mesh: pv.PolyData, color: Color) -> Any:
        silhouette = vtkPolyDataSilhouette()
        silhouette.SetInputData(mesh)
        silhouette.SetCamera(self.plotter.camera)
        silhouette.SetEnableFeatureAngle(0)
        actor = _actor(mesh, np.array([color]))
        actor.GetMapper().SetInputConnection(silhouette.GetOutputPort())
        actor.prop.line_width = 1.1 * self.scale
        silhouette.SetProp3D(actor)
        return actor

    def _lines(self, mesh: pv.PolyData, mark: Lines, flat: bool) -> list[Any]:
        actor = _actor(mesh, mark.colors)
        actor.prop.line_width = mark.width * self.scale
        if mark.width <= _THICK or mark.colors[0, 3] < 255:
            return [actor]
        return [actor, self._dots(pv.PolyData(mesh.points), mark.colors, mark.width)]

    def _dots(self, mesh: pv.PolyData, colors: Any, size: float) -> Any:
        actor = _actor(mesh, colors)
        actor.prop.point_size = size * self.scale
        actor.prop.render_points_as_spheres = True
        # Only lit points are round; with ambient light alone they keep their exact colour.
        actor.prop.lighting, actor.prop.ambient, actor.prop.diffuse = True, 1.0, 0.0
        return actor


def _actor(mesh: pv.PolyData, colors: Any) -> Any:
    """An unlit actor, in one colour or in one for each point."""
    mapper, actor = vtkPolyDataMapper(), pv.Actor()
    mapper.SetInputData(mesh)
    actor.SetMapper(mapper)
    actor.prop.lighting = False
    actor.prop.color, actor.prop.opacity = colors[0, :3] / 255, colors[0, 3] / 255
    mapper.SetScalarVisibility(len(colors) > 1)
    if len(colors) > 1:
        mesh.point_data["colors"] = colors[:, :3]
        mapper.SetColorModeToDirectScalars()
    return actor


def _cells(rows: Ints) -> Any:
    return np.column_stack([np.full(len(rows), rows.shape[1]), rows]).ravel()
