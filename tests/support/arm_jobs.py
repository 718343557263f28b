"""Small arms for tests of jobs, and a judge of their plans by Pinocchio and Coal."""

import itertools

import numpy as np
from arm_oracle import Oracle, joint, link, sphere, urdf
from scipy.spatial.transform import Rotation

import gcsplan

DOWN = [1, 0, 0, 0]  # the tool's z points down
BENT = np.array([0, 0.5, 0, 1.4, 0, np.pi - 1.9, 0])  # the seven joints, with the tool down


def gantry(folder, **options):
    """A ball of radius 0.05, `cart`, at the joint values (x, y, z). Its base is far below."""
    parts = [link("base", (sphere(0.05), (0, 0, -3))), link("a"), link("b")]
    parts.append(link("cart", (sphere(0.05),)))
    for name, parent, child, axis in zip(
        "xyz", ("base", "a", "b"), ("a", "b", "cart"), np.eye(3), strict=True
    ):
        parts.append(joint(name, "prismatic", parent, child, axis=axis, limits=(-1, 1)))
    return gcsplan.Robot(urdf(folder, *parts), tool="cart", **options)


def seven_joints(folder, **options):
    """Joints about z and y in turn, with a ball at the elbow, the wrist and the hand."""
    heights, balls = [0.1, 0.2, 0.2, 0.2, 0.2, 0.2, 0.05], {4: 0.06, 6: 0.04, 7: 0.02}
    names = ["base", "l1", "l2", "l3", "elbow", "l5", "wrist", "hand"]
    parts = [link("base", (sphere(0.05),)), link("tool")]
    for k, height in enumerate(heights, 1):
        shapes = [(sphere(balls[k]), (0, 0, 0.03 * (k == 7)))] if k in balls else []
        axis, most = ((0, 0, 1), 3) if k % 2 else ((0, 1, 0), 2.2)
        parts.append(link(names[k], *shapes))
        parts.append(
            joint(f"j{k}", "revolute", *names[k - 1 : k + 1], [(0, 0, height)], axis, (-most, most))
        )
    parts.append(joint("tip", "fixed", "hand", "tool", [(0, 0, 0.1)]))
    return gcsplan.Robot(urdf(folder, *parts), tool="tool", **options)


def moved(obstacle, pose, name=None):
    turn, name = pose[:3, :3], name or obstacle.name
    center = turn @ obstacle.center + pose[:3, 3]
    match obstacle:
        case gcsplan.Ball():
            return gcsplan.Ball(center, obstacle.radius, name=name)
        case gcsplan.Cylinder():
            return gcsplan.Cylinder(
                center, obstacle.radius, obstacle.height, turn @ obstacle.axis, name=name
            )
        case gcsplan.Box():
            return gcsplan.OrientedBox(center, obstacle.upper - obstacle.lower, turn, name=name)
    return gcsplan.OrientedBox(center, obstacle.size, turn @ obstacle.rotation, name=name)


def samples(plan, begin=None, end=None, step=0.02):
    """Of the trajectory, about `step` radians apart."""
    times = np.linspace(begin or 0.0, plan.trajectory.duration if end is None else end, 400)
    points = plan.trajectory(times)
    walked = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    return plan.trajectory(
        np.interp(np.linspace(0, walked[-1], int(walked[-1] / step) + 8), walked, times)
    )


def tool_poses(robot, points):
    oracle = Oracle(robot)
    return np.array([oracle.pose(q, robot.tool).copy() for q in points])


def off_the_line(positions, corners):
    """The greatest distance from a polyline, and the most by which a corner is missed."""
    corners = np.array(corners, dtype=float)
    steps, offsets = np.diff(corners, axis=0), positions[:, None] - corners[:-1]
    shares = ((offsets * steps).sum(-1) / (steps**2).sum(-1)).clip(0, 1)
    strays = np.linalg.norm(offsets - shares[..., None] * steps, axis=-1).min(axis=1).max()
    return strays, np.linalg.norm(positions[:, None] - corners, axis=-1).min(axis=0).max()


def turn_between(first, second):
    return Rotation.from_matrix(
        np.swapaxes(first[..., :3, :3], -1, -2) @ second[..., :3, :3]
    ).magnitude()


def flat(steps):
    for each in steps:
        if isinstance(each, gcsplan.AnyOrder):
            yield from flat(itertools.chain(*each.items))
        else:
            yield each


def assert_job_is_free(scene, plan):
    """Each step's path and trajectory keep clear, with what is held and where things lie then.
    The obstacles' names must differ. Returns the obstacles as they lie in the end."""
    assert plan.trajectory_status == "found", plan.message
    robot, steps = scene.robot, {each.name: each for each in flat(scene.steps)}
    lying, held = {each.name: each for each in scene.world.obstacles}, {}
    clock, passed, hold = 0.0, 0, dict(robot.hold)
    visits = [(steps[each.name], each.time, each.until, each.waypoint) for each in plan.steps]
    if scene.goal is not None:
        visits.append(
            (gcsplan.To(scene.goal), *[plan.trajectory.duration] * 2, len(plan.waypoints) - 1)
        )
    for step, time, until, waypoint in visits:
        oracle = Oracle(
            robot, lying.values(), robot._srdf.exempt, scene.world.clearance, held.values()
        )
        oracle.hold = hold
        oracle.pairs = [
            (
                i,
                j,
                -1e-4
                if oracle.solids[j][0] in step.contact and oracle.solids[j][2] is None
                else gap,
            )
            for i, j, gap in oracle.pairs
        ]
        if isinstance(step, gcsplan.To | gcsplan.Line):
            corners = plan.waypoints[passed : waypoint + 1]
            path = [np.linspace(a, b, 4) for a, b in itertools.pairwise(corners)]
            assert oracle.least_gap(np.concatenate([samples(plan, clock, time), *path])) > -1e-6
        tool = oracle.pose(plan.trajectory(time), robot.tool).copy()
        if isinstance(step, gcsplan.Attach):
            load = moved(lying.pop(step.obstacle), np.linalg.inv(tool))
            held[step.obstacle] = gcsplan.Attached(robot.tool, load)
        if isinstance(step, gcsplan.Release):
            lying[step.obstacle] = moved(held.pop(step.obstacle).obstacle, tool)
        clock, passed, hold = until, waypoint, hold | getattr(step, "hold", {})
    return lying
