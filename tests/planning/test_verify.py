"""`verify` against closed forms, scipy's Hermite curves, and dense samples."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from arm_oracle import SCENES, Oracle, random_obstacles, random_robot
from moveit_messages import HERON, JOINTS
from scipy.interpolate import BPoly

import gcsplan
from gcsplan import Ball, Box, InputError, Keep, Limits, MovingObstacle, Planner, Scene, World
from gcsplan.freespace.collision.exemptions import default_exemptions

ROOM = Box([0, 0], [10, 10])
ARM = gcsplan.Robot(**HERON, group="arm")
DERIVATIVES = "positions", "velocities", "accelerations"


def message(times, *derivatives, names=("x", "y")):
    """From the positions, and perhaps the velocities and the accelerations, at those times."""
    points = [
        {"time_from_start": float(time)}
        | {
            key: list(map(float, rows[k]))
            for key, rows in zip(DERIVATIVES, derivatives, strict=False)
        }
        for k, time in enumerate(times)
    ]
    return {"joint_names": list(names), "points": points}


def verdict_of(motion, *obstacles, clearance=0.0, **keys):
    world = World(ROOM, obstacles, clearance=clearance)
    return Planner(Scene(world=world, **keys), time_limit=0).verify(motion)


def summary(verdict):
    return [
        (each.bodies or each.limit, pytest.approx(each.time, abs=2e-3)) for each in verdict.faults
    ]


@pytest.mark.parametrize("order", range(3))
@pytest.mark.parametrize("seed", range(4))
def test_points_are_joined_as_the_controller_joins_them(order, seed):
    random = np.random.default_rng(seed)
    times = np.append(0, random.uniform(0.5, 1.5, 5).cumsum())
    states = random.normal(0, 1.5, (6, order + 1, 2))
    states[:, 0] = np.column_stack([np.linspace(2, 8, 6), random.uniform(4, 6, 6)])
    curve, dense = BPoly.from_derivatives(times, states), np.linspace(0, times[-1], 50_001)
    post = Ball(curve(0.6 * times[-1]) + np.array([0, 0.1]), 0.05, name="post")
    speeds = np.linalg.norm(curve(dense, 1), axis=1)
    touch = dense[(np.linalg.norm(curve(dense) - post.center, axis=1) < 0.15).argmax()]
    motion = message(times, *states.transpose(1, 0, 2))
    for share in (0.99, 1.001):
        limit = share * speeds.max()
        verdict = verdict_of(motion, post, clearance=0.1, trajectory=Limits(limit))
        expected = [(("post",), touch), ("max_velocity", dense[(speeds > limit).argmax()])]
        assert summary(verdict) == sorted(expected[: 1 + (share < 1)], key=lambda each: each[1])
        assert all(each.certain for each in verdict.faults)
    assert verdict_of(motion, trajectory=Limits(1.001 * speeds.max()))


def test_a_derivative_that_jumps_passes_the_limits_above_it():
    corner, rest = [[1, 1], [2, 1], [2, 2]], np.zeros((3, 2))
    lines, cubics = message([0, 2, 4], corner), message([0, 2, 4], corner, rest)
    assert verdict_of(lines, trajectory=Limits(1))
    assert summary(verdict_of(lines, trajectory=Limits(1, 99))) == [("max_acceleration", 2)]
    assert verdict_of(cubics, trajectory=Limits(1, 99))
    assert summary(verdict_of(cubics, trajectory=Limits(1, 99, 99))) == [("max_jerk", 2)]
    assert verdict_of(message([0, 2, 4], corner, rest, rest), trajectory=Limits(1, 99, 99))


def test_the_move_to_the_first_point_counts_from_the_scenes_start():
    wall, later = Box([4, 0], [4, 10], name="wall"), message([2, 3], [[5, 1], [6, 1]])
    assert summary(verdict_of(later, wall, start=[1, 1])) == [(("wall",), 1.5)]
    assert "the 2 s in which the controller moves" in verdict_of(later, wall).notes[1]
    with pytest.raises(InputError, match="give the scene a start"):
        verdict_of(message([2], [[5, 1]]), wall)
    assert summary(verdict_of(message([0], [[4.1, 1]]), wall, clearance=0.2)) == [(("wall",), 0)]


def test_regions_are_left_through_a_wall_or_into_the_open():
    rooms = [
        Box([0, 0], [2, 2], name="a"),
        Box([2, 0], [4, 2], name="b"),
        Box([0, 2], [4, 3], name="hall"),
    ]
    doors = [("a", "hall"), ("hall", "b")]
    across = message([0, 4], [[1, 1], [3.5, 1]])
    round_by = message(range(4), [[1, 1], [1, 2.5], [3, 2.5], [3, 1]])
    border = ("the border of the regions",)
    assert Planner(Scene(rooms)).verify(across)
    assert Planner(Scene(rooms, connections=doors)).verify(round_by)
    assert summary(Planner(Scene(rooms, connections=doors)).verify(across)) == [(border, 1.6)]
    verdict = Planner(Scene(rooms)).verify(message([0, 4], [[1, 1], [1, 5]]))
    assert (summary(verdict), verdict.faults[0].certain) == ([(border, 2)], True)


def test_an_obstacle_is_met_again_in_a_later_turn():
    world = World(Box([-np.pi, 0], [np.pi, 2]), [Box([-1, 0], [-0.5, 1], name="stop")])
    planner = Planner(Scene(world=world, periodic=[0]), time_limit=0)
    assert summary(planner.verify(message([0, 7], [[0, 0.5], [7, 0.5]]))) == [
        (("stop",), 2 * np.pi - 1)
    ]
    assert planner.verify(message([0, 7], [[0, 1.5], [17, 1.5]]))


def test_movers_are_met_on_their_clock_and_after_the_end():
    cart = MovingObstacle(Ball([5, 0], 0.5, name="cart"), {"velocity": [0, 1]})
    planner = Planner(Scene(world=World(ROOM, [cart])), time_limit=0)
    crossing = message([0, 8], [[1, 4], [9, 4]])
    assert summary(planner.verify(crossing)) == [(("cart",), 4 - 0.5 / np.sqrt(2))]
    assert planner.verify(crossing, start_time=2)
    assert summary(planner.verify(message([0, 1], [[4, 8], [5, 8]]))) == [(("cart",), 7.5)]
    for smooth in (False, True):
        plan = planner.plan([1, 6], [9, 6], start_time=2, smooth=smooth, time_limit=120)
        assert planner.verify(plan)
    lone = gcsplan.solve(Scene(world=World(ROOM), start=[1, 4], goal=[9, 4]), smooth=False)
    with pytest.raises(InputError, match="has no times"):
        planner.verify(lone)


@pytest.mark.parametrize("seed", range(4))
def test_an_arms_first_contact_is_where_coal_has_it(seed, tmp_path):
    robot, obstacles = random_robot(seed, tmp_path), random_obstacles(seed)
    scene = Scene(robot=robot, world=World(obstacles=obstacles, clearance=0.01))
    oracle = Oracle(robot, obstacles, default_exemptions(robot), 0.01)
    planner, random, shares = Planner(scene), np.random.default_rng(seed), np.linspace(0, 1, 201)
    starts = (
        q
        for q in random.uniform(*robot._sampled_range, (99, len(robot.joints)))
        if oracle.least_gap([q]) > 0.005
    )
    for first in (next(starts), next(starts)):
        last = random.uniform(*robot._sampled_range)
        verdict = planner.verify(message([0, 20], [first, last], names=robot.joints))
        end = verdict.faults[0].time / 20 if verdict.faults else 1.0
        assert oracle.least_gap(first + end * shares[:, None] * (last - first)) > -1e-6
        for fault in verdict.faults:
            gap, *bodies = oracle.gaps(first + end * (last - first))[0]
            assert (gap, set(bodies)) == (pytest.approx(0, abs=1e-4), set(fault.bodies))


def test_an_arms_ranges_keeps_and_loads():
    rest, upright = np.zeros(6), Keep("tool", axis=[0, 0, 1], along=[0, 0, 1], within=0.3)
    planner = Planner(Scene(robot=ARM, keep=[upright]))
    assert summary(planner.verify(message([0, 2], [rest, [0, 0.5, 0, 0, 0, 0]], names=JOINTS))) == [
        ("keep", 1.2)
    ]
    # A cubic from and to 0, leaving at v and arriving at −v, peaks at v T / 4 in its middle.
    for share, expected in ((0.99, []), (1.01, [("joint_range", 10 - 10 * np.sqrt(1 - 1 / 1.01))])):
        turning = np.eye(6)[0] * share * ARM.upper[0] / 5
        swing = message([0, 20], [rest, rest], [turning, -turning], names=JOINTS)
        assert summary(planner.verify(swing)) == expected
    rod = gcsplan.Attached("tool", Ball([0.3, 0, 0], 0.05, name="load"))
    post = Ball(ARM.pose(np.eye(6)[0], "tool").matrix[:3] @ [0.3, 0, 0, 1], 0.05, name="post")
    turn = message([0, 2], [rest, 2 * np.eye(6)[0]], names=JOINTS)
    assert planner.verify(turn, obstacles=[post])
    assert planner.verify(turn, obstacles=[post], attached=[rod]).faults[0].bodies == (
        "load",
        "post",
    )


def test_joints_are_matched_by_name_and_others_must_stay_as_held():
    names, planner = ["grip", *reversed(JOINTS), "grip_mirror"], Planner(Scene(robot=ARM))
    rows = np.zeros((2, 8))
    rows[1, 6] = 2.5  # the waist, whose limit is 2 a second
    assert summary(planner.verify(message([0, 1], rows, names=names))) == [("max_velocity", 0)]
    rows[1, 0] = 0.01
    with pytest.raises(InputError, match="at 1 s, grip is not at rest at 0, where the scene holds"):
        planner.verify(message([0, 1], rows, names=names))


@pytest.mark.parametrize("name", ["arm", "drone", "first"])
def test_a_plan_and_its_exports_pass_and_a_tighter_limit_fails_them(name, tmp_path):
    planner = Planner(gcsplan.load_scene(SCENES / f"{name}.yaml"))
    plan, scene = planner.plan(time_limit=120), planner.scene
    plan.save(tmp_path / "plan")
    names = {"names": plan.axes or list("xyz")[: scene.dimension]}
    gcsplan.export_plan(plan, tmp_path / "message", "ros-trajectory", **names)
    gcsplan.export_plan(plan, tmp_path / "table", "csv")
    slower = replace(
        plan.trajectory.limits, max_acceleration=0.98 * plan.trajectory.limits.max_acceleration
    )
    strict = Planner(replace(scene, trajectory=slower), time_limit=0)
    for motion in (plan, plan.trajectory, plan.to_dict(), *tmp_path.iterdir()):
        assert planner.verify(motion).faults == ()
        assert [each.limit for each in strict.verify(motion).faults] == ["max_acceleration"]


def test_a_dense_tables_limits_are_those_of_its_rows(tmp_path):
    def verdict(titles, *columns, **limits):
        np.savetxt(
            tmp_path / "rows.csv", np.transpose(columns), "%.17g", ";", header=titles, comments=""
        )
        return verdict_of(tmp_path / "rows.csv", trajectory=Limits(**limits))

    t = np.arange(5, 8, 0.02)
    x, y = 5 + np.sin(t), 5 + 0 * t
    assert verdict("Y;Time (s);X [m]", y, t, x, max_acceleration=1, max_jerk=1)
    first = t[(np.abs(np.sin(t + 0.02)) > 0.97).argmax()]
    assert summary(verdict("t;x;y", t, x, y, max_acceleration=0.97)) == [
        ("max_acceleration", first)
    ]
    assert verdict("t;x;y;vx;vy", t, x, y, np.cos(t), 0 * t, max_acceleration=1)
    assert not verdict("t;x;y;vx;vy", t, x, y, 0 * t, 0 * t, max_acceleration=1), "they disagree"


@pytest.mark.parametrize("as_table", [False, True])
def test_a_multirotors_limits_on_a_circle(tmp_path, as_table):
    """Level at 2 rad/s on a radius of 1, it accelerates by 4, and its jerk of 8 is across that."""
    t, thrust = np.linspace(0, 2, 101), np.hypot(4, 9.80665)
    rates = [
        np.c_[np.cos(2 * t + k * np.pi / 2), np.sin(2 * t + k * np.pi / 2), 0 * t] * 2**k
        for k in range(3)
    ]
    motion = message(t, *rates, names="xyz")
    if as_table:
        motion, titles = tmp_path / "circle.csv", "t,x,y,z,vx,vy,vz,ax,ay,az"
        np.savetxt(motion, np.column_stack([t, *rates]), delimiter=",", header=titles)
    needed = {"max_tilt": np.arctan2(4, 9.80665), "max_body_rate": 8 / thrust}
    for share, passed in ((1.01, set()), (0.99, {"thrust", *needed})):
        limits = {key: share * value for key, value in needed.items()}
        scene = Scene([Box([-2] * 3, [2] * 3)], trajectory=limits | {"thrust": [5, share * thrust]})
        assert {each.limit for each in Planner(scene).verify(motion).faults} == passed


def test_a_plans_own_obstacles_count_and_lost_ones_stop_the_proof():
    planner = Planner(Scene(world=World(ROOM)))
    plan = planner.plan([1, 5], [9, 5], obstacles=[Ball([5, 5], 1, name="pond")], smooth=False)
    assert planner.verify(plan.to_dict())
    straight = replace(plan, waypoints=plan.waypoints[[0, -1]], path=plan.path[:1])
    assert summary(planner.verify(straight.to_dict())) == [(("pond",), 3 / 8)]
    with pytest.raises(InputError, match="does not hold its query's obstacles"):
        planner.verify(replace(plan, _query=None, _lost=("obstacles",)))


def test_a_jobs_steps_must_be_done_as_they_ask():
    steps = [gcsplan.To([3, 5], wait=1, name="stop"), gcsplan.Line([6, 5], speed=0.5, name="creep")]
    scene = Scene(world=World(ROOM), start=[1, 1], steps=steps, trajectory=Limits(2, 2))
    planner = Planner(scene)
    plan = planner.plan(time_limit=120)
    assert planner.verify(plan.to_dict())
    assert planner.verify(planner.plan(smooth=False))
    assert "the scene's steps are not checked" in planner.verify(plan.trajectory).notes
    for index, key, value, words in (
        (0, "wait", 2, "step 'stop' does not rest for 2 s"),
        (0, "to", [3, 6], "step 'stop' misses its place"),
        (1, "speed", 0.45, "step 'creep' exceeds its speed"),
    ):
        document = plan.to_dict()
        document["query"]["steps"][index][key] = value
        assert [each.message for each in planner.verify(document).faults] == [words]
    with pytest.raises(InputError, match="does not say what its step 'stop' is"):
        planner.verify(replace(plan, _query=None))


def test_a_heading_is_checked_in_a_plan_and_in_its_exports(tmp_path):
    def planner(rate):
        limits, steps = Limits(2, 2, max_yaw_rate=rate), [gcsplan.To([3, 1], yaw=3, name="look")]
        return Planner(Scene([ROOM], [1, 1], steps=steps, axes=["x", "y"], trajectory=limits))

    plan = planner(0.8).plan(time_limit=120)
    gcsplan.export_plan(plan, tmp_path / "table.csv", "csv")
    for motion in (plan, gcsplan.export_message(plan, "ros-trajectory"), tmp_path / "table.csv"):
        assert planner(0.8).verify(motion).faults == ()
        assert [each.limit for each in planner(0.7).verify(motion).faults] == ["max_yaw_rate"]
    document = plan.to_dict()
    document["query"]["steps"][0]["yaw"] = 2.9
    assert planner(0.8).verify(document).faults[0].message == "step 'look' misses its heading"


def test_a_fleet_is_checked_robot_by_robot_and_pair_by_pair():
    """Two robots cross at 1 m/s, and are nearest at 4.5 s, when they are √2 / 2 apart."""
    ends = {"a": [[1, 5], [9, 5]], "b": [[5, 0], [5, 8]]}
    robots = tuple(
        gcsplan.Plan(
            status="feasible",
            name=name,
            waypoints=np.array(points, float),
            times=np.array([0.0, 8]),
        )
        for name, points in ends.items()
    )
    plan = gcsplan.Plan(status="feasible", robots=robots, separation=np.full(2, 0.1))

    def faults(separation, *obstacles, speed=1):
        fleet = [gcsplan.FleetRobot(*ends["a"], name="a")]
        fleet += [gcsplan.FleetRobot(*ends["b"], name="b", trajectory={"max_velocity": speed})]
        scene = Scene(
            world=World(ROOM, obstacles),
            fleet=gcsplan.Fleet(fleet, separation),
            trajectory=Limits(1),
        )
        return summary(Planner(scene, time_limit=0).verify(plan))

    assert faults(0.7) == []
    assert faults(1) == [(("a", "b"), 4)]
    assert faults(0.7, Ball([5, 2], 0.5, name="bin")) == [(("b", "bin"), 1.5)]
    assert faults(0.7, speed=0.9) == [(("b",), 0)]
    with pytest.raises(InputError, match="the scene has no fleet"):
        verdict_of(plan)


def test_plans_of_graphs_and_of_control():
    planner = Planner(gcsplan.load_scene(SCENES / "paper-2d-euclidean.yaml"))
    plan = planner.plan()
    assert planner.verify(plan)
    astray = plan.waypoints + 9 * (np.arange(len(plan.path)) == 1)[:, None]
    assert summary(planner.verify(replace(plan, waypoints=astray))) == [((plan.path[1],), 1)]
    back = replace(plan, path=plan.path[::-1], waypoints=plan.waypoints[::-1])
    assert {each.limit for each in planner.verify(back).faults} == {"source", "edges", "target"}

    mode = gcsplan.Mode([[1]], [[1]], Box([-9, -1], [9, 1]))
    planner = Planner(Scene(control=gcsplan.ControlProblem([mode], [0], [2.5], 3, R=[[1]])))
    plan = planner.plan()
    assert planner.verify(plan.to_dict())
    pushed = replace(plan, controls=plan.controls + np.c_[[0, 0.1, 0]])
    assert summary(planner.verify(pushed)) == [("modes", 1)]
    with pytest.raises(InputError, match="give one of its plans"):
        planner.verify(message([0], [[0]], names="x"))


GOOD = message([0, 1], [[0.5, 0.5], [2.5, 0.5]])


def changed(**keys):
    return yaml.safe_dump(GOOD | {"points": [GOOD["points"][0], GOOD["points"][1] | keys]})


def test_the_command(ring, run):
    (ring.parent / "goal").write_text(yaml.safe_dump({"trajectory": {"joint_trajectory": GOOD}}))
    done = run("verify ring.yaml goal")
    assert (done.code, done.err) == (0, "")
    assert "free at every instant" in done.out
    (ring.parent / "cut.csv").write_text("time,x,y\n10,0.5,2\n12,2.5,2\n")
    done = run("verify ring.yaml cut.csv --json")
    (fault,) = json.loads(done.out)["faults"]
    assert (done.code, fault["time"], fault["limit"]) == (1, pytest.approx(10.5, abs=1e-3), None)
    assert fault["bodies"] == ["the border of the regions"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (changed(time_from_start=0), "line 9: points[1]: times must increase, but 0 follows 0"),
        (changed(time_from_start={"sec": -1}), "must not be negative"),
        (changed(positions=[1]), "there are 1 positions, but 2 joint_names"),
        (changed(positions=[1, float("nan")]), "not a finite number"),
        (changed(positions=[1, 1e200]), "beyond the limit"),
        (changed(accelerations=[0, 0]), "accelerations only with velocities"),
        (changed(velocity=[0, 0]), "did you mean 'velocities'"),
        (changed().rpartition("  time_from")[0], "'time_from_start' is missing"),
        (json.dumps(GOOD)[:-9], "not valid YAML or JSON"),
        (yaml.safe_dump(GOOD | {"joint_names": ["x", "yy"]}), "no joint or axis 'yy'; did you"),
        (yaml.safe_dump(GOOD | {"joint_names": ["x", "x"]}), "'x' is named twice"),
        (yaml.safe_dump(GOOD | {"points": [*GOOD["points"], "..."]}), "--full-length"),
        (yaml.safe_dump(GOOD | {"points": []}), "has no points"),
        (
            yaml.safe_dump({"joint_trajectory": GOOD, "multi_dof_joint_trajectory": GOOD}),
            "a base that moves",
        ),
        ('{"status": "infeasible"}', "no motion to verify"),
        ('{"world": {}}', "this is a scene"),
        ("", "the file is empty"),
        ("x,y\n1,1\n", "no table with a column titled time"),
        ("time,x\n0,1\n", "no column for y"),
        ("time,x,y\n", "no rows"),
        ("time,x,y\n0,1,1\n\n2,1,1\n1,1,1\n", "line 5: times must increase"),
        ("time,x,y\n0,1,1\n1,1", "line 3: the row has 2 cells but the header has 3; is it cut"),
        ("time,x,y\n0,1,1\n1,1,5,1\n", "is there a decimal comma"),
        ("time,x,y\n0,1,\n", "line 2: y: the cell is empty"),
        ("time (ms),x,y\n0,1,1\n", "must be in seconds"),
        ("time,x,y,vx\n0,1,1,0\n", "must be one for y_velocity"),
    ],
)
def test_bad_input_gets_one_clear_error(ring, run, text, words):
    ring.write_text(ring.read_text(encoding="utf-8") + "axes: [x, y]\n", encoding="utf-8")
    (ring.parent / "motion").write_text(text)
    done = run("verify ring.yaml motion")
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert done.err.startswith("error: motion")
    assert words in done.err
