"""Random robots with inertias, and the efforts that Pinocchio finds for them."""

import xml.etree.ElementTree as ET

import numpy as np
import pinocchio as pin


def _words(values):
    return " ".join(f"{each:.17g}" for each in values)


def random_urdf(random, count=7):
    """A tree on a tilted base, with sliding, fixed and mimic joints. Joint k carries link k."""
    parts, leaders = ['<link name="world"/><link name="l0"/>'], []
    tilt = f'<origin xyz="0.3 0 0.2" rpy="{_words(random.normal(size=3))}"/>'
    parts += [
        f'<joint name="j0" type="fixed"><parent link="world"/><child link="l0"/>{tilt}</joint>'
    ]
    for k in range(1, count + 1):
        origins = [
            f'<origin xyz="{_words(0.15 * shift)}" rpy="{_words(turn)}"/>'
            for shift, turn in random.normal(size=(2, 2, 3))
        ]
        factor = random.normal(0, 0.1, (3, 3))
        tensor = np.trace(factor @ factor.T) * np.eye(3) - factor @ factor.T
        entries = " ".join(
            f'i{"xyz"[a]}{"xyz"[b]}="{tensor[a, b]:.17g}"' for a in range(3) for b in range(a, 3)
        )
        mass = f'<mass value="{random.uniform(0.2, 3)}"/>'
        kind = random.choice(["revolute"] * 3 + ["prismatic"] * 2 + ["fixed"] * (k > 2))
        follows = ""
        if kind != "fixed" and k > 2 and random.random() < 0.25:
            gain, offset = random.uniform(-1.5, 1.5), random.uniform(-0.2, 0.2)
            follows = (
                f'<mimic joint="{random.choice(leaders)}" multiplier="{gain}" offset="{offset}"/>'
            )
        elif kind != "fixed":
            leaders.append(f"j{k}")
        axis, reach = random.normal(size=3), 3 if follows else 1
        parent = k - 1 if random.random() < 0.75 else random.integers(k)
        shape = '<collision><geometry><sphere radius="0.001"/></geometry></collision>'
        parts += [
            f'<link name="l{k}"><inertial>{origins[0]}{mass}<inertia {entries}/></inertial>{shape}',
            f'</link><joint name="j{k}" type="{kind}">',
            f'<parent link="l{parent}"/><child link="l{k}"/>',
            f'{origins[1]}<axis xyz="{_words(axis / np.linalg.norm(axis))}"/>{follows}',
            f'<limit lower="{-reach}" upper="{reach}" velocity="2" effort="1000"/></joint>',
        ]
    return f'<robot name="random">{"".join(parts)}</robot>', leaders


class Oracle:
    """For the `joints` of a URDF's text. Others stand at their value in `held`, or mimic."""

    def __init__(self, urdf, joints, held=None):
        root = ET.fromstring(urdf.replace('"continuous"', '"revolute"'))
        mimics = {each.get("name"): each.find("mimic") for each in root.iter("joint")}
        self.model = pin.buildModelFromXML(ET.tostring(root, "unicode"))
        self._gains, self._offsets = np.zeros((self.model.nq, len(joints))), np.zeros(self.model.nq)
        for row, name in enumerate(self.model.names.tolist()[1:]):
            gain, offset = 1.0, 0.0
            if (mimic := mimics[name]) is not None:
                name, gain = mimic.get("joint"), float(mimic.get("multiplier", 1))
                offset = float(mimic.get("offset", 0))
            if name in joints:
                self._gains[row, list(joints).index(name)] = gain
            self._offsets[row] = offset + gain * (held or {}).get(name, 0.0)

    def carrying(self, link, inertia):
        """With a pin.Inertia in the link's frame."""
        other, frame = object.__new__(Oracle), self.model.frames[self.model.getFrameId(link)]
        vars(other).update(vars(self), model=self.model.copy())
        other.model.appendBodyToJoint(frame.parentJoint, inertia, frame.placement)
        return other

    def efforts(self, states):
        """(n, d), for positions, velocities and accelerations (n, 3, d)."""
        data, whole = self.model.createData(), np.asarray(states) @ self._gains.T
        whole[:, 0] += self._offsets
        return np.array([pin.rnea(self.model, data, *each) @ self._gains for each in whole])

    def along(self, trajectory, times):
        return self.efforts(np.stack([trajectory.derivative(times, k) for k in range(3)], axis=1))

    def pose(self, values, link):
        data = self.model.createData()
        pin.framesForwardKinematics(self.model, data, self._gains @ values + self._offsets)
        return data.oMf[self.model.getFrameId(link)].copy()
