"""Concave links keep their pockets, and only links that must touch are let touch."""

import numpy as np
import pytest
import shapely
import trimesh
from arm_oracle import box, joint, link, sphere, urdf

import gcsplan
from gcsplan import Ball, Robot, Scene, World
from gcsplan.freespace.collision.exemptions import default_exemptions
from gcsplan.robot.shapes import hull_part, mesh_parts

HAND = (sphere(0.05), (0.5, 0, 0))


def ring(folder, inner=1.0, outer=1.2, height=0.6):
    trimesh.creation.annulus(inner, outer, height, sections=24).export(folder / "ring.stl")
    return ('<mesh filename="ring.stl"/>',)


def gantry(folder, base, *more):
    parts = link("base", *base), link("car"), link("hand", (sphere(0.05),))
    x = joint("x", "prismatic", "base", "car", axis=(1, 0, 0), limits=(-0.9, 0.9))
    y = joint("y", "prismatic", "car", "hand", axis=(0, 1, 0), limits=(-0.9, 0.9))
    return urdf(folder, *parts, x, y, *more)


def reasons(robot):
    return {" ".join(sorted(pair)): why for pair, why in default_exemptions(robot).items()}


def test_a_guard_that_is_the_link_above_is_kept_clear_of(tmp_path):
    """The hand is adjacent to it, and nearly always inside its hull."""
    partition = (box(0.1, 1.2, 0.6), (0, -0.4, 0))
    robot = Robot(gantry(tmp_path, [ring(tmp_path, 1.4, 1.5), partition]))
    plan = gcsplan.solve(Scene(robot=robot, start=[-0.5, 0], goal=[0.5, 0]), smooth=False)
    wall = shapely.box(-0.05, -1, 0.05, 0.2)
    assert reasons(robot) == {}
    assert 0.05 - 1e-9 <= shapely.LineString(plan.waypoints).distance(wall) < 0.06


def test_a_post_on_the_base_stops_the_link_that_turns_on_it(tmp_path):
    post = (sphere(0.1), (0.5, 0, 0))
    robot = Robot(
        urdf(tmp_path, link("a", post), link("b", HAND), joint("j", "revolute", "a", "b"))
    )
    plan = gcsplan.solve(Scene(robot=robot, start=[1], goal=[0]))
    assert plan.status == "infeasible"
    assert "allow" in plan.message


@pytest.mark.parametrize(
    ("core", "right"),
    [
        ((sphere(0.1),), {}),  # in the ring's hole
        ((sphere(0.985),), {"a c": "always overlapping"}),  # its bearing, with a little play
        ((sphere(0.01), (1.1, 0, 0)), {"a c": "always overlapping"}),  # wholly inside its wall
    ],
)
def test_an_overlap_is_judged_on_the_mesh_and_not_its_hull(core, right, tmp_path):
    parts = link("a", ring(tmp_path)), link("b", (sphere(0.1), (0, 0, 5))), link("c", core)
    joints = joint("j", "revolute", "a", "b"), joint("k", "revolute", "b", "c")
    assert reasons(Robot(urdf(tmp_path, *parts, *joints))) == right


def test_a_concave_link_passes_round_an_obstacle_but_never_swallows_one(tmp_path):
    lift = joint("lift", "prismatic", "a", "b", limits=(-2, 2))
    robot = Robot(urdf(tmp_path, link("a"), link("b", ring(tmp_path)), lift))

    def plan(center, start):
        world = World(obstacles=[Ball(center, 0.02, name="pea")])
        return gcsplan.solve(Scene(robot=robot, world=world, start=[start], goal=[1]), smooth=False)

    assert plan([0, 0, 0], -1).cost == 2
    assert "pea is inside b" in plan([1.1, 0, 0], 0).message


def test_the_cavity_of_a_closed_housing_is_free(tmp_path):
    inner = trimesh.creation.box([2, 2, 1])
    inner.invert()
    (trimesh.creation.box([2.1, 2.1, 1.1]) + inner).export(tmp_path / "housing.stl")
    robot = Robot(gantry(tmp_path, [('<mesh filename="housing.stl"/>',)]))
    plan = gcsplan.solve(Scene(robot=robot, start=[-0.5, 0], goal=[0.5, 0]), smooth=False)
    assert (plan.cost, reasons(robot)) == (1, {})


def test_disabled_default_collisions_cover_obstacles_unless_forbidden(tmp_path):
    halo = link("halo", (sphere(0.3),)), joint("mount", "fixed", "hand", "halo")
    (srdf := tmp_path / "a.srdf").write_text(
        '<robot><disable_default_collisions link="halo"/></robot>'
    )
    world = World(obstacles=[Ball([0.5, 0.2, 0], 0.1, name="can")])

    def plan(**keys):
        robot = Robot(gantry(tmp_path, [], *halo), srdf, **keys)
        return gcsplan.solve(
            Scene(robot=robot, world=world, start=[-0.5, 0], goal=[0.5, 0]), smooth=False
        )

    assert "the SRDF lets halo touch every obstacle" in plan().message
    assert plan().cost == 1
    assert "halo collides with can" in plan(forbid=[("halo", "can")]).message


def test_the_solids_of_a_large_mesh_hold_all_of_it():
    """More corners than are measured at once, and more faces than there are patches."""
    points = np.random.default_rng(0).normal(size=(20_001, 3))
    points *= [0.1, 0.2, 0.3] / np.linalg.norm(points, axis=1, keepdims=True)
    solid = hull_part(points.reshape(-1, 3, 3)).solids
    directions = points[:3000] / [0.01, 0.04, 0.09]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    reach = ((solid.corners + solid.centers) @ directions.T).max(axis=0) + solid.radii
    assert ((points[:3000] * directions).sum(axis=1) <= reach).all()
    assert solid.radii < 0.01

    torus = trimesh.creation.torus(0.5, 0.1, 32, 12).triangles
    (part,) = mesh_parts(torus)
    assert part.hollow
    covered = np.concatenate([each.triangles for each in part.tighter()])
    assert sorted(map(bytes, covered)) == sorted(map(bytes, np.ascontiguousarray(torus)))


def test_a_pile_of_links_is_refused_rather_than_guessed_at(tmp_path):
    parts = [link(f"l{k}", (sphere(0.1),)) for k in range(120)]
    parts += [joint(f"j{k}", "revolute", "l0", f"l{k}") for k in range(1, 120)]
    with pytest.raises(gcsplan.InputError, match="limit of 5,000 pairs of links are always close"):
        gcsplan.Planner(Scene(robot=Robot(urdf(tmp_path, *parts))))
