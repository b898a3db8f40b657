"""Let agents that want one spot have it one at a time.

Weights settle a contest in a compromise, and a compromise over a spot serves nobody. So once a
*knot* of agents that press on each other is in a stalemate, one of them gets a *turn*, in which it
outweighs the rest. Goals are not known here. An agent's *spot* is where a turn has let it come to
rest, and it does not fight for that a second time, but *queues*.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import at, dot, norm, put, sub
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.history import History
from respalloc_core.stages.tuning import Tuning

_PRECEDENCE = 1000.0  # the weight in a turn, as a multiple of the greatest in the knot
_LONGEST = 30.0  # s; a turn is used up after this long, even if its agent never stands
_MOMENT = 1.0  # s; contact comes and goes, so a shorter wait, rest or break does not count
_HELD = 0.3  # an agent is held up while its course is changed by more than this part
_CONTENT = 0.5  # the strain below which an agent that stands is where it wants to be
_CREEP = 0.001  # m/s; even a gentle controller wants more than this when it is off its spot
_VETERAN = 0.1  # the part of a knot's longest wait that counts for all its agents
_STANDING = 0.1  # of its radius; an agent that keeps within this distance stands
_COVERED = 0.75  # of both radii; spots are learnt roughly, so two that are further apart may fit
_AIMED = 0.5  # the cosine within which an input points at a spot, even if clipped on each axis
_NOWHERE = (math.nan, math.nan, math.nan)


class Turns(NamedTuple):
    """For N agents. Times are in s.

    Attributes:
        waited: (N,) how long an agent has been held up since its last turn.
        age: (N,) how long it has had its turn, or zero.
        clear: (N,) how long it has been in no knot during that turn.
        spot: (N, 3) where it last stood in a turn, or NaN.
        stood: (N,) how long it stood there.
        astray: (N,) how long it has not made for its spot.
        queued: (N,) whether it waits for another to leave its spot.
    """

    waited: Floats
    age: Floats
    clear: Floats
    spot: Floats
    stood: Floats
    astray: Floats
    queued: Bools

    @classmethod
    def blank(cls, agents: int) -> Turns:
        waited, age, clear, stood, astray = np.zeros((5, agents))
        spot, queued = np.full((agents, 3), np.nan), np.zeros(agents, bool)
        return cls(waited, age, clear, spot, stood, astray, queued)


@kernel
def take_turns(
    turns: Turns,
    bodies: Bodies,
    pair: Ints,
    correction: Floats,
    priority: Floats,
    weight: Floats,
    timing: Timing,
    tuning: Tuning,
) -> None:
    """Pass the turns on, and raise the `weight` of the agents that have one.

    `correction` is what each `pair` needed in the last step. `watch_waits` comes first.
    """
    knot = _knots(turns, bodies, pair, correction)
    for i in range(len(knot)):
        if turns.age[i] > 0.0:
            _watch_turn(turns, bodies, i, knot[i] >= 0, timing.dt)
    holder = _holders(turns, knot)
    for i in range(len(knot)):
        first = holder[knot[i]] if knot[i] >= 0 else -1
        if first >= 0 and first != i and priority[i] <= priority[first]:
            turns.queued[i] = _rests(turns, bodies, first) and _covers(turns, bodies, first, i)
    _pass_on(turns, bodies, knot, holder, priority, timing.dt, tuning)
    for i in range(len(knot)):
        first = holder[knot[i]] if knot[i] >= 0 else -1
        if first >= 0 and first != i:
            weight[first] = max(weight[first], _PRECEDENCE * weight[i])


@inline
def watch_waits(
    turns: Turns, bodies: Bodies, history: History, timing: Timing, tuning: Tuning
) -> bool:
    """Count how long each agent has been held up. Returns whether any has or may get a turn.

    Strain would not do here: an agent that circles its spot fast seems to make progress.
    """
    waited, age, _, spot, _, astray, queued = turns
    courses, position, change, dt = bodies.course, bodies.position, history.correction, timing.dt
    for i in range(len(waited)):
        if age[i] > 0.0:
            continue
        course = at(courses, i)
        held = norm(at(change, i)) > _HELD * norm(course) + _CREEP / timing.k
        fading = dt * tuning.forgiveness * (1 + waited[i])
        waited[i] = waited[i] + dt if held else max(waited[i] - fading, 0.0)
        # While an agent is jostled, its course may point anywhere.
        if math.isfinite(spot[i, 0]) and (queued[i] or not held):
            way = sub(at(spot, i), at(position, i))
            aimed = dot(course, way) > _AIMED * norm(course) * norm(way)
            astray[i] = 0.0 if aimed else astray[i] + dt
            if astray[i] > tuning.stay:
                put(spot, i, _NOWHERE)
    due = False
    for i in range(len(waited)):
        queued[i] = False
        due |= (waited[i] > tuning.patience) | (age[i] > 0.0)
    return due


@inline
def _knots(turns: Turns, bodies: Bodies, pair: Ints, correction: Floats) -> Ints:
    """(N,) the first agent of each agent's knot, or -1. A pinned body joins none."""
    knot = np.full(len(turns.waited), -1)
    for row in range(len(pair)):
        i, j = pair[row, 0], pair[row, 1]
        if j < 0 or bodies.pinned[i] or bodies.pinned[j]:
            continue
        if correction[row] > 0.0 or min(turns.waited[i], turns.waited[j]) > _MOMENT:
            i, j = _root(knot, i), _root(knot, j)
            knot[i] = knot[j] = min(i, j)
    for i in range(len(knot)):
        if knot[i] >= 0:
            knot[i] = knot[knot[i]]
    return knot


@inline
def _root(knot: Ints, i: int) -> int:
    while 0 <= knot[i] < i:
        knot[i] = knot[knot[i]]
        i = knot[i]
    return i


@inline
def _watch_turn(turns: Turns, bodies: Bodies, i: int, in_knot: bool, dt: float) -> None:
    """Note where the agent stands, and end its turn once it is through."""
    position = at(bodies.position, i)
    turns.age[i] += dt
    turns.stood[i] += dt
    if not norm(sub(position, at(turns.spot, i))) < _STANDING * bodies.radius[i]:
        put(turns.spot, i, position)
        turns.stood[i] = 0.0
    turns.clear[i] = 0.0 if in_knot else turns.clear[i] + dt
    if turns.clear[i] > _MOMENT:
        _end(turns, bodies, i)


@inline
def _holders(turns: Turns, knot: Ints) -> Ints:
    """(N,) who has the turn in each knot, or -1. Where knots have met, the older turn goes on."""
    holder = np.full(len(knot), -1)
    for i in range(len(knot)):
        if knot[i] >= 0 and turns.age[i] > 0.0:
            first, later = holder[knot[i]], i
            if first < 0 or turns.age[i] > turns.age[first]:
                holder[knot[i]], later = i, first
            if later >= 0:
                turns.age[later] = 0.0
                put(turns.spot, later, _NOWHERE)
    return holder


@inline
def _stalemates(turns: Turns, knot: Ints, patience: float) -> Bools:
    """(N,) whether all agents of each knot are out of patience.

    One would not do: in a crowd that flows, a turn only shoves agents that could have gone round.
    The longest wait counts a little, so that agents who come and go cannot put turns off for ever.
    """
    least, most = np.full(len(knot), math.inf), np.zeros(len(knot))
    for i in range(len(knot)):
        if knot[i] >= 0 and turns.age[i] == 0.0:
            least[knot[i]] = min(least[knot[i]], turns.waited[i])
            most[knot[i]] = max(most[knot[i]], turns.waited[i])
    return (1 - _VETERAN) * least + _VETERAN * most > patience


@inline
def _pass_on(
    turns: Turns,
    bodies: Bodies,
    knot: Ints,
    holder: Ints,
    priority: Floats,
    dt: float,
    tuning: Tuning,
) -> None:
    """End the turns that are used up and claimed. In a stalemate, the best claim gets the next.

    A claim is the time waited, in which priority counts as the wait that gains as much weight.
    It must first make up for the highest priority in the knot.
    """
    head_start = np.log(priority) / tuning.insistence
    to_beat, best = np.full(len(knot), -math.inf), np.full(len(knot), -1)
    stalemate = _stalemates(turns, knot, tuning.patience)
    for i in range(len(knot)):
        if knot[i] >= 0:
            to_beat[knot[i]] = max(to_beat[knot[i]], head_start[i] + _MOMENT)
    for i in range(len(knot)):
        claim = head_start[i] + turns.waited[i]
        waits = knot[i] >= 0 and turns.age[i] == 0.0 and not turns.queued[i]
        if waits and claim > to_beat[knot[i]]:
            to_beat[knot[i]], best[knot[i]] = claim, i
    for k in range(len(knot)):
        old, new = holder[k], best[k]
        if new >= 0 and old >= 0 and (turns.stood[old] > tuning.stay or turns.age[old] > _LONGEST):
            _end(turns, bodies, old)
            holder[k] = -1
        if new >= 0 and holder[k] < 0 and stalemate[k]:
            holder[k], turns.age[new], turns.clear[new] = new, dt, 0.0
            put(turns.spot, new, _NOWHERE)


@inline
def _rests(turns: Turns, bodies: Bodies, i: int) -> bool:
    """Whether an agent stands in its turn because it wants to."""
    return bool(turns.stood[i] > _MOMENT and bodies.strain[i] < _CONTENT)


@inline
def _covers(turns: Turns, bodies: Bodies, other: int, i: int) -> bool:
    """Whether `other` leaves agent i no room on its spot."""
    distance = norm(sub(at(turns.spot, i), at(bodies.position, other)))
    return bool(distance < _COVERED * (bodies.radius[i] + bodies.radius[other]))


@inline
def _end(turns: Turns, bodies: Bodies, i: int) -> None:
    turns.age[i] = turns.waited[i] = turns.astray[i] = 0.0
    if not _rests(turns, bodies, i):
        put(turns.spot, i, _NOWHERE)
