"""A path with the floor beside it, as rows of cells. A robot never leaves its strip."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.traffic.lanes.walls import Walls, clearances
from respalloc_core.traffic.paths.line import Line
from respalloc_core.traffic.paths.sweep import among_bodies, blocking, cheapest_ways
from respalloc_core.world.free_space import norm

ROWS = 3
"""Rows for each radius of length. Columns are twice as close."""
NO_BODIES = np.zeros((0, 3))
_MOST_ROWS = 600
_MOST_COLUMNS = 60  # on each side
_ROOMY = 1.25  # radii from a wall; nearer than this costs extra
_CLOSE = 2.0  # what it costs at one radius, for each metre
_ASIDE = 0.12  # what each radius off the path costs, for each metre
_KEEP_RIGHT = 0.1  # the part by which the left costs more
_STRIDE = 1.5  # radii; a longer move could jump a wall


class Ways(NamedTuple):
    """The cheapest ways through a strip.

    Attributes:
        toll: (K, C) the extra cost of each cell. It is infinite where the robot does not fit.
        cost: (K, C) of reaching it.
        before: (K, C) the cell before it on that way, as a flat index, or -1.
    """

    toll: Floats
    cost: Floats
    before: Ints

    def to(self, row: int, column: int) -> tuple[Ints, Ints]:
        """The rows and columns of the way to a cell."""
        before, way = self.before.ravel(), [row * self.cost.shape[1] + column]
        while (cell := int(before[way[-1]])) >= 0:
            way.append(cell)
        return np.divmod(np.array(way[::-1]), self.cost.shape[1])

    def furthest(self, columns: Ints) -> int:
        """The last row in which its column of these is reached. -1 stands for none."""
        reached = np.isfinite(self.cost[np.arange(len(columns)), columns]) & (columns >= 0)
        return int(np.flatnonzero(reached).max(initial=0))

    def lane(self, row: int, column: int) -> Ints:
        """The column in which that way leaves each row."""
        rows, columns = self.to(row, column)
        return columns[np.append(np.diff(rows) > 0, True)]


class Strip:
    """Its first row is abreast of the robot.

    Attributes:
        cells: (K, C, 2). The column `middle` is the path itself.
        offset: (C,) how far to the left each column is.
        step: the distance between rows.
        start: the robot's column.
        is_whole: whether the last row is the path's end.
    """

    def __init__(
        self, path: Line, done: float, position: Floats, radius: float, width: float, walls: Walls
    ) -> None:
        """It begins `done` along the path, and reaches `width` to each side."""
        self.position, self.radius, self._walls = position, radius, walls
        self.step = radius / ROWS
        rows = math.ceil((path.length - done) / self.step) + 1
        self.is_whole, rows = rows <= _MOST_ROWS, min(rows, _MOST_ROWS)
        self.middle = min(math.ceil(2 * width / self.step), _MOST_COLUMNS)
        self.offset: Floats = np.arange(-self.middle, self.middle + 1) * self.step / 2
        along: Floats = np.minimum(done + np.arange(rows) * self.step, path.length)
        left = path.direction(along, radius)[:, ::-1] * (-1, 1)
        self.path = path.at(along)
        self.cells = self.path[:, None] + self.offset[:, None] * left[:, None]
        self.start = int(norm(self.cells[0] - position).argmin())

    @cached_property
    def alone(self) -> Ways:
        """Among the walls only. A robot that is too near one may stay as near for a while."""
        radius, width = self.radius, float(self.offset[-1])
        room = np.full(self.cells.shape[:2], _ROOMY * radius)
        walled = self._room(self.path, width + _ROOMY * radius) < width + _ROOMY * radius
        cells = self.cells[walled]
        room[walled] = self._room(cells.reshape(-1, 2), _ROOMY * radius).reshape(cells.shape[:2])
        least = np.full((len(room), 1), radius - self.step / 4)
        least[:ROWS] = min(least[0, 0], room[0, self.start] - 1e-9)
        aside = _ASIDE * (abs(self.offset) + _KEEP_RIGHT * self.offset.clip(0)) / radius
        toll = aside + _CLOSE * (_ROOMY - room / radius) / (_ROOMY - 1)
        return self._ways(np.where(room < least, np.inf, toll))

    @cached_property
    def lane(self) -> Ints:
        """The columns of its way among the walls, as far as that keeps near the path."""
        near = abs(self.offset) <= self.radius
        reached = np.isfinite(self.alone.cost) & near
        if not len(rows := np.flatnonzero(reached.any(axis=1))):
            return np.array([self.start])
        column = np.where(reached[rows[-1]], abs(self.offset), np.inf).argmin()
        return self.alone.lane(rows[-1], int(column))

    def among(self, bodies: Floats) -> Ways:
        """Among walls and (M, 3) discs. It may stay as near to a disc as it is."""
        if not len(bodies):
            return self.alone
        discs, apart = bodies.copy(), norm(bodies[:, :2] - self.cells[0, self.start])
        discs[:, 2] = np.minimum(bodies[:, 2] + self.radius, apart - self.step / 8).clip(1e-6)
        return self._ways(among_bodies(self.cells, self.alone.toll, discs))

    def narrow(self, touch: float) -> Bools:
        """For each row of the lane, whether no two bodies that touch so far apart fit abreast."""
        taken = np.isinf(self.alone.toll[: len(self.lane)])
        run = np.cumsum(taken, axis=1)
        beside = (run == run[np.arange(len(run)), self.lane][:, None]) & ~taken
        narrow: Bools = (beside.sum(axis=1) - 1) * self.step / 2 < touch
        return narrow

    def is_blocked_by(
        self, spots: Floats, touch: float, bodies: Floats = NO_BODIES, *, first_free: bool = False
    ) -> Bools:
        """For each spot, whether a body there would leave no way by. See `sweep.blocking`.

        The other bodies count as well, unless they block it by themselves.
        """
        ways, last = self.among(bodies), len(self.lane) - 1
        if len(bodies) and ways.furthest(self.lane) == last:
            lane = ways.lane(last, self.lane[-1])
        else:
            ways, lane = self.alone, self.lane
        return blocking(self.cells, ways.toll, lane, self.narrow(touch), spots, touch, first_free)

    def _ways(self, toll: Floats) -> Ways:
        return Ways(toll, *cheapest_ways(self.cells, toll, self.start, _STRIDE * self.radius))

    def _room(self, points: Floats, most: float) -> Floats:
        points = np.ascontiguousarray(points)
        return clearances(self._walls, points, points, most)
