"""Polytopes around an arm's free line for its trajectory, cut back wherever that collides."""

import itertools
from collections.abc import Sequence

import numpy as np

from gcsplan.arrays import Floats, dots, norms
from gcsplan.freespace.growth.joint_space import JointSpace, legs_of
from gcsplan.geometry import Polytope, bezier
from gcsplan.geometry.box import box_normals
from gcsplan.geometry.distance import shares_along
from gcsplan.robot.constraints.protocol import Planes
from gcsplan.tolerances import NEGLIGIBLE

_WIDTH = 0.2  # radians by which each joint may leave a leg
_CUT_CAUTION = 2.0
_ROOM = 1e-4  # radians that a leg keeps from every plane
_CHORDS = 2  # that stand for a curve, when planes are looked for along it


class Tube(Polytope):
    """Unit rows around a `leg` (2, d), which keeps `room` from each, within a box. No program has
    to locate it."""

    def __init__(
        self,
        normals: Floats,
        limits: Floats,
        box: tuple[Floats, Floats],
        leg: Floats,
        name: str,
        room: float,
    ) -> None:
        self.leg, self.room = leg, room
        self.planes = normals, np.maximum(limits, (leg @ normals.T).max(axis=0) + room)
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
        bounds = np.maximum(dots(options, targets), (options @ self.leg.T).max(axis=-1) + self.room)
        # How deep each plane cuts, along the point's row. Take the first that cuts deep enough.
        gains = (dots(options, points) - bounds) * dots(options, normals).clip(0.05)
        choice = np.minimum(gains, 0.7 * (dots(normals, points) - limits)).argmax(axis=0)
        useful = np.flatnonzero(gains.max(axis=0) > 0)
        normals, limits = options[choice[useful], useful], bounds[choice[useful], useful]
        rows = np.concatenate([self.planes[0], normals]), np.concatenate([self.planes[1], limits])
        return Tube(*rows, (self.lower, self.upper), self.leg, str(self.name), self.room)

    def narrowed(self, share: float) -> "Tube":
        """With each plane and side at that share of its distance from the leg."""
        normals, limits = self.planes
        reached = (self.leg @ normals.T).max(axis=0)
        lower, upper = self.leg.min(axis=0), self.leg.max(axis=0)
        box = lower + share * (self.lower - lower), upper + share * (self.upper - upper)
        return Tube(
            normals, reached + share * (limits - reached), box, self.leg, str(self.name), self.room
        )


def tubes_around(
    space: JointSpace, line: Floats, prefix: str, more: Planes | None = None, room: float = _ROOM
) -> tuple[Tube, ...]:
    """One for each leg of a free line (n, joints), named by the prefix and its number. They have
    the constraints' tangent planes, and any `more`."""
    legs, width = legs_of(line), _width(space)
    planes = Planes.joined([space.tangents(legs, width), *([more] if more else ())])
    lower = np.maximum(legs.min(axis=1) - width, space.lower)
    upper = np.minimum(legs.max(axis=1) + width, space.upper)
    room = min(room, space.reach**2 / 20)
    return tuple(
        Tube(
            planes.normals[first:last],
            planes.limits[first:last],
            (lower[k], upper[k]),
            legs[k],
            f"{prefix}{k}",
            room,
        )
        for k, (first, last) in enumerate(itertools.pairwise(planes.starts(len(legs))))
    )


def _width(space: JointSpace) -> float:
    return min(_WIDTH, 0.6 * space.reach)


def counterexamples(space: JointSpace, curves: Sequence[Floats]) -> Floats:
    """A point (n, d) of each Bézier curve that is not proved free."""
    found = [curves[0][:0]]
    for _, alike in itertools.groupby(curves, len):
        some = np.array(list(alike))
        times = space.faults(some)
        found.append(bezier.split(some[times >= 0], times[times >= 0])[1][:, 0])
    return np.concatenate(found)


def cut_back(
    space: JointSpace, tubes: Sequence[Tube], curves: Sequence[Floats], faults: Floats
) -> tuple[Tube, ...]:
    """With the tangent planes where the curves come nearest to anything, and at the `faults`."""
    times = np.linspace(0, 1, _CHORDS + 1)
    chords = [legs_of(bezier.basis(len(each) - 1, times) @ each) for each in curves]
    legs = np.concatenate([*chords, np.stack([faults, faults], axis=1)])
    normals, limits, owners = space.tangents(legs, _width(space), _CUT_CAUTION)
    starts, ends = legs[owners].swapaxes(0, 1)
    rises = dots(normals, ends - starts)[:, None]
    worst = np.where(
        np.abs(rises) < NEGLIGIBLE, (starts + ends) / 2, np.where(rises > 0, ends, starts)
    )
    broken = dots(normals, worst) > limits
    points, normals, limits = worst[broken], normals[broken], limits[broken]
    cut = []
    for tube in tubes:
        inside = tube._violation(points) < _ROOM
        smaller = (
            tube.without(points[inside], normals[inside], limits[inside]) if inside.any() else tube
        )
        # No plane removes a fault that is all but on the leg, so there the tube closes in.
        cut.append(smaller.narrowed(0.3) if (smaller._violation(faults) <= 0).any() else smaller)
    return tuple(cut)
