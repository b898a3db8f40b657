"""Timed routes in which no two robots ever overlap, and the search for those near a place.

A route has a row for each corner. Its robot waits at a corner from ARRIVE to DEPART, and then
holds the whole move to the next corner until it arrives there. At its last corner it stays for
ever. So the moves, taken one at a time in order of departure, are a valid plan. Robots keep only
that order, and not the times.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.geometry import between_segments
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import Vec, dot, scale, shift
from respalloc_core.traffic.lanes.cells import Cells, empty_cells, file_under, filed_near, flat
from respalloc_core.traffic.lanes.ways import OVERLAP

ARRIVE, DEPART, ALONG = 2, 3, 4
"""A route's columns after x and y. ALONG is the distance from its first corner."""


class Rows(NamedTuple):
    """All routes, one after another. A replaced route's rows stay until they are swept out.

    Attributes:
        row: (R, 5). Each stands for its corner and the move that leaves it.
        owner: (R,) its robot.
        first, last: (N,) each robot's rows.
        firm: (N,) how many of its first moves are under way, or may be soon. They cannot change.
        girth: (N,) the radius that it keeps to itself.
        span: (1,) how far a move reaches from its middle, at most, with its robot's girth.
    """

    row: Floats
    owner: Ints
    first: Ints
    last: Ints
    firm: Ints
    girth: Floats
    span: Floats
    cells: Cells


class Timetable:
    """A fleet's routes.

    Attributes:
        routes: each robot's. Never change one in place.
        ends: (N, 2) where each robot is left.
    """

    rows: Rows
    _used: int

    def __init__(self, routes: Sequence[Floats], girth: Floats, area: Floats) -> None:
        self.routes, self.girth, self.area = list(routes), girth, area
        self.ends = np.array([route[-1, :2] for route in routes])
        self.firm = np.zeros(len(routes), np.int64)
        self.sweep()

    def set(self, robot: int, route: Floats) -> None:
        self.routes[robot], self.ends[robot] = route, route[-1, :2]
        if self._used + len(route) > len(self.rows.owner):
            return self.sweep()
        self.rows.first[robot], self._used = self._used, self._used + len(route)
        self.rows.last[robot] = self._used - 1
        self.rows.row[self._used - len(route) : self._used] = route
        self.rows.owner[self._used - len(route) : self._used] = robot
        return _file(self.rows, self._used - len(route), self._used)

    def restore(self, routes: Sequence[Floats]) -> None:
        for robot, route in enumerate(routes):
            if route is not self.routes[robot]:
                self.set(robot, route)

    def sweep(self) -> None:
        """File the routes afresh, in the robots' order."""
        lengths = np.array([len(route) for route in self.routes])
        self._used, last = int(lengths.sum()), np.cumsum(lengths) - 1
        spare = self._used // 2 + 200
        row = np.concatenate([*self.routes, np.zeros((spare, 5))])
        owner = np.append(np.repeat(np.arange(len(lengths)), lengths), np.zeros(spare, np.int64))
        cells = empty_cells(self.area[0], self.area[1], 2.5 * self.girth.mean(), len(row))
        whose = owner, last - lengths + 1, last
        self.rows = Rows(row, *whose, self.firm, self.girth, np.zeros(1), cells)
        _file(self.rows, 0, self._used)

    def arrivals(self) -> Floats:
        return np.array([route[-1, ARRIVE] for route in self.routes])

    def sequence(self) -> Ints:
        """The rows of all moves, in order of departure."""
        self.sweep()
        departs = self.rows.row[: self._used, DEPART]
        return np.argsort(departs, kind="stable")[: self._used - len(self.routes)]


def parked(point: Floats) -> Floats:
    """The route of a robot that stays where it is."""
    return np.array([[point[0], point[1], 0.0, math.inf, 0.0]])


def ending_at(route: Floats, corner: int, until: float = math.inf) -> Floats:
    """A route up to one of its corners, which it holds until then."""
    route = route[: corner + 1].copy()
    route[-1, DEPART] = until
    return route


@kernel
def _file(rows: Rows, first: int, end: int) -> None:
    for k in range(first, end):
        a, b = move_of(rows, k)
        file_under(rows.cells, k, scale(shift(a, 1.0, b), 0.5))
        half = max(abs(a[0] - b[0]), abs(a[1] - b[1])) / 2
        rows.span[0] = max(rows.span[0], half + rows.girth[rows.owner[k]])


@inline
def move_of(rows: Rows, k: int) -> tuple[Vec, Vec]:
    return flat(rows.row, k), flat(rows.row, min(k + 1, rows.last[rows.owner[k]]))


@inline
def conflict(a: Vec, b: Vec, c: Vec, d: Vec, touch: float) -> bool:
    """Whether two moves come within the sum of their robots' girths."""
    apart = max(
        min(a[0], b[0]) - max(c[0], d[0]),
        min(c[0], d[0]) - max(a[0], b[0]),
        min(a[1], b[1]) - max(c[1], d[1]),
        min(c[1], d[1]) - max(a[1], b[1]),
    )
    if apart >= touch:
        return False
    gap = between_segments(a, b, c, d)
    return dot(gap, gap) < (touch - OVERLAP) ** 2


@inline
def others_near(rows: Rows, robot: int, a: Vec, b: Vec, reach: float, found: Ints) -> int:
    """Fill `found` with other robots' rows, among them all whose bodies come within reach."""
    count = 0
    for index in range(filed_near(rows.cells, a, b, reach + rows.span[0], found)):
        k = found[index]
        owner = rows.owner[k]
        found[count] = k
        count += owner != robot and rows.first[owner] <= k <= rows.last[owner]
    return count


@inline
def conflicts_of(rows: Rows, k: int, found: Ints) -> int:
    """Fill `found` with the rows of other robots that conflict with row k and leave before it."""
    robot, count = rows.owner[k], 0
    a, b = move_of(rows, k)
    for index in range(others_near(rows, robot, a, b, rows.girth[robot], found)):
        other = found[index]
        if rows.row[other, DEPART] < rows.row[k, DEPART]:
            c, d = move_of(rows, other)
            if conflict(a, b, c, d, rows.girth[robot] + rows.girth[rows.owner[other]]):
                found[count], count = other, count + 1
    return count
