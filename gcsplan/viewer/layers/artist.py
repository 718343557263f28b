"""From a scene and a plan to a drawing. A layer is built only once it is asked for."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from gcsplan.errors import InputError, suggestion
from gcsplan.viewer.layers import (
    arm_layers,
    clearance,
    cutaway,
    fleet_layers,
    graph_layers,
    limits,
    moving,
    path_layers,
    region_layers,
    steps,
)
from gcsplan.viewer.layers.charts import charts_layer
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
    "movers": moving.movers_layer,
    "robot": moving.vehicles_layer,
    "heading": moving.heading_layer,
    "steps": steps.steps_layer,
    "closest": clearance.closest_layer,
    "limits": limits.limits_layer,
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
        if "cutaway" in defaults and choices.get("obstacles", True):
            defaults["cutaway"] = self._is_hidden
        visible = frozenset(name for name in defaults if choices.get(name, defaults[name]))
        names = [name for name in defaults if hidden_too or name in visible]
        return Drawing(
            self.space.frame,
            printable(self.situation.scene.name),
            _caption(self.situation, self.space),
            {name: self._layer(name) for name in names},
            visible,
            tuple(defaults),
            self._track,
        )

    @cached_property
    def _is_hidden(self) -> bool:
        return cutaway.hides_the_way(self._layer("obstacles"), self.situation, self.space)

    def _layer(self, name: str) -> Layer:
        if name not in self._layers:
            self._layers[name] = self._built(name)
        return self._layers[name]

    def _built(self, name: str) -> Layer:
        if name == "cutaway":
            return cutaway.cutaway_layer(self._layer("obstacles"), self.situation, self.space)
        if isinstance(self.space, CellSpace) and name in arm_layers.BUILDERS:
            return arm_layers.BUILDERS[name](self.situation, self.space)
        if self.situation.is_fleet and name in fleet_layers.BUILDERS:
            return fleet_layers.BUILDERS[name](self.situation, self.space)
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
        else (fleet_layers.layer_defaults if situation.is_fleet else _layer_defaults)(
            situation, space
        )
    )
    has_movers, has_clearance = bool(situation.movers), clearance.has_clearance(situation)
    is_world = situation.scene.kind == "world"
    shows_movers = len(space.axes) > 1 and (is_world or isinstance(space, CellSpace))
    layers |= {
        "cutaway": (is_world and not space.frame.flat, False),
        "movers": (has_movers and shows_movers, True),
        "steps": (steps.has_steps(situation), True),
        "closest": (has_clearance, has_movers or len(situation.robots) > 1),
        "limits": (limits.has_limits(situation), limits.has_machine_limits(situation)),
    }
    return {name: layers[name][1] for name in LAYER_KEYS if layers.get(name, (False,))[0]}


def _layer_defaults(situation: Situation, space: Space) -> dict[str, tuple[bool, bool]]:
    scene, plan, kind = situation.scene, situation.plan, situation.scene.kind
    has_path = situation.waypoints is not None
    smooth = plan is not None and plan.trajectory is not None
    controls = np.zeros((0, 0)) if plan is None or plan.controls is None else plan.controls
    pushed = len(controls) > 0 and len(space.axes) > 1 and max(space.axes) < controls.shape[1]
    walled = scene.connections is not None and len(space.axes) > 1 and not space.is_projection
    is_graph = (
        kind not in ("control", "robot") and not scene.fleet
    )  # whose sets are joined by edges
    seeks_path = is_graph and all(situation.ends) and not situation.asked.is_job
    few_edges = scene.graph is not None and len(scene.graph.edges) <= _FEW_EDGES
    is_unnamed = kind in ("world", "robot") or bool(situation.steps)  # or taken for steps' labels
    named = 0 if is_unnamed else len(situation.route or situation.regions)
    is_busy = bool(situation.movers or situation.steps)  # so that computed regions would be clutter
    numbered = all(region.name is None for region in scene.regions or ()) and kind == "regions"
    return {
        "axes": (True, True),
        "obstacles": (kind == "world", True),
        "robot": (moving.has_size(situation) and len(space.axes) > 1, True),
        "heading": (moving.has_heading(situation) and space.axes[:2] == (0, 1), True),
        "regions": (True, kind != "world" or (not is_busy and (space.frame.flat or not has_path))),
        "route": (bool(situation.route), kind != "world" or not situation.steps),
        "walls": (walled, True),
        "intersections": (is_graph and scene._file_kind.takes_ends, False),
        "graph": (is_graph, few_edges and (seeks_path or not has_path)),
        "flows": (seeks_path and not situation.pathless, False),
        "gap": (situation.pathless and is_graph, True),
        "waypoints": (has_path, not (smooth and is_busy)),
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
        facts = [f"{count:,} {scene._file_kind.nouns[1]}"] * (not situation.is_fleet) + ["no plan"]
    else:
        facts = [plan.status]
        if plan.cost is not None:
            facts.append(f"cost {plan.cost:{',.0f' if 1e5 <= plan.cost < 1e9 else '.5g'}}")
        if plan.gap is not None:
            facts.append(f"gap {100 * plan.gap:.2f}%")
        if situation.has_motion and situation.time_unit == "s":
            word = "makespan" if situation.is_fleet else "duration"
            facts.append(f"{word} {situation.duration:.4g} s")
        if plan.controls is not None:
            facts.append(f"{len(plan.controls)} steps")
        notes = [plan.message] if plan.message else []
        notes += [
            f"not drawn: the query's {key}, which its file does not hold" for key in plan._lost
        ]
    if situation.is_fleet:
        facts.insert(0, f"{len(situation.robots):,} robot{'s' * (len(situation.robots) > 1)}")
    if space.is_projection:
        facts.append(f"projected onto {', '.join(space.titles)}")
    return tuple(map(printable, ["  ·  ".join(facts), *notes]))
