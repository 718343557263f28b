"""A* over the corners of polygons that see each other, by passing fans of rays through portals.

Doubt is always settled in favour of seeing, so the lengths found are lower bounds.
"""

import heapq
import math
from typing import NamedTuple

from gcsplan.arrays import Bools, Floats, Floats2, Ints
from gcsplan.kernels import allocating_helper, helper, inlined, kernel
from gcsplan.kernels.corners import TURN, UNSEEN, Mesh, corner_at, onward, star

NOBODY, FROM_START = -1, -2
_WIDEST_FAN = 2.1  # well under a half turn, so that angles within a fan never wrap
_HALF_TURN = 2.0  # as a bearing
_BLUR = 8.0  # of the mesh's tolerance, as is the next
_LEAST_LEG = 1e7  # a shorter one has no direction to trust
Fans = list[tuple[float, float, int]]  # linked lists of sorted intervals: low, high, next


class End(NamedTuple):
    """Region r holds the anticlockwise polygon `corners[cuts[k] : cuts[k + 1]]`, k = `piece[r]`."""

    piece: Ints
    cuts: Ints
    corners: Floats2


class Search(NamedTuple):
    """The state of A*. Its nodes are the mesh's points, then the corners of the start and the goal
    (`places` (k, 2), in the regions `homes`), and last the goal itself.

    Node v is reached at the length `costs[v]` from the node `before[v]`. A start that is a set may
    be left anywhere, so the nodes in `start_candidates` look back for it, in the order of their
    `candidate_bounds` on the whole path. One that sees it has FROM_START before it, and the point
    seen in `end_points` (nodes, 2), whose last row is where the goal is reached. `reached` and
    `waiting` are scratch space by region, and hold −1 between looks.
    """

    places: Floats2
    homes: Ints
    is_open: Bools
    start: End
    goal: End
    goal_box: Floats
    euclidean: bool
    start_candidates: Ints
    candidate_bounds: Floats
    costs: Floats
    before: Ints
    end_points: Floats2
    done: Bools
    reached: Ints
    waiting: Ints


@kernel
def advance(
    mesh: Mesh, search: Search, frontier: Ints, looked: int, budget: int
) -> tuple[float, int, int]:
    """Go on from the nodes that are reached and not done, for about `budget` looks into regions.

    Returns a bound on the paths not yet found, how many start candidates have looked, and the work.
    """
    points, places, count = mesh.points, search.places, len(mesh.points)
    costs, before, goal = search.costs, search.before, len(search.costs) - 1
    heap, work = [(math.inf, goal)], 0
    for node in frontier:
        x, y = _place(points, places, node)
        rest = _to_box(search.goal_box, x, y, search.euclidean)
        heapq.heappush(heap, (costs[node] + rest, node))
    while True:
        seeks_start = (
            looked < len(search.start_candidates) and search.candidate_bounds[looked] < heap[0][0]
        )
        bound = search.candidate_bounds[looked] if seeks_start else heap[0][0]
        if bound >= costs[goal] or work >= budget:
            return bound, looked, work
        eye = search.start_candidates[looked] if seeks_start else heapq.heappop(heap)[1]
        looked += seeks_start
        first, last, is_corner = 0.0, TURN, eye < count
        home = mesh.homes[eye] if is_corner else search.homes[eye - count]
        if seeks_start and is_corner:
            if mesh.corner_of[eye] == UNSEEN:
                corner_at(mesh, eye, home)
            if mesh.corner_of[eye] != eye:
                continue
        if search.done[eye]:
            continue
        search.done[eye] = not seeks_start
        x, y = _place(points, places, eye)
        # Other norms have ties between a taut path and a slack one, and the slack one may have won.
        if search.euclidean and is_corner and not seeks_start:
            if before[eye] < 0:
                from_x, from_y = search.end_points[eye, 0], search.end_points[eye, 1]
            else:
                from_x, from_y = _place(points, places, before[eye])
            dx, dy = from_x - x, from_y - y
            if math.sqrt(dx * dx + dy * dy) > _LEAST_LEG * mesh.tolerance:
                first, last = onward(mesh.begin[eye], mesh.span[eye], math.atan2(dy, dx))
        fans = math.ceil((last - first) / _WIDEST_FAN)
        if fans:
            around = star(mesh, x, y, home, False)[0]
            half = (last - first) / fans / 2
            for k in range(fans):
                axis = first + (2 * k + 1) * half
                work += _look(mesh, search, heap, eye, around, axis, half + 1e-12, seeks_start)


@inlined
def _look(
    mesh: Mesh,
    search: Search,
    heap: list[tuple[float, int]],
    eye: int,
    around: list[int],
    axis: float,
    half: float,
    seeks_start: bool,
) -> int:
    """Along the rays within `half` of `axis`, for corners and the goal, or else for the start.

    Each region is taken with the rays that newly reach it, and a distance before which none does.
    That distance keeps a ray along a thin wall from going through a door and then back.
    """
    link_cuts, neighbours, portals = mesh.link_cuts, mesh.neighbours, mesh.portals
    point_cuts, points, corner_of, walled = (
        mesh.point_cuts,
        mesh.points,
        mesh.corner_of,
        mesh.walled,
    )
    costs, before, done, is_open = search.costs, search.before, search.done, search.is_open
    reached, waiting, euclidean = search.reached, search.waiting, search.euclidean
    end = search.start if seeks_start else search.goal
    piece, box = end.piece, search.goal_box
    eye_x, eye_y = _place(points, search.places, eye)
    cost = costs[eye]
    cos, sin, margin = math.cos(axis), math.sin(axis), _BLUR * mesh.tolerance
    half = _bearing(math.cos(half), math.sin(half))
    fans, touched, work = [(-half, half, -1)], around.copy(), 0
    queue = [(0.0, region) for region in around if is_open[region]]
    for region in around:
        reached[region] = waiting[region] = 0
    while queue:
        near, region = heapq.heappop(queue)
        own = waiting[region]
        if own < 0:
            continue
        waiting[region], work = -1, work + 1
        hidden = near if walled else 0.0
        if piece[region] >= 0:
            x, y = _nearest(end, piece[region], eye_x, eye_y)
            dx, dy = x - eye_x, y - eye_y
            length = math.sqrt(dx * dx + dy * dy)
            node = eye if seeks_start else len(costs) - 1
            total = (0.0 if seeks_start else cost) + (
                length if euclidean else max(abs(dx), abs(dy))
            )
            angle = _bearing(dx * cos + dy * sin, dy * cos - dx * sin)
            if total < costs[node] and _sees(fans, own, angle, length, hidden, margin):
                costs[node], before[node] = total, FROM_START if seeks_start else eye
                search.end_points[node, 0], search.end_points[node, 1] = x, y
                if seeks_start:
                    heapq.heappush(heap, (total + _to_box(box, eye_x, eye_y, euclidean), eye))
        for link in range(link_cuts[region], link_cuts[region + 1]):
            other, portal = neighbours[link], portals[link]
            if not is_open[other]:
                continue
            first, last, left, right = math.inf, -math.inf, math.inf, -math.inf
            nearest, farthest = math.inf, 0.0
            for point in range(point_cuts[portal], point_cuts[portal + 1]):
                x, y = points[point, 0], points[point, 1]
                dx, dy = x - eye_x, y - eye_y
                length = math.sqrt(dx * dx + dy * dy)
                angle = _bearing(dx * cos + dy * sin, dy * cos - dx * sin)
                if angle < first:
                    first = angle
                if angle > last:
                    last = angle
                if 0 < angle < left:
                    left = angle
                if right < angle <= 0:
                    right = angle
                if length < nearest:
                    nearest = length
                if length > farthest:
                    farthest = length
                node = corner_of[point]
                total = cost + (length if euclidean else max(abs(dx), abs(dy)))
                if seeks_start or node == NOBODY or (node >= 0 and total >= costs[node]):
                    continue
                if _sees(fans, own, angle, length, hidden, margin):
                    if node == UNSEEN:
                        node = corner_at(mesh, point, region)
                    if node >= 0 and total < costs[node] and not done[node]:
                        costs[node], before[node] = total, eye
                        heapq.heappush(heap, (total + _to_box(box, x, y, euclidean), node))
            if reached[other] == 0 or (walled and farthest + margin < near):
                continue
            blur = margin / (nearest + 1e-300)
            nearest *= max(1 - (last - first) * (last - first) / 2, 0.0)
            if last - first > _HALF_TURN:
                # The portal passes behind the eye, so at most one of its ends is in front.
                first, last = (left, _HALF_TURN) if left < -right else (-_HALF_TURN, right)
            fan, is_news = own, False
            while fan >= 0:
                low, high, fan = fans[fan]
                if low < last + blur and high > first - blur:
                    low, high = max(low, first - blur), min(high, last + blur)
                    if reached[other] < 0:
                        seen = fresh = len(fans)
                        fans.append((low, high, -1))
                    else:
                        seen, fresh = _admit(fans, reached[other], waiting[other], low, high)
                    is_news = is_news or fresh != waiting[other]
                    reached[other], waiting[other] = seen, fresh
            if is_news:
                touched.append(other)
                heapq.heappush(queue, (max(near, nearest), other))
    for region in touched:
        reached[region] = waiting[region] = -1
    return work


@inlined
def _place(points: Floats, places: Floats, node: int) -> tuple[float, float]:
    if node < len(points):
        return points[node, 0], points[node, 1]
    return places[node - len(points), 0], places[node - len(points), 1]


@inlined
def _bearing(ahead: float, left: float) -> float:
    """Stands in for the angle, and grows by between a half and one for each radian."""
    share = left / (abs(ahead) + abs(left) + 1e-300)
    return share if ahead >= 0 else (_HALF_TURN if left >= 0 else -_HALF_TURN) - share


@inlined
def _sees(fans: Fans, fan: int, angle: float, length: float, near: float, margin: float) -> bool:
    if length <= margin:
        return near <= margin
    blur = margin / length
    while fan >= 0 and length >= near - margin:
        low, high, fan = fans[fan]
        if low - blur <= angle <= high + blur:
            return True
    return False


@allocating_helper
def _admit(fans: Fans, reached: int, waiting: int, low: float, high: float) -> tuple[int, int]:
    """Both lists, with the part of the interval that `reached` lacks added."""
    fan, fresh, begin = reached, waiting, low
    while fan >= 0 and begin < high:
        first, last, fan = fans[fan]
        if last > begin and first < high:
            if first > begin:
                fresh = _united(fans, fresh, begin, first)
            begin = last
    if begin < high:
        fresh = _united(fans, fresh, begin, high)
    return (reached if fresh == waiting else _united(fans, reached, low, high)), fresh


@allocating_helper
def _united(fans: Fans, fan: int, low: float, high: float) -> int:
    """A new list that also holds the interval. The old one stays as it is."""
    head = len(fans)
    while fan >= 0 and fans[fan][0] <= high:
        first, last, fan = fans[fan]
        if last < low:
            fans.append((first, last, len(fans) + 1))
        else:
            low, high = min(low, first), max(high, last)
    fans.append((low, high, fan))
    return head


@helper
def _to_box(box: Floats, x: float, y: float, euclidean: bool) -> float:
    dx, dy = max(box[0] - x, x - box[2], 0.0), max(box[1] - y, y - box[3], 0.0)
    return math.sqrt(dx * dx + dy * dy) if euclidean else float(max(dx, dy))


@helper
def _nearest(end: End, piece: int, x: float, y: float) -> tuple[float, float]:
    """The point of a piece that is nearest (x, y)."""
    corners, first, stop = end.corners, end.cuts[piece], end.cuts[piece + 1]
    least, best_x, best_y, inside = math.inf, x, y, stop - first > 2
    for here in range(first, stop):
        there = here + 1 if here + 1 < stop else first
        from_x, from_y = corners[here, 0], corners[here, 1]
        side_x, side_y = corners[there, 0] - from_x, corners[there, 1] - from_y
        inside = inside and side_x * (y - from_y) > side_y * (x - from_x)
        along = (x - from_x) * side_x + (y - from_y) * side_y
        share = min(max(along / max(side_x * side_x + side_y * side_y, 1e-300), 0.0), 1.0)
        foot_x, foot_y = from_x + share * side_x, from_y + share * side_y
        square = (foot_x - x) * (foot_x - x) + (foot_y - y) * (foot_y - y)
        if square < least:
            least, best_x, best_y = square, foot_x, foot_y
    return (x, y) if inside else (best_x, best_y)
