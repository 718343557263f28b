"""The tolerances that several folders share. One that a single file needs stands in that file."""

import sys

EPSILON = sys.float_info.epsilon

# Rounding errors, relative to the largest number that went into a result: of one operation, of a
# short formula, and of a long sum or a factorisation.
LAST_DIGIT, ROUND_OFF, PILED_ROUND_OFF = 1e-15, 1e-14, 1e-12
# The share of a length, time or cost that counts as none of it.
NEGLIGIBLE = 1e-9
# The share of a path's size by which a checked point may lie outside its set.
CONTAINMENT = 1e-7
# What a solver's answer can be off by at its usual tolerance, relative to the problem's unit.
SOLVER_NOISE = 1e-6
# Tolerances asked of Clarabel, for a program of unit size whose answer is used without a search.
FINE_SOLVE, FINEST_SOLVE = 1e-9, 1e-10
