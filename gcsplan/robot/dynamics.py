"""The efforts that an arm's joints need, and bounds on how fast those can change."""

import math
from collections.abc import Iterable

import numpy as np

from gcsplan.arrays import Floats, norms
from gcsplan.errors import InputError
from gcsplan.kernels import compiled
from gcsplan.kernels.arm.dynamics import ACCELERATION, CENTER, MASS, WORK, inverse_dynamics
from gcsplan.kernels.arm.tables import GAIN, PARENT, SLIDES, SPAN, VARIABLE
from gcsplan.robot.attached import Attached
from gcsplan.robot.formats.description import Inertia
from gcsplan.robot.masses import combined, inertia_of, moved
from gcsplan.robot.model import Robot

GRAVITY = 9.81  # m/s², along −z of the root link
_FACTORIALS = np.array([math.factorial(k) for k in range(1, 5)], dtype=float)[:, None, None]


def missing_inertia(robot: Robot) -> str:
    """Why the robot's dynamics are not known, or "".

    A link with no shape and no inertia is only a frame, such as a tool's, if it is fixed to a link
    that has an inertia. MuJoCo's bodies always have one.
    """
    tree, links = robot._description, robot._kinematics.links
    weighed = {frame for link, (frame, _) in links.items() if tree.inertias.get(link)}
    for link, (frame, _) in () if robot.mjcf else links.items():
        if frame and link in tree.inertia_faults:
            return f"the inertia of the link {link!r} cannot be read: {tree.inertia_faults[link]}"
        is_body = tree.collisions[link] or link in tree.visuals or frame not in weighed
        if frame and is_body and tree.inertias.get(link) is None:
            return f"the link {link!r} moves and has no inertia; give it an <inertial>"
    return ""


class Dynamics:
    """The rigid-body dynamics of the joints that move, with these loads.

    An effort is a torque, or a prismatic joint's force. A joint also drives those that mimic it.
    """

    def __init__(self, robot: Robot, loads: Iterable[Attached] = ()) -> None:
        if cause := missing_inertia(robot):
            raise InputError(f"max_effort needs the robot's inertias, but {cause}")
        kinematics, self.joints = robot._kinematics, robot.joints
        self.slides = [robot._description.joints[name].kind == "prismatic" for name in self.joints]
        self._joints, self._mounts = joints, mounts = kinematics.joints, kinematics.mounts
        given = [(link, each) for link, each in robot._description.inertias.items() if each]
        given += [(each.link, inertia_of(each)) for each in loads if each.mass]
        bodies: list[list[Inertia]] = [[] for _ in joints]
        for link, inertia in given:
            frame, pose = kinematics.links[link]
            bodies[frame] += [moved(inertia, pose)] if frame else []
        self._inertias = table = np.array(
            [[*each.tensor.ravel(), *each.center, each.mass] for each in map(combined, bodies)]
        )
        # For the bounds. Entry [f, j] of `_carried` is 1 if frame f is frame j or hangs from it.
        self._carried = np.zeros((len(joints), len(joints)))
        for frame in range(len(joints)):
            self._carried[frame, kinematics.above(frame)] = 1
        self._gains = np.eye(len(self.joints))[joints[:, VARIABLE]] * np.abs(mounts[:, GAIN, None])
        self._is_slide = joints[:, SLIDES] > 0
        self._turning = self._gains.T * ~self._is_slide @ self._carried.T
        self._sliding = self._gains.T * self._is_slide
        offsets, self._masses = norms(table[:, CENTER:MASS]), table[:, MASS]
        self._moments = self._masses * offsets
        tensors = np.linalg.norm(table[:, :CENTER].reshape(-1, 3, 3), 2, axis=(1, 2))
        self._tensors = tensors + self._moments * offsets  # about each frame's origin

    def efforts(self, states: Floats) -> Floats:
        """(n, d), for states (n, orders, d). Derivatives that they lack are 0."""
        return self.linearised(states, 0)[0]

    def linearised(self, states: Floats, orders: int) -> tuple[Floats, Floats]:
        """The efforts, and their derivatives (n, d, orders, d) by the first rows of the states."""
        count, given, size = states.shape
        whole = np.zeros((count, 3, size))
        whole[:, :given] = states[:, :3]
        efforts, slopes = np.zeros((count, size)), np.zeros((count, size, orders, size))
        poses, work = np.zeros((len(self._joints), 12)), np.zeros((len(self._joints), WORK))
        poses[0, 0:9:4], work[0, ACCELERATION + 5] = 1.0, GRAVITY
        compiled(inverse_dynamics)(
            self._joints, self._mounts, self._inertias, whole, poses, work, efforts, slopes
        )
        return efforts, slopes

    def curvatures(self, rates: Floats) -> Floats:
        """(n, d): at most the size of each effort's second derivative in time, in any posture,
        given bounds (4, n, d) on the sizes of the joints' derivatives 1 to 4.

        This is Newton-Euler on majorants: power series in time, (terms, n, frames), whose
        coefficients bound the norms of a vector's Taylor coefficients at any instant. Sums and
        products of majorants bound those of the vectors, and a vector that joints turn by angles
        θ has the majorant exp(Σ θ).
        """
        parents, carried = self._joints[:, PARENT], self._carried
        series = np.concatenate([0 * rates[:1], rates / _FACTORIALS])
        unit = _exponential(series @ self._turning)  # any unit vector in each frame
        axes, lengths = unit[..., parents], series @ self._sliding
        lengths[0] = self._mounts[:, SPAN]
        offsets = _product(axes, lengths)  # of each origin from its parent's
        accelerations = _derivative(_derivative(offsets @ carried.T))
        accelerations[0] += GRAVITY
        own = _derivative(series @ self._gains.T) * ~self._is_slide
        spins = _product(own, axes) @ carried.T
        momenta = self._tensors * _product(_product(spins, unit), unit)
        forces = self._masses * accelerations + self._moments * _derivative(_derivative(unit))
        forces = forces @ carried
        levers = _product(forces, offsets)
        torques = _derivative(momenta) + self._moments * _product(accelerations, unit)
        torques = torques @ carried + levers @ (carried - np.diag(carried.diagonal()))
        needed = _product(np.where(self._is_slide, forces, torques), axes)
        return np.asarray(2 * needed[2] @ self._gains)

    def static_curvatures(self, speeds: Floats, accelerations: Floats) -> Floats:
        """The same for the efforts against gravity alone, from bounds (n, d) on two derivatives."""
        parents, turning = self._joints[:, PARENT], speeds @ self._turning
        unit = accelerations @ self._turning + turning**2
        offsets = self._mounts[:, SPAN] * unit[:, parents] + accelerations @ self._sliding
        offsets += 2 * turning[:, parents] * (speeds @ self._sliding)
        return self._against_gravity(unit, offsets)

    def most_static(self) -> Floats:
        """(d,): at least the most that any posture needs against gravity."""
        return self._against_gravity(np.ones(len(self._joints)), self._mounts[:, SPAN])

    def _against_gravity(self, unit: Floats, offsets: Floats) -> Floats:
        """From the sizes, or those of a derivative, of a unit vector in each frame and of each
        origin's offset from its parent's. The efforts are linear in these."""
        masses = self._masses @ self._carried
        torques = (self._moments * unit + masses * offsets) @ self._carried - masses * offsets
        return np.asarray(GRAVITY * np.where(self._is_slide, masses * unit, torques) @ self._gains)

    def unit(self, joint: int) -> str:
        return "N" if self.slides[joint] else "N m"


def _product(first: Floats, second: Floats) -> Floats:
    """Of power series, to as many terms as the first has."""
    found = first * second[0]
    for k in range(1, len(first)):
        found[k:] += first[:-k] * second[k]
    return np.asarray(found)


def _derivative(series: Floats) -> Floats:
    return series[1:] * np.arange(1.0, len(series))[:, None, None]


def _exponential(series: Floats) -> Floats:
    """Of a series that begins with 0, from e′ = s′ e."""
    found, rate = np.ones_like(series), _derivative(series)
    for k in range(1, len(series)):
        found[k] = (rate[:k] * found[k - 1 :: -1]).sum(axis=0) / k
    return found
