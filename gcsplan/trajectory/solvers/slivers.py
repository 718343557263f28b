"""Regions that a trajectory crosses in no time, or in too little to write a curve down."""

import numpy as np

from gcsplan.arrays import Bools, Floats
from gcsplan.geometry import Box, ConvexSet, Ellipsoid, Polytope
from gcsplan.tolerances import PILED_ROUND_OFF
from gcsplan.trajectory.problem import SmoothingProblem

_ACROSS = 1e-3  # the cosine from which a heading crosses a face


def thinner_than(task: SmoothingProblem, headings: Floats, thickness: float) -> Bools:
    """Which sets a line along their heading leaves within `thickness`, wherever it runs."""
    thin: Bools = np.linalg.norm(np.diff(task.waypoints, axis=0), axis=1) <= thickness
    thin &= ~task.timed
    for index in np.flatnonzero(thin):
        region, heading = task.sets[index], headings[index]
        normals = np.vstack([_flat_sides(region), heading])
        widths = region._support(normals) + region._support(-normals)
        if isinstance(region, Polytope):
            # Without vertices its support is only that of a box, but opposite faces tell too.
            facing = region.A @ region.A.T < -1 + PILED_ROUND_OFF
            between = np.where(facing, region.b[:, None] + region.b, np.inf).min(axis=1)
            widths[:-1] = np.minimum(widths[:-1], between)
        rates = np.abs(normals @ heading)
        thin[index] = ((rates > _ACROSS) & (widths <= thickness * rates)).any()
    return thin


def skipped(task: SmoothingProblem, headings: Floats) -> Bools:
    """Which sets get no segment: flat ones, and those that only hold a pin or an end."""
    negligible = task.tolerance / 4
    skip = thinner_than(task, headings, negligible)
    is_short = np.linalg.norm(np.diff(task.waypoints, axis=0), axis=1) <= negligible
    beside_pins = beside(
        task, [k for k, pin in task.pins.items() if pin.dimension == task.dimension]
    )
    beside_pins[[0, -1]] = False
    skip |= is_short & beside_pins
    for end, inward in ((0, 1), (-1, -1)):
        distances = np.linalg.norm(task.waypoints[::inward][1:] - task.waypoints[end], axis=1)
        is_there = (distances <= negligible) & ~task.timed[::inward]
        count = min(int(np.cumprod(is_there).sum()), len(task.sets) - 1)
        velocity = inward * task.end_velocities[end]
        # A velocity that leads out of the next set has to be turned round in an earlier one.
        ahead = task.waypoints[end] + 1e3 * negligible * velocity / (np.abs(velocity).max() or 1)
        while count and (
            task.timed[::inward][count]
            or task.sets[::inward][count]._violation(ahead) > task.tolerance
        ):
            count -= 1
        skip[::inward][:count] = True
    skip &= ~task.timed
    for first, last, _ in task.stretches:
        skip[first] &= not skip[first:last].all()
    if skip.all():
        skip[0] = False
    return skip


def beside(task: SmoothingProblem, waypoints: list[int]) -> Bools:
    """Which sets begin or end at one of these waypoints."""
    chosen = np.zeros(len(task.waypoints), dtype=bool)
    chosen[waypoints] = True
    return chosen[:-1] | chosen[1:]


def _flat_sides(region: ConvexSet) -> Floats:
    """The directions in which the set is likely to be thinnest."""
    if isinstance(region, Box | Polytope):
        return region._halfspaces()[0]
    return region.rotation.T if isinstance(region, Ellipsoid) else np.eye(region.dimension)
