"""Weights that say who should get through first, and that break jams.

An agent with far to go weighs more than one that is nearly there. An agent that stays blocked
gains weight, each at its own rate, until one outweighs its neighbours and they make way.
"""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.dynamics import Timing
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.jit import kernel
from respalloc_core.stages.tuning import Tuning
from respalloc_core.stages.vectors import at, clamp, dot, norm, sub

_MAX_BLOCKED = 60.0
_CREEP = 0.1


@kernel
def weigh(
    bodies: Bodies, priority: Floats, blocked: Floats, timing: Timing, tuning: Tuning
) -> Floats:
    """(N,) weights. `priority` and `blocked` cover the agents; movers never yield anyway."""
    weight = np.ones(len(bodies.radius))
    for i in range(len(priority)):
        speed = timing.k * norm(sub(at(bodies.nominal, i), at(bodies.brake, i)))
        rank = 0.5 + (0.6180339887498949 * i) % 1.0
        haste = tuning.haste * math.log(tuning.idle_speed + speed)
        weight[i] = priority[i] * math.exp(haste + tuning.insistence * rank * blocked[i])
    return weight


@kernel
def note_progress(
    bodies: Bodies, applied: Floats, blocked: Floats, timing: Timing, tuning: Tuning
) -> None:
    """Add to each agent's `blocked` time the part of this period that it lost."""
    for i in range(len(blocked)):
        wanted = sub(at(bodies.nominal, i), at(bodies.brake, i))
        denied = sub(at(bodies.nominal, i), at(applied, i))
        lost = dot(denied, wanted) / (dot(wanted, wanted) + (_CREEP / timing.k) ** 2)
        lost = clamp(lost, 0.0, 1.0)
        change = timing.dt * (lost - tuning.forgiveness * (1 - lost))
        blocked[i] = clamp(blocked[i] + change, 0.0, _MAX_BLOCKED)


@kernel
def share_in_jams(pair: Ints, takes: Bools, blocked: Floats, patience: float) -> None:
    """Let both ends take the rows of stalled agents and of their neighbours.

    One end alone cannot always make room, so a stalled cluster is solved jointly.
    """
    agents = len(blocked)
    jammed = blocked > patience
    for row in range(len(pair)):
        i, j = pair[row, 0], pair[row, 1]
        if 0 <= j < agents and max(blocked[i], blocked[j]) > patience:
            jammed[i] = jammed[j] = True
    for row in range(len(pair)):
        i, j = pair[row, 0], pair[row, 1]
        if 0 <= j < agents and (jammed[i] or jammed[j]):
            takes[row, 0] = takes[row, 1] = True
