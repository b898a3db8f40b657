"""Obstacles and bounds as kernels take them, and the search for those near a path."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints, in_3d
from respalloc_core.kernels.geometry import from_box
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import Vec, at, norm, support
from respalloc_core.world.box_tree import boxes_round, plant_tree
from respalloc_core.world.shapes import Bounds, Box, Sphere, rounded_boxes

_FAR = 1e12
_FLUSH = 1e-11  # m: the faces of two boxes in one wall differ by rounding


class Solids(NamedTuple):
    """K boxes, each grown by a radius. A sphere is a box of no size.

    Attributes:
        lower, upper: (K, 3) corners.
        radius: (K,).
        walls: how many of the last ones are the half-spaces outside the arena.
        nodes, leaves: the tree of the others, from `plant_tree`.
    """

    lower: Floats
    upper: Floats
    radius: Floats
    walls: int
    nodes: Floats
    leaves: Ints


def solids_of(obstacles: Sequence[Box | Sphere], bounds: Bounds | None) -> Solids:
    """This builds their index, so keep the result."""
    low, high, radius = rounded_boxes(obstacles, len(obstacles[0].center) if obstacles else 3)
    lower, upper = [in_3d(low)], [in_3d(high)]
    tree = plant_tree(lower[0] - radius[:, None], upper[0] + radius[:, None])
    faces = list(zip(bounds.min, bounds.max, strict=True)) if bounds else []
    for axis, (least, most) in enumerate(faces):
        on_axis = np.arange(3) == axis
        lower += [np.full(3, -_FAR), np.where(on_axis, most, -_FAR)]
        upper += [np.where(on_axis, least, _FAR), np.full(3, _FAR)]
    walls = 2 * len(faces)
    return Solids(np.vstack(lower), np.vstack(upper), np.pad(radius, (0, walls)), walls, *tree)


@kernel
def near_solids(start: Floats, end: Floats, within: Floats, solids: Solids) -> Ints:
    """The (P, 2) pairs (i, -1 - solid) where segment i comes `within` that far of the solid.

    They are in the order of i.
    """
    found, gaps = np.empty(len(solids.radius), np.int64), np.empty(len(solids.radius))
    pairs, total = np.empty((4 * len(within), 2), np.int64), 0
    for i in range(len(within)):
        count = solids_near(solids, at(start, i), at(end, i), within[i], found, gaps)
        if total + count > len(pairs):
            pairs = np.concatenate((pairs, np.empty((total + count, 2), np.int64)))
        for k in range(count):
            pairs[total + k, 0], pairs[total + k, 1] = i, -1 - found[k]
        total += count
    return pairs[:total]


@inline
def solids_near(solids: Solids, a: Vec, b: Vec, within: float, found: Ints, gaps: Floats) -> int:
    """Write those `within` that far of [a, b], and how far each is. Returns how many."""
    listed, kept = boxes_round(solids.nodes, solids.leaves, a, b, within, found), 0
    for k in range(listed + solids.walls):
        solid = found[k] if k < listed else len(solids.radius) - solids.walls + k - listed
        offset = from_box(a, b, at(solids.lower, solid), at(solids.upper, solid))
        found[kept], gaps[kept] = solid, norm(offset) - solids.radius[solid]
        kept += gaps[kept] <= within
    return kept


@inline
def nearest_of(found: Ints, gaps: Floats, count: int) -> int:
    """Take the nearest of the first `count` solids out of both arrays, which leaves one less."""
    best = 0
    for k in range(1, count):
        best = k if gaps[k] < gaps[best] else best
    solid: int = found[best]
    found[best], gaps[best] = found[count - 1], gaps[count - 1]
    return solid


@inline
def in_front_of(solids: Solids, n: Vec, level: float, found: Ints, gaps: Floats, count: int) -> int:
    """Keep the solids that reach into n.x > level, and return how many.

    What stays in that half-space cannot touch the others, so they need no plane of their own.
    """
    kept = 0
    for k in range(count):
        solid = found[k]
        reach = support(n, at(solids.lower, solid), at(solids.upper, solid)) + solids.radius[solid]
        found[kept], gaps[kept] = solid, gaps[k]
        kept += not reach <= level + _FLUSH
    return kept
