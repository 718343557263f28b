"""Adding obstacles to a prepared scene, and removing them."""

import copy
import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Bools, Floats
from gcsplan.errors import InputError, suggestion
from gcsplan.freespace.moving.obstacle import MovingObstacle, are_still
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.mesh import Mesh, warn_of_forgotten_scale
from gcsplan.freespace.turns import check_periodic
from gcsplan.freespace.world import World, checked_obstacles, shape_of
from gcsplan.planning.mark import Mark
from gcsplan.planning.query import listed_argument
from gcsplan.scene.model import Scene


class Change(NamedTuple):
    """The new `scene` has some of the old one's obstacles, and then others. `kept` says which, of
    those that stand still."""

    scene: Scene
    kept: Bools
    mark: Mark


def box_of(obstacle: Obstacle) -> Floats | None:
    """Its corners (2, d), unless it moves."""
    is_moving = isinstance(obstacle, MovingObstacle)
    return None if is_moving else np.array([obstacle.lower, obstacle.upper])


def change_of(scene: Scene, mark: Mark, add: Any, remove: Any) -> Change:
    """For the arguments of `Planner.with_obstacles`. Only what they change is checked."""
    if scene.kind not in ("world", "robot"):
        raise InputError(f"a {scene.kind} scene has no obstacles to change")
    world = scene.world or World()
    old, kept = world.obstacles, np.ones(len(world.obstacles), dtype=bool)
    for place, item in enumerate(
        listed_argument([remove] if isinstance(remove, str) else remove, "remove")
    ):
        kept[_meant(item, old, ("remove", place))] = False
    try:
        added = checked_obstacles(listed_argument(add, "add"), world.dimension)
    except InputError as error:
        raise InputError(error.cause, ("add", *error.key[1:])) from None
    warn_of_forgotten_scale(added, world.lower, world.upper)
    if scene.periodic and scene.kind == "world":
        check_periodic(world._with_only(added), scene.periodic)
    new = world._changed(kept, added)
    limits.enforce(len(new.obstacles), limits.MAX_REGIONS, "obstacles", ("add",))
    if any(isinstance(each, Mesh | MovingObstacle) for each in added):
        checked_obstacles(new.obstacles, world.dimension)  # for the limits on their sums
    boxes = [box_of(old[at]) for at in np.flatnonzero(~kept)]
    new_mark = mark.changed(kept, boxes, are_still(added))
    return Change(with_world(scene, new), kept[mark.is_still], new_mark)


def change_to(old: Scene, new: Scene, mark: Mark) -> Change:
    """For scenes that differ only in their obstacles. It keeps what the new one begins with."""
    before, after = (each.world.obstacles if each.world else () for each in (old, new))
    kept, count = np.zeros(len(before), dtype=bool), 0
    for at, obstacle in enumerate(before):
        kept[at] = count < len(after) and obstacle is after[count]
        count += int(kept[at])
    return Change(new, kept[are_still(before)], mark)


def unchanged(scene: Scene) -> Bools:
    return np.ones(len(scene.world.obstacles) if scene.world else 0, dtype=bool)


def with_world(scene: Scene, world: World) -> Scene:
    """A copy that is not checked again, since that would look at every obstacle."""
    other = copy.copy(scene)
    vars(other)["world"] = world
    return other


def _meant(item: Any, obstacles: Sequence[Obstacle], key: tuple[str, int]) -> list[int]:
    """The indices of an obstacle that is given as itself, as an exact copy, or by its name."""
    if isinstance(item, str):
        return _named(item, obstacles, key)
    if not all(hasattr(item, each) for each in ("lower", "upper", "name")):
        cause = f"give an obstacle to remove or its name, not a {type(item).__name__}"
        raise InputError(cause, key)
    if found := [
        at for at, each in enumerate(obstacles) if _as_given(each) is item or each is item
    ]:
        return found
    if found := [at for at, each in enumerate(obstacles) if shape_of(each) is item]:
        return found[:1] if len(found) == 1 else _refused(len(found), "have this shape", key)
    # After pickling, or reading a scene twice, the caller holds a copy. One of equals may go.
    if found := [at for at, each in enumerate(obstacles) if _is_copy(each, item)]:
        return found[:1]
    raise InputError(f"this {type(item).__name__} is not among the scene's obstacles", key)


def _as_given(obstacle: Obstacle) -> Obstacle:
    """A scene holds a cloud without the robot's own points."""
    return getattr(obstacle, "_unfiltered", None) or obstacle


def _named(name: str, obstacles: Sequence[Obstacle], key: tuple[str, int]) -> list[int]:
    """Namesakes go together only if they were read as the shapes of one object."""
    found = [at for at, each in enumerate(obstacles) if each.name == name]
    if not found:
        names = sorted({each.name for each in obstacles if each.name})
        advice = suggestion(name, names) if names else "give the obstacle itself"
        raise InputError(f"there is no obstacle named {name!r}; {advice}", key)
    wholes = {id(getattr(obstacles[at], "_part_of", obstacles[at])) for at in found}
    return found if len(wholes) == 1 else _refused(len(wholes), f"are named {name!r}", key)


def _refused(count: int, why: str, key: tuple[str, int]) -> list[int]:
    advice = "give those that are meant themselves, from scene.world.obstacles"
    raise InputError(f"{count} separate obstacles {why}; {advice}", key)


def _is_copy(one: Any, other: Any) -> bool:
    if type(one) is not type(other) or one.name != other.name:
        return False
    if not (np.array_equal(one.lower, other.lower) and np.array_equal(one.upper, other.upper)):
        return False
    shared = vars(one).keys() & vars(other).keys()  # the others are worked out when first needed
    return all(_is_equal(vars(one)[key], vars(other)[key]) for key in shared)


def _is_equal(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other)
    if hasattr(one, "lower") and hasattr(one, "dimension"):
        return _is_copy(one, other)
    return pickle.dumps(one) == pickle.dumps(other)
