"""How two robots may move when no plane is known to part them."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats, length
from respalloc_core.fleet import Fleet
from respalloc_core.kernels.vectors import cross, sideways, vec
from respalloc_core.world.rooms import Room, ball_round


def ways_apart(mine: Room, other: Room, touch: float, fleet: Fleet) -> Floats | None:
    """(K, 3) normals n such that any velocity with n.v >= 0 leads away from the other robot.

    That must hold wherever in their rooms the two are, so the less is known, the narrower the cone.
    None if it is empty. `touch` is the sum of their radii.
    """
    (here, my_size), (there, its_size) = ball_round([mine]), ball_round([other])
    distance = length(here - there)
    unsure = max(my_size + its_size - touch - 2 * fleet.slack, 0.0)
    if distance + unsure < touch or not unsure:
        return np.zeros((0, 3))  # The face between them will do, or they touch already.
    if unsure >= distance:
        return None
    axis = (here - there) / distance
    across = np.array(sideways(vec(axis)))
    sides = np.array([across, cross(vec(axis), vec(across))][: fleet.axes - 1]) / length(across)
    # In space, a square round the circle of directions.
    normals = axis + math.tan(math.asin(unsure / distance)) * np.concatenate(
        [sides, -sides]
    ) * math.sqrt(fleet.axes - 1)
    unit: Floats = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    return unit
