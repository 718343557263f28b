"""An obstacle that moves, or that exists only for a while."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gcsplan import limits
from gcsplan.arrays import Bools, Floats, finite_array
from gcsplan.errors import InputError, suggestion
from gcsplan.freespace.moving.clock import check_range, checked_time
from gcsplan.freespace.moving.track import TimedCurve, Track
from gcsplan.freespace.moving.track_files import load_track
from gcsplan.freespace.obstacles.kind import Obstacle
from gcsplan.freespace.obstacles.table import kind_of

# A motion has the keys of one of these, and may have a `start_time`.
MOTION_FORMS = ("times offsets", "velocity", "file", "trajectory")
_KEYS = (*" ".join(MOTION_FORMS).split(), "start_time")


class MovingObstacle:
    """An `obstacle` that is shifted by a `motion`, and exists only `during` (first, last).

    `motion` is a Trajectory, whose points are the offsets, or a mapping with one of
    - `times` (n,) and `offsets` (n, d), joined by straight lines;
    - `file`: a CSV table of those;
    - `velocity` (d,), kept for ever;
    - `trajectory`.
    Its times count from its `start_time` (0). Before the first and after the last, the obstacle
    rests. In `during`, None or an infinity is an open end. `lower` and `upper` are the corners of
    the box around all the places that it takes.
    """

    def __init__(
        self,
        obstacle: Obstacle,
        motion: Mapping[str, Any] | TimedCurve | None = None,
        during: Sequence[float | None] | None = None,
        *,
        name: str | None = None,
    ) -> None:
        if isinstance(obstacle, MovingObstacle):
            raise InputError("this obstacle moves already; give its motion and during together")
        kind_of(obstacle)
        if not np.isfinite([obstacle.lower, obstacle.upper]).all():
            raise InputError("unknown space cannot move, appear or vanish; set 'unknown: free'")
        if motion is None and during is None:
            raise InputError("a moving obstacle needs a motion or during, or both")
        self.obstacle, self.name = obstacle, obstacle.name if name is None else name
        self.during = (-math.inf, math.inf) if during is None else _window(during)
        try:
            self.motion = None if motion is None else _checked_motion(motion)
            self._track = _track(self.motion or {}, self.dimension)
        except InputError as error:
            error.key = ("motion", *error.key)
            raise
        points, drifts = self._track.points, self._velocity is not None and self._velocity != 0
        self.lower = np.where(drifts, -np.inf, obstacle.lower + points.min(axis=(0, 1)))
        self.upper = np.where(drifts, np.inf, obstacle.upper + points.max(axis=(0, 1)))

    @property
    def dimension(self) -> int:
        return self.obstacle.dimension

    def offset(self, t: ArrayLike) -> Floats:
        """How far the obstacle is shifted at a time, or at each of an array of times."""
        times = np.asarray(t, dtype=float)
        if (velocity := self._velocity) is not None:
            return np.asarray((times[..., None] - self._track.begins[0]) * velocity)
        return self._track.at(times.ravel()).reshape(*times.shape, self.dimension)

    @property
    def _velocity(self) -> Floats | None:
        return (self.motion or {}).get("velocity")

    @property
    def _settled(self) -> float:
        """The time after which it no longer moves, appears or vanishes."""
        first, last = self.during
        if last < math.inf or (self._velocity is not None and self._velocity.any()):
            return last
        return max(first, float(self._track.ends[-1]))

    def _track_within(self, lower: Floats, upper: Floats) -> Track:
        """The offsets at all times at which it exists, or at least while it meets that box."""
        if (velocity := self._velocity) is None or not velocity.any():
            return self._track.with_rests().during(*self.during)
        moves = velocity != 0
        gaps = np.array([lower - self.obstacle.upper, upper - self.obstacle.lower])[:, moves]
        seconds = np.sort(gaps / velocity[moves], axis=0)
        seconds = np.array([seconds[0].max(), seconds[1].min()])
        track = Track.through(self._track.begins[0] + seconds, seconds[:, None] * velocity)
        return track.during(*self.during) if seconds[0] <= seconds[1] else track.some(slice(0))

    def __repr__(self) -> str:
        return f"<MovingObstacle {self.name!r}: {type(self.obstacle).__name__}>"


def _window(during: Sequence[float | None]) -> tuple[float, float]:
    if not isinstance(during, Sequence | np.ndarray) or isinstance(during, str) or len(during) != 2:
        raise InputError("during must be two times, the first and the last", ("during",))
    first, last = (
        open_end if end is None or np.array_equal(end, open_end) else checked_time(end, "during")
        for end, open_end in zip(during, (-math.inf, math.inf), strict=True)
    )
    if first >= last:
        cause = f"during must end after it begins, but it runs from {first:g} to {last:g}"
        raise InputError(cause, ("during",))
    return first, last


def _checked_motion(motion: Mapping[str, Any] | TimedCurve) -> dict[str, Any]:
    given: dict[str, Any] = dict(motion) if isinstance(motion, Mapping) else {"trajectory": motion}
    for key in given.keys() - _KEYS:
        raise InputError(f"unknown key {key!r}; {suggestion(str(key), _KEYS)}")
    given = {key: given[key] for key in _KEYS if given.get(key) is not None}
    if " ".join(key for key in given if key != "start_time") not in MOTION_FORMS:
        raise InputError("a motion takes times and offsets, a velocity, a file or a trajectory")
    if "trajectory" in given and not hasattr(given["trajectory"], "_control_points"):
        found = type(given["trajectory"]).__name__
        raise InputError(f"a motion is a mapping or a plan's trajectory, not a {found}")
    if "file" in given:
        if not isinstance(given["file"], str | os.PathLike):
            raise InputError("file must be the name of a CSV file", ("file",))
        given["file"] = Path(os.path.abspath(given["file"]))
    for key, axes in (("times", 1), ("offsets", 2), ("velocity", 1)):
        if key in given:
            given[key] = finite_array(given[key], key, axes)
    if "start_time" in given:
        given["start_time"] = checked_time(given["start_time"], "start_time")
    return given


def _track(motion: Mapping[str, Any], dimension: int) -> Track:
    """Without the rests. That of a velocity is the instant at which its offset is zero."""
    key = next((key for key in ("offsets", "velocity", "file", "trajectory") if key in motion), "")
    if key == "trajectory":
        track = Track.along(motion[key])
    elif key == "file":
        track = Track.through(*load_track(motion[key], dimension))
    elif key == "offsets":
        track = Track.through(_increasing(motion["times"], len(motion[key])), motion[key])
    else:
        track = Track.through(np.zeros(1), np.zeros((1, len(motion[key]) if key else dimension)))
    if (found := track.points.shape[2]) != dimension:
        cause = f"the motion has dimension {found}, but the obstacle has dimension {dimension}"
        raise InputError(cause, (key,))
    limits.enforce(len(track.begins) + 1, limits.MAX_TRACK_POINTS, "points of a track", (key,))
    track = track.delayed(motion.get("start_time", 0.0))
    check_range(max(-track.begins[0], track.ends[-1]), "times" if key == "offsets" else key)
    return track


def _increasing(times: Floats, count: int) -> Floats:
    if len(times) != count:
        cause = f"there are {len(times)} times and {count} offsets; each time needs one offset"
        raise InputError(cause, ("offsets",))
    for at in np.flatnonzero(np.diff(times) <= 0)[:1].tolist():
        cause = f"times must increase, but {times[at + 1]:.15g} follows {times[at]:.15g}"
        raise InputError(cause, ("times", at + 1))
    return times


def are_still(obstacles: Sequence[Obstacle]) -> Bools:
    return np.array([not isinstance(each, MovingObstacle) for each in obstacles], dtype=bool)
