"""Random robots, and their kinematics and distances by Pinocchio and Coal."""

import itertools
import math
import xml.etree.ElementTree as ET
from pathlib import Path

import coal
import numpy as np
import pinocchio as pin
import trimesh
from scipy.spatial.transform import Rotation

import gcsplan

SCENES = Path(__file__).parents[2] / "scenes"


def words(numbers):
    return " ".join(repr(float(each)) for each in np.ravel(numbers))


def origin(xyz=(0, 0, 0), rpy=(0, 0, 0)):
    return f'<origin xyz="{words(xyz)}" rpy="{words(rpy)}"/>'


def link(name, *shapes):
    """Each shape is its XML, then the arguments of its origin."""
    parts = (
        f"<collision>{origin(*at)}<geometry>{xml}</geometry></collision>" for xml, *at in shapes
    )
    return f'<link name="{name}">{"".join(parts)}</link>\n'


def joint(name, kind, parent, child, at=(), axis=(0, 0, 1), limits=(-3, 3), more="", velocity=2):
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    limit = f'<limit lower="{limits[0]}" upper="{limits[1]}" velocity="{velocity}" effort="1"/>'
    inside = f'{ends}{origin(*at)}<axis xyz="{words(axis)}"/>{limit}{more}'
    return f'<joint name="{name}" type="{kind}">{inside}</joint>\n'


def urdf(folder, *parts, name="robot.urdf"):
    (folder / name).write_text(f'<robot name="trial">\n{"".join(parts)}</robot>\n')
    return folder / name


def sphere(radius):
    return f'<sphere radius="{radius}"/>'


def box(*size):
    return f'<box size="{words(size)}"/>'


def cylinder(radius, length):
    return f'<cylinder radius="{radius}" length="{length}"/>'


def random_robot(seed, folder, count=5):
    """A tree with every kind of joint and shape. Its meshes are convex."""
    random, parts = np.random.default_rng(seed), []

    def shape(index):
        size = random.uniform(0.02, 0.06, 3)
        if (kind := (index + seed) % 4) == 3:
            trimesh.PointCloud(random.uniform(-1, 1, (12, 3))).convex_hull.export(
                folder / f"{index}.stl"
            )
        xml = [
            sphere(size[0]),
            box(*2 * size),
            cylinder(size[0], 3 * size[1]),
            f'<mesh filename="{index}.stl" scale="{words(size)}"/>',
        ][kind]
        return xml, random.uniform(-0.08, 0.08, 3), random.uniform(-3, 3, 3)

    kinds = [
        "revolute",
        *random.permutation(["continuous", "prismatic", "fixed", "mimic", "revolute"]),
    ]
    for index in range(count + 2):
        parts.append(link(f"l{index}", *(shape(3 * index + k) for k in range(1 + index % 2))))
    for index, kind in enumerate(kinds[: count + 1]):
        direction = random.normal(size=3)
        at = 0.25 * direction / np.linalg.norm(direction), random.uniform(-3, 3, 3)
        parent = index - (index > 1 and random.random() < 0.25)
        mimic = '<mimic joint="j0" multiplier="-1.5" offset="0.2"/>' * (kind == "mimic")
        limits = (-0.15, 0.2) if kind == "prismatic" else (-2.5, 2.5)
        axis = Rotation.random(rng=random).apply([0, 0, 1])
        kind = kind.replace("mimic", "revolute")
        parts.append(
            joint(f"j{index}", kind, f"l{parent}", f"l{index + 1}", at, axis, limits, mimic)
        )
    return gcsplan.Robot(urdf(folder, *parts))


def random_obstacles(seed):
    random = np.random.default_rng(seed)
    places = Rotation.random(6, rng=random).apply([0, 0, 1]) * random.uniform(0.45, 0.8, (6, 1))
    sizes, turns = random.uniform(0.03, 0.2, (6, 3)), Rotation.random(6, rng=random).as_matrix()
    return [
        gcsplan.OrientedBox(places[0], sizes[0] * [3, 3, 0.01], turns[0], name="plate"),
        gcsplan.Ball(places[1], sizes[1, 0] / 2, name="ball"),
        gcsplan.Cylinder(places[2], sizes[2, 0] / 3, 2 * sizes[2, 1], turns[2, 0], name="post"),
        gcsplan.Ellipsoid(places[3], sizes[3] / 2, turns[3], name="egg"),
        gcsplan.Capsule([places[4], places[4] + sizes[4]], 0.01, name="pipe"),
        gcsplan.Polytope(vertices=places[5] + random.uniform(-0.1, 0.1, (6, 3)), name="rock"),
    ]


def _hull(points):
    hull, corners, faces = (
        trimesh.PointCloud(points).convex_hull,
        coal.StdVec_Vec3s(),
        coal.StdVec_Triangle(),
    )
    corners.extend(np.array(each) for each in hull.vertices)
    faces.extend(coal.Triangle(*map(int, face)) for face in hull.faces)
    return coal.Convex(corners, faces)


def _placed(obstacle):
    def along(axis):
        return Rotation.align_vectors([axis], [[0, 0, 1]])[0].as_matrix()

    match obstacle:
        case gcsplan.OrientedBox():
            return coal.Box(*obstacle.size), obstacle.rotation, obstacle.center
        case gcsplan.Box():
            return coal.Box(*obstacle.upper - obstacle.lower), np.eye(3), obstacle.center
        case gcsplan.Ball():
            return coal.Sphere(obstacle.radius), np.eye(3), obstacle.center
        case gcsplan.Ellipsoid():
            return coal.Ellipsoid(*obstacle.radii), obstacle.rotation, obstacle.center
        case gcsplan.Cylinder():
            return (
                coal.Cylinder(obstacle.radius, obstacle.height),
                along(obstacle.axis),
                obstacle.center,
            )
        case gcsplan.Capsule():
            step = obstacle.ends[1] - obstacle.ends[0]
            return (
                coal.Capsule(obstacle.radius, np.linalg.norm(step)),
                along(step),
                obstacle.ends.mean(axis=0),
            )
    return _hull(obstacle.vertices), np.eye(3), np.zeros(3)


class Oracle:
    """Of the robot it takes only the file and the names and values of joints. Meshes are hulls."""

    def __init__(self, robot, obstacles=(), may_touch=(), clearance=0.0, attached=()):
        self.joints, self.hold = robot.joints, robot.hold
        self.model = model = pin.buildModelFromUrdf(str(robot.urdf))
        self.data, tree = model.createData(), ET.parse(robot.urdf).getroot()
        self.mimics = {
            each.get("name"): (
                tag.get("joint"),
                float(tag.get("multiplier", 1)),
                float(tag.get("offset", 0)),
            )
            for each in tree.iter("joint")
            if (tag := each.find("mimic")) is not None
        }
        self.solids = []  # a name, a shape, a frame or None, and the place in that frame
        found = pin.buildGeomFromUrdf(
            model, str(robot.urdf), pin.COLLISION, package_dirs=[str(robot.urdf.parent)]
        )
        for each in found.geometryObjects:
            shape = (
                _hull(each.geometry.vertices())
                if hasattr(each.geometry, "vertices")
                else each.geometry.clone()
            )
            self.solids.append(
                (each.name.rpartition("_")[0], shape, each.parentJoint, each.placement.copy())
            )
        for each in attached:
            shape, turn, center = _placed(each.obstacle)
            frame = model.frames[model.getFrameId(each.link)]
            self.solids.append(
                (each.name, shape, frame.parentJoint, frame.placement * pin.SE3(turn, center))
            )
        count, exempt = len(self.solids), set(map(frozenset, may_touch))
        for each in obstacles:
            shape, turn, center = _placed(each)
            self.solids.append((each.name, shape, None, pin.SE3(np.array(turn), np.array(center))))
        self.pairs = [
            (i, j, clearance * (j >= count))
            for (i, one), (j, other) in itertools.combinations(enumerate(self.solids), 2)
            if i < count
            and self._body(one[2]) != self._body(other[2])
            and frozenset((one[0], other[0])) not in exempt
        ]

    def _body(self, index):
        """The nearest joint above that moves. The base is one with the obstacles."""
        while (
            index
            and self.mimics.get(name := self.model.names[index], (name,))[0] not in self.joints
        ):
            index = self.model.parents[index]
        return index or 0

    def move(self, q):
        values, parts = self.hold | dict(zip(self.joints, q, strict=True)), []
        for name, each in list(zip(self.model.names, self.model.joints, strict=True))[1:]:
            leader, gain, offset = self.mimics.get(name, (name, 1, 0))
            value = gain * values.get(leader, 0.0) + offset
            parts += [math.cos(value), math.sin(value)] if each.nq == 2 else [value]
        pin.framesForwardKinematics(self.model, self.data, np.array(parts))

    def pose(self, q, link):
        self.move(q)
        return self.data.oMf[self.model.getFrameId(link)].homogeneous

    def gaps(self, q, cutoff=np.inf):
        """For the pairs that may be within the cutoff: the metres to spare, and the two names."""
        self.move(q)
        places = [self.data.oMi[frame or 0] * place for _, _, frame, place in self.solids]
        if not hasattr(self, "balls"):
            [each[1].computeLocalAABB() for each in self.solids]
            self.balls = [(each[1].aabb_center.copy(), each[1].aabb_radius) for each in self.solids]
        centers = np.array(
            [place.act(center) for place, (center, _) in zip(places, self.balls, strict=True)]
        )
        apart = np.linalg.norm(centers[:, None] - centers, axis=2).tolist()
        request, found = coal.DistanceRequest(), [(cutoff, "", "")]
        request.gjk_tolerance = 1e-9
        for i, j, required in self.pairs:
            if apart[i][j] - self.balls[i][1] - self.balls[j][1] - required < cutoff:
                one, other = (
                    (self.solids[k][1], coal.Transform3s(places[k].rotation, places[k].translation))
                    for k in (i, j)
                )
                gap = coal.distance(*one, *other, request, coal.DistanceResult()) - required
                found.append((gap, self.solids[i][0], self.solids[j][0]))
        return sorted(found)

    def least_gap(self, points, cutoff=0.02):
        return min(self.gaps(q, cutoff)[0][0] for q in points)


def assert_free(plan, oracle, step=0.01):
    """The path and the trajectory, sampled at most `step` apart in joint space."""
    legs = (
        np.linspace(a, b, int(np.linalg.norm(b - a) / step) + 2)
        for a, b in itertools.pairwise(plan.waypoints)
    )
    assert oracle.least_gap(np.concatenate(list(legs))) > -1e-7
    trajectory = plan.trajectory
    times = np.linspace(0, trajectory.duration, 200)
    fastest = np.linalg.norm(trajectory.velocity(times), axis=1).max()
    points = trajectory(
        np.linspace(0, trajectory.duration, int(fastest * trajectory.duration / step) + 2)
    )
    assert oracle.least_gap(points) > -1e-7
    assert np.abs(points[[0, -1]] - plan.waypoints[[0, -1]]).max() < 1e-7
