"""Stages 1 and 2 for static obstacles: a braking row whose whole budget is the agent's."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.geometry import TINY, from_box
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import Vec, at, dot, into_box, norm, put, scale, sub, support
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import Rows, blank_rows
from respalloc_core.stages.tuning import Tuning
from respalloc_core.world.solids import Solids, in_front_of, nearest_of, solids_near


def obstacle_rows(bodies: Bodies, solids: Solids, timing: Timing, tuning: Tuning) -> Rows:
    """A row for each body and each solid within its reach, unless a nearer one's row implies it."""
    return _rows(bodies, _pairs(bodies, solids), solids, timing, tuning)


@kernel
def _pairs(bodies: Bodies, solids: Solids) -> Ints:
    """A row keeps the whole body beyond a plane, and so off every solid that lies behind that."""
    found, gaps = np.empty(len(solids.radius), np.int64), np.empty(len(solids.radius))
    pairs, total = np.empty((4 * len(bodies.radius), 2), np.int64), 0
    for i in range(len(bodies.radius)):
        p, s, radius = at(bodies.position, i), at(bodies.stop, i), bodies.radius[i]
        left = solids_near(solids, p, s, radius + bodies.reach[i], found, gaps)
        if total + left > len(pairs):
            pairs = np.concatenate((pairs, np.empty((total + left, 2), np.int64)))
        while left:
            solid = nearest_of(found, gaps, left)
            pairs[total, 0], pairs[total, 1], total = i, -1 - solid, total + 1
            lower, upper = at(solids.lower, solid), at(solids.upper, solid)
            n, distance = _away(p, s, lower, upper)
            # A body that is over the plane already is only kept from going further.
            plane = support(n, lower, upper) + solids.radius[solid]
            level = min(plane, min(dot(n, p), dot(n, s)) - radius)
            left = in_front_of(solids, n, level, found, gaps, left - 1)
            if level < plane and distance > TINY:
                left = _askew(solids, p, s, n, found, gaps, left)
    return pairs[:total]


@inline
def _askew(solids: Solids, p: Vec, s: Vec, n: Vec, found: Ints, gaps: Floats, count: int) -> int:
    """Keep the solids whose rows have another normal. The nearest one's row implies the rest."""
    kept = 0
    for k in range(count):
        own, _ = _away(p, s, at(solids.lower, found[k]), at(solids.upper, found[k]))
        found[kept], gaps[kept] = found[k], gaps[k]
        kept += norm(sub(own, n)) > TINY
    return kept


@kernel
def _rows(bodies: Bodies, pairs: Ints, solids: Solids, timing: Timing, tuning: Tuning) -> Rows:
    rows = blank_rows(pairs)
    for row in range(len(pairs)):
        i, solid = pairs[row, 0], -1 - pairs[row, 1]
        p, s = at(bodies.position, i), at(bodies.stop, i)
        lower, upper = at(solids.lower, solid), at(solids.upper, solid)
        touch = bodies.radius[i] + solids.radius[solid]
        n, distance = _away(p, s, lower, upper)
        room = dot(n, s) - support(n, lower, upper) - touch
        floor = dot(n, at(bodies.brake, i))
        put(rows.normal, row, n)
        put(rows.guide, row, n)
        rows.floor[row, 0], rows.floor[row, 1] = floor, 0.0
        rows.budget[row] = max(room, 0.0) / timing.lever
        rows.offset[row] = floor - max(room / timing.dt, -tuning.parting_speed) / timing.k
        rows.gap[row] = distance - touch
    return rows


@inline
def _away(p: Vec, s: Vec, lower: Vec, upper: Vec) -> tuple[Vec, float]:
    """The direction and the distance from a box to a braking path."""
    nearest = from_box(p, s, lower, upper)
    distance = norm(nearest)
    return scale(nearest, 1 / distance) if distance > TINY else way_out(p, lower, upper), distance


@inline
def way_out(point: Vec, lower: Vec, upper: Vec) -> Vec:
    """The direction in which a point leaves a box soonest."""
    outside = sub(point, into_box(point, lower, upper))
    if norm(outside) > TINY:
        return scale(outside, 1 / norm(outside))
    best, least = (1.0, 0.0, 0.0), np.inf
    for axis in range(3):
        if axis == 2 and lower[2] == upper[2]:
            break
        for sign, depth in ((1.0, upper[axis] - point[axis]), (-1.0, point[axis] - lower[axis])):
            if depth < least:
                best, least = (sign * (axis == 0), sign * (axis == 1), sign * (axis == 2)), depth
    return best
