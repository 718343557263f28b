"""A file for each robot of a fleet, with every pair proved apart again on what is written."""

import csv
import io
import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.errors import InputError
from gcsplan.export import crazyflie
from gcsplan.export.contents import trajectory_of
from gcsplan.export.placement import placement_of
from gcsplan.export.ros import Message
from gcsplan.files import FilePath
from gcsplan.freespace.moving.track import Track
from gcsplan.geometry import bezier
from gcsplan.planning.fleet.verdicts import AMONG_MOVERS, pair_faults
from gcsplan.planning.plan import Plan
from gcsplan.planning.verification.samples import Samples
from gcsplan.trajectory.refit import DEGREE

_DT = 0.01  # seconds between a path's poses: the lines between them must keep robots apart too
_LONGEST_NAME = 60  # characters of a robot's name in that of its file
_NAME = "{name}"


def robot_files(plan: Plan, path: FilePath, suffix: str) -> list[Path]:
    """`path` with each robot's name in place of {name}, or after its stem, or within the folder."""
    text, taken, files = os.fspath(path), set[str](), []
    if _NAME not in text and (os.path.isdir(text) or text.endswith(("/", os.sep))):
        text = os.path.join(text, _NAME + suffix)
    elif _NAME not in text:
        if os.path.exists(text) and not os.path.isfile(text):
            raise InputError("a fleet has a file for each robot, so it cannot go here", file=text)
        stem, ending = os.path.splitext(text)
        text = f"{stem}-{_NAME}{ending}"
    for index, robot in enumerate(plan.robots or ()):
        name = unicodedata.normalize("NFC", str(robot.name))[:_LONGEST_NAME]
        name = re.sub(r"^[.-]|[^\w.-]|\.$", "_", name) or "_"
        while name.casefold() in taken:
            name += f"_{index}"
        taken.add(name.casefold())
        files.append(Path(text.replace(_NAME, name)))
    return files


def fleet_contents(
    plan: Plan, format: str, write: Callable[..., str | Message], options: dict[str, Any]
) -> list[str | Message]:
    """What `write` gives for each robot. Raises InputError unless they keep all pairs apart."""
    assert plan.robots is not None
    assert plan.separation is not None
    if plan.trajectory_status == "unknown":
        raise InputError(f"the plan has {plan.message[plan.message.find('no trajectory') :]}")
    if format == "ros-path" and plan.robots[0].trajectory is not None:
        options = {"dt": _DT} | options
    contents = list[str | Message]()
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        if format == "crazyflie":
            contents += _flights(plan.robots, plan.method != AMONG_MOVERS, **options)
        for robot in plan.robots[len(contents) :]:
            with _about(robot):
                contents.append(write(robot, **options))
        read, pairs = _READERS[format], zip(plan.robots, contents, strict=True)
        tracks = [read(content, robot, len(plan.separation)) for robot, content in pairs]
    # One of each sort is enough, whatever its numbers.
    for words in {
        re.sub(r"[\d,.]+", "", w): w for w in (str(each.message) for each in heard)
    }.values():
        warnings.warn(words, stacklevel=3)
    for fault in pair_faults([str(each.name) for each in plan.robots], tracks, plan.separation):
        advice = (
            "choose a smaller dt"
            if format in ("csv", "ros-path")
            else "plan with starts and goals that are a little more than the separation apart"
        )
        raise InputError(f"as written, at {fault.time:.4g} s {fault.message}; {advice}")
    return contents


@contextmanager
def _about(robot: Plan) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not error.key:  # else it is about an option, and the same for all
            error.item = f"robot {robot.name!r}"
        raise


def _flights(robots: Sequence[Plan], may_slow_down: bool, height: float | None = None) -> list[str]:
    """If any needs more time to keep its limits, all are slowed alike, which keeps them apart."""
    fits, texts = [], []
    for robot in robots:
        with _about(robot):
            fits.append(crazyflie.pieces_on_the_clock(robot, trajectory_of(robot)))
    factor = max(map(crazyflie.needed_slowdown, robots, fits)) if may_slow_down else 1.0
    if factor > crazyflie.NOTICEABLE:
        cause = f"to keep their limits in so few pieces, all flights take {factor - 1:.1%} longer"
        warnings.warn(cause, stacklevel=1)
    for robot, fit in zip(robots, fits, strict=True):
        with _about(robot):
            texts.append(crazyflie.csv_of(robot, fit.slowed(factor), height))
    return texts


def _rows(text: str, columns: int) -> Floats:
    return np.array([row[:columns] for row in csv.reader(io.StringIO(text))][1:], dtype=float)


def _seconds(time: dict[str, int]) -> float:
    return time["sec"] + 1e-9 * time["nanosec"]


def _table_track(text: Any, robot: Plan, size: int) -> Track:
    """Straight lines between the rows."""
    rows = _rows(text, 1 + size)
    return Track.through(rows[:, 0], rows[:, 1:])


def _path_track(message: Any, robot: Plan, size: int) -> Track:
    times = np.array([_seconds(each["header"]["stamp"]) for each in message["poses"]])
    points = np.array([[*each["pose"]["position"].values()] for each in message["poses"]])
    return Track.through(times, points[:, _columns(robot, size)])


def _spline_track(message: Any, robot: Plan, size: int) -> Track:
    """As a controller joins the points."""
    points = message["points"]
    keys = [key for key in ("positions", "velocities", "accelerations") if points[0][key]]
    states = np.zeros((len(points), 3, size))
    states[:, : len(keys)] = [[each[key][:size] for key in keys] for each in points]
    times = np.array([_seconds(each["time_from_start"]) for each in points])
    return Track.along(Samples(times, states, [len(keys) - 1] * len(points)).motion().trajectory)


def _polynomial_track(text: Any, robot: Plan, size: int) -> Track:
    rows = _rows(text, 1 + 3 * (DEGREE + 1)).astype(np.float32).astype(float)
    durations, powers = rows[:, 0], rows[:, 1:].reshape(len(rows), 3, DEGREE + 1).swapaxes(1, 2)
    powers = powers * durations[:, None, None] ** np.arange(DEGREE + 1)[:, None]
    points = np.linalg.inv(bezier.monomials(np.eye(DEGREE + 1), DEGREE)) @ powers
    knots = np.append(0.0, durations.cumsum())
    return Track(knots[:-1], knots[1:], points[..., _columns(robot, size)])


def _columns(robot: Plan, size: int) -> list[int]:
    placement = placement_of(robot, size, None)
    if placement.has_yaw:
        raise InputError("a fleet's axes are positions, so none can be exported as a heading")
    return list(placement.columns)


_READERS: dict[str, Callable[[Any, Plan, int], Track]] = {
    "csv": _table_track,
    "ros-path": _path_track,
    "ros-trajectory": _spline_track,
    "crazyflie": _polynomial_track,
}
