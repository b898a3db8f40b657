"""A world of square cells, as the benchmarks of multi-agent path finding have it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from respalloc_core.convert.draft import Draft
from respalloc_core.errors import InputError
from respalloc_core.maps.cover import rectangles
from respalloc_core.scenario.fields import Field
from respalloc_core.scenario.limits import MAX_ITEMS

FREE = ".GS"
BLOCKED = "@OTW"
LONGEST_SIDE = 5000  # cells

_RADIUS = 0.2  # cells

Cell = tuple[int, int]


@dataclass(frozen=True)
class Grid:
    """Rows of FREE and BLOCKED letters. y counts the rows.

    Attributes:
        source: the file that holds it.
        size: of a cell, in m.
        corner: where the grid begins on both axes, in cells.
    """

    rows: list[str]
    source: str
    size: float
    corner: float = 0.0

    @property
    def shape(self) -> Cell:
        return len(self.rows[0]), len(self.rows)

    def free_cell(self, x_field: Field, y_field: Field, hint: str = "") -> Cell:
        """Read a cell in which an agent can stand."""
        width, height = self.shape
        x, y = x_field.whole(0, width - 1), y_field.whole(0, height - 1)
        if self.rows[y][x] in BLOCKED:
            raise x_field.error(f"cell ({x}, {y}) is blocked{hint}")
        return x, y

    def centre(self, cell: Cell) -> list[float]:
        """In metres."""
        return self._point(cell[0] + 0.5, cell[1] + 0.5)

    def draft(self) -> Draft:
        """With no agents yet, and boxes that cover the blocked cells."""
        letters = np.frombuffer("".join(self.rows).encode(), np.uint8).reshape(self.shape[::-1])
        found = rectangles(np.isin(letters, list(BLOCKED.encode())))
        if len(found) > MAX_ITEMS:
            raise InputError(f"{self.source}: needs more than the limit of {MAX_ITEMS:,} boxes")
        boxes = []
        for left, top, right, bottom in found.tolist():
            size = [round(cells * self.size, 9) for cells in (right - left, bottom - top)]
            center = self._point((left + right) / 2, (top + bottom) / 2)
            boxes.append({"type": "box", "center": center, "size": size})
        bounds = {"min": self._point(0, 0), "max": self._point(*self.shape)}
        return Draft(
            limits={"radius": _RADIUS * self.size, "max_speed": 2.0, "max_accel": 2.0},
            world={"bounds": bounds, "obstacles": boxes},
        )

    def _point(self, x: float, y: float) -> list[float]:
        return [round((self.corner + cells) * self.size, 9) for cells in (x, y)]
