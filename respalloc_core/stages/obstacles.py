"""Stages 1 and 2 for static obstacles: a braking row whose whole budget is the agent's."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Ints
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.geometry import TINY, from_box
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import Vec, at, dot, into_box, norm, put, scale, sub, support
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import Rows, blank_rows
from respalloc_core.stages.tuning import Tuning
from respalloc_core.world.solids import Solids, near_solids


def obstacle_rows(bodies: Bodies, solids: Solids, timing: Timing, tuning: Tuning) -> Rows:
    """A row for each body and each solid within its reach."""
    pairs = near_solids(bodies.position, bodies.stop, bodies.radius + bodies.reach, solids)
    return _rows(bodies, pairs, solids, timing, tuning)


@kernel
def _rows(bodies: Bodies, pairs: Ints, solids: Solids, timing: Timing, tuning: Tuning) -> Rows:
    rows = blank_rows(pairs)
    for row in range(len(pairs)):
        i, solid = pairs[row, 0], -1 - pairs[row, 1]
        p, s = at(bodies.position, i), at(bodies.stop, i)
        lower, upper = at(solids.lower, solid), at(solids.upper, solid)
        touch = bodies.radius[i] + solids.radius[solid]
        nearest = from_box(p, s, lower, upper)
        distance = norm(nearest)
        n = scale(nearest, 1 / distance) if distance > TINY else way_out(p, lower, upper)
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
