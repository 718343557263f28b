"""Which bodies a name means. A body is its identity: a name that is not clear means none."""

import warnings
from collections.abc import Collection, Sequence

from gcsplan.errors import InputError, Key, suggestion
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.namesakes import are_one_object
from gcsplan.robot.attached import Attached


def are_one_load(loads: Sequence[Attached]) -> bool:
    is_rigid = len({(each.link, each._pose.tobytes()) for each in loads}) == 1
    return is_rigid and are_one_object([each.obstacle for each in loads])


def pieces_named(name: str, obstacles: Sequence[Obstacle], key: Key) -> list[int]:
    """The indices of the one object with this name, or none. Raises InputError for several."""
    found = [at for at, each in enumerate(obstacles) if each.name == name]
    if len(found) > 1 and not are_one_object([obstacles[at] for at in found]):
        raise InputError(several(len(found), name), key)
    return found


def several(count: int, name: str) -> str:
    return f"{count} separate objects are named {name!r}; give the one that is meant its own name"


def no_object(name: str, known: Collection[str | None]) -> str:
    names = sorted(set(filter(None, known)))
    advice = suggestion(name, names) if names else "give the obstacle a name"
    return f"there is no obstacle named {name!r}; {advice}"


class Names:
    """The owners of an `Arm` by their names, less those that are `gone`."""

    def __init__(self, arm: Arm, gone: Collection[int]) -> None:
        self._arm, self._owners = arm, dict[str, list[int]]()
        for owner in range(len(arm.bodies) + len(arm.obstacles)):
            if owner not in gone:
                self._owners.setdefault(arm.name_of(owner), []).append(owner)
        self._meant: dict[str, list[int]] = {}

    def obstacles(self, name: str) -> list[int]:
        return [each for each in self._owners.get(name, ()) if each >= len(self._arm.bodies)]

    def meant(self, name: str) -> list[int]:
        """For a permission to touch: the pieces of one body, or with a warning, nothing."""
        if name not in self._meant:
            owners = self._owners.get(name, [])
            if len(owners) > 1 and not self._are_one(owners):
                warnings.warn(
                    f"{len(owners)} separate bodies are named {name!r}, so allow and touch let "
                    "none of them be touched; give each its own name",
                    stacklevel=2,
                )
                owners = []
            self._meant[name] = owners
        return self._meant[name]

    def _are_one(self, owners: list[int]) -> bool:
        arm, count = self._arm, len(self._arm.bodies)
        if owners[0] >= count:
            return are_one_object([arm.obstacles[each - count] for each in owners])
        loads = [load for each in owners if each < count and (load := arm.bodies[each].load)]
        return len(loads) == len(owners) and are_one_load(loads)
