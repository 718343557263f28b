"""Names collide, loads change hands and plans pass through files; Pinocchio and Coal judge.

Obstacles stand where the straight move takes the hand or a load, so a body that is wrongly exempt
or forgotten is hit. The judge gives every body a name of its own, and grants only what a name that
means one body grants.
"""

import copy
import xml.etree.ElementTree as ET
from collections import Counter

import numpy as np
import pytest
from arm_oracle import Oracle, assert_free
from moveit_messages import HERON

import gcsplan
from gcsplan import Attached, Ball, InputError, OrientedBox, Planner, Scene, World

pytestmark = pytest.mark.filterwarnings("ignore:.*separate bodies are named")

ROBOT = gcsplan.Robot(**HERON, group="arm")
SRDF_PAIRS = [
    (each.get("link1"), each.get("link2"))
    for each in ET.parse(HERON["srdf"]).findall("disable_collisions")
]
# Among them are links, and what a message calls a body that has no name.
NAMES = [None, None, "can", "can", "cup", "wrist", "hand", "obstacle 0", "the object on tool"]
LOAD_NAMES = [None, None, "can", "cup", "lamp"]
SECONDS = 120  # only so that a busy machine changes nothing


def pick(random, choices):
    return choices[random.integers(len(choices))]


def random_loads(random):
    words = [name for name in NAMES if name]
    return [
        Attached(
            "tool",
            Ball([side * 0.13, 0, 0.08], 0.03, name=pick(random, LOAD_NAMES)),
            touch=[pick(random, words) for _ in range(random.integers(3))],
        )
        for side in (1, -1)[: random.integers(1, 3)]
    ]


def in_the_way(random, first, last, loads):
    """An obstacle for the hand and for each load, about half way."""
    found = []
    for point in ([0, 0, -0.03], *(each.obstacle.center for each in loads)):
        place = ROBOT.pose(first + random.uniform(0.4, 0.6) * (last - first), "tool").matrix
        center, name = place[:3] @ [*point, 1], pick(random, NAMES)
        shapes = Ball(center, 0.02, name=name), OrientedBox(center, [0.03] * 3, name=name)
        found.append(pick(random, shapes))
    return found


def judge(obstacles, loads, allow):
    """An Oracle for these bodies. An obstacle is gone if a load has its name, and no other has."""
    counts, carried = Counter(each.name for each in obstacles), {e.obstacle.name for e in loads}
    gone = {name for name in carried if name and counts[name] == 1}
    bodies = {link: [link] for link in ROBOT.links}

    def renamed(shape, own, usual):
        twin = copy.copy(shape)
        twin.name = own
        bodies.setdefault(shape.name or usual, []).append(own)
        return twin

    standing = [
        renamed(each, f"#{k}", f"obstacle {k}")
        for k, each in enumerate(obstacles)
        if each.name not in gone
    ]
    held = [Attached("tool", renamed(e.obstacle, f"@{k}", e.name)) for k, e in enumerate(loads)]

    def meant(name):
        return found if len(found := bodies.get(name, [])) == 1 else []

    pairs = [(a, b) for one, other in allow for a in meant(one) for b in meant(other)]
    pairs += [(f"@{k}", b) for k, e in enumerate(loads) for name in e.touch for b in meant(name)]
    return Oracle(ROBOT, standing, SRDF_PAIRS + pairs, attached=held)


def through_files(scene, plan, folder):
    """Another planner and the plan, as another program would have them."""
    scene.save(folder / "cell.yaml")
    plan.save(folder / "plan.json")
    return Planner(gcsplan.load_scene(folder / "cell.yaml")), gcsplan.load_plan(
        folder / "plan.json"
    )


def assert_verify_agrees(planner, first, last, oracle, **bodies):
    """On the straight move. Returns whether that collides."""
    points = [{"positions": q, "time_from_start": 10 * k} for k, q in enumerate((first, last))]
    verdict = planner.verify({"joint_names": ROBOT.joints, "points": points}, **bodies)
    shares = np.linspace(0, 1, 101)
    gaps = np.array([oracle.least_gap([first + share * (last - first)]) for share in shares])
    if gaps.min() < -1e-6:
        assert verdict.faults[0].time <= 10 * shares[(gaps < -1e-6).argmax()]
    if not verdict:
        assert oracle.least_gap([first + verdict.faults[0].time / 10 * (last - first)]) < 1e-4
    return not verdict


def episode(seed, folder):
    """How many motions had to go round something, and were judged."""
    random = np.random.default_rng(seed)
    home = np.array([0, 0.3, 1.1, 0, 0.7, 0])
    a, b, c = (home + np.r_[waist, random.uniform(-0.2, 0.2, 5)] for waist in (-1.6, 0.0, 1.6))
    loads, later = random_loads(random), random_loads(random)
    fixed, added = in_the_way(random, a, b, loads), in_the_way(random, b, c, loads)
    allow = [("hand", pick(random, NAMES[2:5])), (pick(random, ["can", "wrist"]), "cup")]
    in_scene = random.random() < 0.5
    robot = gcsplan.Robot(**HERON, group="arm", allow=allow, attached=loads * in_scene)
    scene, judged = Scene(robot=robot, world=World(obstacles=fixed)), 0
    own = {} if in_scene else {"attached": loads}
    try:
        planner = Planner(scene)
        plan = planner.plan(a, b, obstacles=added, time_limit=SECONDS, **own)
        oracle = judge(fixed + added, loads, allow)
        assert plan.trajectory, plan.message
        assert_free(plan, oracle, 0.02)
        judged += assert_verify_agrees(planner, a, b, oracle, obstacles=added, **own)

        # The other planner's scene carries nothing, so only the plan's file knows of the loads.
        bare = Scene(robot=gcsplan.Robot(**HERON, group="arm", allow=allow), world=scene.world)
        planner, plan = through_files(bare, plan, folder)
        assert planner.verify(folder / "plan.json")
        time = random.uniform(0.85, 1) * plan.trajectory.duration
        plan = planner.replan(plan, time, c, added, time_limit=SECONDS)
        assert plan.trajectory_status == "found", plan.message
        assert_free(plan, oracle, 0.02)
        judged += assert_verify_agrees(planner, b, c, oracle, obstacles=added, attached=loads)

        planner, plan = through_files(bare, plan, folder)
        back = planner.replan(plan, plan.trajectory.duration, a, added, attached=later)
        assert back.trajectory_status == "found", back.message
        assert_free(back, judge(fixed + added, later, allow), 0.02)
        judged += 1
    except InputError as error:
        if "separate objects are named" not in str(error):
            raise
    return judged


def test_no_name_lets_a_body_through_another(tmp_path):
    assert sum(episode(seed, tmp_path) for seed in range(8)) >= 16


def assert_job_is_free(plan, carrying, afterwards):
    release = next((each.time for each in plan.steps or () if each.name == "drop"), 0.0)
    times = np.linspace(0, plan.trajectory.duration, 300)
    for oracle, during in ((carrying, times < release), (afterwards, times >= release)):
        if during.any():
            assert oracle.least_gap(plan.trajectory(times[during])) > -1e-6


def job_episode(seed, folder):
    """A can is picked up, carried and left in the arm's way. Then another planner takes over."""
    random = np.random.default_rng(seed)
    home = np.array([0, 0.3, 1.1, 0, 0.7, 0])
    a, b, c = (home + np.r_[waist, random.uniform(-0.2, 0.2, 5)] for waist in (-1.6, 0.0, 1.6))
    offset, touch = [0, 0.14, -0.02], [pick(random, NAMES[4:])]
    load = Attached("tool", Ball(offset, 0.03, name="can"), touch)
    lying, left = (
        Ball(ROBOT.pose(q, "tool").matrix[:3] @ [*offset, 1], 0.03, name="can") for q in (a, b)
    )
    others, allow = in_the_way(random, a, b, [load]), [("hand", pick(random, ["cup", "wrist"]))]
    steps = [gcsplan.Attach("can", touch=touch), gcsplan.To(b), gcsplan.Release("can", name="drop")]
    robot = gcsplan.Robot(**HERON, group="arm", allow=allow, tool="tool")
    scene = Scene(robot=robot, world=World(obstacles=[*others, lying]))
    try:
        plan = Planner(scene).plan(a, c, steps=steps, time_limit=SECONDS)
    except InputError as error:
        if "are named 'can'" not in str(error):
            raise
        return 0
    oracles = judge([*others, lying], [load], allow), judge([*others, left], [], allow)
    assert plan.trajectory, plan.message
    assert_job_is_free(plan, *oracles)
    planner, plan = through_files(scene, plan, folder)
    assert planner.verify(folder / "plan.json")
    # A mote where the can passes, which the arm itself may well miss.
    time = plan.steps[-1].time / 2
    mote = Ball(ROBOT.pose(plan.trajectory(time), "tool").matrix[:3] @ [*offset, 1], 0.001)
    assert planner.verify(plan, obstacles=[mote]).faults[0].time < time
    later = planner.replan(
        plan, random.uniform(0.1, 0.9) * plan.trajectory.duration, time_limit=SECONDS
    )
    assert later.trajectory_status == "found", later.message
    assert_job_is_free(later, *oracles)
    planner, later = through_files(scene, later, folder)
    assert planner.verify(later).faults == ()
    return 1


def test_a_load_is_known_wherever_its_job_is_taken_over(tmp_path):
    assert sum(job_episode(seed, tmp_path) for seed in range(5)) >= 3
