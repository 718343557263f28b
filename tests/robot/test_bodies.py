"""A body is its identity and not its name, and each pair has a gap of its own."""

import numpy as np
import pytest
from arm_jobs import gantry, moved, samples
from arm_oracle import Oracle

import gcsplan
from gcsplan import Attached, Ball, Box, InputError, Planner, Scene, World, solve

ENDS = {"start": [-0.8, 0, 0], "goal": [0.8, 0, 0]}


def nearest(plan, point):
    return np.linalg.norm(samples(plan, step=0.002) - point, axis=1).min()


def test_an_obstacle_with_a_links_name_has_none_of_its_exemptions(tmp_path):
    robot = gantry(tmp_path, allow=[("cart", "base")])
    scene = Scene(robot=robot, world=World(obstacles=[Ball([0, 0, 0], 0.2, name="base")]), **ENDS)
    with pytest.warns(UserWarning, match="2 separate bodies are named 'base'"):
        assert nearest(solve(scene), [0, 0, 0]) > 0.25


def test_a_name_means_all_the_pieces_of_one_object_and_none_of_several(tmp_path):
    robot = gantry(tmp_path, allow=[("cart", "curtain")])
    joined = [Box([x, -2, -2], [x + 0.1, 2, 2], name="curtain") for x in (-0.1, 0)]
    assert solve(Scene(robot=robot, world=World(obstacles=joined), **ENDS)).status == "optimal"
    apart = [Ball([x, 0, 0], 0.1, name="curtain") for x in (-0.3, 0.3)]
    with pytest.warns(UserWarning, match="let none of them be touched"):
        plan = solve(Scene(robot=robot, world=World(obstacles=apart), **ENDS))
    assert min(nearest(plan, each.center) for each in apart) > 0.15


def test_a_grasp_of_one_of_two_namesakes_is_refused(tmp_path):
    cans = [Ball([x, 0, 0.12], 0.05, name="can") for x in (-0.8, 0)]
    planner = Planner(Scene(robot=gantry(tmp_path), world=World(obstacles=cans), **ENDS))
    with pytest.raises(InputError, match="2 separate objects are named 'can'"):
        planner.plan(attached=[Attached("cart", Ball([0, 0, 0.12], 0.05, name="can"))])


def test_a_base_that_never_moves_keeps_no_clearance(tmp_path):
    def status(top):
        world = World(obstacles=[Box([-1, -1, -4], [1, 1, top])], clearance=0.02)
        return solve(Scene(robot=gantry(tmp_path), world=world, **ENDS), smooth=False).status

    assert [status(top) for top in (-3.06, -3.05, -3.04)] == ["optimal", "optimal", "infeasible"]


def test_an_arm_escapes_from_a_corner_and_gets_no_nearer_to_either_wall(tmp_path):
    walls = [Box([-2, -2, -1], [2, -0.056, 1]), Box([-2, -2, -1], [-0.062, 2, 1])]
    world = World(obstacles=walls, clearance=0.03, escape=True)
    plan = solve(Scene(robot=gantry(tmp_path), world=world, start=[0, 0, 0], goal=[0.9, 0.03, 0]))
    points = samples(plan, step=0.001)
    assert points[:, :2].min() > -1e-8
    assert points[points[:, 0] > 0.4, 1].min() >= 0.024
    assert plan.lower_bound == pytest.approx(np.hypot(0.9, 0.03))


def test_a_small_box_of_goals_deep_in_an_obstacle_is_proved_out_of_reach(tmp_path):
    scene = Scene(robot=gantry(tmp_path), world=World(obstacles=[Ball([0, 0, 0], 0.2)]), **ENDS)
    assert solve(scene, goal=Box([-1e-4] * 3, [1e-4] * 3)).status == "infeasible"
    assert solve(scene, goal=Box([-0.145] * 3, [0.145] * 3)).status != "infeasible"


@pytest.mark.filterwarnings("ignore:.*separate bodies")
@pytest.mark.parametrize("seed", range(8))
def test_whatever_the_names_only_what_is_clearly_permitted_is_touched(seed, tmp_path):
    """The loads change hands between queries, and each plan is replanned from its file."""
    random, names = np.random.default_rng(seed), ["cart", "base", "lamp", "lamp", "bell", None]
    heights = random.choice([0, 0.3, -0.3], 4)
    obstacles = [
        Ball([x, 0, z], 0.08, name=random.choice(names))
        for x, z in zip((-0.45, -0.15, 0.15, 0.45), heights, strict=True)
    ]
    given = [each.name for each in obstacles]
    clear = {
        name: k for k, name in enumerate(given) if name in names[2:5] and given.count(name) == 1
    }
    robot = gantry(tmp_path, allow=[("cart", allowed := random.choice(names[:5]))])
    scene = Scene(robot=robot, world=World(obstacles=obstacles), **ENDS)
    scene.save(tmp_path / "scene.yaml")
    planner = Planner(scene)
    for touches in ([names[2:5], []], [[], names[:5]]):
        loads = [
            Attached("cart", Ball([0, 0, z], 0.05), touch)
            for z, touch in zip((0.3, -0.3), touches, strict=True)
        ]
        planner.plan(attached=loads).save(tmp_path / "plan.json")
        again = Planner(gcsplan.load_scene(tmp_path / "scene.yaml"))
        plan = again.replan(gcsplan.load_plan(tmp_path / "plan.json"), 0.1)
        permitted = [
            (f"load {k}", f"o{clear[name]}") for k in (0, 1) for name in touches[k] if name in clear
        ]
        permitted += (
            [("cart", f"o{clear[allowed]}")] if allowed in clear and "cart" not in given else []
        )
        apart = [moved(each, np.eye(4), f"o{k}") for k, each in enumerate(obstacles)]
        named = [
            Attached("cart", moved(each.obstacle, np.eye(4), f"load {k}"))
            for k, each in enumerate(loads)
        ]
        assert Oracle(robot, apart, permitted, 0.0, named).least_gap(samples(plan)) > -1e-7
