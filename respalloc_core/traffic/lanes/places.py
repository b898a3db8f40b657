"""The places where a lane may have a vertex: mid-passage, along a wall, and on open floor.

A lattice of samples finds them. Each sample near a wall slides onto its lane, so doors and
corridors need line up with no grid.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import ZERO, Vec, dot, shift
from respalloc_core.traffic.lanes.cells import flat
from respalloc_core.traffic.lanes.walls import Walls, nearest_wall

MIDDLE, SIDE, OPEN = 0, 1, 2
"""The kinds of place: where only one robot fits abreast, beside a wall, and away from walls."""
SAMPLE = 0.525
"""The distance between samples, in radii."""
_TWO_ABREAST = 2.05  # half of a passage's width, in radii


class Grain(NamedTuple):
    """How closely the vertices stand, in radii.

    Attributes:
        berth: from a wall to the lane beside it, where there is room.
        spacing: the least between two vertices.
        stride: on open floor, in samples.
        reach: the longest edge.
    """

    berth: float
    spacing: float
    stride: int
    reach: float


COARSE = Grain(1.5, 1.4, 4, 3.2)
FINE = Grain(1.05, 0.5, 2, 1.6)
"""For a mission that needs every corner."""


@kernel
def places(walls: Walls, low: Floats, high: Floats, radius: float, grain: Grain) -> Floats:
    """Rows of x, y and kind, for a body of this radius between two corners."""
    step = SAMPLE * radius
    columns, rows = int((high[0] - low[0]) / step) + 1, int((high[1] - low[1]) / step) + 1
    found, count = np.empty((columns * rows, 3)), 0  # Memory is only committed as it fills.
    seen = _TWO_ABREAST * radius + step
    for column in range(columns):
        for row in range(rows):
            point = (low[0] + (column + 0.5) * step, low[1] + (row + 0.5) * step, 0.0)
            distance, away = nearest_wall(walls, point, seen, ZERO)
            kind = -1
            if radius - step < distance < seen:
                lane, kind = _onto_lane(walls, point, distance, away, radius, grain)
                if kind >= 0:
                    point = lane
            on_lattice = column % grain.stride == 0 and row % grain.stride == 0
            if kind < 0 and on_lattice and distance >= grain.berth * radius:
                kind = OPEN
            if kind >= 0:
                found[count, 0], found[count, 1], found[count, 2] = point[0], point[1], kind
                count += 1
    return found[:count].copy()


@inline
def _onto_lane(
    walls: Walls, point: Vec, distance: float, away: Vec, radius: float, grain: Grain
) -> tuple[Vec, int]:
    """The nearest point of a lane and its kind, or -1 where no lane is close."""
    far, step = 2 * (1 + grain.berth + SAMPLE) * radius, SAMPLE * radius
    other, back = nearest_wall(walls, point, far - distance, away)
    half = (distance + other) / 2
    if half < _TWO_ABREAST * radius:
        kind, slide = MIDDLE, (other - distance) / (1 - dot(away, back))
    else:
        kind, slide = SIDE, min(grain.berth * radius, half - 1.025 * radius) - distance
    if abs(slide) > 0.75 * step:
        return point, -1
    point = shift(point, slide, away)
    distance, away = nearest_wall(walls, point, distance + slide, ZERO)
    if distance < radius and kind == MIDDLE:  # Between ragged walls, another bump is now nearest.
        other, back = nearest_wall(walls, point, far, away)
        point = shift(point, (other - distance) / (1 - dot(away, back)), away)
        distance, away = nearest_wall(walls, point, radius, ZERO)
    return point, kind if distance >= radius else -1


@kernel
def widths(walls: Walls, points: Floats, most: float) -> Floats:
    """How wide the passage is at some points, or infinity where it is wider than `most`."""
    width = np.full(len(points), math.inf)
    for k in range(len(points)):
        point = flat(points, k)
        distance, away = nearest_wall(walls, point, most / 2, ZERO)
        if distance < most / 2:
            other, _ = nearest_wall(walls, point, most - distance, away)
            if other < most - distance:
                width[k] = distance + other
    return width
