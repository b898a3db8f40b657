"""Whether a mission needs routing. Where robots can pass, the filter alone is quicker."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.traffic.lanes.floor import Floor
from respalloc_core.traffic.lanes.gait import Gait
from respalloc_core.traffic.lanes.walls import clearances
from respalloc_core.traffic.lanes.ways import NO_BODIES, touched
from respalloc_core.traffic.plan.last import too_early
from respalloc_core.traffic.plan.stations import rivals
from respalloc_core.traffic.plan.travellers import Traveller

_ONE_LANE, _CORRIDOR = 2.2, 3.5  # the widest of each, in widths of the largest robot
_MOSTLY = 1 / 3  # of all ways; with more of them in corridors, the filter alone is slow
_MOST_SAMPLES = 10_000  # on one straight way


def needs_routing(floor: Floor, travellers: Sequence[Traveller], tolerance: float) -> bool:
    """It does where robots want one place, or their ways are narrow or barred."""
    if rivals(travellers, tolerance) or too_early(floor, travellers):
        return True
    standing = [one for one in travellers if one.target is None]
    walled = len(floor.walls.rounding) > 0
    if not walled and len(standing) < 2:
        return False
    width = 2 * max(one.radius for one in travellers if one.target is not None)
    in_corridors = in_all = 0.0
    for one in travellers:
        if one.target is None or math.dist(one.target, one.stop) <= tolerance:
            continue
        way = _way(floor, one, one.target) if walled else np.array([one.stop, one.target])
        if _is_barred(way, one.radius, standing):
            return True
        if walled and len(way):
            room = floor.widths(way, _CORRIDOR * width)
            if (room < _ONE_LANE * width).any():
                return True
            legs = np.linalg.norm(np.diff(way, axis=0), axis=1)
            in_corridors, in_all = in_corridors + legs @ np.isfinite(room[1:]), in_all + legs.sum()
    return in_corridors > _MOSTLY * in_all


def _way(floor: Floor, one: Traveller, target: Floats) -> Floats:
    """Points along a robot's own best way. There are none if it has none."""
    if clearances(floor.walls, one.stop[None], target[None], one.radius)[0] >= one.radius:
        samples = min(2 + int(math.dist(target, one.stop) / one.radius), _MOST_SAMPLES)
        return np.linspace(one.stop, target, samples)
    gait = Gait(one.radius, one.radius, one.speed, 0.0)
    way = floor.lanes(one.radius).way(one.stop, target, gait, NO_BODIES)
    return np.zeros((0, 2)) if way is None else way


def _is_barred(way: Floats, radius: float, standing: Sequence[Traveller]) -> bool:
    """The filter slides round one standing body, but not along a row of them."""
    if len(standing) < 2 or not len(way):
        return False
    points, radii = (
        np.array([one.stop for one in standing]),
        np.array([one.radius for one in standing]),
    )
    met = touched(way, points, radii + radius) >= 0
    gaps = np.linalg.norm(points[met, None] - points, axis=2) - radii[met, None] - radii
    return bool(((gaps < 2 * radius).sum(axis=1) > 1).any())
