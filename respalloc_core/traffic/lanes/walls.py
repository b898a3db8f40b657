"""How far a point or a straight move is from the walls of a 2D world."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints, in_3d
from respalloc_core.kernels.geometry import TINY, from_box
from respalloc_core.kernels.jit import inline, kernel
from respalloc_core.kernels.vectors import ZERO, Vec, at, dot, into_box, norm, scale, sub
from respalloc_core.traffic.lanes.cells import flat
from respalloc_core.world.box_index import ranks
from respalloc_core.world.free_space import FreeSpace

_FACING = -0.3  # the cosine between the directions from two walls that form a passage
_MOST_CELLS = 250_000
_THICK = 1.0  # m, of the slabs that stand for the bounds


class Walls(NamedTuple):
    """Rounded boxes, each filed under every cell that it covers. The outer cells have no end.

    Attributes:
        first: where each cell's boxes begin in `boxes`, column by column.
    """

    lower: Floats
    upper: Floats
    rounding: Floats
    first: Ints
    boxes: Ints
    x: float
    y: float
    size: float
    columns: int
    rows: int


def walls_of(world: FreeSpace, low: Floats, high: Floats, size: float) -> Walls:
    """The obstacles and the bounds, with cells of about this size between two corners."""
    lower, upper, rounding = [world.low], [world.high], [world.rounding]
    if np.isfinite(world.floor).all():
        for along in np.eye(2, dtype=bool):
            outer = world.floor - _THICK, world.ceiling + _THICK
            lower += [outer[0], np.where(along, world.ceiling, outer[0])]
            upper += [np.where(along, world.floor, outer[1]), outer[1]]
        rounding.append(np.zeros(4))
    least, most, grown = np.vstack(lower), np.vstack(upper), np.concatenate(rounding)
    size = max(size, float(np.sqrt((high - low).prod() / _MOST_CELLS)))
    shape = ((high - low) // size + 1).astype(int)
    start, end = (
        np.clip((corner - low) // size, 0, shape - 1).astype(int)
        for corner in (least - grown[:, None], most + grown[:, None])
    )
    box, rank = ranks((end - start + 1).prod(axis=1))
    column, row = np.divmod(rank, (end - start + 1)[box, 1])
    cell = (start[box, 0] + column) * shape[1] + start[box, 1] + row
    first = np.append(0, np.cumsum(np.bincount(cell, minlength=shape.prod())))
    filed = first, box[np.argsort(cell, kind="stable")]
    (x, y), (columns, rows) = low.tolist(), shape.tolist()
    return Walls(in_3d(least), in_3d(most), grown, *filed, x, y, size, columns, rows)


@kernel
def clearances(walls: Walls, starts: Floats, ends: Floats, most: float) -> Floats:
    """`clearance` for many segments."""
    room = np.empty(len(starts))
    for k in range(len(starts)):
        room[k] = clearance(walls, flat(starts, k), flat(ends, k), most)
    return room


@inline
def clearance(walls: Walls, a: Vec, b: Vec, most: float) -> float:
    """The distance from a segment to the nearest wall, or `most` if that is less."""
    low_x, high_x, low_y, high_y = (
        min(a[0], b[0]),
        max(a[0], b[0]),
        min(a[1], b[1]),
        max(a[1], b[1]),
    )
    left, bottom = _cell(walls, low_x - most, low_y - most)
    right, top = _cell(walls, high_x + most, high_y + most)
    for column in range(left, right + 1):
        cell = column * walls.rows
        for entry in range(walls.first[cell + bottom], walls.first[cell + top + 1]):
            box = walls.boxes[entry]
            lower, upper = at(walls.lower, box), at(walls.upper, box)
            apart = max(lower[0] - high_x, low_x - upper[0], lower[1] - high_y, low_y - upper[1])
            if apart - walls.rounding[box] < most:
                most = min(most, norm(from_box(a, b, lower, upper)) - walls.rounding[box])
    return most


@inline
def nearest_wall(walls: Walls, point: Vec, most: float, facing: Vec) -> tuple[float, Vec]:
    """The distance and direction from the nearest wall, or `most` and zero.

    Unless `facing` is zero, only walls that face that direction count.
    """
    left, bottom = _cell(walls, point[0] - most, point[1] - most)
    right, top = _cell(walls, point[0] + most, point[1] + most)
    away, limit = ZERO, _FACING if dot(facing, facing) > 0.0 else 1.0
    for column in range(left, right + 1):
        cell = column * walls.rows
        for entry in range(walls.first[cell + bottom], walls.first[cell + top + 1]):
            box = walls.boxes[entry]
            offset = sub(point, into_box(point, at(walls.lower, box), at(walls.upper, box)))
            if dot(offset, offset) < (most + walls.rounding[box]) ** 2:
                distance = norm(offset)
                if distance <= walls.rounding[box] + TINY:
                    return 0.0, ZERO
                if dot(offset, facing) < limit * distance:
                    most, away = distance - walls.rounding[box], scale(offset, 1 / distance)
    return most, away


@inline
def _cell(walls: Walls, x: float, y: float) -> tuple[int, int]:
    return (
        int(min(max((x - walls.x) / walls.size, 0.0), walls.columns - 1.0)),
        int(min(max((y - walls.y) / walls.size, 0.0), walls.rows - 1.0)),
    )
