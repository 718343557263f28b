"""Shortest paths in a general graph, by any of the engines that solve a ConicGraph."""

import math
from collections.abc import Sequence

from gcsplan.arrays import Floats
from gcsplan.gcs.general.instance import Instance
from gcsplan.gcs.general.reach import within_reach
from gcsplan.gcs.general.restrictions import Restrictions
from gcsplan.gcs.general.scaling import Scaling
from gcsplan.gcs.incumbent import Candidate, Incumbent, SolverSteps
from gcsplan.gcs.methods.engines import Engine
from gcsplan.gcs.network import ConicGraph

_SECONDS_PER_EDGE = 3e-6
_SECONDS_PER_STEP = 3e-4
_ALLOWED_DELAY = 0.5


def reserve_time(incumbent: Incumbent, edges: int, steps: int = 0) -> None:
    """Stop early by the work that cannot be cut short: sorting the edges, and checking a path."""
    seconds = _SECONDS_PER_EDGE * edges + _SECONDS_PER_STEP * steps
    incumbent.deadline = incumbent.deadline.sooner(max(seconds - _ALLOWED_DELAY, 0.0))


def shortest_path(instance: Instance, incumbent: Incumbent, engine: Engine) -> SolverSteps:
    """Problem (2.1) on a general graph, solved by the engine at the scale of its solution."""
    instance = within_reach(instance, incumbent.deadline)
    if not len(instance.tails):
        incumbent.raise_bound(math.inf, "presolve")
        return
    if incumbent.deadline.expired:
        return
    restrictions = Restrictions(instance, incumbent)
    yield from restrictions.repeated(
        lambda scaling: engine(path_network(restrictions, scaling), incumbent)
    )


def path_network(restrictions: Restrictions, scaling: Scaling) -> ConicGraph:
    instance = restrictions.instance

    def confirm(edges: Sequence[int], scaled: list[Floats]) -> Candidate | None:
        path = (instance.source, *instance.heads[list(edges)].tolist())
        points = {v: scaling.point(v, point) for v, point in zip(path, scaled, strict=True)}
        found = restrictions.confirmed(edges, points)
        return found and Candidate(found[0], path, [found[1][vertex] for vertex in path])

    return scaling.network(confirm, restrictions.incumbent.deadline)
