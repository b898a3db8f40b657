"""Obstacles and bounds as kernels take them, and the search for those near a path."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints, in_3d
from respalloc_core.kernels.geometry import from_box
from respalloc_core.kernels.jit import kernel
from respalloc_core.kernels.search import overlapping
from respalloc_core.kernels.vectors import at, norm
from respalloc_core.world.shapes import Bounds, Box, Sphere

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
