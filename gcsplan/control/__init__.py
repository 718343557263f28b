"""Optimal control of piecewise-affine systems, as shortest paths (section 8 of the paper)."""

from gcsplan.control.problem import ControlProblem, Mode

__all__ = ["ControlProblem", "Mode"]
