"""Braking to rest in closed form, gently or at the limits, and the gaps that it leaves."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.geometry import TINY, from_box
from respalloc_core.kernels.jit import kernel
from respalloc_core.kernels.vectors import at, norm, sub
from respalloc_core.world.solids import Solids

GENTLE = 0
"""The way of braking that the rows count on, -v / k."""
FULL = (1, 2, 3)
"""The other ways: max_accel on every axis; in a straight line, with max_accel on the fastest axis;
in a straight line, with max_accel along it."""
_CHORDS = 128  # They miss a path by 1/65,536 of the longest braking distance.


def rates(way: Ints, velocity: Floats, max_accel: Floats) -> Floats:
    """(N, 3) how fast each axis slows down, in m/s^2, for the agents that brake fully."""
    speed = np.maximum(abs(velocity), TINY)
    limited = speed, speed.max(axis=1)[:, None], np.linalg.norm(speed, axis=1)[:, None]
    return max_accel[:, None] * speed / np.choose(np.maximum(way - 1, 0)[:, None], limited)


def inputs(way: Ints, velocity: Floats, max_accel: Floats, timing: Timing) -> Floats:
    """The inputs of this period. Full braking eases off in its last one, to end at rest."""
    rate = rates(way, velocity, max_accel)
    full = np.clip(-velocity / timing.dt, -rate, rate)
    return np.where(way[:, None] == GENTLE, timing.brake(velocity), full)


def paths(
    way: Ints, position: Floats, velocity: Floats, max_accel: Floats, timing: Timing
) -> Floats:
    """(T, N, 3) where the agents are at common times, from now until all are at rest."""
    dt, rate = timing.dt, rates(way, velocity, max_accel)
    slowing = np.sign(velocity) * rate
    easing_at = np.floor(abs(velocity) / (rate * dt)) * dt
    time = np.linspace(0.0, easing_at.max() + dt, _CHORDS + 1)[:, None, None]

    hard, eased = np.minimum(time, easing_at), np.clip(time - easing_at, 0.0, dt)
    full = position + hard * (velocity - slowing * hard / 2)
    full += (velocity - slowing * easing_at) * eased * (1 - eased / (2 * dt))

    periods, part = np.divmod(time, dt)
    gentle, slower = timing.coast(position, velocity, periods)
    gentle += slower * part * (1 - part / (2 * timing.k))

    # Those that still move then cover the same fraction of their paths, so one chord is exact.
    gentle = np.concatenate([gentle, [timing.stop_point(position, velocity)]])
    return np.where(way[:, None] == GENTLE, gentle, np.concatenate([full, full[-1:]]))


@kernel
def least_gaps(path: Floats, radius: Floats, pairs: Ints, solids: Solids) -> Floats:
    """(P,) the least room between the ends of each pair, numbered as in `Rows`, along `path`."""
    gap, origin = np.full(len(pairs), np.inf), (0.0, 0.0, 0.0)
    for time in range(len(path)):
        before, after = path[max(time - 1, 0)], path[time]
        for row in range(len(pairs)):
            i, j = pairs[row, 0], pairs[row, 1]
            a, b, lower, upper = at(before, i), at(after, i), origin, origin
            if j >= 0:
                a, b, other = sub(a, at(before, j)), sub(b, at(after, j)), radius[j]
            else:
                lower, upper = at(solids.lower, -1 - j), at(solids.upper, -1 - j)
                other = solids.radius[-1 - j]
            gap[row] = min(gap[row], norm(from_box(a, b, lower, upper)) - radius[i] - other)
    return gap
