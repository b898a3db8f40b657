"""Turn guide rows into a target input for each agent.

Each row has a correction lambda >= 0 along its guide, of which end i absorbs the fraction
`part` and end j the rest. A sweep visits the rows in turn and sets each lambda so that its row
just holds.

With parts in inverse proportion to the weights, this is dual coordinate ascent (Hildreth's
method) on the paper's joint problem, minimise sum weight |u - nominal|^2 subject to all rows and
limits. With parts of 0 or 1, each agent solves its own rows against ever better estimates of
its neighbours. Stopping early only leaves the targets rough: the hard rows come afterwards.
"""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.jit import kernel
from respalloc_core.stages.rows import Rows
from respalloc_core.stages.tuning import Tuning
from respalloc_core.stages.vectors import (
    ZERO,
    at,
    dot,
    into_box,
    norm,
    put,
    scale,
    shift,
    sideways,
    sub,
)


@kernel
def split(pair: Ints, takes: Bools, weight: Floats, pinned: Bools) -> Floats:
    """(P,) the part of each correction that end i absorbs; NaN where neither end can move."""
    part = np.empty(len(pair))
    for row in range(len(pair)):
        i, j = pair[row, 0], pair[row, 1]
        ease_i = 1 / weight[i] if takes[row, 0] and not pinned[i] else 0.0
        ease_j = 1 / weight[j] if j >= 0 and takes[row, 1] and not pinned[j] else 0.0
        part[row] = ease_i / (ease_i + ease_j)
    return part


@kernel
def sweep(
    bodies: Bodies, rows: Rows, part: Floats, wanted: Floats, correction: Floats, sweeps: int
) -> Floats:
    """The (N, 3) inputs near `wanted` that meet the guides. Improves `correction` in place."""
    pair, guide, offset, give = rows.pair, rows.guide, rows.offset, rows.give
    lower, upper = bodies.lower, bodies.upper
    free, target = wanted.copy(), np.empty_like(wanted)
    for row in range(len(pair)):
        if np.isnan(part[row]):
            correction[row] = 0.0
        elif correction[row] > 0.0:
            i, j, n = pair[row, 0], pair[row, 1], at(guide, row)
            put(free, i, shift(at(free, i), correction[row] * part[row], n))
            if j >= 0:
                put(free, j, shift(at(free, j), correction[row] * (part[row] - 1), n))
    for i in range(len(free)):
        put(target, i, into_box(at(free, i), at(lower, i), at(upper, i)))

    for _ in range(sweeps):
        for row in range(len(pair)):
            i, j, n = pair[row, 0], pair[row, 1], at(guide, row)
            missing = offset[row] - dot(n, sub(at(target, i), at(target, j) if j >= 0 else ZERO))
            if (missing <= 0.0 and correction[row] == 0.0) or np.isnan(part[row]):
                continue
            step = (missing - give[row] * correction[row]) / (1 + give[row])
            step = max(step, -correction[row])
            correction[row] += step
            put(free, i, shift(at(free, i), step * part[row], n))
            put(target, i, into_box(at(free, i), at(lower, i), at(upper, i)))
            if j >= 0:
                put(free, j, shift(at(free, j), step * (part[row] - 1), n))
                put(target, j, into_box(at(free, j), at(lower, j), at(upper, j)))
    return target


@kernel
def sidestep(bodies: Bodies, target: Floats, tuning: Tuning) -> Floats:
    """The nominal inputs, bent for the agents that the rows hold back.

    The least correction lets a head-on pair creep to a halt. So some of the lost progress goes
    into the sidestep that the agent has begun, and a swirl starts one where there is none.
    """
    wanted = bodies.nominal.copy()
    for i in range(len(wanted)):
        correction = sub(at(target, i), at(wanted, i))
        if dot(correction, correction) == 0.0:
            continue
        forward = sub(at(wanted, i), at(bodies.brake, i))
        forward = scale(forward, 1 / (norm(forward) + 1e-9))
        lost = max(-dot(correction, forward), 0.0)
        aside = shift(correction, -dot(correction, forward), forward)
        slide = tuning.slide * lost / (norm(aside) + 0.05 * lost + 1e-12)
        put(
            wanted, i, shift(shift(at(wanted, i), slide, aside), tuning.swirl, sideways(correction))
        )
    return wanted


@kernel
def recall(pair: Ints, last_pair: Ints, last_correction: Floats, bodies: int) -> Floats:
    """(P,) the correction that each pair had in the last step, or zero."""
    newest, earlier = np.full(bodies, -1), np.empty(len(last_pair), np.int64)
    for last in range(len(last_pair)):
        i = last_pair[last, 0]
        if last_correction[last] > 0.0 and i < bodies:
            earlier[last], newest[i] = newest[i], last
    correction = np.zeros(len(pair))
    for row in range(len(pair)):
        last = newest[pair[row, 0]]
        while last >= 0 and last_pair[last, 1] != pair[row, 1]:
            last = earlier[last]
        if last >= 0:
            correction[row] = last_correction[last]
    return correction
