"""What movers add to a real robot's lease."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.barriers.interface import Barrier
from respalloc_core.fleet import Fleet
from respalloc_core.pipeline import Step
from respalloc_core.protocol.coordinator.granter import MOVER_IN_TOUCH, Round
from respalloc_core.protocol.messages import Grant
from respalloc_core.world.movers import top_speed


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
