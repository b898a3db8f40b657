"""Stages 1 and 2 for static obstacles: a braking row whose whole budget is the agent's."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.dynamics import Timing, in_3d
from respalloc_core.scenario.model import Bounds, Box, Sphere
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.geometry import TINY, from_box
from respalloc_core.stages.jit import inline, kernel
from respalloc_core.stages.rows import Rows, blank_rows
from respalloc_core.stages.search import overlapping
from respalloc_core.stages.tuning import Tuning
from respalloc_core.stages.vectors import (
    Vec,
    at,
    dot,
    into_box,
    norm,
    put,
    scale,
    sub,
    support,
)

_FAR = 1e12


class Solids(NamedTuple):
    """K boxes, each grown by a radius. A sphere is a box of no size.

    Attributes:
        lower, upper: (K, 3) corners.
        radius: (K,).
        walls: how many of the last ones are the half-spaces outside the arena.
    """

    lower: Floats
    upper: Floats
    radius: Floats
    walls: int


def solids_of(obstacles: Iterable[Box | Sphere], bounds: Bounds | None) -> Solids:
    lower, upper, radius = [], [], []
    for obstacle in obstacles:
        center = in_3d(np.array(obstacle.center))
        half = in_3d(np.array(obstacle.size)) / 2 if isinstance(obstacle, Box) else np.zeros(3)
        lower.append(center - half)
        upper.append(center + half)
        radius.append(obstacle.radius if isinstance(obstacle, Sphere) else 0.0)
    faces = list(zip(bounds.min, bounds.max, strict=True)) if bounds else []
    for axis, (least, most) in enumerate(faces):
        on_axis = np.arange(3) == axis
        lower += [np.full(3, -_FAR), np.where(on_axis, most, -_FAR)]
        upper += [np.where(on_axis, least, _FAR), np.full(3, _FAR)]
        radius += [0.0, 0.0]
    corners = np.reshape(lower, (-1, 3)), np.reshape(upper, (-1, 3))
    return Solids(*corners, np.array(radius, float), 2 * len(faces))


def near_solids(start: Floats, end: Floats, within: Floats, solids: Solids) -> Ints:
    """The (P, 2) pairs (i, -1 - solid) where segment i comes `within` that far of the solid."""
    boxes = slice(len(solids.radius) - solids.walls)
    a, b = np.concatenate([start, solids.lower[boxes]]), np.concatenate([end, solids.upper[boxes]])
    radius = np.linalg.norm(a - b, axis=1) / 2 + np.concatenate([within, solids.radius[boxes]])
    return _near_solids(overlapping((a + b) / 2, radius), start, end, within, solids)


@kernel
def _near_solids(
    candidates: Ints, start: Floats, end: Floats, within: Floats, solids: Solids
) -> Ints:
    """Try the `candidates`, which number the boxes after the segments, and every wall."""
    count, boxes = len(within), len(solids.radius) - solids.walls
    pairs = np.empty((len(candidates) + count * solids.walls, 2), np.int64)
    kept = 0
    for row in range(len(pairs)):
        if row < len(candidates):
            i, solid = candidates[row, 0], candidates[row, 1] - count
        else:
            wall, i = divmod(row - len(candidates), count)
            solid = boxes + wall
        if i < count and solid >= 0:
            lower, upper = at(solids.lower, solid), at(solids.upper, solid)
            distance = norm(from_box(at(start, i), at(end, i), lower, upper))
            pairs[kept, 0], pairs[kept, 1] = i, -1 - solid
            kept += distance <= within[i] + solids.radius[solid]
    return pairs[:kept]


def obstacle_rows(bodies: Bodies, solids: Solids, timing: Timing, tuning: Tuning) -> Rows:
    """A row for each body and each solid within its reach."""
    pairs = near_solids(bodies.position, bodies.stop, bodies.radius + bodies.reach, solids)
    return _rows(bodies, pairs, solids, timing, tuning)


@kernel
def _rows(bodies: Bodies, pairs: Ints, solids: Solids, timing: Timing, tuning: Tuning) -> Rows:
    rows = blank_rows(pairs)
    for row in range(len(pairs)):
        i, solid = pairs[row, 0], -1 - pairs[row, 1]
        p, s = at(bodies.position, i), at(bodies.stop, i)
        lower, upper = at(solids.lower, solid), at(solids.upper, solid)
        touch = bodies.radius[i] + solids.radius[solid]
        nearest = from_box(p, s, lower, upper)
        distance = norm(nearest)
        n = scale(nearest, 1 / distance) if distance > TINY else _way_out(p, lower, upper)
        room = dot(n, s) - support(n, lower, upper) - touch
        floor = dot(n, at(bodies.brake, i))
        put(rows.normal, row, n)
        put(rows.guide, row, n)
        rows.floor[row, 0], rows.floor[row, 1] = floor, 0.0
        rows.budget[row] = max(room, 0.0) / timing.lever
        rows.offset[row] = floor - max(room / timing.dt, -tuning.parting_speed) / timing.k
        rows.gap[row] = distance - touch
    return rows


@inline
def _way_out(point: Vec, lower: Vec, upper: Vec) -> Vec:
    """The direction in which a point leaves a box soonest."""
    outside = sub(point, into_box(point, lower, upper))
    if norm(outside) > TINY:
        return scale(outside, 1 / norm(outside))
    best, least = (1.0, 0.0, 0.0), np.inf
    for axis in range(3):
        if axis == 2 and lower[2] == upper[2]:
            break
        for sign, depth in ((1.0, upper[axis] - point[axis]), (-1.0, point[axis] - lower[axis])):
            if depth < least:
                best, least = (sign * (axis == 0), sign * (axis == 1), sign * (axis == 2)), depth
    return best
