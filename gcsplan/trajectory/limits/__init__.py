"""What a trajectory has to respect: the user's `Limits`, and a file for each kind of limit."""

from gcsplan.trajectory.limits.derivative import AxisLimit, Bound, NormLimit, gauge
from gcsplan.trajectory.limits.protocol import Faces, RateLimit, Rates
from gcsplan.trajectory.limits.settings import AT_THE_LIMIT, Limits, end_rate

__all__ = [
    "AT_THE_LIMIT",
    "AxisLimit",
    "Bound",
    "Faces",
    "Limits",
    "NormLimit",
    "RateLimit",
    "Rates",
    "end_rate",
    "gauge",
]
