"""From a scene and a plan to a drawing. A layer is built only once it is asked for."""

from collections.abc import Callable, Iterable

import numpy as np

from gcsplan.errors import InputError, suggestion
from gcsplan.viewer.layers import arm_layers, graph_layers, path_layers, region_layers
from gcsplan.viewer.layers.charts import charts_layer, charts_of
from gcsplan.viewer.layers.obstacles import obstacles_layer
from gcsplan.viewer.layers.region_layers import FEW_NAMES, printable
from gcsplan.viewer.layers.rulers import axes_layer
from gcsplan.viewer.layers.walls import walls_layer
from gcsplan.viewer.model.cell_space import CellSpace
from gcsplan.viewer.model.drawing import Drawing, Layer
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.space import Axes, Space, listed
from gcsplan.viewer.model.style import LAYER_KEYS

_FEW_EDGES = 150
_BUILDERS: dict[str, Callable[[Situation, Space], Layer]] = {
    "axes": lambda _, space: axes_layer(space.frame, tuple(map(printable, space.titles))),
    "regions": region_layers.regions_layer,
    "route": region_layers.route_layer,
    "intersections": region_layers.intersections_layer,
    "obstacles": obstacles_layer,
    "walls": walls_layer,
    "graph": graph_layers.graph_layer,
    "flows": graph_layers.flows_layer,
    "gap": graph_layers.gap_layer,
    "waypoints": path_layers.waypoints_layer,
    "controls": path_layers.controls_layer,
    "trajectory": path_layers.trajectory_layer,
    "control-points": path_layers.control_points_layer,
    "ends": path_layers.ends_layer,
    "names": region_layers.names_layer,
    "charts": charts_layer,
}


def layer_choices(wanted: str | Iterable[str] | None) -> dict[str, bool]:
    """Layers to show and, after "no-", to hide, from a list or from text with commas."""
    choices: dict[str, bool] = {}
    for word in map(str, listed(wanted or ())):
        name = word.removeprefix("no-")
        if name not in LAYER_KEYS and name != "all":
            raise InputError(f"layers: there is no layer {name!r}; {suggestion(name, LAYER_KEYS)}")
        choices |= dict.fromkeys(LAYER_KEYS if name == "all" else [name], name == word)
    return choices


class Artist:
    """Draws one situation. `choices` overrides which layers are shown."""

    def __init__(self, situation: Situation, space: Space) -> None:
        self.situation, self.space = situation, space
        self._layers: dict[str, Layer] = {}
        self._track = path_layers.track_of(situation, space)
        self._charts = charts_of(situation)

    def following(self, situation: Situation) -> "Artist":
        """The artist for a new query, with the layers that it cannot have changed."""
        artist = Artist(situation, self.space)
        scene, kept = situation.scene, {"axes"}
        if situation.added == self.situation.added:
            kept.add("obstacles")
        if scene.regions and not scene.periodic:
            kept |= {"walls", "intersections", "graph"}
            if situation.route and self.situation.route:
                kept.add("regions")
        artist._layers = {name: layer for name, layer in self._layers.items() if name in kept}
        return artist

    def drawing(self, choices: dict[str, bool], hidden_too: bool = False) -> Drawing:
        defaults = _defaults(self.situation, self.space)
        visible = frozenset(name for name in defaults if choices.get(name, defaults[name]))
        names = [name for name in defaults if hidden_too or name in visible]
        for name in names:
            if name not in self._layers:
                self._layers[name] = self._built(name)
        return Drawing(
            self.space.frame,
            printable(self.situation.scene.name),
            _caption(self.situation, self.space),
            {name: self._layers[name] for name in names},
            visible,
            tuple(defaults),
            self._track,
            self._charts,
        )

    def _built(self, name: str) -> Layer:
        if isinstance(self.space, CellSpace) and name in arm_layers.BUILDERS:
            return arm_layers.BUILDERS[name](self.situation, self.space)
        return _BUILDERS[name](self.situation, self.space)


def space_for(situation: Situation, axes: Axes, angles: tuple[float, float] | None) -> Space:
    """An arm is drawn in its cell, unless some joints are asked for as axes."""
    if situation.scene.robot is not None and axes is None:
        return CellSpace(situation, angles)
    return Space(situation, axes, angles)


def _defaults(situation: Situation, space: Space) -> dict[str, bool]:
    """The layers that this situation has, in order, and whether each is shown at first."""
    layers = (
        arm_layers.layer_defaults(situation, space)
        if isinstance(space, CellSpace)
        else _layer_defaults(situation, space)
    )
    return {name: shown for name, (exists, shown) in layers.items() if exists}


def _layer_defaults(situation: Situation, space: Space) -> dict[str, tuple[bool, bool]]:
    scene, plan, kind = situation.scene, situation.plan, situation.scene.kind
    has_path = situation.waypoints is not None
    smooth = plan is not None and plan.trajectory is not None
    controls = np.zeros((0, 0)) if plan is None or plan.controls is None else plan.controls
    pushed = len(controls) > 0 and len(space.axes) > 1 and max(space.axes) < controls.shape[1]
    walled = scene.connections is not None and len(space.axes) > 1 and not space.is_projection
    is_graph = kind not in ("control", "robot")  # whose sets are joined by edges
    seeks_path = is_graph and all(situation.ends)
    few_edges = scene.graph is not None and len(scene.graph.edges) <= _FEW_EDGES
    named = 0 if kind in ("world", "robot") else len(situation.route or situation.regions)
    numbered = all(region.name is None for region in scene.regions or ()) and kind == "regions"
    return {
        "axes": (True, True),
        "obstacles": (kind == "world", True),
        "regions": (True, kind != "world" or space.frame.flat or not has_path),
        "route": (bool(situation.route), True),
        "walls": (walled, True),
        "intersections": (scene._file_kind.takes_ends, False),
        "graph": (is_graph, few_edges and (seeks_path or not has_path)),
        "flows": (seeks_path and not situation.pathless, False),
        "gap": (situation.pathless and is_graph, True),
        "waypoints": (has_path, True),
        "controls": (pushed, True),
        "trajectory": (smooth, True),
        "control-points": (smooth, False),
        "ends": (any(situation.ends), True),
        "names": (True, 0 < named <= (FEW_NAMES // 2 if numbered else FEW_NAMES)),
        "charts": (has_path, scene.dimension > 3 or kind == "control"),
    }


def _caption(situation: Situation, space: Space) -> tuple[str, ...]:
    plan, notes = situation.plan, []
    if plan is None:
        scene = situation.scene
        count = scene.dimension if scene.robot else len(situation.regions)
        facts = [f"{count:,} {scene._file_kind.nouns[1]}", "no plan"]
    else:
        facts = [plan.status]
        if plan.cost is not None:
            facts.append(f"cost {plan.cost:.5g}")
        if plan.gap is not None:
            facts.append(f"gap {100 * plan.gap:.2f}%")
        if plan.trajectory is not None:
            facts.append(f"duration {plan.trajectory.duration:.4g} s")
        if plan.controls is not None:
            facts.append(f"{len(plan.controls)} steps")
        notes = [plan.message] if plan.message else []
    if space.is_projection:
        facts.append(f"projected onto {', '.join(space.titles)}")
    return tuple(map(printable, ["  ·  ".join(facts), *notes]))
