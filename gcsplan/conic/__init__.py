"""Sparse conic programs. The only place that calls Clarabel."""

from gcsplan.conic.form import Cone, Cones, ConicForm
from gcsplan.conic.program import Program
from gcsplan.conic.solver import Solution

__all__ = ["Cone", "Cones", "ConicForm", "Program", "Solution"]
