"""An ideal agent's last resort among movers, and the inputs that keep it open.

The *full stop* brakes in a straight line, with max_accel on the fastest axis, and ends at rest in
a finite time. An input is *clear* if, while the agent holds it for a period and then makes a full
stop, no mover can get to where it touches the agent's front half. docs/people.md has the proof.

A robot's filter runs these functions as plain Python. `whereabouts` are as in `world/movers.py`.
"""

from __future__ import annotations

import math

from respalloc_core.arrays import Floats
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import Vec, at, dot, norm, put, scale, shift, sub
from respalloc_core.thresholds import AT_REST

_PIECES = 4  # of a full stop, each of which is checked as a whole
_HALVINGS = 7


@kernel
def hold_all_back(
    position: Floats,
    velocity: Floats,
    applied: Floats,
    radius: Floats,
    max_accel: Floats,
    whereabouts: Floats,
    dt: float,
) -> None:
    """`held_back` for each agent that has a `max_accel`, in place."""
    for i in range(len(max_accel)):
        p, v, u = at(position, i), at(velocity, i), at(applied, i)
        put(applied, i, held_back(p, v, u, radius[i], max_accel[i], whereabouts, dt))


@inline
def held_back(
    p: Vec, v: Vec, u: Vec, radius: float, max_accel: float, whereabouts: Floats, dt: float
) -> Vec:
    """`u` if that is clear, or else a clear input on the way to the full stop's, or else that."""
    best = stop = scale(v, -1 / max(dt, _fastest(v) / max_accel))
    clear, too_much, part = 0.0, 1.0, 1.0
    for _ in range(_HALVINGS + 1):
        trial = shift(u, 1.0 - part, sub(stop, u))
        if _is_clear(p, v, trial, radius, max_accel, whereabouts, dt):
            best, clear = trial, part
        else:
            too_much = part
        if clear == 1.0:
            break
        part = (clear + too_much) / 2
    return best


@inline
def to_front_half(ahead: float, aside: float, radius: float) -> float:
    """From a point to the front half of a ball, given its place from the centre."""
    if ahead >= 0.0:
        return max(math.sqrt(ahead * ahead + aside * aside) - radius, 0.0)
    return math.sqrt(ahead * ahead + max(aside - radius, 0.0) ** 2)


@inline
def ahead_and_aside(offset: Vec, velocity: Vec, speed: float) -> tuple[float, float]:
    """The parts of an offset along a velocity of that speed, and across it."""
    ahead = dot(offset, velocity) / speed
    return ahead, math.sqrt(max(dot(offset, offset) - ahead * ahead, 0.0))


@inline
def _is_clear(
    p: Vec, v: Vec, u: Vec, radius: float, max_accel: float, whereabouts: Floats, dt: float
) -> bool:
    after, then = shift(v, dt, u), shift(p, dt, shift(v, dt / 2, u))
    speed, stride = norm(after), dt * max(norm(v), norm(after))
    if not math.isfinite(speed):
        return False
    braking = _fastest(after) / max_accel  # The last period eases off, and so ends later.
    lasting = dt * math.ceil(max(braking - AT_REST / max_accel, 0.0) / dt)
    for m in range(len(whereabouts)):
        there, touch, top = at(whereabouts, m), radius + whereabouts[m, 3], whereabouts[m, 4]
        reach = top * (whereabouts[m, 5] + dt)  # from there, by the end of the period
        if norm(sub(there, p)) > touch + stride + reach + (speed + top) * lasting:
            continue
        # Within the period the velocity lies between these two, so their front halves hold its.
        for heading in (v, after):
            if norm(heading) > AT_REST:
                ahead, aside = ahead_and_aside(sub(there, p), heading, norm(heading))
                if not to_front_half(ahead, aside, touch) > stride + reach:
                    return False
        if lasting and not _stop_is_clear(
            sub(there, then), after, braking, lasting, touch, (reach, top), dt
        ):
            return False
    return True


@inline
def _stop_is_clear(
    offset: Vec,
    v: Vec,
    braking: float,
    lasting: float,
    touch: float,
    mover: tuple[float, float],
    dt: float,
) -> bool:
    """Against one mover, with its reach from `offset` as the stop begins and its top speed."""
    (reach, top), speed, least = mover, norm(v), 0.0
    ahead, aside = ahead_and_aside(offset, v, speed)
    easing = speed * dt * min(dt / (8 * braking), 0.5)  # the most that it adds to the path
    for piece in range(1, _PIECES + 1):
        time = lasting * piece / _PIECES
        hard = min(time, braking)
        gone = speed * hard * (1 - hard / (2 * braking))
        nearest = min(max(ahead, least), gone + easing)
        if not to_front_half(ahead - nearest, aside, touch) > reach + top * time:
            return False
        least = gone
    return True


@inline
def _fastest(v: Vec) -> float:
    return max(abs(v[0]), abs(v[1]), abs(v[2]))
