"""The postures that the joints can hold against gravity."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.geometry.box import box_normals
from gcsplan.robot.constraints.smooth import SmoothConstraint, margin_for
from gcsplan.robot.dynamics import Dynamics

_SPARE = 0.02  # the share of an effort that a path leaves, with which to speed up and to brake


class Holdable(SmoothConstraint):
    """The features are the efforts at rest as shares of `most`, for the joints `at_risk`: those
    that are not proved strong enough for every posture."""

    key = "max_effort"

    def __init__(self, dynamics: Dynamics, most: Floats) -> None:
        self.at_risk = np.flatnonzero(dynamics.most_static() > (1 - _SPARE) * most)
        self._dynamics, self._most = dynamics, most[self.at_risk]
        self._normals = box_normals(len(self.at_risk))

    def depths(self, values: Floats) -> Floats:
        return 1 - np.abs(self._dynamics.efforts(values[:, None])[:, self.at_risk]) / self._most

    def accelerations(self, speeds: Floats, accelerations: Floats) -> Floats:
        curvatures = self._dynamics.static_curvatures(speeds, accelerations)
        return curvatures[:, self.at_risk] / self._most

    def features(self, values: Floats) -> tuple[Floats, Floats]:
        efforts, slopes = self._dynamics.linearised(values[:, None], 1)
        most = self._most
        return efforts[:, self.at_risk] / most, slopes[:, self.at_risk, 0] / most[:, None]

    def faces(self, features: Floats, caution: float) -> tuple[Floats, Floats]:
        return self._normals, np.full(len(self._normals), 1 - margin_for(1.0, caution, _SPARE))

    def breach(self, values: Floats) -> str:
        depths = self.depths(values[None])[0]
        worst = int(depths.argmin())
        joint, most = int(self.at_risk[worst]), self._most[worst]
        name, unit = self._dynamics.joints[joint], self._dynamics.unit(joint)
        return (
            f"{name} needs {(1 - depths[worst]) * most:.4g} {unit} to hold against gravity, which "
            f"is {max(-depths[worst] * most, 0):.3g} more than the {most:g} that max_effort allows"
        )
