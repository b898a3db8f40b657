"""Bring a timetable up to date: keep its order, and work out its times again from now."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.kernels.jit import kernel
from respalloc_core.traffic.lanes.gait import TICK
from respalloc_core.traffic.plan.timetable import (
    ALONG,
    ARRIVE,
    DEPART,
    Rows,
    Timetable,
    conflict,
    conflicts_of,
    move_of,
    others_near,
)

_CLOSE = 1e-3  # m


def remainder(route: Floats, progress: float) -> Floats:
    """What is left of a route after this distance along it."""
    corner = int(route[:, ALONG].searchsorted(progress, "right")) - 1
    route = route[corner:].copy()
    if len(route) > 1:
        route[0] = _between(route[0], route[1], progress)
    route[:, ALONG] -= route[0, ALONG]
    return route


def slowed(route: Floats, factor: float) -> Floats:
    """The same moves in the same order, each so many times as long. Call `retime` afterwards."""
    route = route.copy()
    ticks = np.round(factor * (route[1:, ARRIVE] - route[:-1, DEPART]) / TICK)
    route[1:, ARRIVE] = route[:-1, DEPART] + np.maximum(ticks, 1) * TICK
    return route


def _with_corner(route: Floats, distance: float) -> Floats:
    """The same route, with a corner at this distance along it unless one is very close."""
    after = int(route[:, ALONG].searchsorted(distance))
    if (
        not 0 < after < len(route)
        or abs(route[after - 1 : after + 1, ALONG] - distance).min() < _CLOSE
    ):
        return route
    middle = _between(route[after - 1], route[after], distance)
    return (
        np.insert(route, after, middle, axis=0)
        if middle[ARRIVE] > route[after - 1, DEPART]
        else route
    )


def _between(here: Floats, there: Floats, distance: float) -> Floats:
    """A corner within a move. Its time lies within the move's, which keeps the order."""
    done = (distance - here[ALONG]) / (there[ALONG] - here[ALONG])
    ticks = round((there[ARRIVE] - here[DEPART]) / TICK)
    time = here[DEPART] + min(math.ceil(done * ticks), ticks - 1) * TICK
    return np.array([*(here[:2] + done * (there[:2] - here[:2])), time, time, distance])


def retime(table: Timetable, planted: Bools | None = None) -> None:
    """Let every move leave as soon as the order allows.

    `planted` marks robots that have just been put down. A route that would run into one is cut
    short, and so is any that would then run into the robot of that.
    """
    sequence, rows = table.sequence(), table.rows
    last = rows.last.copy()
    cut = np.zeros(len(last), bool) if planted is None else planted.copy()
    row = _earliest(rows, sequence, last, cut)
    row[last, DEPART] = math.inf
    table.routes = [row[a : b + 1] for a, b in zip(rows.first.tolist(), last.tolist(), strict=True)]
    table.ends[:] = row[last, :2]
    table.sweep()


def make_firm(table: Timetable, distance: Floats) -> None:
    """Fix the moves within each robot's distance, and all that must come before them."""
    for robot, far in enumerate(distance.tolist()):
        # A robot that waits stands within a move. Only the part that it has reached is fixed.
        route = table.routes[robot] = _with_corner(table.routes[robot], far)
        table.firm[robot] = min(route[:, ALONG].searchsorted(far - _CLOSE), len(route) - 1)
    sequence = table.sequence()
    _close(table.rows, sequence)


@kernel
def _earliest(rows: Rows, sequence: Ints, last: Ints, cut: Bools) -> Floats:
    row, found = rows.row.copy(), np.empty(len(rows.owner), np.int64)
    for robot in range(len(last)):
        row[rows.first[robot], ARRIVE] = 0.0
    for k in sequence:
        robot, leave = rows.owner[k], row[k, ARRIVE]
        if k >= last[robot]:
            continue
        a, b = move_of(rows, k)
        for index in range(others_near(rows, robot, a, b, rows.girth[robot], found)):
            other = found[index]
            owner = rows.owner[other]
            c, d = move_of(rows, other)
            touch = rows.girth[robot] + rows.girth[owner]
            earlier = other < last[owner] and rows.row[other, DEPART] < rows.row[k, DEPART]
            if cut[owner] and other == last[owner] and conflict(a, b, c, c, touch):
                last[robot], cut[robot] = k, True
            elif earlier and row[other + 1, ARRIVE] > leave and conflict(a, b, c, d, touch):
                leave = row[other + 1, ARRIVE]
        row[k, DEPART] = leave
        row[k + 1, ARRIVE] = leave + rows.row[k + 1, ARRIVE] - rows.row[k, DEPART]
    return row


@kernel
def _close(rows: Rows, sequence: Ints) -> None:
    found = np.empty(len(rows.owner), np.int64)
    for index in range(len(sequence) - 1, -1, -1):
        k = sequence[index]
        if k - rows.first[rows.owner[k]] < rows.firm[rows.owner[k]]:
            for other in found[: conflicts_of(rows, k, found)]:
                owner = rows.owner[other]
                rows.firm[owner] = max(rows.firm[owner], other - rows.first[owner] + 1)
