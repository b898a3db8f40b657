"""An exact solver for one agent's QP.

The QP is the projection of a target onto a polytope in 3D. Add its half-spaces one at a time:
if the answer so far breaks the next one, the new answer lies on that plane. On a plane the same
holds for lines, and on a line the feasible set is an interval.
"""

from __future__ import annotations

import math

from respalloc_core.arrays import Floats
from respalloc_core.kernels.jit import inline
from respalloc_core.kernels.vectors import Vec, at, clamp, cross, dot, scale, shift
from respalloc_core.thresholds import ROW_TOLERANCE

SLACK = ROW_TOLERANCE / 100
"""A row that is missed by less is left alone, so rounding cannot empty a thin polytope."""


@inline
def project(target: Vec, normal: Floats, bound: Floats, count: int) -> Vec:
    """The point nearest to `target` with normal.u >= bound in the first `count` unit rows.

    Where there is none, the result breaks a row: the caller checks it.
    """
    u = target
    for a in range(count):
        if dot(at(normal, a), u) < bound[a] - SLACK:
            u = _on_plane(target, normal, bound, a)
    return u


@inline
def _on_plane(target: Vec, normal: Floats, bound: Floats, a: int) -> Vec:
    """The answer on plane `a`, under the rows before it."""
    n = at(normal, a)
    foot = shift(target, bound[a] - dot(n, target), n)
    u = foot
    for b in range(a):
        m = at(normal, b)
        if dot(m, u) < bound[b] - SLACK:
            along = cross(n, m)
            sine = math.sqrt(dot(along, along))
            if sine > 1e-13:
                along = scale(along, 1.0 / sine)
                point = shift(foot, (bound[b] - dot(m, foot)) / sine, cross(along, n))
                u = _on_line(point, along, normal, bound, b)
    return u


@inline
def _on_line(point: Vec, along: Vec, normal: Floats, bound: Floats, count: int) -> Vec:
    """The answer on a line, of which `point` is nearest to the target."""
    lowest, highest = -math.inf, math.inf
    for c in range(count):
        rate = dot(at(normal, c), along)
        missing = bound[c] - SLACK / 2 - dot(at(normal, c), point)
        if rate > 1e-13:
            lowest = max(lowest, missing / rate)
        elif rate < -1e-13:
            highest = min(highest, missing / rate)
    return shift(point, clamp(0.0, lowest, highest), along)
