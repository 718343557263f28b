"""An arm of two joints in a plane, whose balls have a closed form, among movers."""

import numpy as np
import pytest
import trimesh

import gcsplan
from gcsplan import Attach, Ball, Mesh, MovingObstacle, Planner, Robot, Scene, To, World
from gcsplan.freespace.moving.track import Track
from gcsplan.planning.query import Query
from gcsplan.planning.timed.arenas import arena_of

LINK = """<link name="{0}"><collision><origin xyz="0.5 0 0"/>
<geometry><sphere radius="0.05"/></geometry></collision></link>
<joint name="{0}_joint" type="revolute"><parent link="{1}"/><child link="{0}"/>
<origin xyz="{2} 0 0"/><axis xyz="0 0 1"/>
<limit lower="-2.5" upper="2.5" velocity="1" effort="10"/></joint>"""
URDF = f"""<robot name="two"><link name="base"/>
{LINK.format("upper", "base", 0)}{LINK.format("lower", "upper", 0.5)}</robot>"""


def cell(*obstacles, start=(-1, 0), goal=(1, 0), allow=(), **keys):
    robot = Robot.from_string(URDF, tool="lower", allow=allow)
    world = World(obstacles=obstacles, clearance=0.01)
    limits = {"max_acceleration": 5}
    return Scene(None, start, goal, robot=robot, world=world, trajectory=limits, **keys)


def gaps(Q, centers, radius, reach=0.5, own=0.05):
    """Beyond the clearance: of the elbow, and of a ball that is `reach` along the lower link."""
    first, second = Q[:, 0], Q.sum(axis=1)
    elbow = 0.5 * np.column_stack([np.cos(first), np.sin(first), 0 * first])
    tip = elbow + reach * np.column_stack([np.cos(second), np.sin(second), 0 * first])
    apart = np.linalg.norm([elbow - centers, tip - centers], axis=2) - [[0.05], [own]]
    return apart.min(axis=0) - radius - 0.01


def least_gap(plan, mover, after=0.0, **ball):
    times = np.linspace(after, plan.cost + 5, 20_000)
    centers = mover.obstacle.center + mover.offset(times)
    return gaps(plan.trajectory(times), centers, mover.obstacle.radii[0], **ball).min()


def test_the_proof_agrees_with_samples():
    random, verdicts, space = np.random.default_rng(5), [], Planner(cell())._space
    for _ in range(60):
        offsets = random.uniform([0, -1, -0.2], [1, 1, 0.2], (3, 3))
        mover = MovingObstacle(Ball([0, 0, 0], 0.1), {"times": [0, 0.8, 2], "offsets": offsets})
        track = Track(np.zeros(1), np.full(1, 2.0), random.uniform(-1.5, 1.5, (1, 4, 2)))
        conflict = arena_of(space, Query(movers=(mover,))).forecast().first_conflict(track)
        times = np.linspace(0, 2, 4000)
        found = gaps(track.at(times), mover.offset(times), 0.1)
        if abs(found.min()) > 1e-3:
            verdicts.append(conflict is None)
            assert (conflict is None) == (found.min() > 0)
            assert not conflict or conflict.time == pytest.approx(times[found < 0][0], abs=2e-3)
    assert 10 < sum(verdicts) < len(verdicts) - 10


def test_an_arm_bends_round_a_ball_that_comes_to_stay():
    mover = MovingObstacle(
        Ball([1, 0, 0], 0.1), {"times": [0, 0.5], "offsets": [[0, 0, 1], [0] * 3]}
    )
    plan = gcsplan.solve(cell(mover))
    assert least_gap(plan, mover) >= -1e-9
    assert 2.2 - 1e-6 <= plan.lower_bound <= plan.cost < 3


def test_an_arm_makes_way_and_returns():
    mover = MovingObstacle(Ball([1, 0, -2], 0.1), {"velocity": [0, 0, 1]})
    plan = gcsplan.solve(cell(mover, start=[0, 0], goal=[0, 0]))
    assert least_gap(plan, mover) >= -1e-9
    assert plan.lower_bound == pytest.approx(2.16, abs=1e-3)
    assert plan.cost < 2.6


def test_a_mover_that_may_be_touched_is_not_in_the_way():
    mover = MovingObstacle(Ball([1, 0, 0], 0.1, name="curtain"), during=[0, 9])
    plan = gcsplan.solve(cell(mover, allow=[("lower", "curtain")]))
    assert plan.cost == pytest.approx(gcsplan.solve(cell()).trajectory.duration)


def test_a_start_inside_a_mesh_that_is_there_for_now_is_refused(tmp_path):
    trimesh.creation.box((5, 5, 5)).export(tmp_path / "hood.stl")
    plan = gcsplan.solve(
        cell(MovingObstacle(Mesh(tmp_path / "hood.stl"), during=[0, 1], name="hood"))
    )
    assert plan.status == "infeasible"
    assert "is inside hood" in plan.message


def test_what_is_held_keeps_clear_too():
    part = Ball([1.3 * np.cos(1), -1.3 * np.sin(1), 0], 0.05, name="part")
    mover = MovingObstacle(
        Ball([1.3, 0, 0], 0.1), {"times": [3, 4], "offsets": [[0] * 3, [0, 0, 1]]}
    )
    plan = gcsplan.solve(cell(part, mover, steps=[Attach("part", wait=0.2), To([1, 0])], goal=None))
    assert least_gap(plan, mover, reach=0.8) >= -1e-9
    assert "in the way" not in plan.message
