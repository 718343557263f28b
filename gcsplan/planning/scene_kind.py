"""What the planner asks of a prepared scene. The kinds in `kinds/` answer, and call nothing above.

Threads may share a prepared scene, and it can be pickled.
"""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from gcsplan.arrays import Bools, Floats
from gcsplan.deadline import Deadline
from gcsplan.freespace.contact import Contact
from gcsplan.planning.paths import Found
from gcsplan.planning.query import Options, Query
from gcsplan.regions.region_space import RegionSpace
from gcsplan.regions.route import Route
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene
from gcsplan.trajectory import Limits, Segment

Flows = dict[tuple[str, str], float]


class SceneKind(Protocol):
    accepts: frozenset[str]  # of `special_keys`; the Planner refuses the others

    def paths(self, query: Query, options: Options, deadline: Deadline) -> list[Found]:
        """The best `options.count` paths, or a single plan that says why there is none."""

    def survey(self, query: Query) -> Survey: ...

    def flows(self, query: Query, deadline: Deadline) -> Flows:
        """The relaxation's flow on each edge, for a kind that has a graph before its search."""
        return {}


@runtime_checkable
class MotionSpace(SceneKind, Protocol):
    """A kind of scene in which a vehicle moves, so that its paths get trajectories.

    A curve is the control points (n, d) of a Bézier curve, in the scene's coordinates.
    """

    scene: Scene
    # Limits that a robot's files state, and that the scene does not ask to keep.
    unheeded_limits: Limits | None = None

    def with_machine(self, limits: Limits, query: Query) -> Limits:
        """The limits, with those in force that depend on the robot and on the query's load."""
        return limits

    def posed(self, query: Query, is_replan: bool) -> tuple[Query, str]:
        """The query checked, with ends that miss free space by noise moved in; and a note."""
        return query, ""

    def changed(self, scene: Scene, kept: Bools) -> "MotionSpace":
        """For a scene that has those of this one's obstacles that are `kept`, and then any others.
        Its cost may differ too. It shares what this one has prepared, but does not
        refer to it."""
        raise NotImplementedError

    def blocked(self, curves: Sequence[Floats], query: Query, known: int) -> Bools:
        """Which curves are not proved clear of the query's obstacles, and of the scene's after the
        first `known`. It may say so of all that follow the first."""
        raise NotImplementedError

    def bypass(self, lines: Floats, query: Query, deadline: Deadline) -> Route | None:
        """A few regions along the first of the lines (k, n, d) that is free, or along another short
        way between their ends if one is found at once. The ends are shared, and free."""
        return None

    def along(self, line: Floats, query: Query, deadline: Deadline) -> Route | None:
        """Convex regions that hold the polyline (n, d), with waypoints on it, and names that stand
        for no other region in this query. None if the line is not proved free."""

    def regions(self, query: Query, deadline: Deadline) -> RegionSpace | None:
        """What `paths` searches for this query, if its bounds speak of fixed regions."""
        return None

    def certify(
        self, route: Route, curves: Sequence[Floats], query: Query, deadline: Deadline
    ) -> Route | None:
        """`route` itself if curves through its sets are free, as they are wherever regions are
        exactly free. Otherwise the same names and waypoints with smaller sets, to smooth again;
        None if that is undecided."""
        return route

    def first_contact(self, segments: Sequence[Segment], query: Query) -> Contact | None:
        """The earliest place at which the segments are not proved free, against the scene's bodies
        themselves."""
