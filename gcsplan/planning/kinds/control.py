"""Plans for `control` scenes."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gcsplan.conic.membership import step_into
from gcsplan.control import ControlProblem
from gcsplan.control.simulation import open_loop_drift, simulated_cost
from gcsplan.control.steering import steer
from gcsplan.deadline import Deadline
from gcsplan.errors import InputError, SolverError
from gcsplan.gcs.incumbent import Incumbent
from gcsplan.gcs.methods.engines import Engine, engine_for
from gcsplan.planning.outcome import plan_from
from gcsplan.planning.paths import Found
from gcsplan.planning.plan import Plan
from gcsplan.planning.query import Options, Query
from gcsplan.planning.scene_kind import SceneKind
from gcsplan.regions.survey import Survey
from gcsplan.scene.model import Scene
from gcsplan.tolerances import CONTAINMENT, NEGLIGIBLE

_UNSTABLE = 1e-5  # the drift, relative to the states and controls


class ControlScene(SceneKind):
    accepts: frozenset[str] = frozenset()

    def __init__(
        self, scene: Scene, progress: Callable[[float], object], deadline: Deadline
    ) -> None:
        assert scene.control is not None
        self._problem = scene.control

    def paths(self, query: Query, options: Options, deadline: Deadline) -> list[Found]:
        engine = engine_for(options.method, options.solver)
        return [(_plan(self._problem, options.incumbent(deadline), engine), None)]

    def survey(self, query: Query) -> Survey:
        raise InputError("a control scene has no regions to survey")


prepare = ControlScene


def _plan(problem: ControlProblem, incumbent: Incumbent, engine: Engine) -> Plan:
    steer(problem, incumbent, engine)
    best = incumbent.best
    if best is None:
        return plan_from(
            incumbent, message=_why_not(problem) if incumbent.bound == math.inf else ""
        )
    size, width = len(problem.initial), problem.modes[0].domain.dimension
    steps = np.reshape(best.points[1:-1], (-1, width))
    states, controls = np.vstack([steps[:, :size], best.points[-1]]), steps[:, size:]
    modes = tuple(vertex % len(problem.modes) for vertex in best.path[1:-1])
    states[0] = problem.initial
    cost = simulated_cost(problem, states, controls, modes)
    if cost is None:
        raise SolverError("the plan that was found does not hold in simulation")
    drift, message = open_loop_drift(problem, states, controls, modes), ""
    if drift > _UNSTABLE * max(
        np.ptp(states, axis=0).max(), np.abs(controls).max(initial=0.0), NEGLIGIBLE
    ):
        message = f"the system is unstable: without feedback, rounding errors grow to {drift:.2g}"
    # The two costs differ only by rounding, which must not turn a cost of zero into a gap.
    cost = best.cost if best.cost <= incumbent.noise else cost
    return plan_from(
        incumbent, cost=cost, message=message, states=states, controls=controls, modes=modes
    )


def _why_not(problem: ControlProblem) -> str:
    distances = [_distance_from_domain(problem, index) for index in range(len(problem.modes))]
    if CONTAINMENT * np.abs(problem.initial).max() < min(distances) < math.inf:
        nearest = int(np.argmin(distances))
        return (
            f"the initial state is {distances[nearest]:.3g} outside the nearest domain, "
            f"that of mode {problem.modes[nearest].name or nearest}"
        )
    steps = f"{problem.horizon} step{'s' * (problem.horizon > 1)}"
    if problem.final is None:
        return f"no controls keep the system inside the modes' domains for {steps}"
    exactly = "at most" if problem.objective == "time" else "exactly"
    return f"no controls reach the final state in {exactly} {steps} within the modes' domains"


def _distance_from_domain(problem: ControlProblem, index: int) -> float:
    domain, size = problem.modes[index].domain, len(problem.initial)
    form = domain._conic_form(domain.center, 1.0)
    # With the controls as auxiliary variables, the form is the domain's shadow among the states.
    shadow = replace(form, auxiliary=form.auxiliary + domain.dimension - size)
    offset = problem.initial - domain.center[:size]
    return step_into(shadow, offset, float(np.abs(offset).max()) or 1.0)[0]
