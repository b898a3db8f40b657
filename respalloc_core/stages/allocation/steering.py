"""What keeps a crowd from jamming: who gets through first, and how the others step aside."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Bools, Floats
from respalloc_core.dynamics import Timing
from respalloc_core.fleet import Fleet
from respalloc_core.kernels.jit import inline
from respalloc_core.kernels.vectors import at, dot, norm, put, scale, shift, sideways, sub
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.tuning import Tuning

_SLIGHT = 0.08  # a sidestep below this part of the lost progress has not chosen its side yet


def inertias(fleet: Fleet, tuning: Tuning) -> Floats:
    """(N,) the logarithm of the weight that agents get for being less agile than the fleet's best.

    The same correction takes more of a sluggish agent's means, and it is slower to make up for it.
    """
    agility = np.log(fleet.max_speed) + np.log(fleet.max_accel)
    inertia: Floats = tuning.inertia * (agility.max() - agility)
    return inertia


@inline
def weigh(
    bodies: Bodies,
    priority: Floats,
    inertia: Floats,
    max_speed: Floats,
    blocked: Floats,
    timing: Timing,
    tuning: Tuning,
) -> Floats:
    """(N,) weights. The arrays cover the agents; movers never yield anyway.

    An agent with far to go weighs more than one that is nearly there. Its inertia counts as far as
    it wants its top speed, so a parked one still makes way. An agent that stays blocked gains
    weight, until it outweighs its neighbours and they make way.
    """
    weight = np.ones(len(bodies.radius))
    for i in range(len(priority)):
        speed = timing.k * norm(sub(at(bodies.course, i), at(bodies.brake, i)))
        haste = tuning.haste * math.log(tuning.idle_speed + speed)
        momentum = inertia[i] * min(speed / max_speed[i], 1.0)
        weight[i] = priority[i] * math.exp(haste + momentum + tuning.insistence * blocked[i])
    return weight


@inline
def sidestep(
    inputs: Floats, bodies: Bodies, target: Floats, blocked: Floats, queued: Bools, tuning: Tuning
) -> None:
    """Bend the `inputs` of the agents whose `target` the rows hold back from their courses.

    The least correction lets a head-on pair creep to a halt. So some of the lost progress goes
    into the sidestep that the agent has begun, and a swirl starts one where there is none. Under
    strain the swirl takes over. It has the same sense for all, so a knot of agents turns like a
    roundabout. An agent that is `queued` has nothing to get round, and keeps still.
    """
    for i in range(len(blocked)):
        correction = sub(at(target, i), at(bodies.course, i))
        if queued[i] or dot(correction, correction) == 0.0:
            continue
        wanted = sub(at(bodies.course, i), at(bodies.brake, i))
        forward = scale(wanted, 1 / (norm(wanted) + 1e-9))
        lost = max(-dot(correction, forward), 0.0)
        aside = shift(correction, -dot(correction, forward), forward)
        slide = tuning.slide * lost / (norm(aside) + _SLIGHT * lost + 1e-12)
        swirl = tuning.swirl + tuning.jam_swirl * bodies.strain[i] ** 2
        if dot(aside, sideways(correction)) < 0.0:
            # Any fixed blend of the two can hold a pair still, so they take turns.
            slide *= math.cos(math.pi / 2 * blocked[i] / tuning.slide_time) ** 2
        bend = shift(scale(aside, slide), swirl, sideways(correction))
        allowed = min(tuning.max_sidestep * norm(wanted) / (norm(bend) + 1e-12), 1.0)
        put(inputs, i, shift(at(inputs, i), allowed, bend))
