"""Choose a course through movers. They do not yield, so an agent has to decide early.

A row for each mover would pick its sides one by one, and trap the agent between two people who
walk abreast. So two hundred changes to the nominal input are played forward against all nearby
movers at once, and the best is taken. An agent must be slow near a mover, so the best is often
wider than mere clearance needs.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.geometry import TINY
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import Vec, at, dot, into_box, norm, put, scale, shift, sub
from respalloc_core.stages.full_stop import ahead_and_aside, to_front_half
from respalloc_core.thresholds import CREEP_SPEED
from respalloc_core.world.movers import Movers

_MOMENTS = 16
_TAIL = 5.0  # time constants that a dying speed adds to a long stop
_BEARINGS = [(math.cos(turn), math.sin(turn), 0.0) for turn in np.arange(16) * math.tau / 16]
_DIRECTIONS = np.array([*_BEARINGS, (0.0, 0.0, 1.0), (0.0, 0.0, -1.0)])
_SIZES = np.geomspace(0.005, 2.0, 11)
_CHANGES = np.concatenate([np.zeros((1, 3)), *(size * _DIRECTIONS for size in _SIZES)])
"""In units of an agent's max_accel, from the smallest to the largest."""


class Manners(NamedTuple):
    """How a course is chosen, found on seeds that no benchmark reports. No guarantee rests on it.

    Attributes:
        berth, berth_time: the extra distance kept from a mover, in m, and what each m/s of its
            speed adds to that, in s.
        horizon, far_horizon: how far ahead a course is played, in s. It grows from one to the other
            as an agent asks for more than its top speed, and so seems to have far to go.
        caution: the cost of cutting into a mover's berth, against that of changing course.
        hurry: the cost of the progress that an agent loses, against the same.
    """

    berth: float = 0.2
    berth_time: float = 0.35
    horizon: float = 2.5
    far_horizon: float = 4.0
    caution: float = 4000.0
    hurry: float = 80.0


class Brakes(NamedTuple):
    """How agents slow down, in s: k as in `Timing`, the time before a stop begins, and `settling`
    as in `Fleet`."""

    k: float
    delay: float
    settling: float


class _Agent(NamedTuple):
    position: Vec
    velocity: Vec
    max_speed: Vec
    max_accel: Vec
    radius: float
    brakes: Brakes
    horizon: float
    wanted: Vec
    way: Vec


@kernel
def dodge(
    position: Floats,
    velocity: Floats,
    nominal: Floats,
    unlimited: Floats,
    radius: Floats,
    max_speed: Floats,
    max_accel: Floats,
    movers: Movers,
    wide: Floats,
    fastest: Floats,
    brakes: Brakes,
    manners: Manners,
) -> Floats:
    """The (N, 3) nominal inputs, changed for the agents that they would take close to a mover.

    The limits are (N, 3). `unlimited` are the nominal inputs before those, which say better where
    an agent is bound. `wide` is each mover's radius with the berth that it is to be given, and
    `fastest` its top speed.
    """
    course, near = nominal.copy(), np.empty(len(movers.radius), np.int64)
    k, delay, _ = brakes
    for i in range(len(course)):
        p, v, top, push = at(position, i), at(velocity, i), at(max_speed, i), at(max_accel, i)
        way = shift(v, k, at(unlimited, i))
        urge, count = max(norm(way) / top[0], 1.0), 0
        horizon = min(urge * manners.horizon, manners.far_horizon)
        for m in range(len(near)):
            travel = horizon * (norm(top) + norm(at(movers.velocity, m))) + delay * fastest[m]
            near[count] = m
            count += norm(sub(at(movers.position, m), p)) < radius[i] + wide[m] + travel
        if not count:
            continue

        aims = shift(v, k, at(nominal, i)), scale(way, 1 / urge)
        least, agent = math.inf, _Agent(p, v, top, push, radius[i], brakes, horizon, *aims)
        for row in range(len(_CHANGES)):
            change = at(_CHANGES, row)
            cost = dot(change, change)
            if cost >= least:
                break
            u = shift(at(nominal, i), push[0], change)
            cost += _play(agent, u, movers, wide, fastest, near[:count], manners, least - cost)
            if cost < least:
                least = cost
                put(course, i, u)
    return course


@inline
def _play(
    agent: _Agent,
    u: Vec,
    movers: Movers,
    wide: Floats,
    fastest: Floats,
    near: Ints,
    manners: Manners,
    enough: float,
) -> float:
    """What it costs to cut into the berths of the `near` movers, and to lose progress.

    The agent starts with the input u, and settles at the velocity that u gives its stop point, as
    far as they let it. The count ends once it is `enough`.
    """
    p, v, _, push, radius, brakes, horizon, wanted, way = agent
    k = brakes.k
    settled, dt, cost = shift(v, k, u), horizon / _MOMENTS, 0.0
    free = v
    for moment in range(1, _MOMENTS + 1):
        before = v
        v, free = _settle(v, settled, agent, dt), _settle(free, wanted, agent, dt)
        there, speed = shift(p, dt / 2, shift(before, 1.0, v)), norm(v) + TINY
        slowing = push[0] * speed / (max(abs(v[0]), abs(v[1]), abs(v[2])) + TINY)
        certainty, allowed = 1 - moment / (_MOMENTS + 1), speed
        for m in near:
            offset = sub(shift(at(movers.position, m), moment * dt, at(movers.velocity, m)), there)
            depth = max(1 - norm(offset) / (radius + wide[m]), 0.0)
            cost += manners.caution * (certainty * depth) ** 2
            touch = radius + movers.radius[m]
            allowed = min(allowed, _allowed(offset, v, speed, slowing, touch, fastest[m], brakes))
        v = scale(v, max(allowed, min(norm(before) - dt * slowing, speed)) / speed)
        p = shift(p, dt / 2, shift(before, 1.0, v))
        lost = max(dot(sub(free, v), way), 0.0) / (k * push[0]) ** 2
        cost += manners.hurry * lost / _MOMENTS
        if cost >= enough:
            break
    return cost


@inline
def _allowed(
    offset: Vec, v: Vec, speed: float, slowing: float, touch: float, top: float, brakes: Brakes
) -> float:
    """About the speed along v from which an agent can stop before a mover gets to it.

    A real robot counts every mover as ahead of it, and may always creep.
    """
    real, apart = brakes.settling > 0.0, norm(offset) + TINY
    ahead, aside = (apart, 0.0) if real else ahead_and_aside(offset, v, speed)
    room = max(to_front_half(ahead, aside, touch) - top * brakes.delay, 0.0)
    time = room / (top + max(ahead, 0.0) / apart * speed / 2 + TINY)
    return real * CREEP_SPEED + slowing * time * time / (time + _TAIL * brakes.settling + TINY)


@inline
def _settle(v: Vec, settled: Vec, agent: _Agent, dt: float) -> Vec:
    top, push = agent.max_speed, agent.max_accel
    u = into_box(scale(sub(settled, v), 1 / max(agent.brakes.k, dt)), scale(push, -1.0), push)
    return into_box(shift(v, dt, u), scale(top, -1.0), top)
