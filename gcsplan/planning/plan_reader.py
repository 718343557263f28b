"""From a plan file to a Plan."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from gcsplan import limits
from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError
from gcsplan.files import FilePath
from gcsplan.freespace.moving.clock import checked_time
from gcsplan.geometry import ConvexSet
from gcsplan.job.rejected import Rejected
from gcsplan.job.visit import Visit
from gcsplan.planning.plan import STATUSES, TRAJECTORY_STATUSES, Plan
from gcsplan.planning.plan_writer import PLAN_VERSION
from gcsplan.planning.query_file import read_query
from gcsplan.scene.node import Node, read_document
from gcsplan.scene.reader import check_version
from gcsplan.scene.sets import SET
from gcsplan.scene.trajectory_section import TRAJECTORY

if TYPE_CHECKING:
    from gcsplan.trajectory import Trajectory


def load_plan(path: FilePath) -> Plan:
    """Read a plan that `Plan.save` or the command line wrote. Raises InputError."""
    return plan_in(read_document(path))


def plan_in(top: Node) -> Plan:
    """The plan that a parsed document holds."""
    check_version(top, PLAN_VERSION)
    if not top.is_mapping or "status" not in top.fields(optional=("status",), open=True):
        raise top.error("this is not a plan: it has no status; gcsplan solve -o writes one")
    # Open, since a line from `gcsplan batch` also carries the columns of its query.
    fields = top.fields(optional=_READERS, open=True)
    values = {key: _READERS[key](node) for key, node in fields.items()}
    if "trajectory" in values:  # files of release 1.0 do not say so
        values.setdefault("trajectory_status", "found")
    values["_rejected"] = values.pop("rejected", ())
    plan = Plan(**values.pop("query", {}), **values)
    top.build(_check_agreement, plan)
    return plan


def _array(node: Node) -> Floats:
    rows = node.matrix()
    return node.build(finite_array, rows, "this", 2) if rows and rows[0] else np.array(rows)


def _waypoints(node: Node) -> Floats | tuple[Floats, ...]:
    points = [row.build(finite_array, row.vector(), "a waypoint", 1) for row in node.items()]
    return _array(node) if len({len(point) for point in points}) <= 1 else tuple(points)


def _trajectory(node: Node) -> "Trajectory":
    from gcsplan.trajectory import Trajectory

    parts, segments = node.fields(("segments", "duration"), ("limits",), open=True), []
    for segment in parts["segments"].items():
        fields = segment.fields(("duration", "control_points"), ("region", "yaw"), open=True)
        segments.append(
            {
                "region": fields["region"].text() if "region" in fields else "",
                "duration": fields["duration"].number(),
                "control_points": fields["control_points"].matrix(),
                "yaw": fields["yaw"].numbers() if "yaw" in fields else None,
            }
        )
    document = {"duration": parts["duration"].number(), "segments": segments}
    if "limits" in parts:
        document["limits"] = TRAJECTORY.read(parts["limits"])
    return node.build(Trajectory.from_dict, document)


def _regions(node: Node) -> dict[str, ConvexSet]:
    sets = [SET.read(region) for region in node.items()]
    return {str(index) if each.name is None else each.name: each for index, each in enumerate(sets)}


def _visit(node: Node) -> Visit:
    readers: dict[str, Callable[[Node], Any]] = {"name": Node.text}
    readers |= dict.fromkeys(("choice", "waypoint", "straight_waypoint"), Node.integer)
    readers |= dict.fromkeys(("time", "until", "straight_time"), Node.number)
    fields = node.fields(("name",), readers, open=True)
    return Visit(**{key: readers[key](each) for key, each in fields.items()})


def _rejected(node: Node) -> Rejected:
    def point(of: Node) -> Floats:
        """A vehicle's step that fails has none."""
        return of.build(finite_array, of.vector(), "point", 1) if of.items() else np.zeros(0)

    fields = node.fields(("point",), ("bodies", "step", "done"), open=True)
    entries = fields["done"].items() if "done" in fields else ()
    done = [each.fields(("step", "point"), open=True) for each in entries]
    return Rejected(
        point(fields["point"]),
        tuple(fields["bodies"].texts()) if "bodies" in fields else (),
        fields["step"].text() if "step" in fields else None,
        tuple((each["step"].text(), point(each["point"])) for each in done),
    )


_READERS: dict[str, Callable[[Node], Any]] = {
    "status": lambda node: node.choice(STATUSES),
    "message": Node.text,
    "cost": Node.number,
    "lower_bound": Node.number,
    "gap": Node.number,
    "world_bound": Node.number,
    "method": Node.text,
    "axes": lambda node: tuple(node.texts()),
    "periodic": lambda node: tuple(axis.integer() for axis in node.items()),
    "path": lambda node: tuple(node.texts()),
    "waypoints": _waypoints,
    "steps": lambda node: tuple(map(_visit, node.items())),
    "choice": Node.integer,
    "query": read_query,
    "name": Node.text,
    "robots": lambda node: tuple(map(plan_in, node.items(limits.MAX_ROBOTS))),
    "makespan": Node.number,
    "separation": lambda node: node.build(finite_array, node.vector(), "separation", 1),
    "stuck": lambda node: tuple(node.texts()),
    "rejected": lambda node: tuple(map(_rejected, node.items())),
    "times": lambda node: node.build(finite_array, node.numbers(), "times", 1),
    "start_time": lambda node: node.build(checked_time, node.number(), "start_time"),
    "states": _array,
    "controls": _array,
    "modes": lambda node: tuple(mode.integer() for mode in node.items()),
    "trajectory": _trajectory,
    "trajectory_status": lambda node: node.choice(TRAJECTORY_STATUSES),
    "regions": _regions,
    "timing": lambda node: {stage: value.number() for stage, value in node.entries().items()},
}


def _check_fleet(plan: Plan) -> None:
    if plan.separation is None or plan.separation.min() <= 0 or not plan.robots:
        raise InputError("a fleet's plan needs robots and a positive separation", ("robots",))
    names = set[str | None]([None])
    for index, each in enumerate(plan.robots):
        key, points = ("robots", index), each.waypoints
        if each.name in names:
            raise InputError("each robot needs a name of its own", key)
        names.add(each.name)
        if each.robots or points is None or (each.trajectory is None and each.times is None):
            raise InputError("a robot needs waypoints, and their times or a trajectory", key)
        if isinstance(points, tuple) or points.shape[1] != len(plan.separation):
            raise InputError("its waypoints do not have the separation's dimension", key)


def _check_agreement(plan: Plan) -> None:
    """Exports and pictures rely on the parts of a plan fitting together."""
    if plan.robots is not None:
        _check_fleet(plan)
    if plan.waypoints is not None:
        count = len(plan.waypoints)
        if count == 0 or (plan.path is not None and count - len(plan.path) not in (0, 1)):
            cause = f"{count} waypoints do not fit a path of {len(plan.path or ())} names"
            raise InputError(cause, ("waypoints",))
    for index, visit in enumerate(plan.steps or ()):
        count = 0 if plan.waypoints is None else len(plan.waypoints)
        if not all(k is None or 0 <= k < count for k in (visit.waypoint, visit.straight_waypoint)):
            raise InputError(f"the plan has only {count} waypoints", ("steps", index))
    if plan.times is not None:
        if plan.waypoints is None or len(plan.times) != len(plan.waypoints):
            raise InputError("there must be one time for each waypoint", ("times",))
        if (np.diff(plan.times) < 0).any():
            raise InputError("times must not decrease", ("times",))
    if plan.states is not None:
        for key, steps in (("controls", plan.controls), ("modes", plan.modes)):
            if steps is None or len(steps) != len(plan.states) - 1:
                raise InputError(f"there must be one state more than there are {key}", (key,))
        return
    if isinstance(plan.waypoints, tuple):
        return
    dimensions = [
        *(
            ("waypoints", len(point))
            for point in ([] if plan.waypoints is None else plan.waypoints)
        ),
        *(("regions", region.dimension) for region in (plan.regions or {}).values()),
        *([("trajectory", plan.trajectory.dimension)] if plan.trajectory else []),
        *([("axes", len(plan.axes))] if plan.axes is not None else []),
    ]
    if dimensions and not all(0 <= axis < dimensions[0][1] for axis in plan.periodic):
        raise InputError(f"the axes are numbered from 0 to {dimensions[0][1] - 1}", ("periodic",))
    for key, dimension in dimensions:
        if dimension != dimensions[0][1]:
            other, expected = dimensions[0]
            raise InputError(f"dimension {dimension} differs from {expected} in {other}", (key,))
