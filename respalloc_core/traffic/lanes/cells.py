"""Points in the plane, filed under the cells of a grid so that those near a place are found."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.jit import inline
from respalloc_core.kernels.vectors import Vec

_MOST_CELLS = 1_000_000


class Cells(NamedTuple):
    """A linked list for each cell. The outer cells extend without end.

    Attributes:
        newest: (columns, rows) the last item filed there, or -1.
        older: for each item, the one filed before it in its cell, or -1.
    """

    newest: Ints
    older: Ints
    x: float
    y: float
    size: float


def empty_cells(low: Floats, high: Floats, size: float, capacity: int) -> Cells:
    size = max(size, math.sqrt((high - low + size).prod() / _MOST_CELLS))
    shape = tuple(((high - low) // size + 1).astype(int))
    return Cells(np.full(shape, -1), np.full(capacity, -1), float(low[0]), float(low[1]), size)


@inline
def flat(array: Floats, row: int) -> Vec:
    """The first two columns of a row, as a point."""
    index = np.uint64(row)
    return array[index, 0], array[index, 1], 0.0


@inline
def file_under(cells: Cells, item: int, point: Vec) -> None:
    column, row = _cell(cells, point[0], point[1])
    cells.older[item], cells.newest[column, row] = cells.newest[column, row], item


@inline
def filed_near(cells: Cells, a: Vec, b: Vec, reach: float, found: Ints) -> int:
    """Fill `found` with items, among them all within reach of a segment. Returns how many."""
    left, bottom = _cell(cells, min(a[0], b[0]) - reach, min(a[1], b[1]) - reach)
    right, top = _cell(cells, max(a[0], b[0]) + reach, max(a[1], b[1]) + reach)
    count = 0
    for column in range(left, right + 1):
        for row in range(bottom, top + 1):
            item = cells.newest[column, row]
            while item >= 0:
                found[count], count, item = item, count + 1, cells.older[item]
    return count


@inline
def _cell(cells: Cells, x: float, y: float) -> tuple[int, int]:
    columns, rows = cells.newest.shape
    return (
        int(min(max((x - cells.x) / cells.size, 0.0), columns - 1.0)),
        int(min(max((y - cells.y) / cells.size, 0.0), rows - 1.0)),
    )
