"""A robot's joint limits: the tightest of all that its files state, each with its source."""

import math
from collections.abc import Iterable

from gcsplan.errors import InputError
from gcsplan.robot.formats.description import (
    MOVING_TYPES,
    POSITION_KEYS,
    RATE_KEYS,
    Description,
    StatedLimit,
)

# Radians or metres by which a sensor's reading, or π typed short, may pass a joint's limit.
ROUNDING = 2e-5
_NOTABLY_LOOSER = 1.01


class JointLimits:
    """What holds each joint back. A mimic joint's range and rates hold its leader back too.

    `notes` are warnings about limits that contradict each other.
    """

    def __init__(self, tree: Description, more: Iterable[StatedLimit] = ()) -> None:
        self.notes: list[str] = []
        self._stated: dict[str, list[StatedLimit]] = {
            name: [] for name, joint in tree.joints.items() if joint.kind in MOVING_TYPES
        }
        for limit in tree.limits:
            self._stated[limit.joint].append(limit)
        more = [each for each in more if each.joint in self._stated]
        self._note_looser(more)
        for limit in more:
            self._stated[limit.joint].append(limit)
        for name in self._stated:
            self._check_range(name)
        for name in self._stated:
            leader, gain, offset = tree.leader_of(name)
            if leader != name and leader in self._stated and gain:
                self._pass_on(name, leader, gain, offset)

    def tightest(self, joint: str, key: str, soft: bool = True) -> StatedLimit | None:
        """None if no file states one. Of equal limits, it is the first that was read."""
        sign = -1 if key == "min_position" else 1
        found = [
            each
            for each in self._stated[joint]
            if each.key == key and sign * each.value < math.inf and (soft or not each.is_soft)
        ]
        return min(found, key=lambda each: sign * each.value, default=None)

    def value(self, joint: str, key: str, soft: bool = True) -> float:
        """Infinite if no file states one."""
        if limit := self.tightest(joint, key, soft):
            return limit.value
        return -math.inf if key == "min_position" else math.inf

    def range(self, joint: str, soft: bool = True) -> tuple[float, float]:
        return self.value(joint, "min_position", soft), self.value(joint, "max_position", soft)

    def _note_looser(self, more: list[StatedLimit]) -> None:
        """MoveIt lets joint_limits.yaml raise a URDF's limit. Here both hold."""
        looser = [
            each
            for each in more
            if each.key in RATE_KEYS
            and each.value > _NOTABLY_LOOSER * self.value(each.joint, each.key)
        ]
        if looser:
            first, joints = looser[0], ", ".join(dict.fromkeys(each.joint for each in looser))
            flag = f"has_{first.key.removeprefix('max_')}_limits"
            self.notes.append(
                f"{first.source} allows a higher {first.key} than the robot's own file for "
                f"{joints}; the lower one holds, though with {flag} MoveIt takes the higher"
            )

    def _check_range(self, name: str) -> None:
        lower, upper = self.range(name, soft=False)
        if lower > upper:
            ends = (self.tightest(name, key, soft=False) for key in POSITION_KEYS)
            sources = " and ".join(dict.fromkeys(each.source for each in ends if each))
            raise InputError(f"the limits of {sources} leave {name!r} no position", ("limits",))
        least, most = self.range(name)
        if least > most or (least == most == 0 and lower < upper):  # an exporter's blank form
            self.notes.append(f"the soft limits of {name} leave it no room, and are passed over")
            self._stated[name] = [each for each in self._stated[name] if not each.is_soft]

    def _pass_on(self, name: str, leader: str, gain: float, offset: float) -> None:
        """The follower is at gain × leader + offset."""
        source = f"the mimic joint {name}"
        for key in RATE_KEYS:
            rate = self.value(name, key) / abs(gain)
            self._stated[leader].append(StatedLimit(leader, key, rate, source))
        for soft in (False, True):
            least, most = sorted((each - offset) / gain for each in self.range(name, soft))
            lower, upper = self.range(leader, soft)
            # Many a gripper gives a mirrored finger its leader's range, with the wrong sign.
            if min(upper, most) - max(lower, least) <= ROUNDING < upper - lower:
                cause = f"the range of {source} would leave {leader} no room to move"
                self.notes.append(f"{cause}, so it is passed over")
                return
            if least > lower + ROUNDING:
                self._stated[leader].append(
                    StatedLimit(leader, "min_position", least, source, soft)
                )
            if most < upper - ROUNDING:
                self._stated[leader].append(StatedLimit(leader, "max_position", most, source, soft))
