"""Stage 1 for the braking barrier: the pairs whose row could bind."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.geometry import between_paths, nearest_on_segment
from respalloc_core.stages.grid import overlapping
from respalloc_core.stages.jit import kernel
from respalloc_core.stages.vectors import at, dot, norm, put, scale, shift, sub


@kernel
def braking_pairs(bodies: Bodies, hard_stops: bool) -> Ints:
    """The (P, 2) pairs that need a row.

    A pair is left out only if its braking paths are further apart than both radii and both
    reaches. No input within the limits can then close the gap in one period. Pairs whose stop
    points are about to meet are added, so that they can begin to yield early.
    """
    position, stop, ahead = bodies.position, bodies.stop, bodies.ahead
    radius, reach, headroom = bodies.radius, bodies.reach, bodies.headroom
    center, bound = enclose(bodies)
    pairs = overlapping(center, bound)
    kept = 0
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        s_i, s_j = at(stop, i), at(stop, j)
        now = between_paths(at(position, i), s_i, at(position, j), s_j, hard_stops)
        soon = nearest_on_segment(sub(s_i, s_j), sub(at(ahead, i), at(ahead, j)))
        touch = radius[i] + radius[j] + headroom[i] + headroom[j]
        pairs[kept, 0], pairs[kept, 1] = i, j
        kept += (dot(now, now) <= (touch + reach[i] + reach[j]) ** 2) | (dot(soon, soon) < touch**2)
    return pairs[:kept].copy()


@kernel
def enclose(bodies: Bodies) -> tuple[Floats, Floats]:
    """Centres and radii of balls that hold each body, its braking path and its reach."""
    position, stop, ahead = bodies.position, bodies.stop, bodies.ahead
    center, bound = np.empty_like(position), bodies.radius + bodies.headroom + bodies.reach
    for i in range(len(bound)):
        p, s, a = at(position, i), at(stop, i), at(ahead, i)
        far = a if norm(sub(a, p)) > norm(sub(s, p)) else s
        middle = scale(shift(p, 1.0, far), 0.5)
        put(center, i, middle)
        bound[i] += max(norm(sub(p, middle)), norm(sub(s, middle)), norm(sub(a, middle)))
    return center, bound
