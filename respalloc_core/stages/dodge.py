"""Choose a course through movers. They do not yield, so an agent has to decide early.

A row for each mover would pick its sides one by one, and trap the agent between two people who
walk abreast. So about a hundred changes to the nominal input are played forward against all nearby
movers at once, and the best is taken.
"""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.dynamics import Timing
from respalloc_core.movers import Movers
from respalloc_core.stages.jit import inline, kernel
from respalloc_core.stages.tuning import Tuning
from respalloc_core.stages.vectors import Vec, at, dot, into_box, norm, put, scale, shift, sub

_MOMENTS = 16
_BEARINGS = [(math.cos(turn), math.sin(turn), 0.0) for turn in np.arange(16) * math.tau / 16]
_DIRECTIONS = np.array([*_BEARINGS, (0.0, 0.0, 1.0), (0.0, 0.0, -1.0)])
_SIZES = (0.06, 0.12, 0.25, 0.5, 0.8, 1.2, 2.0)
_CHANGES = np.concatenate([np.zeros((1, 3)), *(size * _DIRECTIONS for size in _SIZES)])
"""In units of an agent's max_accel, from the smallest to the largest."""


@kernel
def dodge(
    position: Floats,
    velocity: Floats,
    nominal: Floats,
    radius: Floats,
    max_speed: Floats,
    max_accel: Floats,
    movers: Movers,
    wide: Floats,
    timing: Timing,
    tuning: Tuning,
) -> Floats:
    """The (N, 3) nominal inputs, changed for the agents that they would take close to a mover.

    The limits are (N, 3). `wide` is each mover's radius with the berth that it is to be given.
    """
    course, near = nominal.copy(), np.empty(len(movers.radius), np.int64)
    for i in range(len(course)):
        p, v, top, push = at(position, i), at(velocity, i), at(max_speed, i), at(max_accel, i)
        count = 0
        for m in range(len(near)):
            travel = tuning.mover_look_ahead * (norm(top) + norm(at(movers.velocity, m)))
            near[count] = m
            count += norm(sub(at(movers.position, m), p)) < radius[i] + wide[m] + travel

        least = math.inf
        for row in range(len(_CHANGES)):
            change = at(_CHANGES, row)
            cost = dot(change, change)
            if cost >= least:
                break
            # The agent settles at the velocity that the changed input gives its stop point.
            u = shift(at(nominal, i), push[0], change)
            there, moving, settled = p, v, shift(v, timing.k, u)
            dt = tuning.mover_look_ahead / _MOMENTS
            for moment in range(1, _MOMENTS + 1):
                there, moving = _play(there, moving, settled, top, push, dt, timing.k)
                certainty = (1 - moment / (_MOMENTS + 1)) ** 2
                for m in near[:count]:
                    mover = shift(at(movers.position, m), moment * dt, at(movers.velocity, m))
                    depth = max(1 - norm(sub(there, mover)) / (radius[i] + wide[m]), 0.0)
                    cost += tuning.caution * certainty * depth * depth
            if cost < least:
                least = cost
                put(course, i, u)
    return course


@inline
def _play(
    p: Vec, v: Vec, settled: Vec, top: Vec, push: Vec, dt: float, k: float
) -> tuple[Vec, Vec]:
    """The state after dt on the way to a settled velocity, within the limits."""
    u = into_box(scale(sub(settled, v), 1 / max(k, dt)), scale(push, -1.0), push)
    after = into_box(shift(v, dt, u), scale(top, -1.0), top)
    return shift(p, dt / 2, shift(v, 1.0, after)), after
