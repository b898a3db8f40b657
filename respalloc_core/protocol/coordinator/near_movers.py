"""What movers add to a grant."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.barriers.interface import Barrier
from respalloc_core.fleet import Fleet
from respalloc_core.pipeline import Step
from respalloc_core.protocol.coordinator.granter import MOVER_IN_TOUCH, Round
from respalloc_core.protocol.messages import Grant, grant_lifetime
from respalloc_core.thresholds import LONGEST_STOP
from respalloc_core.world.movers import top_speed, whereabouts


def tell_of_movers(result: Round, fleet: Fleet, now: float | None) -> None:
    """Give each grant the movers that could touch its robot before that has stopped.

    A real robot counts their ages on from the report that the grant answers. So the time for which
    that report has waited here, until `now`, is taken off. Ideal robots have no such time.
    """
    movers, timing = whereabouts(result.movers), fleet.timing
    radius, top, age = movers[:, 3:].T
    lasting = grant_lifetime(timing.dt) + LONGEST_STOP * timing.k
    for member in result.world:
        if (grant := result.grants.get(member.name)) is None or member.position is None:
            continue
        build = member.build
        body = build.radius + build.position_error + member.spread + fleet.margin
        gap = np.linalg.norm(movers[:, :3] - member.position, axis=1) - radius - top * age - body
        near = movers[~(gap > (top + build.max_speed * math.sqrt(fleet.axes)) * lasting)]
        if now is not None and member.trusted and member.trusted.stamp == grant.answers:
            near[:, 5] -= max(now - member.trusted_at, 0.0)
        grant.movers = near.ravel()


def mind_movers(
    grant: Grant, index: int, step: Step, result: Round, fleet: Fleet, barrier: Barrier
) -> None:
    """Add the rows against movers, and end the lease before one could touch the robot."""
    local, bodies, count, dt = step.local, step.bodies, len(result.world), fleet.timing.dt
    own = np.arange(local.start[index], local.start[index + 1])
    if len(own := own[local.other[own] >= count]):
        levels = barrier.to_levels(bodies, local, fleet.timing)
        grant.normals = np.concatenate([grant.normals, local.normal[own].ravel()])
        grant.levels = np.concatenate([grant.levels, levels[own]])
    apart = np.linalg.norm(result.movers.position - bodies.position[index], axis=1)
    gap = apart - result.movers.radius - bodies.radius[index]
    fastest = result.world[index].build.max_speed * math.sqrt(fleet.axes)
    soonest = (gap / (top_speed(result.movers) + fastest)).min()
    if soonest <= dt and result.world[index].doubt.unsure:  # The pipeline has not seen to it.
        grant.hold(MOVER_IN_TOUCH)
    grant.duration = max(float(soonest) - dt, 0.0)
