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

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import ZERO, Vec, at, clamp, dot, into_box, put, shift, sub
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import Rows
from respalloc_core.stages.tuning import Tuning

_OVERSHOOT = 1.25
"""Each step goes this far toward meeting its row. Any factor below 2 converges, this one sooner."""
_SCRAMBLE = 0x61C8864680B583EB  # 2^64 over the square of the golden ratio


class Ascent(NamedTuple):
    """What the sweeps work on, for N bodies and P rows.

    Attributes:
        part, correction: (P,).
        free: (N, 3) the wanted inputs, with the corrections added.
        order: the rows that an end can act on. Those that had a correction at the start come
            first, so that the processor can foresee which rows will need a step.
    """

    part: Floats
    correction: Floats
    free: Floats
    order: Ints


@inline
def split(bodies: Bodies, pair: Ints, takes: Bools, weight: Floats, tuning: Tuning) -> Floats:
    """(P,) the part of each correction that end i absorbs; NaN where neither end can move.

    One end alone cannot always make room, so under strain the passive end helps.
    """
    span = tuning.help_fully - tuning.help_from
    ease, helpful = np.empty(len(weight)), np.empty(len(weight))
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


@inline
def begin(rows: Rows, part: Floats, wanted: Floats, correction: Floats) -> Ascent:
    """Start from these corrections. The sweeps improve them in place."""
    free, order, count = wanted.copy(), np.empty(len(part) + 1, np.int64), 0
    for row in range(len(part)):
        correction[row] = 0.0 if np.isnan(part[row]) else correction[row]
        order[count] = row
        count += correction[row] > 0.0
    for row in order[:count]:
        i, j = rows.pair[row, 0], rows.pair[row, 1]
        _push(free, i, j, at(rows.guide, row), correction[row], part[row])
    for row in range(len(part)):
        order[count] = row
        count += not (correction[row] > 0.0) | np.isnan(part[row])
    return Ascent(part, correction, free, order[:count])


@inline
def sweep(bodies: Bodies, rows: Rows, ascent: Ascent, sweeps: int) -> Floats:
    """The (N, 3) inputs near the wanted ones that meet the guides."""
    pair, guide, offset, softness = rows.pair, rows.guide, rows.offset, rows.softness
    (part, correction, free, order), lower, upper = ascent, bodies.lower, bodies.upper
    target = np.empty((len(free), 3))
    for i in range(len(free)):
        put(target, i, into_box(at(free, i), at(lower, i), at(upper, i)))
    for _ in range(sweeps):
        for visit in range(len(order)):
            row = np.uint64(order[visit])
            i, j, n = pair[row, 0], pair[row, 1], at(guide, order[visit])
            missing = offset[row] - dot(n, sub(at(target, i), at(target, j) if j >= 0 else ZERO))
            if not (missing > 0.0) | (correction[row] > 0.0):
                continue
            step = (missing - softness[row] * correction[row]) * (_OVERSHOOT / (1 + softness[row]))
            step = max(step, -correction[row])
            correction[row] += step
            _push(free, i, j, n, step, part[row])
            put(target, i, into_box(at(free, i), at(lower, i), at(upper, i)))
            if j >= 0:
                put(target, j, into_box(at(free, j), at(lower, j), at(upper, j)))
    return target


@inline
def _push(inputs: Floats, i: int, j: int, n: Vec, correction: float, part: float) -> None:
    put(inputs, i, shift(at(inputs, i), correction * part, n))
    if j >= 0:
        put(inputs, j, shift(at(inputs, j), correction * (part - 1), n))


@kernel
def recall(pair: Ints, last_pair: Ints, last_correction: Floats, memory: float) -> Floats:
    """(P,) the part `memory` of the correction that each pair had in the last step, or zero.

    With the whole, corrections would grow without end where the guides cannot all be met.
    """
    # A hash table of the last rows, counted from 1. It is mostly empty, so few pairs collide.
    table = np.zeros(8 * len(last_pair) + 1, np.int32)
    key, kept = np.zeros(len(last_pair) + 1, np.int64), np.zeros(len(last_pair) + 1)
    for last in range(len(last_pair)):
        key[last + 1], was = _key(last_pair, last), last_correction[last]
        kept[last + 1] = was * memory if was < np.inf else 0.0
        table[_slot(table, key, key[last + 1])] = last + 1
    correction = np.empty(len(pair))
    for row in range(len(pair)):
        correction[row] = kept[table[_slot(table, key, _key(pair, row))]]
    return correction


@inline
def _key(pair: Ints, row: int) -> int:
    return int((pair[row, 0] << 32) + pair[row, 1])


@inline
def _slot(table: NDArray[np.int32], key: Ints, wanted: int) -> int:
    """Where a key is, or else the free slot where it belongs."""
    slot = ((wanted * _SCRAMBLE >> 33) & 0x7FFFFFFF) * len(table) >> 31
    while min(np.uint64(table[slot]), np.uint64(key[table[slot]] ^ wanted)):
        slot = slot + 1 if slot + 1 < len(table) else 0
    return slot
