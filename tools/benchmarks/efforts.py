"""An arm's trajectories under its efforts and a tool speed, beside toppra on the same paths.

    python -m pip install toppra pin
    python -m tools.benchmarks.efforts [--count 8] [--seed 0]

The shipped arm carries 2 kg between random postures by its shelf. toppra times a cubic spline
through 100 points of the curve that gcsplan has planned, with torques from Pinocchio. Both results
are then sampled at 5,000 times, and judged by Pinocchio.
"""

import argparse
import dataclasses
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pinocchio as pin
import toppra
from toppra import algorithm, constraint

import gcsplan

SCENES = Path(__file__).parents[2] / "scenes"
MASS, RADIUS, GRIP = 2.0, 0.02, 0.035
ACCELERATIONS, EFFORTS = np.full(6, 30.0), np.array([15, 50, 25, 6, 6, 1.0])
CASES = {"max_effort": None, "and max_tool_speed": 0.25}
GRIDS = (100, 1000)

Motion = Callable[[np.ndarray, int], np.ndarray]  # from times and the order of a derivative


class Judge:
    """The loaded arm in Pinocchio."""

    def __init__(self, speeds: np.ndarray, tool_speed: float | None) -> None:
        text = (SCENES / "data" / "heron.urdf").read_text()
        text = text.replace('"continuous"', '"revolute"')
        whole = pin.buildModelFromXML(text)
        fingers = [whole.getJointId(name) for name in ("grip", "grip_mirror")]
        self.model = pin.buildReducedModel(whole, fingers, np.full(whole.nq, GRIP))
        self.tool = self.model.getFrameId("tool")
        frame, ball = self.model.frames[self.tool], pin.Inertia.FromSphere(MASS, RADIUS)
        self.model.appendBodyToJoint(frame.parentJoint, ball, frame.placement)
        self.data, self.speeds, self.tool_speed = self.model.createData(), speeds, tool_speed

    def torques(self, q: np.ndarray, v: np.ndarray, a: np.ndarray) -> np.ndarray:
        return pin.rnea(self.model, self.data, q, v, a).copy()

    def tool_share(self, q: np.ndarray, v: np.ndarray) -> float:
        jacobian = pin.computeFrameJacobian(self.model, self.data, q, self.tool)
        return float(np.linalg.norm(jacobian[:3] @ v)) / (self.tool_speed or np.inf)

    def peak(self, motion: Motion, duration: float) -> float:
        """The most of any limit that the motion uses."""
        q, v, a = (motion(np.linspace(0, duration, 5000), order) for order in range(3))
        torques = np.array(list(map(self.torques, q, v, a)))
        shares = np.abs([v / self.speeds, a / ACCELERATIONS, torques / EFFORTS]).max()
        return max(shares, *map(self.tool_share, q, v))


def retimed(judge: Judge, trajectory: gcsplan.Trajectory, grid: int) -> tuple[float, float, float]:
    """toppra's duration, the seconds that it takes, and its peak."""
    times = np.linspace(0, trajectory.duration, 5000)
    arcs = np.append(0, np.linalg.norm(np.diff(trajectory(times), axis=0), axis=1).cumsum())
    knots = np.linspace(0, arcs[-1], 100)
    points, began = trajectory(np.interp(knots, arcs, times)), time.process_time()
    path = toppra.SplineInterpolator(knots, points)

    def speeds(arc: float) -> np.ndarray:
        """The joints' limits, lowered to what the tool's speed allows along the path."""
        share = judge.tool_share(path(arc), along := path(arc, 1))
        most = np.minimum(judge.speeds, np.abs(along) / share + 1e-9)
        return np.column_stack([-most, most])

    between = constraint.DiscretizationType.Interpolation
    limits = [
        constraint.JointVelocityConstraintVarying(speeds)
        if judge.tool_speed
        else constraint.JointVelocityConstraint(judge.speeds),
        constraint.JointAccelerationConstraint(ACCELERATIONS, between),
        constraint.JointTorqueConstraint(
            judge.torques, np.column_stack([-EFFORTS, EFFORTS]), np.zeros(6), between
        ),
    ]
    found = algorithm.TOPPRA(
        limits, path, np.linspace(0, arcs[-1], grid + 1), parametrizer="ParametrizeConstAccel"
    ).compute_trajectory(0, 0)
    seconds = time.process_time() - began
    return found.duration, seconds, judge.peak(found, found.duration)


def plans(scene: gcsplan.Scene, count: int, seed: int) -> Iterator[tuple[gcsplan.Plan, float]]:
    """Each with the seconds that its path and its trajectory took."""
    planner, random = gcsplan.Planner(scene), np.random.default_rng(seed)
    planner.plan(scene.start.center, scene.start.center + 0.01)  # loads the compiled code
    while count:
        ends, began = random.uniform(-1.8, 1.8, (2, 6)), time.process_time()
        if (plan := planner.plan(*ends, time_limit=10)).trajectory:
            count -= 1
            yield plan, time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=8)
    parser.add_argument("--seed", type=int, default=0)
    arguments, shelf = parser.parse_args(), gcsplan.load_scene(SCENES / "arm.yaml")
    load = gcsplan.Attached("tool", gcsplan.Ball([0, 0, 0], RADIUS), ["can"], mass=MASS)
    files = shelf.robot.urdf, shelf.robot.srdf
    robot = gcsplan.Robot(*files, group="arm", tool="tool", hold={"grip": GRIP}, attached=[load])
    print("| Limits | Timed by | Duration, of ours | Median time | Most of a limit |")
    print("|---|---|---|---|---|")
    for name, tool_speed in CASES.items():
        limits = gcsplan.Limits(None, ACCELERATIONS, max_effort=EFFORTS, max_tool_speed=tool_speed)
        scene = dataclasses.replace(shelf, robot=robot, trajectory=limits)
        judge, rows = Judge(scene.trajectory.max_velocity, tool_speed), []
        for plan, seconds in plans(scene, arguments.count, arguments.seed):
            ours = plan.trajectory
            own = ours.duration, seconds, judge.peak(ours.derivative, ours.duration)
            rows.append([own, *(retimed(judge, ours, grid) for grid in GRIDS)])
        durations, seconds, peaks = np.transpose(rows)
        timers = ["gcsplan, with the path", *(f"toppra, {grid:,} intervals" for grid in GRIDS)]
        for k, timer in enumerate(timers):
            ratios = durations[k] / durations[0]
            print(
                f"| {name} | {timer} | {ratios.mean():.3f} (least {ratios.min():.3f}) "
                f"| {1e3 * np.median(seconds[k]):.0f} ms | {peaks[k].max():.2%} |"
            )


if __name__ == "__main__":
    main()
