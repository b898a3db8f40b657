"""Stage 1 for the braking barrier: the pairs whose row could bind."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.geometry import between_paths
from respalloc_core.kernels.jit import kernel
from respalloc_core.kernels.search import meeting, overlapping
from respalloc_core.kernels.vectors import at, dot
from respalloc_core.stages.bodies import Bodies


def braking_pairs(bodies: Bodies, hard_stops: bool) -> Ints:
    """The (P, 2) pairs that need a row.

    A pair is left out only if its braking paths are further apart than both radii and both
    reaches. No input within the limits can then close the gap in one period. Pairs whose stop
    points are about to meet are added, so that they can begin to yield early.
    """
    position, stop = bodies.position, bodies.stop
    roomy = bodies.radius + bodies.headroom
    extent = roomy + bodies.reach
    if hard_stops:
        half_path = np.linalg.norm(stop - position, axis=1) / 2
        now = overlapping((position + stop) / 2, half_path + extent)
        now = _select(now, position, stop, extent, hard_stops, True)
    else:
        now = meeting(position, stop, extent)
    soon = _select(meeting(stop, bodies.ahead, roomy), position, stop, extent, hard_stops, False)
    return np.concatenate([now, soon])


@kernel
def _select(
    pairs: Ints, position: Floats, stop: Floats, extent: Floats, hard_stops: bool, close: bool
) -> Ints:
    """The pairs whose braking paths come within both extents, or else those whose paths do not."""
    kept = 0
    for row in range(len(pairs)):
        i, j = pairs[row, 0], pairs[row, 1]
        gap = between_paths(at(position, i), at(stop, i), at(position, j), at(stop, j), hard_stops)
        pairs[kept, 0], pairs[kept, 1] = i, j
        kept += (dot(gap, gap) <= (extent[i] + extent[j]) ** 2) == close
    return pairs[:kept]
