"""Polytopes around an arm's free line for its trajectory, cut back wherever that collides."""

import itertools
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, dots, norms
from gcsplan.freespace.growth.joint_space import JointSpace
from gcsplan.geometry import Polytope, bezier
from gcsplan.geometry.box import box_normals
from gcsplan.geometry.distance import shares_along
from gcsplan.tolerances import NEGLIGIBLE

_WIDTH = 0.2  # radians by which each joint may leave a leg
_NEAR, _MARGIN = 0.08, 1e-3  # metres, as for the path's own planes
_CUT_NEAR, _CUT_MARGIN = 0.02, 2e-3
_ROOM = 1e-4  # radians that a leg keeps from every plane
_CHORDS = 2  # that stand for a curve, when planes are looked for along it


class Tube(Polytope):
    """Unit rows around a `leg` (2, d), within a box. No program has to locate it."""

    def __init__(
        self, normals: Floats, limits: Floats, box: tuple[Floats, Floats], leg: Floats, name: str
    ) -> None:
        self.leg = leg
        self.planes = normals, np.maximum(limits, (leg @ normals.T).max(axis=0) + _ROOM)
        lower, upper = np.minimum(box[0], leg.min(axis=0)), np.maximum(box[1], leg.max(axis=0))
        A = np.concatenate([normals, box_normals(leg.shape[1])])
        b = np.concatenate([self.planes[1], upper, -lower])
        self._trust(A, b, name, None, (leg.mean(axis=0), lower, upper))

    def without(self, points: Floats, normals: Floats, limits: Floats) -> "Tube":
        """With a plane for each point, as like its row as it can be and still hold the leg."""
        step = self.leg[1] - self.leg[0]
        feet = self.leg[0] + shares_along(points, self.leg[0], step)[:, None] * step
        targets = points + (limits - dots(normals, points))[:, None] * normals
        level = normals - np.outer(normals @ step / max(step @ step, 1e-300), step)
        options = np.stack([normals, level, points - feet])
        options /= np.maximum(norms(options), 1e-300)[..., None]
        bounds = np.maximum(dots(options, targets), (options @ self.leg.T).max(axis=-1) + _ROOM)
        # How deep each plane cuts, along the point's row. Take the first that cuts deep enough.
        gains = (dots(options, points) - bounds) * dots(options, normals).clip(0.05)
        choice = np.minimum(gains, 0.7 * (dots(normals, points) - limits)).argmax(axis=0)
        useful = np.flatnonzero(gains.max(axis=0) > 0)
        normals, limits = options[choice[useful], useful], bounds[choice[useful], useful]
        rows = np.concatenate([self.planes[0], normals]), np.concatenate([self.planes[1], limits])
        return Tube(*rows, (self.lower, self.upper), self.leg, str(self.name))

    def narrowed(self, share: float) -> "Tube":
        """With each plane and side at that share of its distance from the leg."""
        normals, limits = self.planes
        reached = (self.leg @ normals.T).max(axis=0)
        lower, upper = self.leg.min(axis=0), self.leg.max(axis=0)
        box = lower + share * (self.lower - lower), upper + share * (self.upper - upper)
        return Tube(normals, reached + share * (limits - reached), box, self.leg, str(self.name))


def tubes_around(space: JointSpace, line: Floats, prefix: str) -> tuple[Tube, ...]:
    """One for each leg of a free line (n, joints), named by the prefix and its number."""
    normals, limits, cuts = space.tangents(line, _NEAR, _MARGIN, _WIDTH)
    tubes = []
    for index, (first, last) in enumerate(itertools.pairwise(cuts.tolist())):
        leg = line[index : index + 2]
        box = (
            np.maximum(leg.min(axis=0) - _WIDTH, space.lower),
            np.minimum(leg.max(axis=0) + _WIDTH, space.upper),
        )
        tubes.append(Tube(normals[first:last], limits[first:last], box, leg, f"{prefix}{index}"))
    return tuple(tubes)


def counterexamples(space: JointSpace, curves: Sequence[Floats]) -> Floats:
    """A point (n, d) of each Bézier curve that is not proved free."""
    found = [curves[0][:0]]
    for _, alike in itertools.groupby(curves, len):
        some = np.array(list(alike))
        times = space.checker.faults(some)[0]
        found.append(bezier.split(some[times >= 0], times[times >= 0])[1][:, 0])
    return np.concatenate(found)


def cut_back(
    space: JointSpace, tubes: Sequence[Tube], curves: Sequence[Floats], faults: Floats
) -> tuple[Tube, ...]:
    """With the tangent planes where the curves come nearest to anything, and at the `faults`."""
    times = np.arange(1, _CHORDS + 1) / _CHORDS
    line = np.concatenate(
        [curves[0][:1], *(bezier.basis(len(each) - 1, times) @ each for each in curves)]
    )
    found = []
    for some in (line, *(np.array([fault, fault]) for fault in faults)):
        normals, limits, cuts = space.tangents(some, _CUT_NEAR, _CUT_MARGIN, _WIDTH)
        starts, ends = (points.repeat(np.diff(cuts), axis=0) for points in (some[:-1], some[1:]))
        rises = dots(normals, ends - starts)[:, None]
        worst = np.where(
            np.abs(rises) < NEGLIGIBLE, (starts + ends) / 2, np.where(rises > 0, ends, starts)
        )
        found.append([each[dots(normals, worst) > limits] for each in (worst, normals, limits)])
    points, normals, limits = (np.concatenate(each) for each in zip(*found, strict=True))
    cut = []
    for tube in tubes:
        inside = tube._violation(points) < _ROOM
        smaller = (
            tube.without(points[inside], normals[inside], limits[inside]) if inside.any() else tube
        )
        # No plane removes a fault that is all but on the leg, so there the tube closes in.
        cut.append(smaller.narrowed(0.3) if (smaller._violation(faults) <= 0).any() else smaller)
    return tuple(cut)
