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
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.geometry import (
    TINY,
    apart,
    between_paths,
    limit_turn,
    turn_toward,
    unit_or,
)
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.search import meeting, overlapping
from respalloc_core.kernels.vectors import Vec, at, dot, norm, put, scale, shift, sideways, sub
from respalloc_core.stages.allocation.allocator import Allocation
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import LocalRows, Rows, blank_rows
from respalloc_core.stages.tuning import Tuning, pair_horizon


class BrakingBarrier(Barrier):
    """Braking meets every row, so any agent may brake at any step without telling anyone."""

    guarantees_separation = True
    dodges_movers = True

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
            now = _select(now, position, stop, extent, hard_stops, True)
        else:
            now = meeting(position, stop, extent)
        soon = meeting(stop, bodies.ahead, roomy)
        return np.concatenate([now, _select(soon, position, stop, extent, hard_stops, False)])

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


@kernel
def _rows(bodies: Bodies, pairs: Ints, timing: Timing, hard_stops: bool, tuning: Tuning) -> Rows:
    """A hard row and a guide for each pair. Both turn the plane that faces its nearest point."""
    rows = blank_rows(pairs)
    _face_nearest(rows, bodies, hard_stops)
    _fill_guides(rows, bodies, timing, hard_stops, tuning)
    _fill_hard_rows(rows, bodies, timing, hard_stops)
    return rows


@inline
def _face_nearest(rows: Rows, bodies: Bodies, hard_stops: bool) -> None:
    """Fill in each gap between two braking paths, and as the normal its direction."""
    position, stop = bodies.position, bodies.stop
    for row in range(len(rows.pair)):
        i, j = rows.pair[row, 0], rows.pair[row, 1]
        p_i, s_i, p_j, s_j = at(position, i), at(stop, i), at(position, j), at(stop, j)
        nearest = between_paths(p_i, s_i, p_j, s_j, hard_stops)
        distance = norm(nearest)
        n = scale(nearest, 1 / distance) if distance > TINY else unit_or(sub(p_i, p_j), apart(i, j))
        put(rows.normal, row, n)
        rows.gap[row] = distance - bodies.radius[i] - bodies.radius[j]


@inline
def _fill_hard_rows(rows: Rows, bodies: Bodies, timing: Timing, hard_stops: bool) -> None:
    """A hard row's plane leaves the stop points the most room."""
    position, stop, per_lever = bodies.position, bodies.stop, 1 / timing.lever
    for row in range(len(rows.pair)):
        i, j, n = rows.pair[row, 0], rows.pair[row, 1], at(rows.normal, row)
        p_i, s_i, p_j, s_j = at(position, i), at(stop, i), at(position, j), at(stop, j)
        r, s, touch = sub(p_i, p_j), sub(s_i, s_j), bodies.radius[i] + bodies.radius[j]
        back_i = back_j = 0.0
        if hard_stops:
            # Only a whole path's nearer end counts, so a stop point may draw back to its body.
            back_i, back_j = max(dot(n, sub(s_i, p_i)), 0.0), max(dot(n, sub(p_j, s_j)), 0.0)
        elif rows.gap[row] > 0.0:
            e, cos, sin = turn_toward(n, s)
            cos, sin = limit_turn(n, e, cos, sin, r, touch)
            turned = shift(scale(n, cos), sin, e)
            if min(dot(turned, r), dot(turned, s)) >= touch - TINY:
                n = turned
        put(rows.normal, row, n)
        rows.floor[row, 0] = dot(n, at(bodies.brake, i)) - back_i * per_lever
        rows.floor[row, 1] = -dot(n, at(bodies.brake, j)) - back_j * per_lever
        rows.budget[row] = max(dot(n, s) - back_i - back_j - touch, 0.0) * per_lever


@inline
def _fill_guides(
    rows: Rows, bodies: Bodies, timing: Timing, hard_stops: bool, tuning: Tuning
) -> None:
    """A guide's plane leaves most room for where a pair is heading, and so picks its side."""
    position, stop, ahead = bodies.position, bodies.stop, bodies.ahead
    per_stride = 1 / (pair_horizon(timing, tuning) * timing.k)
    # The hard row lets nobody count on room that a neighbour is only about to leave. To follow
    # it takes a gap of one period's travel, or with hard stops the whole braking path too.
    following = (timing.dt + hard_stops * timing.tau) * timing.k
    for row in range(len(rows.pair)):
        i, j, n = rows.pair[row, 0], rows.pair[row, 1], at(rows.normal, row)
        p_i, s_i, p_j, s_j = at(position, i), at(stop, i), at(position, j), at(stop, j)
        r, s, touch = sub(p_i, p_j), sub(s_i, s_j), bodies.radius[i] + bodies.radius[j]
        headroom = bodies.headroom[i] + bodies.headroom[j]
        if rows.gap[row] > headroom:
            heading = sub(at(ahead, i), at(ahead, j))
            heading = shift(heading, tuning.keep_right, sideways(sub(s, heading)))
            n = _turned(n, heading, p_i, s_i, p_j, s_j, touch + headroom, hard_stops)
        brake_i, brake_j = dot(n, at(bodies.brake, i)), dot(n, at(bodies.brake, j))
        together = max(min(brake_i, brake_j), -max(brake_i, brake_j), 0.0)
        room = dot(n, s) - touch - headroom - following * together
        closing = room * per_stride
        if dot(r, r) < touch * touch:
            closing = max(closing, -tuning.parting_speed / timing.k)
        put(rows.guide, row, n)
        rows.offset[row] = brake_i - brake_j - closing
        rows.softness[row] = tuning.softness * max(room, 0.0)


@inline
def _turned(
    n: Vec, wanted: Vec, p_i: Vec, s_i: Vec, p_j: Vec, s_j: Vec, distance: float, hard_stops: bool
) -> Vec:
    """Turn a separating normal toward `wanted` for as long as it still separates."""
    e, cos, sin = turn_toward(n, wanted)
    cos, sin = limit_turn(n, e, cos, sin, sub(p_i, p_j), distance)
    cos, sin = limit_turn(n, e, cos, sin, sub(s_i, s_j), distance)
    if hard_stops:
        cos, sin = limit_turn(n, e, cos, sin, sub(p_i, s_j), distance)
        cos, sin = limit_turn(n, e, cos, sin, sub(s_i, p_j), distance)
    return shift(scale(n, cos), sin, e)
