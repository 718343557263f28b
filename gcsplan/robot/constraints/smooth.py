"""Constraints that keep a smooth function of the posture, its feature, in a convex set.

The proof: if the feature accelerates by at most B, then over a time h it strays at most B h² / 8
from its chord. The set is convex, so if both ends of a span lie deeper in it than that, the feature
stays inside throughout. A span that this leaves open is cut into shorter ones.
"""

from abc import ABC, abstractmethod

import numpy as np

from gcsplan.arrays import Floats, norms, ragged_ranges
from gcsplan.geometry import bezier
from gcsplan.robot.constraints.protocol import FREE, Planes

_FIRST_SPANS, _MOST_PARTS = 4, 24
_MOST_SPANS = 200_000  # of one curve; past that it is not proved
_LEAST_SLOPE = 1e-6  # a face that the joints move less than this cannot be steered
_SHARES = np.array([0.0, 0.5, 1.0])  # where a leg is looked at


class SmoothConstraint(ABC):
    """A `PostureConstraint`. Joint values are (n, d), and a feature has f entries."""

    key, reach = "keep", np.inf
    # By how much the depth may be negative, so that an end exactly on the boundary can be left.
    slack = 2e-7

    @abstractmethod
    def depths(self, values: Floats) -> Floats:
        """(n, k): for each of k parts of the constraint, at most how deep the feature lies in its
        set; negative outside."""

    @abstractmethod
    def accelerations(self, speeds: Floats, accelerations: Floats) -> Floats:
        """(n, k): at most how much each part's feature accelerates, in any posture, given bounds
        (n, d) on the size of each joint's speed and acceleration."""

    @abstractmethod
    def features(self, values: Floats) -> tuple[Floats, Floats]:
        """The features (n, f) and their Jacobians (n, f, d)."""

    @abstractmethod
    def faces(self, features: Floats, caution: float) -> tuple[Floats, Floats]:
        """Normals (n, m, f) and limits (n, m) of half-spaces that stand for the set near these
        features, drawn in by `caution` times a margin. Either may lack the first axis."""

    @abstractmethod
    def breach(self, values: Floats) -> str:
        """See `PostureConstraint`."""

    def faults(self, curves: Floats) -> Floats:
        count, degree = len(curves), curves.shape[1] - 1
        if degree == 0:
            return np.where((self.depths(curves[:, 0]) >= -self.slack).all(axis=1), FREE, 0.0)
        speeds = bezier.derivative(curves, 1.0)
        rates = (np.abs(each).max(axis=1) for each in (speeds, bezier.derivative(speeds, 1.0)))
        sags, found, spent = self.accelerations(*rates) / 8, np.full(count, FREE), np.zeros(count)
        # The open spans: of which curve, from when, how long, and into how many parts to cut them.
        owners, begins, lengths = np.arange(count), np.zeros(count), np.ones(count)
        parts = np.full(count, _FIRST_SPANS)
        while len(owners):
            places, spans = ragged_ranges(0 * parts, parts + 1)
            owners, lengths = owners[spans], (lengths / parts)[spans]
            begins = begins[spans] + places * lengths
            points = (bezier.basis(degree, begins)[:, None] @ curves[owners])[:, 0]
            depths = self.depths(points) + self.slack
            spent += np.bincount(owners, minlength=count)
            least = depths.min(axis=1)
            bad = np.flatnonzero(~(least > 0) | (spent[owners] > _MOST_SPANS))
            bad = bad[np.argsort(-least[bad])]  # the worst of each curve is written last
            found[owners[bad]] = begins[bad].clip(0, 1)
            firsts = np.flatnonzero((places < parts[spans]) & (found[owners] == FREE))
            needed = sags[owners[firsts]] * lengths[firsts, None] ** 2
            ratios = (needed / np.minimum(depths[firsts], depths[firsts + 1])).max(axis=1)
            still_open = firsts[~(ratios < 1)]
            owners, begins, lengths = owners[still_open], begins[still_open], lengths[still_open]
            parts = np.fmin(2 + np.sqrt(ratios[~(ratios < 1)]), _MOST_PARTS).astype(np.intp)
        return found

    def tangents(self, legs: Floats, trust: float, caution: float = 1.0) -> Planes:
        """Tangent at each leg's middle, and drawn in by as much as the leg sags outwards."""
        count, _, size = legs.shape
        steps = legs[:, 1] - legs[:, 0]
        shares = _SHARES if steps.any() else _SHARES[1:2]
        points = legs[:, :1] + shares[:, None] * steps[:, None]
        features, jacobians = self.features(points.reshape(-1, size))
        features, middle = features.reshape(count, len(shares), -1), len(shares) // 2
        normals, limits = self.faces(features[:, middle], caution)
        slopes = normals @ jacobians[middle :: len(shares)]
        offsets = (normals @ features.mT - slopes @ points.mT).max(axis=-1)
        lengths, limits = norms(slopes), limits - offsets
        rooms = limits - (slopes @ legs.mT).max(axis=-1)
        near = (lengths > _LEAST_SLOPE) & (rooms < trust * np.abs(slopes).sum(axis=-1))
        lengths = lengths[near]
        return Planes(slopes[near] / lengths[:, None], limits[near] / lengths, np.nonzero(near)[0])


def margin_for(room: float, caution: float, most: float = 2e-3) -> float:
    """How far to draw in the faces of a set whose middle lies `room` deep."""
    return min(caution * min(0.12 * room, most), 0.6 * room)
