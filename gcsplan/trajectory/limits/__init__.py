"""What a trajectory has to respect: the user's `Limits`, and a file for each kind of limit."""

from gcsplan.trajectory.limits.derivative import AxisLimit, Bound, NormLimit, gauge
from gcsplan.trajectory.limits.protocol import Faces, Limit, RateLimit, Rates, StateLimit
from gcsplan.trajectory.limits.settings import AT_THE_LIMIT, Limits, end_rate

__all__ = [
    "AT_THE_LIMIT",
    "AxisLimit",
    "Bound",
    "Faces",
    "Limit",
    "Limits",
    "NormLimit",
    "RateLimit",
    "Rates",
    "StateLimit",
    "end_rate",
    "gauge",
]
