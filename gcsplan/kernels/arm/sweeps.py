"""The proof that an arm is free at every instant of a Bézier curve in joint space.

Take two solids, a span of time, and the plane between them at its middle, fixed to the second. If
no point of the first accelerates by more than B, then over a time h it strays by at most B h² / 8
from the chord between its places at the two ends. So if the first solid is farther than that from
the plane at the span's start, middle and end, it never reaches it. Pairs that this leaves open are
tried again on each half of the span, or with the solids that they enclose.
"""

from gcsplan.arrays import Floats, Floats3, Ints2
from gcsplan.kernels import helper, lean, small_helper
from gcsplan.kernels.arm.links import acceleration_bound, move_to
from gcsplan.kernels.arm.solids import farthest, gap_between
from gcsplan.kernels.arm.tables import (
    BALL,
    BOUND,
    CENTER,
    EXEMPT,
    FRAME,
    GAIN,
    LEFT,
    LEVER,
    OWNER,
    RIGHT,
    SHAPE,
    TOUCH,
    VARIABLE,
    Cell,
    Vector,
)
from gcsplan.kernels.arm.vectors import (
    along,
    dot,
    entry,
    field,
    placed,
    scaled,
    turned,
    turned_back,
)

FREE = -1.0
_MOST_SPANS = 30_000  # of one curve; past that it is not proved


@small_helper
def point_on(curve: Floats, time: float, values: Floats) -> None:
    """De Casteljau's algorithm; the point is left in `values[0]`."""
    for axis in range(curve.shape[1]):
        for k in range(len(curve)):
            values[k, axis] = curve[k, axis]
        for count in range(len(curve) - 1, 0, -1):
            for k in range(count):
                values[k, axis] += time * (values[k + 1, axis] - values[k, axis])


@small_helper
def larger_parent(cell: Cell, first: int, second: int) -> int:
    """Which of two nodes to open, or −1 if both are leaves."""
    if cell.nodes[first, LEFT] < 0:
        return -1 if cell.nodes[second, LEFT] < 0 else second
    if cell.nodes[second, LEFT] < 0 or cell.sizes[first, BOUND] >= cell.sizes[second, BOUND]:
        return first
    return second


@small_helper
def push_children(cell: Cell, top: int, first: int, second: int, opened: int) -> int:
    for column in (LEFT, RIGHT):
        child = field(cell.nodes, opened, column)
        cell.waiting[top, 0] = child if opened == first else first
        cell.waiting[top, 1] = second if opened == first else child
        top += child >= 0
    return top


@small_helper
def required_gap(cell: Cell, first: int, second: int) -> float:
    """The gap that two nodes must keep, or EXEMPT. It is negative if they may overlap a little."""
    owner = cell.nodes[second, OWNER]
    return cell.clearance if owner < 0 else cell.gaps[cell.nodes[first, OWNER], owner]


@small_helper
def height_along(cell: Cell, poses: Floats, node: int, frame: int, normal: Vector) -> float:
    """The least height of the node's core along a normal that is fixed in that frame."""
    way = turned(poses, frame, normal)
    if cell.nodes[node, SHAPE] == BALL:
        point = placed(poses, field(cell.nodes, node, FRAME), entry(cell.sizes, node, CENTER))
    else:
        point = farthest(
            cell.nodes, cell.sizes, cell.turns, cell.corners, poses, node, scaled(-1.0, way)
        )
    return dot(along(point, -1.0, entry(poses, frame, 9)), way)


@helper
def _bound_rates(cell: Cell, curve: Floats) -> None:
    """Each joint's greatest speed and acceleration, by the convex hull property."""
    rates, degree, frames = cell.rates, len(curve) - 1, len(cell.joints)
    for frame in range(frames):
        axis, speed, push = cell.joints[frame, VARIABLE], 0.0, 0.0
        for k in range(degree):
            step = curve[k + 1, axis] - curve[k, axis]
            speed = max(speed, abs(step))
            if k:
                push = max(push, abs(step - curve[k, axis] + curve[k - 1, axis]))
        gain = abs(cell.mounts[frame, GAIN]) * degree
        rates[frames, frame, 0], rates[frames, frame, 1] = gain * speed, gain * (degree - 1) * push
        for other in range(frames):
            rates[frame, other, 0] = -1.0


@helper
def sweep(cell: Cell, curve: Floats, margin: float) -> tuple[float, float]:
    """A time in [0, 1] at which the curve is not proved `margin` clear, or FREE; and the time up to
    which it is. The pair at fault is left in `waiting[0]`. A curve may be a single point."""
    nodes, sizes, rates, pairs = cell.nodes, cell.sizes, cell.rates, cell.pairs
    waiting, spans, moves = cell.waiting, cell.spans, len(curve) > 1
    early, middle, late = cell.poses[0], cell.poses[1], cell.poses[2]
    _bound_rates(cell, curve)
    for k in range(len(cell.roots)):
        pairs[k, 0], pairs[k, 1] = cell.roots[k, 0], cell.roots[k, 1]
    # Each span is its start, its length, and the range of `pairs` that are still open on it.
    spans[0, 0], spans[0, 1], spans[0, 2], spans[0, 3] = 0.0, 1.0, 0.0, len(cell.roots)
    depth, done = 1, 0
    while depth:
        depth, done = depth - 1, done + 1
        start, half = spans[depth, 0], spans[depth, 1] / 2
        first_pair, last_pair = int(spans[depth, 2]), int(spans[depth, 3])
        for slot in range(0 if moves else 1, 3 if moves else 2):
            point_on(curve, start + slot * half, cell.values)
            move_to(cell.joints, cell.mounts, cell.values[0], cell.poses[slot])
        kept = last_pair
        for pair in range(first_pair, last_pair):
            waiting[0, 0], waiting[0, 1], top = pairs[pair, 0], pairs[pair, 1], 1
            while top:
                top -= 1
                first, second = waiting[top, 0], waiting[top, 1]
                required = required_gap(cell, first, second)
                if required == EXEMPT:
                    continue
                passes = 1 if required + margin >= 0 else 3
                gap, normal, _ = gap_between(cell, middle, first, second, passes)
                gap -= required + margin + TOUCH
                least = gap
                if moves and gap > 0:
                    one, other = field(nodes, first, FRAME), field(nodes, second, FRAME)
                    if rates[one, other, 0] < 0:
                        bound = acceleration_bound(cell.joints, cell.mounts, rates[-1], one, other)
                        rates[one, other, 0], rates[one, other, 1] = bound
                    bend = rates[one, other, 0] + rates[one, other, 1] * sizes[first, LEVER]
                    least -= bend * half * half / 8
                    if least > 0:
                        normal = turned_back(middle, other, normal)
                        ends = min(
                            height_along(cell, early, first, other, normal),
                            height_along(cell, late, first, other, normal),
                        )
                        least += min(0.0, ends - height_along(cell, middle, first, other, normal))
                if least > 0:
                    continue
                opened = larger_parent(cell, first, second)
                if opened >= 0 and (gap <= 0 or sizes[opened, BOUND] > -2 * least):
                    top = push_children(cell, top, first, second, opened)
                elif (
                    gap > 0 and kept < len(pairs) and depth + 2 < len(spans) and done < _MOST_SPANS
                ):
                    pairs[kept, 0], pairs[kept, 1] = first, second
                    kept += 1
                else:
                    waiting[0, 0], waiting[0, 1] = first, second
                    return start + half, start
        if kept > last_pair:
            for begin in (start + half, start):
                spans[depth, 0], spans[depth, 1] = begin, half
                spans[depth, 2], spans[depth, 3] = last_pair, kept
                depth += 1
    return FREE, 1.0


@lean
def sweep_all(cell: Cell, curves: Floats3, margin: float, times: Floats, faults: Ints2) -> None:
    """For curves (n, degree + 1, variables): the time from `sweep`, and the pair of nodes."""
    for k in range(len(curves)):
        times[k] = sweep(cell, curves[k], margin)[0]
        faults[k, 0], faults[k, 1] = cell.waiting[0, 0], cell.waiting[0, 1]
