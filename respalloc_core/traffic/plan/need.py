"""Whether a mission needs routing. On open floor the filter alone is quicker and smoother."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from respalloc_core.traffic.lanes.floor import Floor
from respalloc_core.traffic.lanes.gait import Gait
from respalloc_core.traffic.lanes.walls import clearances
from respalloc_core.traffic.lanes.ways import NO_BODIES, touched
from respalloc_core.traffic.plan.stations import rivals
from respalloc_core.traffic.plan.travellers import Traveller

_NARROW = 5.0  # widths of the largest robot; a wider passage counts as open floor
_MOST_SAMPLES = 10_000  # on one straight way


def needs_routing(floor: Floor, travellers: Sequence[Traveller], tolerance: float) -> bool:
    """It does where robots want one place, or a way leads through a passage or standing bodies."""
    if rivals(travellers, tolerance):
        return True
    standing = [one for one in travellers if one.target is None]
    points = np.reshape([one.stop for one in standing], (-1, 2))
    radii = np.array([one.radius for one in standing])
    walled = len(floor.walls.rounding) > 0
    if not walled and len(standing) < 2:
        return False
    narrow = 2 * _NARROW * max(one.radius for one in travellers if one.target is not None)
    for one in travellers:
        if one.target is None or np.linalg.norm(one.target - one.stop) <= tolerance:
            continue
        way = np.array([one.stop, one.target])
        if walled and clearances(floor.walls, way[:1], way[1:], one.radius)[0] < one.radius:
            gait = Gait(one.radius, one.radius, one.speed, 0.0)
            found = floor.lanes(one.radius).way(one.stop, one.target, gait, NO_BODIES)
            if found is None:
                continue
            way = found
        else:
            samples = min(
                2 + int(np.linalg.norm(one.target - one.stop) / one.radius), _MOST_SAMPLES
            )
            way = np.linspace(one.stop, one.target, samples)
        if walled and (floor.widths(way, narrow) < narrow).any():
            return True
        if len(standing) > 1 and (touched(way, points, radii + one.radius) >= 0).any():
            return True
    return False
