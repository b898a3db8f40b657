"""A world of square cells, as the benchmarks of multi-agent path finding have it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from respalloc_core.convert.draft import Draft
from respalloc_core.errors import InputError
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
        boxes: list[dict[str, object]] = []
        for x, y, across, down in self._rectangles():
            if len(boxes) == MAX_ITEMS:
                raise InputError(f"{self.source}: needs more than the limit of {MAX_ITEMS:,} boxes")
            size = [round(cells * self.size, 9) for cells in (across, down)]
            center = self._point(x + across / 2, y + down / 2)
            boxes.append({"type": "box", "center": center, "size": size})
        bounds = {"min": self._point(0, 0), "max": self._point(*self.shape)}
        return Draft(
            limits={"radius": _RADIUS * self.size, "max_speed": 2.0, "max_accel": 2.0},
            world={"bounds": bounds, "obstacles": boxes},
        )

    def _point(self, x: float, y: float) -> list[float]:
        return [round((self.corner + cells) * self.size, 9) for cells in (x, y)]

    def _rectangles(self) -> Iterator[tuple[int, int, int, int]]:
        """Runs of blocked cells, joined with equal runs below them: (x, y, across, down)."""
        tops: dict[tuple[int, int], int] = {}
        for y, row in enumerate([*self.rows, ""]):
            runs = {run.span(): y for run in re.finditer(f"[{BLOCKED}]+", row)}
            for (left, right), top in tops.items():
                if (left, right) in runs:
                    runs[left, right] = top
                else:
                    yield left, top, right - left, y - top
            tops = runs
