"""Find every pair of balls that meet, without comparing each with each.

Space is cut into columns that run along x, and each ball is listed in those that its bounding
box touches, in the order in which the boxes begin. Within a column a ball is then compared only
with those that begin before it ends. Those lie side by side in memory, so the processor tests
several at a time.
"""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.geometry import passes_within
from respalloc_core.kernels.jit import inline, kernel, span

_FIRST_IN_Y, _FIRST_IN_Z = 1, 2
"""Flags for a column in which a box begins."""


def meeting(start: Floats, end: Floats, radius: Floats) -> Ints:
    """The (P, 2) pairs i < j that touch while all balls move uniformly from `start` to `end`."""
    left = _left_ends(start, end, radius)
    return _meeting(start, end, radius, left, np.argsort(left))


def overlapping(center: Floats, radius: Floats) -> Ints:
    """The (P, 2) pairs i < j of balls that touch, from (N, 3) centres and (N,) radii."""
    return meeting(center, center, radius)


@kernel
def _left_ends(start: Floats, end: Floats, radius: Floats) -> Floats:
    """Where each box begins along x. Without ties, every processor sorts them alike."""
    left = np.empty(len(radius))
    for i in range(len(radius)):
        left[i] = np.minimum(start[i, 0], end[i, 0]) - radius[i] - 1e-12 * i
    return left


@kernel
def _meeting(start: Floats, end: Floats, radius: Floats, left: Floats, order: Ints) -> Ints:
    first, ball, is_first = _list_in_columns(start, end, radius, order)
    table = np.empty((8, len(ball)))
    for a in range(len(ball)):
        i = ball[a]
        for axis in range(3):
            table[axis, a], table[3 + axis, a] = start[i, axis], end[i, axis]
        table[6, a], table[7, a] = radius[i], left[i]

    pairs, total = np.empty((8 * len(radius), 2), np.int64), 0
    for column in range(len(first) - 1):
        a = first[column]
        while a < first[column + 1]:
            a, total = _scan(table, ball, is_first, a, first[column + 1], pairs, total)
            if a < first[column + 1]:
                pairs = np.concatenate((pairs, np.empty_like(pairs)))
    return pairs[:total]


@inline
def _scan(
    table: Floats, ball: Ints, is_first: Ints, begin: int, end: int, pairs: Ints, total: int
) -> tuple[int, int]:
    """Add a column's pairs until `pairs` may be full. Returns the next entry and the new total."""
    x, y, z, to_x, to_y, to_z = table[0], table[1], table[2], table[3], table[4], table[5]
    radius, left = table[6], table[7]
    meets, met = np.empty(len(ball), np.int64), np.empty(len(ball), np.int64)
    for a in range(begin, end):
        if total + end - a > len(pairs):
            return a, total
        p, q = (x[a], y[a], z[a]), (to_x[a], to_y[a], to_z[a])
        own_radius, own_first = radius[a], is_first[a]
        last = a + 1
        while last < end and left[last] <= max(p[0], q[0]) + own_radius:
            last = min(last + 8, end)
        for b in span(a + 1, last):
            before = p[0] - x[b], p[1] - y[b], p[2] - z[b]
            after = q[0] - to_x[b], q[1] - to_y[b], q[2] - to_z[b]
            # Two boxes may share several columns. They count in the first of them.
            here = own_first | is_first[b] == _FIRST_IN_Y | _FIRST_IN_Z
            meets[b] = here & passes_within(before, after, own_radius + radius[b])
        found = np.uint64(0)
        for b in span(a + 1, last):
            met[found] = b
            found += np.uint64(meets[b])
        for hit in range(found):
            i, j = ball[a], ball[met[hit]]
            pairs[total, 0], pairs[total, 1] = min(i, j), max(i, j)
            total += 1
    return end, total


@inline
def _list_in_columns(
    start: Floats, end: Floats, radius: Floats, order: Ints
) -> tuple[Ints, Ints, Ints]:
    """A counting sort. Column c lists ball[first[c]:first[c + 1]], each with its flags."""
    y, across = _slabs(start, end, radius, 1)
    z, up = _slabs(start, end, radius, 2)
    first = np.zeros(across * up + 2, np.int64)
    for i in range(len(order)):
        for cz in range(z[i, 0], z[i, 1]):
            for cy in range(y[i, 0], y[i, 1]):
                first[cz * across + cy + 2] += 1
    for column in range(2, len(first)):
        first[column] += first[column - 1]
    ball, is_first = np.empty(first[-1], np.int64), np.empty(first[-1], np.int64)
    for i in order:
        for cz in range(z[i, 0], z[i, 1]):
            for cy in range(y[i, 0], y[i, 1]):
                slot = first[cz * across + cy + 1]
                first[cz * across + cy + 1] += 1
                ball[slot] = i
                is_first[slot] = _FIRST_IN_Y * (cy == y[i, 0]) | _FIRST_IN_Z * (cz == z[i, 0])
    return first[:-1], ball, is_first


@inline
def _slabs(start: Floats, end: Floats, radius: Floats, axis: int) -> tuple[Ints, int]:
    """Cut one axis into slabs: the (N, 2) range of those that each box touches, and how many."""
    count = len(radius)
    lowest, highest, size = math.inf, -math.inf, 0.0
    for i in range(count):
        lowest, highest = min(lowest, start[i, axis]), max(highest, start[i, axis])
        size += (abs(end[i, axis] - start[i, axis]) + 2 * radius[i]) / count
    per_metre = min(1 / size, math.sqrt(count) / 4 / (highest - lowest))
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
