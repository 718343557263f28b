"""Which links may touch each other, for a robot without an SRDF.

A pair that is exempt is never checked, so the guess is sparing. Every test is made on the meshes
themselves: a hand is always inside the hull of the guard around it, and still must not hit it.
"""

import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gcsplan.arrays import Bools, Floats, norms
from gcsplan.errors import InputError
from gcsplan.freespace.collision.arm import Arm, Body, bodies_of
from gcsplan.geometry.solids import Solids
from gcsplan.kernels.arm.tables import PARENT, SLIDES
from gcsplan.robot.formats import sizes
from gcsplan.robot.formats.srdf import Pair
from gcsplan.robot.model import Robot
from gcsplan.robot.shapes import Part, hull_part

# For two bodies by their numbers, joint values (n, joints) and a gap: where they are within it.
Nearness = Callable[[int, int, Floats, float], Bools]

_SAMPLES = 64
_FEW_TRIANGLES = 250
_JOINED = 0.05  # metres: two links that a joint joins stay at least this near
_NESTED = 0.01  # metres: two meshes this near, with hulls that overlap, fit into each other

# By the robot's files, and then by what moves and where the rest is held.
_KNOWN = weakref.WeakKeyDictionary[object, dict[object, dict[Pair, str]]]()


def default_exemptions(robot: Robot) -> dict[Pair, str]:
    """The links that may touch for want of an SRDF, each pair with its reason."""
    if "srdf" in robot._files.sources:
        return {}
    known = _KNOWN.setdefault(robot._files, {})
    if (key := (robot.joints, *robot._resting.items())) not in known:
        known[key] = dict(_guessed(robot))
    settled = {*map(frozenset, robot.forbid), *robot._srdf.exempt}
    return {pair: reason for pair, reason in known[key].items() if pair not in settled}


def _guessed(robot: Robot) -> Iterator[tuple[Pair, str]]:
    lower, upper = robot._sampled_range
    samples = np.random.default_rng(0).uniform(lower, upper, (_SAMPLES, len(lower)))
    links, joints = _Links(robot), robot._kinematics.joints
    adjacent = [pair for pair in _adjacent(robot, links.bodies) if links.are_open(*pair)]
    for child, parent in adjacent:
        joint = joints[links.bodies[child].frame]
        # A slide carries its link away, but it was built to touch where it starts.
        slides = joint[SLIDES] and joint[PARENT] == links.bodies[parent].frame
        home = np.clip(0.0, robot.lower, robot.upper)[None]
        if links.stay_within(child, parent, samples, _JOINED) or (
            slides and links.stay_within(child, parent, home, 0.0)
        ):
            yield links.names(child, parent), "adjacent"
    close, count = links.always_close(samples), 0
    _enforce(robot, len(close), sizes.MAX_CLOSE_PAIRS, "are always close")
    for pair in close:
        is_new = pair not in adjacent and pair[::-1] not in adjacent
        if is_new and links.overlap(*pair, samples):
            _enforce(robot, count := count + 1, sizes.MAX_OVERLAPPING_PAIRS, "always overlap")
            yield links.names(*pair), "always overlapping"


def _enforce(robot: Robot, count: int, limit: int, how: str) -> None:
    if count > limit:
        cause = f"more than the limit of {limit:,} pairs of links {how}; give an srdf"
        raise InputError(cause, file=robot._files.name)


def _adjacent(robot: Robot, bodies: Sequence[Body]) -> Iterator[tuple[int, int]]:
    """Each link with a shape, and the nearest such link above it."""
    above = {joint.child: joint.parent for joint in robot._description.joints.values()}
    number = {body.name: index for index, body in enumerate(bodies)}
    for link, index in number.items():
        parent = above.get(link)
        while parent is not None and parent not in number:
            parent = above.get(parent)
        if parent is not None:
            yield index, number[parent]


class _Links:
    """Tests on two of a robot's links, by their numbers in `bodies`."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self.bodies = robot, bodies_of(robot, ())

    def names(self, *pair: int) -> Pair:
        return frozenset(self.bodies[index].name for index in pair)

    def are_open(self, one: int, other: int) -> bool:
        """Whether they move relative to each other, and no file lets them touch."""
        is_stated = self.names(one, other) in self._robot._stated_srdf.exempt
        return self.bodies[one].frame != self.bodies[other].frame and not is_stated

    def always_close(self, samples: Floats) -> list[tuple[int, int]]:
        """The pairs whose bounding balls meet at each of the joint values (n, joints)."""
        balls = [_ball_around(body) for body in self.bodies]
        centers = np.array([center for center, _ in balls])[..., None]
        radii = np.array([radius for _, radius in balls])
        pairs = np.array(np.triu_indices(len(radii), 1))
        for frames in self._robot._kinematics.frames(samples):
            poses = frames[[body.frame for body in self.bodies]]
            points = (poses[:, :3, :3] @ centers)[..., 0] + poses[:, :3, 3]
            apart = norms(points[pairs[0]] - points[pairs[1]])
            pairs = pairs[:, apart <= radii[pairs].sum(axis=0) + _NESTED]
        return [(one, other) for one, other in pairs.T.tolist() if self.are_open(one, other)]

    def overlap(self, one: int, other: int, samples: Floats) -> bool:
        """Whether at each of the joint values they overlap, or as meshes all but do."""
        if not all(self._hulls(one, other, some, 0.0).all() for some in (samples[:2], samples)):
            return False
        return self.stay_within(one, other, samples, _NESTED)

    def stay_within(self, one: int, other: int, samples: Floats, gap: float) -> bool:
        """Whether their true shapes are at most `gap` metres apart at each of the joint values."""
        if not self._hulls(one, other, samples, gap).all():
            return False
        pair = self.bodies[one], self.bodies[other]
        if not any(map(_meshes, pair)):
            return True
        # A few of their triangles show most near pairs to be so; one posture shows the others.
        thinned = [_surface(body, _spread) for body in pair]
        apart = samples[~_nearness(self._robot, thinned)(0, 1, samples, gap)]
        for some in filter(len, (apart[:1], apart[1:])):
            facing = [self._facing(*bodies, some, gap) for bodies in (pair, pair[::-1])]
            some = some[~_nearness(self._robot, facing)(0, 1, some, gap)]
            for outer, inner in (pair, pair[::-1]):
                some = some[~self._encloses(outer, inner, some)]
            if len(some):
                return False
        return True

    @cached_property
    def _hulls(self) -> Nearness:
        def hull(part: Part) -> Part:
            return hull_part(part.triangles) if part.hollow and part.triangles is not None else part

        bodies = [replace(body, parts=tuple(map(hull, body.parts))) for body in self.bodies]
        return _nearness(self._robot, bodies)

    def _facing(self, body: Body, other: Body, samples: Floats, gap: float) -> Body:
        """The body's surface, less triangles that are too far from the other at all the samples."""
        center, radius = _ball_around(other)
        centers = self._seen_from(body, other, center, samples)
        lower, upper = centers.min(axis=0) - radius - gap, centers.max(axis=0) + radius + gap

        def near(triangles: Floats) -> Floats:
            meets = ((triangles.max(axis=1) >= lower) & (triangles.min(axis=1) <= upper)).all(1)
            return triangles[meets] if meets.any() else triangles[:1]

        return _surface(body, near)

    def _encloses(self, outer: Body, inner: Body, samples: Floats) -> Bools:
        """At which joint values a point of one link is inside a closed mesh of the other."""
        from gcsplan.freespace.obstacles.topology import MeshTopology

        inside, part = np.zeros(len(samples), dtype=bool), inner.parts[0]
        point = part.solids.centers[0] if part.triangles is None else part.triangles[0, 0]
        for triangles in _meshes(outer) if len(samples) else ():
            points = self._seen_from(outer, inner, point, samples)
            inside |= MeshTopology(triangles).encloses(points)
        return inside

    def _seen_from(self, body: Body, other: Body, point: Floats, samples: Floats) -> Floats:
        """A point of the other body in the first one's frame, at each of the joint values."""
        frames = self._robot._kinematics.frames(samples)
        relative = np.linalg.inv(frames[:, body.frame]) @ frames[:, other.frame]
        return np.asarray(relative[:, :3, :3] @ point + relative[:, :3, 3])


def _nearness(robot: Robot, bodies: Sequence[Body]) -> Nearness:
    arm = Arm(robot, bodies, (), 0.0)
    checker = arm.checker()

    def are_within(one: int, other: int, samples: Floats, gap: float) -> Bools:
        pair = sorted((one, other), key=lambda index: -bodies[index].frame)
        checker.cell = checker.cell._replace(roots=arm.forest.roots[pair][None].copy())
        return checker.faults(samples[:, None], gap)[0] >= 0

    return are_within


def _ball_around(body: Body) -> tuple[Floats, float]:
    solids = Solids.joined([part.solids for part in body.parts])
    center = solids.centers.mean(axis=0)
    return center, float((norms(solids.centers - center) + solids.core_radii + solids.radii).max())


def _surface(body: Body, chosen: Callable[[Floats], Floats]) -> Body:
    """With the chosen of each mesh's triangles in place of its hull."""
    parts = (
        part if part.triangles is None else Part(Solids.hulls(chosen(part.triangles)))
        for part in body.parts
    )
    return replace(body, parts=tuple(parts))


def _spread(triangles: Floats) -> Floats:
    return triangles[:: 1 + len(triangles) // _FEW_TRIANGLES]


def _meshes(body: Body) -> list[Floats]:
    return [part.triangles for part in body.parts if part.triangles is not None]
