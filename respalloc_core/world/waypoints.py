"""The places at which a route may turn, for a body of one radius.

They stand round every obstacle at a comfortable distance. Where two obstacles come so close
that there is no such room, more stand in the gap, so that the tightest door is still found.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.world.box_index import ranks
from respalloc_core.world.free_space import FreeSpace, norm, unit

COMFORT = 1.5  # distance from an obstacle, in radii, where there is room
TIGHT = 1.001  # and where there is not
_EDGE_SPACING = 6.0  # radii
_MOST_ON_EDGES = 20_000
_FLANKS = (1.5, 3.0, 6.0, 12.0)  # radii before and behind a gap


def waypoints(world: FreeSpace, radius: float) -> tuple[Floats, int]:
    """Free points, and how many of the first are corners, at which long routes turn."""
    boxes = np.flatnonzero(world.rounding == 0)
    low, high = world.low[boxes], world.high[boxes]
    corners = [_stand_off(world, radius, *_vertices(low, high)), _round_spheres(world, radius)]
    others = [_stand_off(world, radius, *_edges(low, high, radius)), _in_gaps(world, radius)]
    points = np.concatenate(corners + others)
    _, kept = np.unique(np.round(points / (1e-4 * radius)) + 0.0, axis=0, return_index=True)
    kept = np.sort(kept)
    kept = kept[world.is_free(points[kept], radius)]
    return points[kept], int(np.searchsorted(kept, sum(map(len, corners))))


def _stand_off(world: FreeSpace, radius: float, anchor: Floats, outward: Floats) -> Floats:
    roomy = world.is_free(anchor + COMFORT * radius * outward, COMFORT * radius)
    return anchor + np.where(roomy, COMFORT, TIGHT)[:, None] * radius * outward


def _vertices(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The vertices of boxes, and the diagonal that points out of each."""
    signs = np.array(list(product((-1.0, 1.0), repeat=low.shape[1])))
    vertices = np.where(signs > 0, high[:, None], low[:, None])
    return vertices.reshape(-1, low.shape[1]), np.tile(signs, (len(low), 1))


def _edges(low: Floats, high: Floats, radius: float) -> tuple[Floats, Floats]:
    """Points spread along the edges of boxes, and the way out from each."""
    axes = low.shape[1]
    vertex, outward = _vertices(low, high)
    start, axis = np.nonzero(outward < 0)  # an edge leaves a vertex along each axis it is low on
    length = (high - low)[start >> axes, axis]
    spacing = max(_EDGE_SPACING * radius, length.sum() / _MOST_ON_EDGES)
    count = (length / spacing + (0.0 if axes == 2 else 0.9)).astype(np.int64)
    edge, rank = ranks(count)
    along = np.eye(axes)[axis[edge]]
    distance = length[edge] * (rank + 1) / (count[edge] + 1)
    return vertex[start[edge]] + along * distance[:, None], outward[start[edge]] * (1 - along)


def _round_spheres(world: FreeSpace, radius: float) -> Floats:
    """Shells of points, close enough together that neighbours see each other."""
    shells = [np.empty((0, world.axes))]
    for sphere in np.flatnonzero(world.rounding):
        size = world.rounding[sphere]
        # A chord that spans twice this angle at the comfortable distance just clears the sphere.
        angle = np.arccos((size + radius) / (size + COMFORT * radius))
        angle = np.clip(angle, 0.03 if world.axes == 2 else 0.2, 0.4)
        reach = max(size + COMFORT * radius, (size + radius) / np.cos(angle))
        shells.append(world.low[sphere] + reach * _directions(world.axes, 1.5 * angle))
    return np.concatenate(shells)


def _directions(axes: int, spacing: float) -> Floats:
    """Unit vectors about `spacing` radians apart: a circle, or a Fibonacci spiral."""
    if axes == 2:
        angle = np.linspace(0, 2 * np.pi, int(2 * np.pi / spacing) + 1, endpoint=False)
        return np.column_stack([np.cos(angle), np.sin(angle)])
    count = int(4 * np.pi / spacing**2) + 1
    height = 1 - (2 * np.arange(count) + 1) / count
    angle, reach = np.arange(count) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - height**2)
    return np.column_stack([reach * np.cos(angle), reach * np.sin(angle), height])


def _in_gaps(world: FreeSpace, radius: float) -> Floats:
    """Points that lead through the gap between two obstacles, or an obstacle and the bounds."""
    widest = 2 * COMFORT * radius * np.sqrt(world.axes)
    low, high, rounding, a, b = _neighbours(world, widest)
    # On each axis the two overlap from `enter` to `leave`, or are apart where these are reversed.
    enter, leave = np.maximum(low[a], low[b]), np.minimum(high[a], high[b])
    across = np.maximum(enter - leave, 0) * np.where(low[b] > low[a], 1, -1)
    gap = norm(across) - rounding[a] - rounding[b]
    middle = (enter + leave) / 2 + unit(across) * ((rounding[a] - rounding[b]) / 2)[:, None]
    boxes = (rounding[a] == 0) & (rounding[b] == 0)
    faces = boxes & (np.count_nonzero(across, axis=1) <= 1)

    # Between faces the mouths are corners of where the two would overlap if grown by the body.
    # In 3D so are the corners of a window, which boxes that touch enclose.
    door = boxes & (gap < 2 * COMFORT * radius) & ((gap > 2 * radius) | (world.axes == 3))
    mouths, _ = _vertices(enter[door] - TIGHT * radius, leave[door] + TIGHT * radius)
    # Any other gap is passed along the plane that halves it.
    neck = ~faces & (gap < widest) & (norm(across) > 0) & ~(boxes & (gap <= 0))
    flanks = np.concatenate([_tangents(unit(across[neck])) * d * radius for d in _FLANKS], axis=1)
    return np.concatenate([mouths, middle[neck], *(middle[neck] + flanks.swapaxes(0, 1))])


def _neighbours(world: FreeSpace, reach: float) -> tuple[Floats, Floats, Floats, Ints, Ints]:
    """The obstacles with the bounds added as slabs, and the pairs that may be within reach."""
    grown = (world.rounding + reach)[:, None]
    a, b = world.near(world.low - grown, world.high + grown)
    lows, highs, firsts, seconds = [world.low], [world.high], [a[a < b]], [b[a < b]]
    if np.isfinite(world.floor).all():
        for axis, wall in product(range(world.axes), (world.floor, world.ceiling)):
            low, high = world.floor.copy(), world.ceiling.copy()
            low[axis] = high[axis] = wall[axis]
            _, close = world.near(low[None] - reach, high[None] + reach)
            firsts.append(close)
            seconds.append(np.full_like(close, sum(map(len, lows))))
            lows.append(low[None])
            highs.append(high[None])
    rounding = np.concatenate([world.rounding, np.zeros(len(lows) - 1)])
    low, high = np.concatenate(lows), np.concatenate(highs)
    return low, high, rounding, np.concatenate(firsts), np.concatenate(seconds)


def _tangents(normal: Floats) -> Floats:
    """Unit vectors at right angles to each normal, shaped (N, 2, 2) or (N, 4, 3)."""
    if normal.shape[1] == 2:
        basis = [normal[:, ::-1] * (-1, 1)]
    else:
        first = unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin(axis=1)]))
        basis = [first, np.cross(normal, first)]
    return np.stack([sign * tangent for tangent in basis for sign in (1, -1)], axis=1)
