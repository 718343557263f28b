"""Which of a plan's axes are x, y and z, and which is its heading."""

import warnings
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.planning.plan import Plan
from gcsplan.scene.axis_names import Meaning, meaning_of

_YAW_COLUMN = 3


@dataclass(frozen=True)
class Placement:
    """Axis k of a plan goes into column `columns[k]` of (x, y, z, yaw).

    If no axis is z, the plan lies at the `height`, which is None if it was not given.
    """

    columns: tuple[int, ...]
    height: float | None

    @property
    def has_yaw(self) -> bool:
        return _YAW_COLUMN in self.columns

    @property
    def lacks_height(self) -> bool:
        return 2 not in self.columns and self.height is None

    def poses(self, points: Floats) -> Floats:
        """(..., 4): x, y, z and yaw of the plan's points (..., axes)."""
        poses = np.zeros((*points.shape[:-1], 4))
        poses[..., 2] = self.height or 0.0
        poses[..., self.columns] = points
        return poses


def heading_axis(plan: Plan, dimension: int) -> int | None:
    """The axis that is named as a heading, or else the only one that wraps."""
    meanings = _meanings(plan, dimension)
    named = [axis for axis, meaning in enumerate(meanings) if meaning == "yaw"]
    wrapping = [axis for axis in plan.periodic if meanings[axis] is None]
    found = named or wrapping
    return found[0] if len(found) == 1 else None


def placement_of(plan: Plan, dimension: int, height: float | None) -> Placement:
    """Raises InputError unless the axes are a position in the plane or in space, and perhaps a
    heading. Axes named x, y and z go where they say; others are taken in their order."""
    meanings, heading = _meanings(plan, dimension), heading_axis(plan, dimension)
    axes = [axis for axis in range(dimension) if axis != heading]
    if len(axes) not in (2, 3):
        besides = "" if heading is None or dimension > 3 else " with its heading"
        raise InputError(
            f"this format holds x, y and z, but the plan has dimension {dimension}{besides}"
        )
    for axis in axes:
        is_unknown = meanings[axis] is None and axis not in plan.periodic
        if not is_unknown and meanings[axis] not in ("x", "y", "z"):
            name = repr(plan.axes[axis]) if plan.axes else axis
            raise InputError(
                f"this format holds x, y and z in metres and a heading, but axis {name} is none "
                "of those; export it as csv or ros-trajectory"
            )
    stated = [meanings[axis] for axis in axes]
    if None in stated or len(set(stated)) < len(stated):
        columns = list(range(len(axes)))
        if plan.axes and len(axes) == 3 and stated[2] != "z":
            warnings.warn(
                f"the axis {plan.axes[axes[2]]!r} is exported as the height; name it z to say so, "
                "or yaw if it is a heading",
                stacklevel=4,
            )
    else:
        columns = ["xyz".index(str(meaning)) for meaning in stated]
    if height is not None and 2 in columns:
        raise InputError("a height is for a plan in the plane; this one has its own z", ("height",))
    if heading is not None:
        columns.insert(heading, _YAW_COLUMN)
    z = None if height is None else float(finite_array(height, "height", 0))
    return Placement(tuple(columns), z)


def _meanings(plan: Plan, dimension: int) -> list[Meaning | None]:
    return list(map(meaning_of, plan.axes)) if plan.axes else [None] * dimension
