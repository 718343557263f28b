"""Where a vehicle's keys of `trajectory` make sense."""

from collections.abc import Sequence

from gcsplan.errors import InputError
from gcsplan.scene.axis_names import meaning_of
from gcsplan.trajectory.limits.settings import MULTIROTOR_KEYS, Limits

_HEADING_KEYS = ("max_yaw_rate", "start_yaw")


def check_vehicle_keys(
    limits: Limits, kind: str, axes: Sequence[str], periodic: Sequence[int]
) -> None:
    """Refuse them for an arm, and a multirotor's where the third axis is no height."""
    for key in limits._given():
        if kind == "robot" and key in MULTIROTOR_KEYS + _HEADING_KEYS:
            raise InputError(f"{key} is for a vehicle, and not for a robot's joints", (key,))
        if key not in MULTIROTOR_KEYS:
            continue
        if 2 in periodic or (axes and meaning_of(axes[2]) not in (None, "z")):
            third = f"is named {axes[2]!r}" if axes and 2 not in periodic else "is periodic"
            raise InputError(f"{key} needs the third axis to point up, but it {third}", (key,))
