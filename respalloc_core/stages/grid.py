"""Find every pair of overlapping balls, in time linear in balls and pairs."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.stages.jit import kernel


@kernel
def overlapping(center: Floats, radius: Floats) -> Ints:
    """The (P, 2) indices of the balls that touch or overlap, each pair once.

    Two such balls have centres within twice the larger radius. So each ball looks that far
    through a grid, and takes the smaller ones. One huge ball thus slows only its own search.
    The grid wraps around, so a far outlier costs no memory either.
    """
    count = len(radius)
    cell = max(radius.mean(), 1e-6)
    corner, shape = _layout(center, cell)
    order, start = _sort_into_cells(center, corner, cell, shape)
    x, y, z, r = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for a, ball in enumerate(order):
        x[a], y[a], z[a], r[a] = center[ball, 0], center[ball, 1], center[ball, 2], radius[ball]

    pairs = np.empty((16 * count, 2), np.int64)
    hits = np.empty(count + 1, np.int64)
    total = 0
    for a in range(count):
        x0, nx = _span(x[a] - corner[0], 2 * r[a], cell, shape[0])
        y0, ny = _span(y[a] - corner[1], 2 * r[a], cell, shape[1])
        z0, nz = _span(z[a] - corner[2], 2 * r[a], cell, shape[2])
        found = 0
        for cz in range(z0, z0 + nz):
            for cy in range(y0, y0 + ny):
                line = (cz % shape[2] * shape[1] + cy % shape[1]) * shape[0]
                wrapped = max(x0 + nx - shape[0], 0)
                for first, last in ((x0, x0 + nx - wrapped), (0, wrapped)):
                    for b in range(start[line + first], start[line + last]):
                        squared = (x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2 + (z[a] - z[b]) ** 2
                        smaller = (r[b] < r[a]) | ((r[b] == r[a]) & (b < a))
                        hits[found] = b
                        found += smaller & (squared <= (r[a] + r[b]) ** 2)
        if total + found > len(pairs):
            pairs = np.concatenate((pairs, np.empty_like(pairs)))
        for hit in range(found):
            i, j = order[a], order[hits[hit]]
            pairs[total + hit, 0], pairs[total + hit, 1] = min(i, j), max(i, j)
        total += found
    return pairs[:total]


@kernel
def _layout(center: Floats, cell: float) -> tuple[Floats, Ints]:
    """The grid's lowest corner, and its cells per axis: a few for each ball at most."""
    most = 4 * len(center) + 64
    corner, shape = np.empty(3), np.empty(3, np.int64)
    for axis in range(3):
        corner[axis] = center[:, axis].min()
        shape[axis] = int(min((center[:, axis].max() - corner[axis]) / cell + 1, most))
    while float(shape[0]) * shape[1] * shape[2] > most:
        longest = shape.argmax()
        shape[longest] = (shape[longest] + 1) // 2
    return corner, shape


@kernel
def _sort_into_cells(center: Floats, corner: Floats, cell: float, shape: Ints) -> tuple[Ints, Ints]:
    """A counting sort. The balls of cell c are order[start[c]:start[c + 1]]."""
    home = np.zeros(len(center), np.int64)
    start = np.zeros(shape[0] * shape[1] * shape[2] + 2, np.int64)
    for ball in range(len(center)):
        for axis in range(2, -1, -1):
            index = math.floor((center[ball, axis] - corner[axis]) / cell) % shape[axis]
            home[ball] = home[ball] * shape[axis] + index
        start[home[ball] + 2] += 1
    for c in range(2, len(start)):
        start[c] += start[c - 1]
    order = np.empty(len(center), np.int64)
    for ball in range(len(center)):
        order[start[home[ball] + 1]] = ball
        start[home[ball] + 1] += 1
    return order, start


@kernel
def _span(offset: float, reach: float, cell: float, cells: int) -> tuple[int, int]:
    """The first cell, and how many, within `reach` of `offset` on one axis."""
    if 2 * reach >= cells * cell:
        return 0, cells
    first, last = math.floor(max(offset - reach, 0.0) / cell), math.floor((offset + reach) / cell)
    return first % cells, min(last - first + 1, cells)
