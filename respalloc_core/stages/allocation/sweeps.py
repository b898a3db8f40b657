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
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import ZERO, Vec, at, clamp, dot, into_box, put, shift, sub
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import Rows
from respalloc_core.stages.tuning import Tuning

_OVERSHOOT = 1.25
"""Each step goes this far toward meeting its row. Any factor below 2 converges, this one sooner."""


@kernel
def split(bodies: Bodies, pair: Ints, takes: Bools, weight: Floats, tuning: Tuning) -> Floats:
    """(P,) the part of each correction that end i absorbs; NaN where neither end can move.

    One end alone cannot always make room, so under strain the passive end helps.
    """
    span = tuning.help_fully - tuning.help_from
    ease, helpful = np.empty_like(weight), np.empty_like(weight)
    for i in range(len(weight)):
        ease[i] = 0.0 if bodies.pinned[i] else 1 / weight[i]
        helpful[i] = clamp((bodies.strain[i] - tuning.help_from) / span, 0.0, 1.0)
    part = np.empty(len(pair))
    for row in range(len(pair)):
        i, j = pair[row, 0], pair[row, 1]
        passive = max(helpful[i], helpful[j]) if j >= 0 else 0.0
        ease_i = ease[i] * (1.0 if takes[row, 0] else passive)
        ease_j = ease[j] * (1.0 if takes[row, 1] else passive) if j >= 0 else 0.0
        part[row] = ease_i / (ease_i + ease_j)
    return part


@kernel
def sweep(
    bodies: Bodies, rows: Rows, part: Floats, wanted: Floats, correction: Floats, sweeps: int
) -> Floats:
    """The (N, 3) inputs near `wanted` that meet the guides. Improves `correction` in place."""
    pair, guide, offset, softness = rows.pair, rows.guide, rows.offset, rows.softness
    lower, upper = bodies.lower, bodies.upper
    free, target = wanted.copy(), np.empty_like(wanted)
    for row in range(len(pair)):
        if np.isnan(part[row]):
            correction[row] = 0.0
        elif correction[row] > 0.0:
            _push(free, pair[row, 0], pair[row, 1], at(guide, row), correction[row], part[row])
    for i in range(len(free)):
        put(target, i, into_box(at(free, i), at(lower, i), at(upper, i)))

    for _ in range(sweeps):
        for row in range(len(pair)):
            i, j, n = pair[row, 0], pair[row, 1], at(guide, row)
            missing = offset[row] - dot(n, sub(at(target, i), at(target, j) if j >= 0 else ZERO))
            if not (missing > 0.0 or correction[row] > 0.0) or np.isnan(part[row]):
                continue
            step = (missing - softness[row] * correction[row]) * (_OVERSHOOT / (1 + softness[row]))
            step = max(step, -correction[row])
            correction[row] += step
            _push(free, i, j, n, step, part[row])
            for end in (i, max(i, j)):
                put(target, end, into_box(at(free, end), at(lower, end), at(upper, end)))
    return target


@inline
def _push(inputs: Floats, i: int, j: int, n: Vec, correction: float, part: float) -> None:
    put(inputs, i, shift(at(inputs, i), correction * part, n))
    if j >= 0:
        put(inputs, j, shift(at(inputs, j), correction * (part - 1), n))


@kernel
def recall(
    pair: Ints, last_pair: Ints, last_correction: Floats, bodies: int, memory: float
) -> Floats:
    """(P,) the part `memory` of the correction that each pair had in the last step, or zero.

    With the whole, corrections would grow without end where the guides cannot all be met.
    """
    newest, earlier = np.full(bodies, -1), np.empty(len(last_pair), np.int64)
    for last in range(len(last_pair)):
        i = last_pair[last, 0]
        if 0.0 < last_correction[last] < np.inf and i < bodies:
            earlier[last], newest[i] = newest[i], last
    correction = np.zeros(len(pair))
    for row in range(len(pair)):
        last = newest[pair[row, 0]]
        while last >= 0 and last_pair[last, 1] != pair[row, 1]:
            last = earlier[last]
        if last >= 0:
            correction[row] = last_correction[last] * memory
    return correction
