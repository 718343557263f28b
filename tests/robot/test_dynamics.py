"""Inverse dynamics, its derivatives and its bounds, against Pinocchio."""

import itertools

import mujoco
import numpy as np
import pinocchio as pin
import pytest
from dynamics_oracle import Oracle, random_urdf
from scipy.spatial import ConvexHull

import gcsplan
from gcsplan.geometry import bezier
from gcsplan.robot.constraints.gravity import Holdable
from gcsplan.robot.dynamics import Dynamics
from gcsplan.robot.masses import inertia_of
from gcsplan.trajectory import Segment
from gcsplan.trajectory.compliance import first_excess
from gcsplan.trajectory.limits.effort import Effort


def random_case(seed):
    """A robot with one joint locked and a box in its last link, and the oracle for it."""
    random = np.random.default_rng(seed)
    urdf, joints = random_urdf(random)
    held = {joints.pop(random.integers(len(joints))): 0.4}
    robot = gcsplan.Robot.from_string(urdf, joints=joints, hold=held)
    center, size = random.normal(0, 0.1, 3), random.uniform(0.05, 0.3, 3)
    load = gcsplan.Attached("l7", gcsplan.Box(center - size / 2, center + size / 2), mass=2)
    box = pin.Inertia(2, center, pin.Inertia.FromBox(2, *size).inertia)
    return random, Dynamics(robot, [load]), Oracle(urdf, joints, held).carrying("l7", box)


@pytest.mark.parametrize("seed", range(12))
def test_efforts_and_their_derivatives_are_pinocchios(seed):
    random, dynamics, oracle = random_case(seed)
    size = len(dynamics.joints)
    states = random.uniform(-1, 1, (3, 3, size)) * [[1], [3], [10]]
    efforts, slopes = dynamics.linearised(states, 3)
    assert efforts == pytest.approx(oracle.efforts(states), abs=1e-9)
    for order, joint in itertools.product(range(3), range(size)):
        step = np.zeros((3, size))
        step[order, joint] = 1e-5
        expected = (oracle.efforts(states + step) - oracle.efforts(states - step)) / 2e-5
        assert slopes[:, :, order, joint] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_hold_along_random_curves(seed):
    random, dynamics, _ = random_case(seed)
    size, shares = len(dynamics.joints), np.linspace(0, 1, 401)
    # With one joint moving, the bounds have the least to spare.
    moving = np.vstack([np.eye(size), np.eye(size), np.ones((6, size))])[:, None]
    points = random.uniform(-1, 1, (len(moving), 6, size))
    points[:size] = np.linspace(points[:size, 0], points[:size, -1], 6, axis=1)
    points = points[:, :1] + moving * (points - points[:, :1])
    durations = 10 ** random.uniform(-1, 1, len(points))
    hulls = [bezier.derivative(points, durations, k) for k in range(6)]
    states = np.stack([bezier.basis(5 - k, shares) @ hulls[k] for k in range(3)], axis=2)
    rates, limit = (
        np.array([np.abs(each).max(axis=1) for each in hulls[1:5]]),
        Effort(dynamics, np.ones(size)),
    )

    def curvatures(efforts):
        return np.abs(np.diff(efforts, 2, axis=1)).max(axis=1) * (400 / durations[:, None]) ** 2

    efforts, static = limit.reading(states)[0], limit.reading(states[:, :, :1])[0]
    noise = 1e-4 / durations[:, None] ** 2
    assert (curvatures(efforts) <= dynamics.curvatures(rates) + noise).all()
    assert (curvatures(static) <= dynamics.static_curvatures(*rates[:2]) + noise).all()
    assert (np.abs(static) <= dynamics.most_static() + 1e-9).all()
    assert (np.abs(efforts).max(axis=(1, 2)) <= limit.upper_shares(hulls, durations) + 1e-9).all()


def test_a_mujoco_body_with_two_joints_needs_mujocos_efforts(tmp_path):
    (file := tmp_path / "arm.xml").write_text(
        '<mujoco><worldbody><body euler="20 0 10"><joint axis="0 1 0" range="-90 90"/>'
        '<joint type="slide" axis="1 0 0" range="-1 1"/><geom size="0.1" pos="0.2 0 0"/>'
        '<body pos="0.5 0 0"><joint axis="0 0 1" range="-90 90" pos="0 0.1 0"/>'
        '<geom type="box" size="0.1 0.05 0.02" pos="0.1 0.1 0" euler="10 20 30"/>'
        "</body></body></worldbody></mujoco>"
    )
    state = np.random.default_rng(0).uniform(-0.9, 0.9, (3, 3))
    data = mujoco.MjData(model := mujoco.MjModel.from_xml_path(str(file)))
    data.qpos, data.qvel, data.qacc = state
    mujoco.mj_inverse(model, data)
    efforts = Dynamics(gcsplan.Robot(mjcf=file)).efforts(state[None])[0]
    assert efforts == pytest.approx(data.qfrc_inverse)


PENDULUM = """<robot name="pendulum"><link name="base"/>
<link name="rod"><inertial><origin xyz="0.5 0 0"/><mass value="2"/>
<inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0"/></inertial>
<collision><geometry><sphere radius="0.01"/></geometry></collision></link>
<joint name="pivot" type="revolute"><parent link="base"/><child link="rod"/><axis xyz="0 1 0"/>
<limit lower="-3" upper="3" velocity="100" effort="50"/></joint></robot>"""


@pytest.mark.parametrize(("most", "holds"), [(9.8099, False), (9.8101, True)])
def test_a_peak_between_samples_is_found(most, holds):
    """Swung at a steady speed, the rod needs 9.81 N m just when it is level."""
    dynamics = Dynamics(gcsplan.Robot.from_string(PENDULUM))
    line, limit = np.array([[-1.0], [1.23]]), Effort(dynamics, np.array([most]))
    swing = gcsplan.Trajectory([Segment("", 1.0, line)])
    assert limit.shares(swing(np.linspace(0, 1, 33))[:, None]).max() < 1
    found = first_excess(swing, limit)
    assert (Holdable(dynamics, limit.bound).faults(line[None])[0] < 0) == holds
    assert found is None if holds else found.certain and abs(found.time - 1 / 2.23) < 3e-3


def test_loads_are_uniform_solids(tmp_path):
    def mesh(triangles):
        lines = [f"v {x} {y} {z}" for x, y, z in np.reshape(triangles, (-1, 3))]
        lines += [f"f {k + 1} {k + 2} {k + 3}" for k in range(0, len(lines), 3)]
        (file := tmp_path / f"{len(lines)}.obj").write_text("\n".join(lines))
        return gcsplan.Mesh(file)

    center, turn = np.array([0.1, -0.2, 0.3]), pin.rpy.rpyToMatrix(0.3, -0.5, 1.1)
    corners = np.array(list(itertools.product((-0.1, 0.1), (-0.2, 0.2), (-0.3, 0.3))))
    hull = ConvexHull(corners := center + corners @ turn.T)
    faces = corners[hull.simplices]
    is_inward = np.linalg.det(faces - center) < 0
    faces[is_inward] = faces[is_inward, ::-1]
    box, axis = pin.Inertia.FromBox(3, 0.2, 0.4, 0.6), turn[:, 2]
    for shape, expected in [
        (gcsplan.Ball(center, 0.2), pin.Inertia.FromSphere(3, 0.2)),
        (gcsplan.Cylinder(center, 0.1, 0.5, axis=axis), pin.Inertia.FromCylinder(3, 0.1, 0.5)),
        (
            gcsplan.Capsule([center - axis / 4, center + axis / 4], 0.1),
            pin.Inertia.FromCapsule(3, 0.1, 0.5),
        ),
        (gcsplan.Polytope(hull.equations[:, :3], -hull.equations[:, 3]), box),
        (mesh(faces), box),
        (mesh(faces[1:]), box),  # it is open, so its hull counts
    ]:
        found = inertia_of(gcsplan.Attached("hand", shape, mass=3))
        assert found.center == pytest.approx(center)
        assert found.tensor == pytest.approx(turn @ expected.inertia @ turn.T, abs=1e-9)
    # Two boxes with a gap between them are not their hull.
    found = inertia_of(gcsplan.Attached("hand", mesh([*(faces + axis), *(faces - axis)]), mass=3))
    assert found.tensor == pytest.approx(turn @ (box.inertia + np.diag([3, 3, 0])) @ turn.T)
