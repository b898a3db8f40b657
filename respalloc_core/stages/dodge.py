"""Choose a course through movers. They do not yield, so an agent has to decide early.

A row for each mover would pick its sides one by one, and trap the agent between two people who
walk abreast. So two hundred changes to the nominal input are played forward against all nearby
movers at once, and the best is taken.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import Vec, at, dot, into_box, norm, put, scale, shift, sub
from respalloc_core.world.movers import Movers

BERTH, BERTH_TIME = 0.2, 0.35
"""The extra distance kept from a mover, in m, and what each m/s of its speed adds to that, in s."""
_HORIZON = 2.5  # s; how far ahead a course is played
_CAUTION = 60.0  # the cost of cutting into a berth, against that of changing course
_MOMENTS = 16
_BEARINGS = [(math.cos(turn), math.sin(turn), 0.0) for turn in np.arange(16) * math.tau / 16]
_DIRECTIONS = np.array([*_BEARINGS, (0.0, 0.0, 1.0), (0.0, 0.0, -1.0)])
_SIZES = np.geomspace(0.005, 2.0, 11)
_CHANGES = np.concatenate([np.zeros((1, 3)), *(size * _DIRECTIONS for size in _SIZES)])
"""In units of an agent's max_accel, from the smallest to the largest."""


class _Agent(NamedTuple):
    position: Vec
    velocity: Vec
    max_speed: Vec
    max_accel: Vec
    radius: float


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
) -> Floats:
    """The (N, 3) nominal inputs, changed for the agents that they would take close to a mover.

    The limits are (N, 3). `wide` is each mover's radius with the berth that it is to be given.
    """
    course, near = nominal.copy(), np.empty(len(movers.radius), np.int64)
    for i in range(len(course)):
        p, v, top, push = at(position, i), at(velocity, i), at(max_speed, i), at(max_accel, i)
        count = 0
        for m in range(len(near)):
            travel = _HORIZON * (norm(top) + norm(at(movers.velocity, m)))
            near[count] = m
            count += norm(sub(at(movers.position, m), p)) < radius[i] + wide[m] + travel

        least, agent = math.inf, _Agent(p, v, top, push, radius[i])
        for row in range(len(_CHANGES)):
            change = at(_CHANGES, row)
            cost = dot(change, change)
            if cost >= least:
                break
            u = shift(at(nominal, i), push[0], change)
            cost += _danger(agent, u, movers, wide, near[:count], timing.k)
            if cost < least:
                least = cost
                put(course, i, u)
    return course


@inline
def _danger(agent: _Agent, u: Vec, movers: Movers, wide: Floats, near: Ints, k: float) -> float:
    """How deep and how soon an agent cuts into the berths of the `near` movers.

    It starts with the input u, and settles at the velocity that u gives its stop point.
    """
    p, v, top, push, radius = agent
    settled, dt, danger = shift(v, k, u), _HORIZON / _MOMENTS, 0.0
    for moment in range(1, _MOMENTS + 1):
        u = into_box(scale(sub(settled, v), 1 / max(k, dt)), scale(push, -1.0), push)
        before, v = v, into_box(shift(v, dt, u), scale(top, -1.0), top)
        p = shift(p, dt / 2, shift(before, 1.0, v))
        certainty = 1 - moment / (_MOMENTS + 1)
        for m in near:
            mover = shift(at(movers.position, m), moment * dt, at(movers.velocity, m))
            depth = max(1 - norm(sub(p, mover)) / (radius + wide[m]), 0.0)
            danger += (certainty * depth) ** 2
    return _CAUTION * danger
