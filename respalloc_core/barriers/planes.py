"""The two planes of each pair under `braking`. Both turn the plane that faces its nearest point.

This is most of a step's roots and divisions. So the pairs are copied, a block at a time, into a
table with a column for each number, where the processor works on several pairs at once.
"""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.kernels.geometry import (
    TINY,
    apart,
    between_segments,
    limit_turn,
    nearest_on_segment,
    turn_toward,
    unit_or,
)
from respalloc_core.kernels.jit import inline
from respalloc_core.kernels.vectors import (
    ZERO,
    Vec,
    at,
    dot,
    norm,
    put,
    scale,
    shift,
    sideways,
    sub,
)
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import Rows

_BLOCK = 128  # pairs
# Where the columns begin. Vectors take three. All are of end i as seen from end j, but j's _PATH.
_POSITION, _STOP, _AHEAD, _PATH, _NORMAL, _GUIDE = range(0, 18 * _BLOCK, 3 * _BLOCK)
_TOUCH, _HEADROOM, _DISTANCE, _SIZE = range(18 * _BLOCK, 22 * _BLOCK, _BLOCK)


@inline
def fill_planes(rows: Rows, bodies: Bodies, hard_stops: bool, keep_right: float) -> None:
    """Fill in the rows' normals, guides and gaps."""
    table = np.empty(_SIZE)
    for first in range(0, len(rows.pair), _BLOCK):
        count = min(_BLOCK, len(rows.pair) - first)
        for k in range(count):
            _copy_in(table, k, bodies, rows.pair[first + k, 0], rows.pair[first + k, 1])
        for k in range(count):
            _face_nearest(table, k, hard_stops)
        for k in range(count):
            _turn_guide(table, k, hard_stops, keep_right)
        for k in range(0 if hard_stops else count):
            _turn_normal(table, k)
        for k in range(count):
            row, normal, guide = first + k, _get(table, _NORMAL + k), _get(table, _GUIDE + k)
            if not table[_DISTANCE + k] > TINY:
                fanned = apart(rows.pair[row, 0], rows.pair[row, 1])
                normal = guide = unit_or(_get(table, _POSITION + k), fanned)
            put(rows.normal, row, normal)
            put(rows.guide, row, guide)
            rows.gap[row] = table[_DISTANCE + k] - table[_TOUCH + k]


@inline
def _copy_in(table: Floats, k: int, bodies: Bodies, i: int, j: int) -> None:
    _set(table, _POSITION + k, sub(at(bodies.position, i), at(bodies.position, j)))
    _set(table, _STOP + k, sub(at(bodies.stop, i), at(bodies.stop, j)))
    _set(table, _AHEAD + k, sub(at(bodies.ahead, i), at(bodies.ahead, j)))
    _set(table, _PATH + k, sub(at(bodies.stop, j), at(bodies.position, j)))
    table[_TOUCH + k] = bodies.radius[i] + bodies.radius[j]
    table[_HEADROOM + k] = bodies.headroom[i] + bodies.headroom[j]


@inline
def _face_nearest(table: Floats, k: int, hard_stops: bool) -> None:
    """The distance between the two braking paths, and as the normal its direction."""
    r, s, path = _get(table, _POSITION + k), _get(table, _STOP + k), _get(table, _PATH + k)
    if hard_stops:
        nearest = between_segments(r, shift(s, 1.0, path), ZERO, path)
    else:
        nearest = nearest_on_segment(r, s)
    table[_DISTANCE + k] = distance = norm(nearest)
    _set(table, _NORMAL + k, scale(nearest, 1 / distance))


@inline
def _turn_guide(table: Floats, k: int, hard_stops: bool, keep_right: float) -> None:
    """A guide's plane leaves most room for where a pair is heading, and so picks its side."""
    r, s, path = _get(table, _POSITION + k), _get(table, _STOP + k), _get(table, _PATH + k)
    n, ahead = _get(table, _NORMAL + k), _get(table, _AHEAD + k)
    wide = table[_TOUCH + k] + table[_HEADROOM + k]
    e, cos, sin = turn_toward(n, shift(ahead, keep_right, sideways(sub(s, ahead))))
    cos, sin = limit_turn(n, e, cos, sin, r, wide)
    cos, sin = limit_turn(n, e, cos, sin, s, wide)
    if hard_stops:
        cos, sin = limit_turn(n, e, cos, sin, sub(r, path), wide)
        cos, sin = limit_turn(n, e, cos, sin, shift(s, 1.0, path), wide)
    _set(table, _GUIDE + k, shift(scale(n, cos), sin, e) if table[_DISTANCE + k] > wide else n)


@inline
def _turn_normal(table: Floats, k: int) -> None:
    """A hard row's plane leaves the stop points the most room."""
    r, s, n = _get(table, _POSITION + k), _get(table, _STOP + k), _get(table, _NORMAL + k)
    touch = table[_TOUCH + k]
    e, cos, sin = turn_toward(n, s)
    cos, sin = limit_turn(n, e, cos, sin, r, touch)
    turned = shift(scale(n, cos), sin, e)
    separates = min(dot(turned, r), dot(turned, s)) >= touch - TINY
    _set(table, _NORMAL + k, turned if separates & (table[_DISTANCE + k] > touch) else n)


@inline
def _get(table: Floats, place: int) -> Vec:
    return table[place], table[place + _BLOCK], table[place + 2 * _BLOCK]


@inline
def _set(table: Floats, place: int, a: Vec) -> None:
    table[place], table[place + _BLOCK], table[place + 2 * _BLOCK] = a
