"""The loops over a strip's cells: what each costs, the cheapest ways, and whether any is left."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.kernels.jit import inline, kernel

_DRIFT = 2  # columns that a way may shift from one row to the next
_SIDEWAYS = 2.5  # the cost of a move within a row, against one ahead
_BERTH = 1.2  # times the distance at which two bodies touch; nearer than this costs extra
_CLOSE = 3.0  # what it costs at touching, for each metre
_BESIDE = 0.75  # of a berth; a spot that is nearer to a robot is on it


@kernel
def among_bodies(cells: Floats, toll: Floats, bodies: Floats) -> Floats:
    """(K, C) the tolls with discs added, each x, y and the distance at which it is touched."""
    toll, middle = toll.copy(), cells.shape[1] // 2
    for row in range(len(cells)):
        width = _apart(cells[row, 0], cells[row, middle])
        for body in bodies:
            if _apart(cells[row, middle], body) < width + _BERTH * body[2]:
                for column in range(cells.shape[1]):
                    spare = _apart(cells[row, column], body) / body[2] - 1
                    if spare < 0.0:
                        toll[row, column] = np.inf
                    elif spare < _BERTH - 1:
                        toll[row, column] += _CLOSE * (1 - spare / (_BERTH - 1))
    return toll


@kernel
def cheapest_ways(cells: Floats, toll: Floats, start: int, stride: float) -> tuple[Floats, Ints]:
    """(K, C) the cost of reaching each cell from a column of the first row, and the cell before.

    A move costs its length, times 1 + the toll at its end. None is longer than `stride`.
    """
    rows, columns = toll.shape
    cost, before = np.full((rows, columns), np.inf), np.full((rows, columns), -1)
    cost[0, start] = 0.0
    for row in range(rows):
        for column in range(columns if row else 0):
            for source in range(max(column - _DRIFT, 0), min(column + _DRIFT + 1, columns)):
                move = _apart(cells[row, column], cells[row - 1, source])
                total = cost[row - 1, source] + max(move, 1e-9) * (1 + toll[row, column])
                if move <= stride and total < cost[row, column]:
                    cost[row, column], before[row, column] = total, (row - 1) * columns + source
        for turn in range(2 * columns - 2):
            rightward = turn < columns - 1
            column = turn + 1 if rightward else 2 * columns - 3 - turn
            source = column - 1 if rightward else column + 1
            move = max(_apart(cells[row, column], cells[row, source]), 1e-9)
            total = cost[row, source] + _SIDEWAYS * move * (1 + toll[row, column])
            if total < cost[row, column]:
                cost[row, column], before[row, column] = total, row * columns + source
    return cost, before


@kernel
def blocking(
    cells: Floats,
    toll: Floats,
    lane: Ints,
    narrow: Bools,
    spots: Floats,
    berth: float,
    first_free: bool,
) -> Bools:
    """For each spot, whether a body there leaves no way from the lane before it to the lane after.

    One that covers an end of the lane blocks it only where that is narrow. With `first_free`, the
    spots after the first one that does not block are not looked at.
    """
    blocks, reached = np.ones(len(spots), np.bool_), np.zeros((2, cells.shape[1]), np.bool_)
    for index in range(len(spots)):
        spot, row, blocked = spots[index], 0, False
        # A robot that is already a little nearer than its berth need only come no nearer.
        beside = _apart(cells[0, lane[0]], spot) - 1e-9
        touch = beside if _BESIDE * berth < beside < berth else berth
        while row < len(lane) and not blocked:
            if _apart(cells[row, lane[row]], spot) >= touch:
                row += 1
                continue
            first, covered = row, row
            while row < len(lane) and _apart(cells[row, lane[row]], spot) < 1.5 * touch:
                covered = row if _apart(cells[row, lane[row]], spot) < touch else covered
                row += 1
            if first == 0 or covered == len(lane) - 1:
                blocked = (first == 0 and narrow[0]) or (covered == len(lane) - 1 and narrow[-1])
                continue
            while first > 0 and _apart(cells[first, lane[first]], spot) < 1.5 * touch:
                first -= 1
            last = min(row, len(lane) - 1)
            blocked = not _gets_by(cells, toll, lane, first, last, spot, touch, reached)
        blocks[index] = blocked
        if first_free and not blocked:
            break
    return blocks


@inline
def _gets_by(
    cells: Floats,
    toll: Floats,
    lane: Ints,
    first: int,
    last: int,
    spot: Floats,
    touch: float,
    reached: Bools,
) -> bool:
    """`reached` is room for two rows. A run of free cells is reached as a whole, or not at all."""
    columns = cells.shape[1]
    reached[:] = False
    reached[(first + 1) % 2, lane[first]] = True
    for row in range(first, last + 1):
        now, old, begin, entered = reached[row % 2], reached[(row + 1) % 2], 0, False
        for column in range(columns + 1):
            free = column < columns and toll[row, column] < np.inf
            if free and _apart(cells[row, column], spot) >= touch:
                for source in range(max(column - _DRIFT, 0), min(column + _DRIFT + 1, columns)):
                    entered |= old[source]
            else:
                now[begin:column], begin, entered = entered, column + 1, False
                now[column : column + 1] = False
    return bool(reached[last % 2, lane[last]])


@inline
def _apart(a: Floats, b: Floats) -> float:
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2)
