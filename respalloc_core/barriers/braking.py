"""The braking barrier: a plane separates the braking paths of each pair.

With the stop point s = p + tau v, both radii R, and a unit normal n from j to i, a pair is safe if

    n.(p_i - p_j) >= R    and    n.(s_i - s_j) >= R.

The room beyond R is the pair's budget, G = (n.(s_i - s_j) - R) / (dt k), in m/s^2. Each end may
depart from braking, toward the other, by its share of that. docs/method.md has the proof.
"""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.barriers.interface import Barrier, Context
from respalloc_core.barriers.planes import fill_planes
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.geometry import between_paths
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.search import meeting, overlapping
from respalloc_core.kernels.vectors import at, dot, sub
from respalloc_core.stages.allocation.allocator import Allocation
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import LocalRows, Rows, blank_rows
from respalloc_core.stages.tuning import Tuning, pair_horizon


class BrakingBarrier(Barrier):
    """Braking meets every row, so any agent may brake at any step without telling anyone."""

    guarantees_separation = True
    dodges_movers = True
    catches_up = True

    def pairs(self, bodies: Bodies, context: Context) -> Ints:
        """A pair is left out only if its braking paths are beyond both radii and both reaches.

        No input within the limits can then close the gap in one period. Pairs whose stop points
        are about to meet are added, so that they can begin to yield early.
        """
        position, stop, hard_stops = bodies.position, bodies.stop, context.fleet.hard_stops
        roomy = bodies.radius + bodies.headroom
        extent = roomy + bodies.reach
        if hard_stops:
            half_path = np.linalg.norm(stop - position, axis=1) / 2
            now = overlapping((position + stop) / 2, half_path + extent)
        else:
            now = meeting(position, stop, extent)
        soon = meeting(stop, bodies.ahead, roomy)
        return _merge(now, soon, position, stop, extent, hard_stops)

    def rows(self, bodies: Bodies, pairs: Ints, context: Context) -> Rows:
        return _rows(bodies, pairs, context.fleet.timing, context.fleet.hard_stops, context.tuning)

    def allocate(self, bodies: Bodies, rows: Rows, context: Context) -> Allocation:
        return context.allocator.by_shares(bodies, rows, context.history)

    def to_levels(self, bodies: Bodies, local: LocalRows, timing: Timing) -> Floats:
        """Rows as normal.s >= level, in m, for the next stop point s.

        A robot can check those against its own odometry alone.
        """
        owner = np.repeat(np.arange(len(local.start) - 1), np.diff(local.start))
        unmoved = bodies.stop[owner] - timing.lever * bodies.brake[owner]
        levels: Floats = np.einsum("md,md->m", local.normal, unmoved) + timing.lever * local.bound
        return levels

    def from_levels(
        self, normal: Floats, levels: Floats, position: Floats, velocity: Floats, timing: Timing
    ) -> Floats:
        """A stop point that is already beyond a level goes no further."""
        room = normal @ timing.stop_point(position, velocity) - levels
        return normal @ timing.brake(velocity) - np.maximum(room, 0.0) / timing.lever


@kernel
def _merge(
    now: Ints, soon: Ints, position: Floats, stop: Floats, extent: Floats, hard_stops: bool
) -> Ints:
    """Those of `now` whose braking paths come within both extents, and the others of `soon`."""
    pairs, kept = np.empty((len(now) + len(soon), 2), np.int64), 0
    for found, close in ((now, True), (soon, False)):
        for row in range(len(found)):
            i, j = pairs[kept, 0], pairs[kept, 1] = found[row, 0], found[row, 1]
            if close and not hard_stops:  # The search has made this very test.
                kept += 1
                continue
            p_i, s_i, p_j, s_j = at(position, i), at(stop, i), at(position, j), at(stop, j)
            gap = between_paths(p_i, s_i, p_j, s_j, hard_stops)
            kept += (dot(gap, gap) <= (extent[i] + extent[j]) ** 2) == close
    return pairs[:kept]


@kernel
def _rows(bodies: Bodies, pairs: Ints, timing: Timing, hard_stops: bool, tuning: Tuning) -> Rows:
    """A hard row and a guide for each pair."""
    rows = blank_rows(pairs)
    fill_planes(rows, bodies, hard_stops, tuning.keep_right)
    for row in range(len(pairs)):
        _level_hard_row(rows, row, bodies, timing, hard_stops)
        _level_guide(rows, row, bodies, timing, hard_stops, tuning)
    return rows


@inline
def _level_hard_row(rows: Rows, row: int, bodies: Bodies, timing: Timing, hard_stops: bool) -> None:
    """Fill in the floors and the budget."""
    i, j, n = rows.pair[row, 0], rows.pair[row, 1], at(rows.normal, row)
    s_i, s_j, per_lever = at(bodies.stop, i), at(bodies.stop, j), 1 / timing.lever
    back_i = back_j = 0.0
    if hard_stops:
        # Only a whole path's nearer end counts, so a stop point may draw back to its body.
        back_i = max(dot(n, sub(s_i, at(bodies.position, i))), 0.0)
        back_j = max(dot(n, sub(at(bodies.position, j), s_j)), 0.0)
    touch = bodies.radius[i] + bodies.radius[j]
    rows.floor[row, 0] = dot(n, at(bodies.brake, i)) - back_i * per_lever
    rows.floor[row, 1] = -dot(n, at(bodies.brake, j)) - back_j * per_lever
    rows.budget[row] = max(dot(n, sub(s_i, s_j)) - back_i - back_j - touch, 0.0) * per_lever


@inline
def _level_guide(
    rows: Rows, row: int, bodies: Bodies, timing: Timing, hard_stops: bool, tuning: Tuning
) -> None:
    """Fill in the offset and the softness."""
    i, j, n = rows.pair[row, 0], rows.pair[row, 1], at(rows.guide, row)
    r = sub(at(bodies.position, i), at(bodies.position, j))
    s = sub(at(bodies.stop, i), at(bodies.stop, j))
    touch, headroom = bodies.radius[i] + bodies.radius[j], bodies.headroom[i] + bodies.headroom[j]
    brake_i, brake_j = dot(n, at(bodies.brake, i)), dot(n, at(bodies.brake, j))
    # The hard row lets nobody count on room that a neighbour is only about to leave. To follow
    # it takes a gap of one period's travel, or with hard stops the whole braking path too.
    following = (timing.dt + hard_stops * timing.tau) * timing.k
    together = max(min(brake_i, brake_j), -max(brake_i, brake_j), 0.0)
    room = dot(n, s) - touch - headroom - following * together
    closing = room * (1 / (pair_horizon(timing, tuning) * timing.k))
    if dot(r, r) < touch * touch:
        closing = max(closing, -tuning.parting_speed / timing.k)
    rows.offset[row] = brake_i - brake_j - closing
    rows.softness[row] = tuning.softness * max(room, 0.0)
