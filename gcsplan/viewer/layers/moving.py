"""What moves, at its true size: vehicles with their headings, and moving obstacles."""

import numpy as np

from gcsplan.arrays import Floats
from gcsplan.freespace.moving.obstacle import MovingObstacle
from gcsplan.geometry import Ball
from gcsplan.viewer.layers.arrows import arrows
from gcsplan.viewer.layers.obstacles import alone
from gcsplan.viewer.layers.region_layers import printable
from gcsplan.viewer.model import style
from gcsplan.viewer.model.animation import Crowd
from gcsplan.viewer.model.cell_space import CellSpace
from gcsplan.viewer.model.drawing import Dots, Entry, Figure, Layer, Mark, polylines, segments
from gcsplan.viewer.model.situation import Situation
from gcsplan.viewer.model.space import Space
from gcsplan.viewer.model.style import Color, darker, faded

_FEW_NAMED = 12
_MOST_KEYS = 300_000  # points in time of all bodies of a layer together
_HEADING_ARROWS = 24


def has_size(situation: Situation) -> bool:
    """Whether there is a vehicle that is more than a point."""
    world = situation.scene.world if situation.scene.kind == "world" else None
    is_round = world is not None and world.clearance > 0 and situation.has_motion
    return is_round or situation.separation is not None


def has_heading(situation: Situation) -> bool:
    return any(map(_has_yaw, situation.robots))


def color_of(index: int, situation: Situation) -> Color:
    """Of a robot, by its place in the fleet."""
    return style.ROBOTS[index % len(style.ROBOTS)] if len(situation.robots) > 1 else style.GREEN


def vehicles_layer(situation: Situation, space: Space) -> Layer:
    """Each is a ball of the clearance, within half the separation: no two of those may overlap."""
    robots, world, separation = situation.robots, situation.scene.world, situation.separation
    assert world is not None
    ways = [way_of(each, situation, space)[:2] for each in robots]
    colors = [color_of(index, situation) for index in range(len(robots))]
    radii = np.full(world.dimension, world.clearance)
    if separation is not None and not world.clearance:
        radii = separation / 2
    names = tuple(printable(each.name) for each in robots) if len(robots) <= _FEW_NAMED else ()
    solid = [faded(color, 0.8) for color in colors]
    crowds = [Crowd.along(ways, space.points(radii), solid, names=names)]
    legend = [Entry("disc", solid[0], "robot" + "s" * (len(robots) > 1) + ", to scale")]
    if separation is not None and not np.allclose(radii, separation / 2):
        faint = [faded(color, 0.13) for color in colors]
        crowds.append(Crowd.along(ways, space.points(separation / 2), faint))
        legend.append(Entry("disc", faded(colors[0], 0.2), "half the separation"))
    return Layer(legend=tuple(legend), crowds=tuple(crowds))


def heading_layer(situation: Situation, space: Space) -> Layer:
    """A pointer that turns with each robot; for a lone one, arrows along its way too. A line leads
    from each step to what it faces."""
    robots, color = list(filter(_has_yaw, situation.robots)), darker(style.GREEN)
    ways, headings, sights = [], [], []
    for robot in robots:
        assert robot.motion is not None
        trajectory = robot.motion.plan.trajectory
        assert trajectory is not None
        shares, points, times = way_of(robot, situation, space)
        ways.append((shares, points))
        headings.append(trajectory.yaw(times.clip(0, trajectory.duration)))
        for visit in robot.visits:
            if (step := robot.steps.get(visit.name)) and step.face is not None:
                here = robot.motion.point_of(visit)
                faced = np.append(step.face, here[np.size(step.face) :])
                sights.append(space.points(np.array([here, faced])))
    marks: tuple[Mark, ...] = ()
    if sights:
        ends = np.array(sights)
        marks += segments(ends, faded(color, 0.5), 1.0), Dots(ends[:, 1], color, 4.5)
    if len(robots) == 1:
        marks += arrows(_heading_arrows(ways[0][1], headings[0], space), color, 1.3, space.frame)
    radius = situation.scene.world.clearance if situation.scene.world else 0.0
    pointers = Crowd.along(
        ways, np.full(3, radius), faded(color, 0.35), headings=np.concatenate(headings)
    )
    return Layer(marks, (Entry("arrow", color, "heading"),), crowds=(pointers,))


def movers_layer(situation: Situation, space: Space) -> Layer:
    """Each with its track. Balls in a world are a crowd, and all others the parts of a figure."""
    movers, is_cell = situation.movers, isinstance(space, CellSpace)
    room = space.of_room if isinstance(space, CellSpace) else space
    begin, duration = situation.asked.start_time, situation.duration or 1.0
    during = (np.array([each.during for each in movers]).clip(-1e12, 1e12) - begin) / duration
    is_ball = np.array([isinstance(each.obstacle, Ball) and not is_cell for each in movers])
    ways = [_mover_way(each, begin, duration, _MOST_KEYS // len(movers), room) for each in movers]
    halves = [(each.obstacle.upper - each.obstacle.lower) / 2 for each in movers]
    names = tuple(_given_name(each) for each in movers if len(movers) <= _FEW_NAMED)
    fill, outline = faded(style.PURPLE, 0.85 if space.frame.flat else 0.35), darker(style.PURPLE)
    colors = np.where(is_ball[:, None], faded(style.PURPLE, 0.85), faded(style.PURPLE, 0))
    crowd = Crowd.along(ways, room.points(np.array(halves)), colors, during=during, names=names)
    figure = None
    if solids := [each for each, is_round in zip(movers, is_ball, strict=True) if not is_round]:
        count = int(np.clip(_MOST_KEYS // 10 // len(solids), 2, 1001))
        clock = begin + np.linspace(0, duration, count if any(e.motion for e in solids) else 1)
        poses = np.tile(np.eye(4), (len(clock), len(solids), 1, 1))
        poses[..., :3, 3] = room.points(np.stack([each.offset(clock) for each in solids], axis=1))
        parts = tuple(alone(each.obstacle, room, fill, outline) for each in solids)
        figure = Figure(parts, poses, during[~is_ball])
    lines = [_inside(points, space) for _, points in ways]
    tracks = polylines(lines, faded(outline, 0.45 if len(movers) <= _FEW_NAMED else 0.22), 1.0)
    legend = (Entry("disc" if is_ball.all() else "patch", fill, "moving obstacle"),)
    return Layer((tracks,), legend, figure=figure, crowds=(crowd,))


def _given_name(mover: MovingObstacle) -> str:
    """Empty for one that goes by its index."""
    return "" if mover.name is None or mover.name.isdigit() else printable(mover.name)


def _has_yaw(robot: Situation) -> bool:
    trajectory = robot.plan and robot.plan.trajectory
    return robot.motion is not None and bool(trajectory and trajectory.has_yaw)


def way_of(robot: Situation, whole: Situation, space: Space) -> tuple[Floats, Floats, Floats]:
    """Shares of the whole picture's time, the robot's points then, and those times."""
    if (motion := robot.motion) is None:
        start = robot.ends[0].center if robot.ends[0] else np.zeros(whole.scene.dimension)
        return np.array([0.0, 1.0]), space.points(np.array([start, start])), np.zeros(2)
    if motion.plan.trajectory is None:
        times = motion.knots
    else:
        even = int(np.clip(_MOST_KEYS // 10 // len(whole.robots), 30, 500))
        times = motion.sample_times(even, 3)
    times = np.append(times, whole.duration)
    shares = np.append(times[:-1] / (whole.duration or 1.0), 1.0)
    return shares, space.points(motion(times)), times


def _mover_way(
    mover: MovingObstacle, begin: float, duration: float, most: int, space: Space
) -> tuple[Floats, Floats]:
    """Shares of the picture's time, and the middle of the obstacle then."""
    shares = ((mover._track.times - begin) / duration).clip(0, 1)
    if mover._track.degree > 1 or len(shares) > most:
        shares = np.linspace(0, 1, int(np.clip(most, 2, 400)))
    shares = np.unique([0.0, *shares, 1.0])
    middle = (mover.obstacle.lower + mover.obstacle.upper) / 2
    return shares, space.points(middle + mover.offset(begin + shares * duration))


def _inside(line: Floats, space: Space) -> Floats:
    """The line, less what comes before it first enters the frame and after it last leaves."""
    steps = np.linspace(0, len(line) - 1, (len(line) - 1) * max(1, 200 // len(line)) + 1)
    fine = np.column_stack([np.interp(steps, np.arange(len(line)), axis) for axis in line.T])
    inside = np.flatnonzero(((fine >= space.frame.lower) & (fine <= space.frame.upper)).all(axis=1))
    if len(inside) == len(fine):
        return line
    return fine[inside[0] : inside[-1] + 1] if len(inside) else fine[:1]


def _heading_arrows(points: Floats, angles: Floats, space: Space) -> Floats:
    """Tails and tips (n, 2, 3), at even distances along the way."""
    lengths = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    count = max(_HEADING_ARROWS, round(12 * lengths[-1] / space.frame.size))
    rows = np.unique(
        lengths.searchsorted(np.linspace(0, lengths[-1], count)).clip(0, len(points) - 1)
    )
    ways = np.column_stack([np.cos(angles[rows]), np.sin(angles[rows]), np.zeros(len(rows))])
    return np.stack([points[rows], points[rows] + ways * space.frame.size / 20], axis=1)
