"""Split each hard row's budget, and hand every agent its own halves."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import at, clamp, dot, put, scale, support
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import LocalRows, Rows


@inline
def needed_shares(bodies: Bodies, rows: Rows, target: Floats, part: Floats) -> Floats:
    """(P,) G_i, so that both ends can follow their targets if the budget allows.

    What is left over is halved. A shortfall goes to the end that yields.
    """
    share = rows.budget.copy()
    for row in range(len(share)):
        i, j = rows.pair[row, 0], rows.pair[row, 1]
        if j < 0:
            continue
        n = at(rows.normal, row)
        need_i = rows.floor[row, 0] - dot(n, at(target, i))
        need_j = rows.floor[row, 1] + dot(n, at(target, j))
        spare = share[row] - need_i - need_j
        fraction = 0.5 if spare > 0.0 else part[row]
        if bodies.pinned[i] or bodies.pinned[j]:
            fraction = 0.0 if bodies.pinned[i] else 1.0
        share[row] = need_i + fraction * spare
    return share


@inline
def hard_bounds(rows: Rows, share: Floats) -> Floats:
    """(P, 2) the bounds of both halves, for *any* proposed G_i. Braking meets them all."""
    bound = np.empty((len(share), 2))
    for row in range(len(share)):
        budget = rows.budget[row]
        first = clamp(share[row], 0.0, budget) if np.isfinite(share[row]) else 0.0
        bound[row, 0] = rows.floor[row, 0] - first
        bound[row, 1] = rows.floor[row, 1] - (budget - first)
    return bound


@kernel
def gather(bodies: Bodies, rows: Rows, bound: Floats) -> LocalRows:
    """Sort the halves by agent, without those that no input within the limits can break."""
    pair, normal = rows.pair, rows.normal
    lower, upper, pinned = bodies.lower, bodies.upper, bodies.pinned
    halves, total = np.empty(2 * len(pair) + 1, np.int64), 0
    start = np.zeros(len(pinned) + 2, np.int64)
    for row in range(len(pair)):
        for end in range(2):
            me = pair[row, end]
            if me >= 0 and not pinned[me]:
                against = scale(at(normal, row), 2.0 * end - 1)
                binds = not -support(against, at(lower, me), at(upper, me)) >= bound[row, end]
                halves[total] = 2 * row + end
                total += binds
                start[me + 2] += binds
    for i in range(2, len(start)):
        start[i] += start[i - 1]

    local = LocalRows(start[:-1], np.empty((total, 3)), np.empty(total), np.empty(total, np.int64))
    for half in range(total):
        row, end = halves[half] >> 1, halves[half] & 1
        slot = start[pair[row, end] + 1]
        start[pair[row, end] + 1] += 1
        put(local.normal, slot, scale(at(normal, row), 1.0 - 2 * end))
        local.bound[slot], local.other[slot] = bound[row, end], pair[row, 1 - end]
    return local
