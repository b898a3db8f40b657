"""Find every pair of balls that meet, without comparing each with each.

Space is cut into columns that run along x, and each ball is listed in those that its bounding
box touches, in the order of the slabs of x in which the boxes begin. Within a column a ball is then
compared only with those that begin before it ends. Those lie side by side in memory, so the
processor tests a batch at a time.
"""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.geometry import passes_within
from respalloc_core.kernels.jit import inline, kernel, span

_FIRST_IN_Y, _FIRST_IN_Z = 1, 2
"""Flags for a column in which a box begins."""
_BATCH = 16


def overlapping(center: Floats, radius: Floats) -> Ints:
    """The (P, 2) pairs i < j of balls that touch, from (N, 3) centres and (N,) radii."""
    return meeting(center, center, radius)


@kernel
def meeting(start: Floats, end: Floats, radius: Floats) -> Ints:
    """The (P, 2) pairs i < j that touch while all balls move uniformly from `start` to `end`."""
    count = len(radius)
    x, along = _slabs(start, end, radius, 0, math.inf, float(count))
    y, across = _slabs(start, end, radius, 1, 1.0, math.sqrt(count) / 4)
    z, up = _slabs(start, end, radius, 2, 1.0, math.sqrt(count) / 4)
    first, ball, is_first = _list_in_columns(_by_first_slab(x, along), y, across, z, up)
    table = np.zeros((7, len(is_first)))
    for a in span(0, len(ball)):
        i = np.uint64(ball[a])
        for axis in range(3):
            table[axis, a], table[3 + axis, a] = start[i, axis], end[i, axis]
        table[6, a] = radius[i]

    room = 8 * count
    while True:
        pairs = np.empty((room + 1, 2), np.int64)
        total = _scan(table, first, ball, is_first, x, pairs)
        if total <= room:
            return pairs[:total]
        room = total


@inline
def _scan(table: Floats, first: Ints, ball: Ints, is_first: Ints, x: Ints, pairs: Ints) -> int:
    """Count the pairs, and fill in as many as there is room for before the last row."""
    total = 0
    for column in range(len(first) - 1):
        end = first[column + 1]
        for a in range(first[column], end):
            i, batch = ball[a], a + 1
            while batch < end and x[ball[batch], 0] < x[i, 1]:
                hits = _hits(table, is_first, a, batch) & ((1 << min(end - batch, _BATCH)) - 1)
                while hits:
                    bit = _highest_bit(hits)
                    j, row = ball[batch + bit], min(total, len(pairs) - 1)
                    pairs[row, 0], pairs[row, 1] = min(i, j), max(i, j)
                    total, hits = total + 1, hits ^ (1 << bit)
                batch += _BATCH
    return total


@inline
def _hits(table: Floats, is_first: Ints, a: int, batch: int) -> int:
    """A bit for each entry of a batch that entry `a` meets."""
    hits = 0
    for bit in range(_BATCH):
        b = np.uint64(batch + bit)
        before = table[0, a] - table[0, b], table[1, a] - table[1, b], table[2, a] - table[2, b]
        after = table[3, a] - table[3, b], table[4, a] - table[4, b], table[5, a] - table[5, b]
        # Two boxes may share several columns. They count in the first of them.
        here = is_first[a] | is_first[b] == _FIRST_IN_Y | _FIRST_IN_Z
        hits |= int(here & passes_within(before, after, table[6, a] + table[6, b])) << bit
    return hits


@inline
def _highest_bit(bits: int) -> int:
    """The compiler knows this loop, and makes one instruction of it."""
    length, left = 0, np.uint64(bits)
    while left:
        length, left = length + 1, left >> np.uint64(1)
    return length - 1


@inline
def _by_first_slab(touched: Ints, slabs: int) -> Ints:
    """The balls in the order in which their boxes begin, by a counting sort."""
    slot, order = np.zeros(slabs + 1, np.int64), np.empty(len(touched), np.int64)
    for i in range(len(touched)):
        slot[touched[i, 0] + 1] += 1
    for slab in range(slabs):
        slot[slab + 1] += slot[slab]
    for i in range(len(touched)):
        order[slot[touched[i, 0]]] = i
        slot[touched[i, 0]] += 1
    return order


@inline
def _list_in_columns(
    order: Ints, y: Ints, across: int, z: Ints, up: int
) -> tuple[Ints, Ints, Ints]:
    """Column c lists ball[first[c]:first[c + 1]], each with its flags. A blank batch follows."""
    first = np.zeros(across * up + 2, np.int64)
    for i in range(len(order)):
        for cz in range(z[i, 0], z[i, 1]):
            for cy in range(y[i, 0], y[i, 1]):
                first[cz * across + cy + 2] += 1
    for column in range(2, len(first)):
        first[column] += first[column - 1]
    ball, is_first = np.empty(first[-1], np.int64), np.zeros(first[-1] + _BATCH, np.int64)
    for i in order:
        for cz in range(z[i, 0], z[i, 1]):
            for cy in range(y[i, 0], y[i, 1]):
                slot = first[cz * across + cy + 1]
                first[cz * across + cy + 1] += 1
                ball[slot] = i
                is_first[slot] = _FIRST_IN_Y * (cy == y[i, 0]) | _FIRST_IN_Z * (cz == z[i, 0])
    return first[:-1], ball, is_first


@inline
def _slabs(
    start: Floats, end: Floats, radius: Floats, axis: int, per_box: float, most: float
) -> tuple[Ints, int]:
    """Cut one axis into slabs: the (N, 2) range of those that each box touches, and how many.

    There are `per_box` to a box of the mean size, unless that makes more than `most`.
    """
    count = len(radius)
    lowest, highest, sizes = math.inf, -math.inf, 0.0
    for i in range(count):
        lowest, highest = min(lowest, start[i, axis]), max(highest, start[i, axis])
        sizes += abs(end[i, axis] - start[i, axis]) + 2 * radius[i]
    per_metre = min(per_box * count / sizes, most / (highest - lowest))
    slabs = 1 + int((highest - lowest) * per_metre) if 0 < per_metre < math.inf else 1
    touched = np.empty((count, 2), np.int64)
    for i in range(count):
        low, high = min(start[i, axis], end[i, axis]), max(start[i, axis], end[i, axis])
        touched[i, 0] = _slab((low - radius[i] - lowest) * per_metre, slabs)
        touched[i, 1] = _slab((high + radius[i] - lowest) * per_metre, slabs) + 1
    return touched, slabs


@inline
def _slab(place: float, slabs: int) -> int:
    return int(min(place, slabs - 1.0)) if place > 0.0 else 0
