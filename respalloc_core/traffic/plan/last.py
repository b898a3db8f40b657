"""A robot that will hold still at its goal must not get there while others need to come by."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.traffic.lanes.floor import Floor
from respalloc_core.traffic.lanes.gait import Gait
from respalloc_core.traffic.plan.travellers import Traveller


def too_early(floor: Floor, travellers: Sequence[Traveller]) -> dict[int, int]:
    """The robots that would cut another off from a later stop or its goal, each with that other.

    Next targets need no care: all robots are routed to those together.
    """
    callers, early = [(i, one) for i, one in enumerate(travellers) if len(one.later)], {}
    for robot, one in enumerate(travellers if callers else ()):
        if one.target is None or one.calls or not one.will_hold:
            continue
        widest = 2 * (one.radius + 2 * max(caller.radius for _, caller in callers))
        plugs = len(floor.walls.rounding) and floor.widths(one.target[None], widest)[0] < widest
        reached: dict[float, Floats] = {}
        for other, caller in callers:
            apart = np.linalg.norm(caller.later - one.target, axis=1).min()
            if apart < one.radius + caller.radius or (
                plugs and _parts(floor, one, caller, reached)
            ):
                early[robot] = other
                break
    return early


def _parts(floor: Floor, one: Traveller, caller: Traveller, reached: dict[float, Floats]) -> bool:
    """Whether one at its target parts the caller's places. `reached` keeps searches, by radius."""
    assert one.target is not None and caller.target is not None
    lanes, gait = floor.lanes(caller.radius), Gait(caller.radius, caller.radius, 1.0, 0.0)
    places = [lanes.nearest(point) for point in (caller.target, *caller.later)]
    if caller.radius not in reached or reached[caller.radius][places[0]] == math.inf:
        plug = np.array([[*one.target, one.radius, math.inf]])
        reached[caller.radius] = lanes.costs_to(caller.target, gait, plug)
    return bool((reached[caller.radius][places[1:]] == math.inf).any())
