"""Follow a plan's order: lead each robot along as much of its route as the others have left.

A robot's *progress* is a distance along its route. It is *released* up to where it would touch
what remains of an earlier move. The earliest move of all is always released, so however late
robots are, they cannot wait for each other in a ring (Hoenig, Kiesel, Tinka, Durham and Ayanian,
2019).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.geometry import nearest_on_segment, unit_or
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import ZERO, Vec, clamp, dot, norm, put, shift, sub
from respalloc_core.traffic.lanes.cells import flat
from respalloc_core.traffic.lanes.walls import Walls, clearance
from respalloc_core.traffic.plan.timetable import ALONG, Rows, conflict, conflicts_of, move_of

THERE = 0.35
"""A robot within this many radii of its aim has got there."""
_CUT = 0.6  # radii by which a robot may cut a corner of its route
_OFF_WALLS = 1.1  # radii that a short cut keeps from walls
_ASTRAY = 2.0  # radii from its route, beyond which a robot makes no progress
_SAMPLES = 12
_CARRY = 0.6  # the part of the route beyond its aim that a robot's speed counts on


class Following(NamedTuple):
    """For each robot of a plan. Distances are along its route.

    Attributes:
        look: how far beyond its progress it is released, at most.
        limit: how far it is released in all, at most.
        aimed: how far its aim is.
        aim, beyond: its lead.
        awaited: the robot that holds it back, or -1.
    """

    radius: Floats
    look: Floats
    limit: Floats
    progress: Floats
    released: Floats
    aimed: Floats
    aim: Floats
    beyond: Floats
    awaited: Ints


def following_from(progress: Floats, radius: Floats, look: Floats) -> Following:
    count, distances = len(radius), (progress, progress.copy(), progress.copy())
    lead = np.zeros((count, 3)), np.zeros(count), np.full(count, -1)
    return Following(radius, look, np.full(count, math.inf), *distances, *lead)


@kernel
def follow(rows: Rows, walls: Walls, state: Following, position: Floats, soon: Floats) -> None:
    """Update the state from where the robots are, and where they are about to be."""
    found = np.empty(len(rows.owner), np.int64)
    for robot in range(len(state.radius)):
        state.progress[robot] = _progress(rows, state, robot, flat(soon, robot))
    for robot in range(len(state.radius)):
        state.released[robot], state.awaited[robot] = _release(rows, state, robot, found)
        here = flat(position, robot)
        state.aimed[robot] = _furthest_in_sight(rows, walls, state, robot, here)
        aim = _point(rows, robot, state.aimed[robot])
        onward = sub(_point(rows, robot, state.released[robot]), aim)
        put(state.aim, robot, aim)
        state.beyond[robot] = _CARRY * max(dot(onward, unit_or(sub(aim, here), ZERO)), 0.0)


@inline
def _row_at(rows: Rows, robot: int, distance: float) -> int:
    """The move in which a distance lies, or the last row."""
    low, high = rows.first[robot], rows.last[robot]
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if rows.row[middle, ALONG] <= distance else (low, middle - 1)
    return low


@inline
def _point(rows: Rows, robot: int, distance: float) -> Vec:
    k = _row_at(rows, robot, distance)
    a, b = move_of(rows, k)
    return shift(a, distance - rows.row[k, ALONG], unit_or(sub(b, a), ZERO))


@inline
def _progress(rows: Rows, state: Following, robot: int, point: Vec) -> float:
    """The nearest point up to its aim. Where a route doubles back, the later one."""
    progress, aimed, radius = state.progress[robot], state.aimed[robot], state.radius[robot]
    if norm(sub(_point(rows, robot, aimed), point)) < THERE * radius:
        return aimed
    best, least = progress, _ASTRAY * radius
    for k in range(
        _row_at(rows, robot, progress), min(_row_at(rows, robot, aimed) + 1, rows.last[robot])
    ):
        a, b = move_of(rows, k)
        along = rows.row[k, ALONG] + dot(sub(point, a), unit_or(sub(b, a), ZERO))
        along = clamp(along, max(rows.row[k, ALONG], progress), min(rows.row[k + 1, ALONG], aimed))
        distance = norm(sub(_point(rows, robot, along), point))
        if distance <= least + 1e-9:
            best, least = along, distance
    return best


@inline
def _release(rows: Rows, state: Following, robot: int, found: Ints) -> tuple[float, int]:
    progress, awaited = state.progress[robot], -1
    far = min(progress + state.look[robot], state.limit[robot], rows.row[rows.last[robot], ALONG])
    k = _row_at(rows, robot, progress)
    while k < rows.last[robot] and rows.row[k, ALONG] < far:
        start = max(rows.row[k, ALONG], progress)
        a, b = _point(rows, robot, start), flat(rows.row, k + 1)
        for other in found[: conflicts_of(rows, k, found)]:
            owner = rows.owner[other]
            if state.progress[owner] < rows.row[other + 1, ALONG]:
                c = _point(rows, owner, max(state.progress[owner], rows.row[other, ALONG]))
                d, touch = flat(rows.row, other + 1), rows.girth[robot] + rows.girth[owner]
                if conflict(a, b, c, d, touch) and start + _free_run(a, b, c, d, touch) < far:
                    far, awaited = start + _free_run(a, b, c, d, touch), owner
        k += 1
    return max(far, progress), awaited


@inline
def _free_run(a: Vec, b: Vec, c: Vec, d: Vec, touch: float) -> float:
    """How far from a toward b a point stays `touch` from the segment [c, d].

    The distance is convex along the way, so Newton's steps never overshoot.
    """
    run, along = 0.0, unit_or(sub(b, a), ZERO)
    for _ in range(6):
        point = shift(a, run, along)
        to_segment = nearest_on_segment(sub(c, point), sub(d, point))
        gap, closing = norm(to_segment) - touch, dot(unit_or(to_segment, ZERO), along)
        if gap <= 0.0 or closing <= 0.0:
            break
        run += gap / closing
    return run


@inline
def _furthest_in_sight(rows: Rows, walls: Walls, state: Following, robot: int, here: Vec) -> float:
    """How far along its released route a robot can aim in a straight line, and keep near it."""
    progress, released, radius = state.progress[robot], state.released[robot], state.radius[robot]
    start, first = _point(rows, robot, progress), _row_at(rows, robot, progress)
    aimed = min(progress + 1.5 * THERE * radius, released)
    room = clearance(walls, here, here, _OFF_WALLS * radius)
    span = released - aimed
    for sample in range(1, _SAMPLES + 1 if span > 0.0 else 0):
        distance = released - span * (1 - (sample / _SAMPLES) ** 1.5)  # Closer ones matter more.
        aim = _point(rows, robot, distance)
        for k in range(first + 1, _row_at(rows, robot, distance) + 1):
            corner = flat(rows.row, k)
            if norm(nearest_on_segment(sub(start, corner), sub(aim, corner))) > _CUT * radius:
                return aimed
        least = clearance(walls, here, aim, room)
        if (
            least < room - 0.02 * radius
            and least < clearance(walls, aim, aim, room) - 0.02 * radius
        ):
            return aimed
        aimed = distance
    return aimed
