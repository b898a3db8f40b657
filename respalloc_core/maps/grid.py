"""A map or a keep-out mask, and the topic from which one is still to come."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from respalloc_core.arrays import Bools, Floats, Vector
from respalloc_core.errors import InputError
from respalloc_core.maps.cover import cover
from respalloc_core.world.shapes import Bounds, Box

Cells = NDArray[np.int8]

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
MAX_CELLS = 8192**2
MAX_BOXES = 500_000
_RIM = 1.0  # m of wall round a map. All beyond it is out of bounds.


@dataclass(frozen=True, kw_only=True)
class Grid:
    """Square cells, laid out as in nav_msgs/OccupancyGrid. Make one with `as_map` or `as_mask`.

    Attributes:
        data: row by row from the origin, each cell FREE, OCCUPIED or UNKNOWN.
        resolution: the side of a cell, in m.
        origin: x and y of the first cell's outer corner, and the yaw of the rows.
        closed: whether all that lies outside is blocked, as for a map, or free, as for a mask.
        path: the map_server file that it came from, if any.
    """

    data: bytes = field(repr=False)
    width: int
    resolution: float
    origin: Vector
    closed: bool
    path: str = field(default="", compare=False)

    @property
    def height(self) -> int:
        return len(self.data) // self.width

    @property
    def cells(self) -> Cells:
        """(height, width), with the row at the origin first."""
        return np.frombuffer(self.data, np.int8).reshape(-1, self.width)

    @cached_property
    def digest(self) -> str:
        """A word that two grids share if they block the same places."""
        x, y, yaw = self.origin
        frame = np.round([self.width, self.resolution, x, y, math.cos(yaw), math.sin(yaw)], 6) + 0.0
        blocked = np.packbits(self.cells != FREE).tobytes()
        return hashlib.sha256(f"{frame.tolist()}{self.height}".encode() + blocked).hexdigest()[:12]

    def place(self, columns_and_rows: Floats) -> Floats:
        """Where (N, 2) corners of cells lie in the world."""
        cos, sin = math.cos(self.origin[2]), math.sin(self.origin[2])
        turned = columns_and_rows @ np.array([[cos, sin], [-sin, cos]])
        return np.array(self.origin[:2]) + self.resolution * turned

    def extent(self, of: Bools | None = None) -> Floats:
        """The (2, 2) least and greatest corner, in the world, of some cells or of all."""
        rows = np.array([0, self.height - 1])
        ends = np.array([[0, 0], [self.width, self.width]])
        if of is not None and of.any():
            rows = np.flatnonzero(of.any(axis=1))
            ends = np.array([of[rows].argmax(axis=1), self.width - of[rows, ::-1].argmax(axis=1)])
        places = [np.column_stack([x, y]) for x in ends for y in (rows, rows + 1)]
        corners = self.place(np.concatenate(places).astype(float))
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @cached_property
    def bounds(self) -> Bounds:
        """The outer edge of a map's `boxes`."""
        low, high = self.extent()
        return Bounds(min=tuple((low - _RIM).tolist()), max=tuple((high + _RIM).tolist()))

    @cached_property
    def boxes(self) -> tuple[Box, ...]:
        """They cover all that is not free, out to `bounds`.

        Raises:
            InputError: where that takes too many.
        """
        low, high, (least, most) = cover(
            self.cells != FREE, self.resolution, self.origin, outside=self.closed
        )
        if len(low) > MAX_BOXES:
            raise InputError(
                f"is too speckled: it takes {len(low):,} boxes to cover, and the limit is "
                f"{MAX_BOXES:,}; clean it up, or save it at a coarser resolution"
            )
        if self.closed:
            (left, bottom), (right, top) = self.bounds.min, self.bounds.max
            lows = [(left, bottom), (left, most[1]), (left, bottom), (most[0], bottom)]
            highs = [(right, least[1]), (right, top), (least[0], top), (right, top)]
            low, high = np.concatenate([low, lows]), np.concatenate([high, highs])
        centers, sizes = ((low + high) / 2).tolist(), (high - low).tolist()
        return tuple(
            Box(center=tuple(center), size=tuple(size))
            for center, size in zip(centers, sizes, strict=True)
        )


@dataclass(frozen=True, kw_only=True)
class GridTopic:
    """A nav_msgs/OccupancyGrid topic.

    Attributes:
        free_thresh: for a map, the greatest occupancy that counts as free, from 0 to 1.
    """

    topic: str
    free_thresh: float = 0.0


def as_map(occupancy: Cells, resolution: float, origin: Vector, free_up_to: float = FREE) -> Grid:
    """A cell that is only likely to be free is not known to be."""
    cells = np.full(occupancy.shape, UNKNOWN, np.int8)
    cells[(occupancy >= FREE) & (occupancy <= free_up_to)] = FREE
    cells[occupancy == OCCUPIED] = OCCUPIED
    return _grid(cells, resolution, origin, closed=True)


def as_mask(occupancy: Cells, resolution: float, origin: Vector) -> Grid:
    """Nav2's KeepoutFilter skips unknown cells, and only charges a planner for graded ones."""
    cells = np.where(occupancy == OCCUPIED, np.int8(OCCUPIED), np.int8(FREE))
    return _grid(cells, resolution, origin, closed=False)


def check_size(width: int, height: int) -> None:
    """Call it before any memory is taken for the cells."""
    if width < 1 or height < 1:
        raise InputError(f"is empty: it has {width} x {height} cells")
    if width * height > MAX_CELLS:
        raise InputError(
            f"is too large: it has {width} x {height} cells, and the limit is {MAX_CELLS:,} in "
            "all; crop it, or save it at a coarser resolution"
        )


def _grid(cells: Cells, resolution: float, origin: Vector, *, closed: bool) -> Grid:
    return Grid(
        data=cells.tobytes(),
        width=cells.shape[1],
        resolution=float(resolution),
        origin=tuple(map(float, origin)),
        closed=closed,
    )
