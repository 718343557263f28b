"""The proof of curves under a query: against its bodies, its keeps, and the line that it is on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.collision.arm import Arm
from gcsplan.freespace.contact import Contact
from gcsplan.freespace.growth.tubes import Tube
from gcsplan.gcs.metric import Metric
from gcsplan.geometry import bezier
from gcsplan.planning.arm.contacts import first_contact
from gcsplan.planning.arm.courses import course_of
from gcsplan.planning.arm.escape import stages
from gcsplan.planning.arm.handling import Handling
from gcsplan.planning.arm.routes import certified, space_for
from gcsplan.planning.arm.straight_routes import Straight
from gcsplan.planning.query import Query
from gcsplan.regions.route import Route

_NARROWING = 0.55  # of a set in which a curve has strayed from its line


class Prover:
    """`arm` is in the state that the query's `done` and `doing` give."""

    def __init__(self, handling: Handling, metric: Metric, query: Query) -> None:
        state, doing = handling.state_after(query.done), query.doing
        self.arm = handling.arm(state) if doing is None else handling.arm_during(state, doing.step)
        self._may_escape, self._straight, self._first = handling.cell.world.escape, None, 0
        if doing is not None and doing.line is not None:
            self._straight = Straight(self.arm.robot, course_of(self.arm.robot, metric, doing))
            self._first = int(
                self._straight.pieces(doing.line)[min(doing.passed, len(doing.line) - 2)]
            )

    def stages(self, curves: Sequence[Floats]) -> list[tuple[Arm, list[Floats]]]:
        return stages(self.arm, list(curves), self._may_escape)

    def first_contact(self, curves: Sequence[Floats]) -> Contact | None:
        found = [first_contact(self.stages(curves))]
        if self._straight is not None:
            times, pieces = self._straight.faults(points := _alike(curves), self._first)
            for curve in np.flatnonzero(times >= 0)[:1].tolist():
                values = bezier.basis(points.shape[1] - 1, times[curve]) @ points[curve]
                breach = self._straight.lines[pieces[curve]].breach(values)
                found.append(Contact(curve, float(times[curve]), (), False, breach, "steps"))
        return min(filter(None, found), default=None)

    def certified(
        self, route: Route, curves: Sequence[Floats], places: Sequence[int] = ()
    ) -> Route | None:
        """As `MotionSpace.certify`. On a line, curve k lies in the route's set `places[k]`."""
        found: Route | None = route
        line = None if self._may_escape else route.waypoints
        for arm, some in self.stages(curves):
            found = found and certified(space_for(arm, some, line), found, some)
        if found is None or self._straight is None:
            return found
        strays = np.flatnonzero(self._straight.faults(_alike(curves), self._first)[0] >= 0)
        if not len(strays):
            return found
        loose = {places[k] for k in strays.tolist()} if places else range(len(found.sets))
        sets = (
            each.narrowed(_NARROWING) if k in loose and isinstance(each, Tube) else each
            for k, each in enumerate(found.sets)
        )
        return replace(found, sets=tuple(sets))


def _alike(curves: Sequence[Floats]) -> Floats:
    degree = max(map(len, curves)) - 1
    return np.array([bezier.elevated(each, degree) for each in curves])
