"""A piecewise-affine system, and where to drive it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gcsplan import limits
from gcsplan.arrays import Floats, finite_array
from gcsplan.errors import InputError, suggestion
from gcsplan.gcs.general.costs import (
    Cost,
    CostLike,
    as_cost,
    compiled,
    convex_quadratic,
    cost_length,
)
from gcsplan.gcs.general.length import Length
from gcsplan.gcs.general.sign import refuse_negative
from gcsplan.geometry import Box, ConvexSet, Point
from gcsplan.tolerances import PILED_ROUND_OFF

OBJECTIVES = ("cost", "time")


@dataclass(frozen=True, init=False, eq=False)
class Mode:
    """While (state, control) lies in `domain`, the next state can be A state + B control + c."""

    A: Floats
    B: Floats
    domain: ConvexSet
    c: Floats
    name: str | None

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        domain: ConvexSet,
        c: ArrayLike | None = None,
        *,
        name: str | None = None,
    ) -> None:
        A, B = finite_array(A, "A", 2), finite_array(B, "B", 2)
        size = len(A)
        c = np.zeros(size) if c is None else finite_array(c, "c", 1)
        if A.shape[1] != size:
            raise InputError(f"A is {size} by {A.shape[1]}; it must be square", ("A",))
        if len(B) != size:
            raise InputError(f"B has {len(B)} rows, but A has {size}", ("B",))
        if len(c) != size:
            raise InputError(f"c has {len(c)} entries, but A has {size} rows", ("c",))
        if not isinstance(domain, ConvexSet):
            raise InputError("domain must be a set, such as a Box or a Polytope", ("domain",))
        if domain.dimension != size + B.shape[1]:
            raise InputError(
                f"domain has dimension {domain.dimension}, but it must cover the state ({size}) "
                f"and then the control ({B.shape[1]})",
                ("domain",),
            )
        vars(self).update(A=A, B=B, domain=domain, c=c, name=name)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ControlProblem:
    """Drive a system with these `modes` from the state `initial` to `final` in `horizon` steps.

    `final` is a state, a set of states, or None for any. Each step costs sᵀQs + aᵀRa, plus the
    `stage_cost` of its state s and control a joined, and the last state adds `terminal_cost`.
    With `objective="time"` the cost is instead the number of steps, at most `horizon`.
    """

    modes: tuple[Mode, ...]
    initial: Floats
    final: ConvexSet | None
    horizon: int
    Q: Floats
    R: Floats
    stage_cost: Cost | None
    terminal_cost: Cost | None
    objective: str

    def __init__(
        self,
        modes: Iterable[Mode],
        initial: ArrayLike,
        final: ConvexSet | ArrayLike | None,
        horizon: int,
        *,
        Q: ArrayLike | None = None,
        R: ArrayLike | None = None,
        stage_cost: "CostLike | None" = None,
        terminal_cost: "CostLike | None" = None,
        objective: str = "cost",
    ) -> None:
        # The class is frozen, and each check needs the fields that were set before it.
        fields = vars(self)
        fields["modes"] = _modes(modes)
        states, controls = self.modes[0].B.shape
        fields["initial"] = finite_array(initial, "initial", 1)
        if final is not None and not isinstance(final, ConvexSet):
            final = Point(finite_array(final, "final", 1))
        for key, found in (("initial", len(self.initial)), ("final", final and final.dimension)):
            if found not in (None, states):
                raise InputError(f"{key} has dimension {found}, but the state has {states}", (key,))
        fields.update(final=final, horizon=_horizon(horizon, len(self.modes)))
        fields.update(Q=_weight(Q, "Q", states), R=_weight(R, "R", controls))
        if not isinstance(objective, str) or objective not in OBJECTIVES:
            advice = suggestion(str(objective), OBJECTIVES)
            raise InputError(f"unknown objective {objective!r}; {advice}", ("objective",))
        if objective == "time" and final is None:
            raise InputError("the objective time needs a final state or set", ("objective",))
        fields["objective"] = objective
        domains = [mode.domain for mode in self.modes]
        fields["stage_cost"] = _cost(stage_cost, "stage_cost", (states, controls), domains)
        fields["terminal_cost"] = _cost(terminal_cost, "terminal_cost", (states,), [self._end])

    @property
    def _end(self) -> ConvexSet:
        """The final set, or else a box around every state that a step can lead to."""
        if self.final is not None:
            return self.final
        ends = []
        for mode in self.modes:
            rows = np.hstack([mode.A, mode.B])
            ends += [mode.c - mode.domain._support(-rows), mode.c + mode.domain._support(rows)]
        lower, upper = np.min(ends, axis=0), np.max(ends, axis=0)
        margin = PILED_ROUND_OFF * np.maximum(np.abs(lower), np.abs(upper))
        return Box(lower - margin, upper + margin)

    @property
    def _stage(self) -> Length:
        """The cost of a step, on (state, control)."""
        states, controls = self.modes[0].B.shape
        width = states + controls
        if self.objective == "time":
            return cost_length(as_cost(1), [width])
        return (
            cost_length(Cost.quadratic(self.Q), [states]).embedded(0, width)
            + cost_length(Cost.quadratic(self.R), [controls]).embedded(states, width)
            + cost_length(self.stage_cost or as_cost(0), [width])
        )

    @property
    def _terminal(self) -> Length:
        cost = None if self.objective == "time" else self.terminal_cost
        return cost_length(cost or as_cost(0), [len(self.initial)])

    def __repr__(self) -> str:
        return f"<ControlProblem: {len(self.modes)} modes, horizon {self.horizon}>"


def _modes(given: Iterable[Mode]) -> tuple[Mode, ...]:
    modes = tuple(given) if isinstance(given, Iterable) else ()
    if not modes:
        raise InputError("modes must be a list of at least one mode", ("modes",))
    for index, mode in enumerate(modes):
        if not isinstance(mode, Mode):
            raise InputError(f"mode {index} must be a gcsplan.Mode", ("modes", index))
        if mode.B.shape != modes[0].B.shape:
            sizes = "{} states and {} controls".format
            raise InputError(
                f"mode {index} has {sizes(*mode.B.shape)}, but mode 0 has "
                f"{sizes(*modes[0].B.shape)}",
                ("modes", index),
            )
    return modes


def _horizon(horizon: int, mode_count: int) -> int:
    if isinstance(horizon, bool) or not isinstance(horizon, int | np.integer) or horizon < 1:
        raise InputError("horizon must be a whole number of steps, at least 1", ("horizon",))
    limits.enforce(horizon, limits.MAX_HORIZON, "steps", ("horizon",))
    transitions = int(horizon) * mode_count**2
    limits.enforce(transitions, limits.MAX_EDGES, "transitions (horizon × modes²)", ("horizon",))
    return int(horizon)


def _weight(given: ArrayLike | None, name: str, size: int) -> Floats:
    matrix = convex_quadratic(np.zeros((size, size)) if given is None else given, name)
    if len(matrix) != size:
        subject = "state" if name == "Q" else "control"
        raise InputError(f"{name} has {len(matrix)} rows, but the {subject} has {size}", (name,))
    return matrix


def _cost(
    given: "CostLike | None", key: str, sizes: Sequence[int], homes: Sequence[ConvexSet]
) -> Cost | None:
    if given is None:
        return None
    try:
        cost = compiled(as_cost(given), sizes)
        for home in homes:
            refuse_negative(cost_length(cost, [sum(sizes)]), [home])
    except InputError as error:
        raise InputError(error.cause, (key,), key) from error.__cause__
    return cost
