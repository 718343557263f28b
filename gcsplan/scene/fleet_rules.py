"""A fleet, checked against its scene."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats
from gcsplan.errors import InputError, Key, suggestion
from gcsplan.geometry import Point
from gcsplan.scene.fleet import Fleet, FleetRobot
from gcsplan.scene.job_rules import checked_steps
from gcsplan.scene.kinds.kind import dimension_mismatch
from gcsplan.trajectory.limits import Limits

_ROBOT_KEYS = [each.name for each in fields(FleetRobot)]
_AT_REST = "a fleet's robots start and end at rest, and arrive as early as they can"
_LEAST_SEPARATION = 1e-6  # of the world's size


def checked_fleet(scene: Any, given: Any) -> Fleet:
    """With named robots, points as arrays, and a separation for each axis."""
    _check_scene(scene)
    with _under("fleet"):
        if isinstance(given, Mapping):
            given = Fleet(**_known(given, ("robots", "separation", "count"), "robots"))
        if not isinstance(given, Fleet):
            raise InputError("fleet must be a gcsplan.Fleet")
        return Fleet(_robots(scene, given), _separation(scene, given.separation))


def limits_of_robot(shared: Limits | None, robot: FleetRobot) -> Limits:
    """The scene's limits, with the robot's own in their place."""
    if not robot.trajectory:
        return shared or Limits()
    kept = {each.name: getattr(shared, each.name) for each in fields(shared)} if shared else {}
    limits = Limits(**kept | robot.trajectory)
    limits._refuse_arm_keys()
    return limits


@contextlib.contextmanager
def _under(*key: str | int, item: str | None = None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.file is None:
            error.key = (*key, *error.key)
            error.item = ", ".join(filter(None, (item, error.item))) or None
        raise


def _check_scene(scene: Any) -> None:
    for key in ("start", "goal", "steps"):
        if getattr(scene, key):
            raise InputError(f"in a fleet each robot has its own {key}; move it there", (key,))
    if scene.dimension not in (2, 3):
        cause = f"a fleet moves in two or three dimensions, but the world has {scene.dimension}"
        raise InputError(cause, ("fleet",))
    is_given: dict[Key, bool] = {
        ("periodic",): bool(scene.periodic),
        ("weights",): scene.weights is not None,
        ("world", "escape"): scene.world.escape,
    }
    for path in filter(is_given.get, is_given):
        raise InputError(f"{path[-1]} cannot go with a fleet; remove it", path)
    if scene.cost == "squared":
        raise InputError("a fleet's cost is the sum of its arrivals; remove cost", ("cost",))
    with _under("trajectory"):
        _check_rest(scene.trajectory or Limits())


def _check_rest(own: Limits) -> None:
    for key in ("start_velocity", "start_acceleration", "goal_velocity", "duration"):
        if np.any(getattr(own, key)):
            raise InputError(f"{_AT_REST}; remove {key}", (key,))


def _known(given: Mapping[Any, Any], keys: Any, required: str = "") -> dict[str, Any]:
    for key in given.keys() - keys:
        raise InputError(f"unknown key {key!r}; {suggestion(str(key), keys)}")
    if required and required not in given:
        raise InputError(f"{required!r} is missing")
    return dict(given)


def _separation(scene: Any, given: float | Floats | None) -> Floats:
    if given is None and not scene.world.clearance:
        raise InputError("a fleet needs a separation, or a world with a clearance")
    radii = np.asarray(2 * scene.world.clearance if given is None else given)
    if radii.ndim and len(radii) != scene.dimension:
        mismatch = dimension_mismatch(len(radii), scene.dimension, "the scene")
        raise InputError(f"separation {mismatch}", ("separation",))
    if radii.min() < (least := _LEAST_SEPARATION * scene.world._size):
        cause = f"in a world of this size the separation must be at least {least:.2g}"
        raise InputError(cause, ("separation",))
    return np.full(scene.dimension, radii)


def _robots(scene: Any, fleet: Fleet) -> list[FleetRobot]:
    given = fleet.robots
    if not isinstance(given, tuple):
        from gcsplan.scene.fleet_tables import load_robots

        given = load_robots(given, scene, fleet.count)
    if not given:
        raise InputError("robots is empty; a fleet needs at least one", ("robots",))
    limits.enforce(len(given), limits.MAX_ROBOTS, "robots", ("robots",))
    robots, seen = [], dict[str, int]()
    for index, entry in enumerate(given):
        own = entry.get("name") if isinstance(entry, Mapping) else getattr(entry, "name", None)
        name = str(index if own is None else own)
        with _under("robots", index, item=f"robot {name!r}"):
            if (earlier := seen.setdefault(name, index)) != index:
                cause = f"robots {earlier} and {index} (counted from 0) are both named {name!r}"
                raise InputError(f"{cause}; names must differ", ("name",))
            robots.append(_robot(scene, entry, name))
    return robots


def _robot(scene: Any, given: Any, name: str) -> FleetRobot:
    if isinstance(given, Mapping):
        given = FleetRobot(**_known(given, _ROBOT_KEYS, "start"))
    if not isinstance(given, FleetRobot):
        raise InputError(f"a robot is a gcsplan.FleetRobot, not a {type(given).__name__}")
    steps = () if given.steps is None else checked_steps(scene, given.steps)
    if given.goal is None and not steps:
        raise InputError("it needs a goal, or steps")
    robot = FleetRobot(
        _point(scene, given.start, "start"),
        None if given.goal is None else _point(scene, given.goal, "goal"),
        name=name,
        trajectory=_own_limits(given.trajectory),
        steps=steps,
    )
    with _under("trajectory"):
        own = limits_of_robot(scene.trajectory, robot)
        own._check_dimension(scene.dimension)
        _check_rest(own)
        if own._rates and own.max_velocity is None:
            raise InputError("in a fleet, trajectory needs a max_velocity")
    return robot


def _point(scene: Any, given: Any, key: str) -> Floats:
    place = scene._file_kind.place(scene, given, key)
    if not isinstance(place, Point):
        advice = "; to end in a set, make that the last step" * (key == "goal")
        raise InputError(f"in a fleet the {key} must be a point{advice}", (key,))
    return place.center


def _own_limits(given: Any) -> dict[str, Any] | None:
    """The keys that are given, with their values checked."""
    keys = [each.name for each in fields(Limits)]
    with _under("trajectory"):
        if isinstance(given, Limits):
            given = {key: getattr(given, key) for key in keys}
        if not isinstance(given, Mapping | None):
            raise InputError("trajectory must be a gcsplan.Limits, or a mapping of its keys")
        own = {key: value for key, value in _known(given or {}, keys).items() if value is not None}
        return own or None
