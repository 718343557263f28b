"""Points in time, joined to a trajectory as ros2_control's joint_trajectory_controller does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import InputError, suggestion
from gcsplan.geometry import bezier
from gcsplan.robot.formats.description import MOVING_TYPES
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Trajectory
from gcsplan.trajectory.curve import trusted_segment

MOST_POINTS = 1_000_000
_SHORTEST_STEP, _LARGEST = 1e-10, 1e15  # within these, no derivative overflows
_AS_HELD = 1e-6  # radians or metres by which a joint that is not planned for may be off
_JOINS = "straight lines", "cubics", "quintics"


@dataclass(frozen=True, eq=False)
class Motion:
    """A `trajectory` whose time 0 is the time `begin` of its source, and how it was read.

    If it joins the `rows` of a table, those say more of the rates than it does.
    """

    trajectory: Trajectory
    begin: float = 0.0
    notes: tuple[str, ...] = ()
    rows: "Samples | None" = None
    heading: "Motion | None" = None  # a vehicle's yaw, as a motion with one axis


@dataclass(frozen=True, eq=False)
class Samples:
    """At each of the `times` (n,), the `states` (n, 3, axes): position, velocity and acceleration.

    Point k gives the derivatives up to `orders[k]`, and its others are 0.
    """

    times: Floats
    states: Floats
    orders: Sequence[int]

    def __post_init__(self) -> None:
        """Errors have the point's index for a key."""
        steps = np.diff(self.times)
        for k in np.flatnonzero(~(steps >= _SHORTEST_STEP))[:1].tolist():
            now, before = self.times[k + 1], self.times[k]
            raise InputError(f"times must increase, but {now:.15g} follows {before:.15g}", (k + 1,))
        sizes = np.maximum(np.abs(self.states).max(axis=(1, 2)), np.abs(self.times))
        for k in np.flatnonzero(sizes > _LARGEST)[:1].tolist():
            raise InputError(f"a value is beyond the limit of {_LARGEST:g}", (k,))

    def motion(self, notes: Sequence[str] = ()) -> Motion:
        """Two neighbours are joined by the polynomial that meets the derivatives that both give."""
        if len(self.times) == 1:
            segment = trusted_segment("", 1.0, self.states[0, [0, 0]])
            note = "there is one point, at which the robot is taken to rest"
            return Motion(Trajectory([segment]), float(self.times[0]), (*notes, note))
        steps, orders = np.diff(self.times), np.minimum(self.orders[:-1], self.orders[1:])
        curves: dict[int, Floats] = {}
        used = np.unique(orders).tolist()
        for order in used:
            at = np.flatnonzero(orders == order)
            ends = self.states[at, : order + 1], self.states[at + 1, : order + 1]
            points = bezier.hermite(order, steps[at]) @ np.concatenate(ends, axis=1)
            curves |= zip(at.tolist(), points, strict=True)
        trajectory = Trajectory(
            trusted_segment("", step, curves[k]) for k, step in enumerate(steps)
        )
        joins = " and ".join(_JOINS[order] for order in used)
        note = f"{len(self.times):,} points, joined by {joins}"
        return Motion(trajectory, float(self.times[0]), (note, *notes))

    def on_axes(self, names: Sequence[str], scene: Scene) -> "Samples":
        """With the scene's axes in its order, given the name of each column.

        A robot's other joints may be there too, if they stay where the scene has them.
        """
        axes = scene.axes or tuple(names)
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"{name!r} is named twice")
        if scene.axes is None and len(names) != scene.dimension:
            cause = f"there are {len(names)} joints, but the scene has dimension {scene.dimension}"
            raise InputError(cause)
        known = scene.robot._description.joints if scene.robot else axes
        missing = [name for name in axes if name not in names]
        for name in names:
            if name not in known:
                advice = suggestion(name, missing or axes)
                raise InputError(f"the scene has no joint or axis {name!r}; {advice}")
        if missing:
            advice = "; choose what moves with the robot's group or joints" * bool(scene.robot)
            raise InputError(f"there are no values for {', '.join(missing)}{advice}")
        for column, name in enumerate(names):
            if name not in axes:
                self._check_follows(column, names, scene)
        return Samples(self.times, self.states[..., [*map(names.index, axes)]], self.orders)

    def _check_follows(self, column: int, names: Sequence[str], scene: Scene) -> None:
        """A joint that is not planned for must be held, or follow the one that it mimics."""
        assert scene.robot is not None
        robot, name = scene.robot, names[column]
        if robot._description.joints[name].kind not in MOVING_TYPES:
            return
        leader, gain, offset = robot._description.leader_of(name)
        expected = np.zeros(self.states.shape[:2])
        if leader in robot.joints:
            expected += gain * self.states[..., names.index(leader)]
        expected[:, 0] += gain * robot._resting.get(leader, 0.0) + offset
        errors = np.abs(self.states[..., column] - expected).max(axis=1)
        for k in np.flatnonzero(errors > _AS_HELD)[:1].tolist():
            cause = f"at {self.times[k]:g} s, {name} is not"
            if leader in robot.joints:
                raise InputError(f"{cause} where {leader}, which it mimics, puts it")
            raise InputError(
                f"{cause} at rest at {expected[k, 0]:g}, where the scene holds it; give its value "
                "under the robot's hold, or let it move with group or joints"
            )
