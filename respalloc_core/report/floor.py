"""A run's map and keep-out mask as one upright picture, however many cells they have."""

from __future__ import annotations

import base64
import io
import math
from dataclasses import dataclass

import numpy as np
from PIL import Image

from respalloc_core.arrays import Floats
from respalloc_core.maps.grid import OCCUPIED, UNKNOWN, Grid
from respalloc_core.report.study import KEEP_OUT, UNMAPPED, WALL
from respalloc_core.scenario.definition import Scenario

_FEWEST_PIXELS = 800  # along the longer side, so that coarse cells keep sharp edges


@dataclass(frozen=True)
class Floor:
    """A picture that is clear wherever robots may go, and its (2, 2) corners in the world."""

    image: Image.Image
    corners: Floats

    def as_url(self) -> str:
        self.image.save(file := io.BytesIO(), "PNG")
        return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()


def floor_of(scenario: Scenario, window: Floats, most_pixels: int = 2000) -> Floor | None:
    """The part within a window. There is none without a grid."""
    if not (grids := scenario.grids.values()):
        return None
    sides = window[1] - window[0]
    cells = sides.max() / min(grid.resolution for grid in grids)
    pitch = sides.max() / min(max(2 * cells, _FEWEST_PIXELS), most_pixels)
    width, height = (max(round(side / pitch), 1) for side in sides)
    x = window[0, 0] + (np.arange(width) + 0.5) * sides[0] / width
    y = window[1, 1] - (np.arange(height) + 0.5) * sides[1] / height
    shade = np.zeros((height, width), np.uint8)
    for grid in grids:
        shade = np.where(shade > 0, shade, _shades(grid, x, y, pitch))
    palette = [bytes.fromhex(f"{colour[1:]}ff") for colour in (UNMAPPED, WALL, KEEP_OUT)]
    pixels = np.frombuffer(b"".join([b"\xff\xff\xff\0", *palette]), np.uint8).reshape(-1, 4)[shade]
    return Floor(Image.fromarray(pixels), window)


def _shades(grid: Grid, x: Floats, y: Floats, pitch: float) -> np.ndarray:
    """0 is free, 1 unknown, 2 a wall and 3 kept out. Within a pixel, the highest wins."""
    shades: np.ndarray = np.zeros(grid.cells.shape, np.uint8)
    shades[grid.cells == UNKNOWN], shades[grid.cells == OCCUPIED] = 1, 2 if grid.closed else 3
    merged = math.ceil(pitch / grid.resolution)
    for axis in (0, 1):
        shades = np.maximum.reduceat(shades, np.arange(0, shades.shape[axis], merged), axis=axis)
    shades = np.pad(shades, 1, constant_values=int(grid.closed))
    cos, sin = (f(grid.origin[2]) / (merged * grid.resolution) for f in (math.cos, math.sin))
    x, y = x - grid.origin[0], y[:, None] - grid.origin[1]
    rows, columns = np.shape(shades)
    row = np.clip(y * cos - x * sin + 1, 0, rows - 1).astype(np.int32)
    column = np.clip(x * cos + y * sin + 1, 0, columns - 1).astype(np.int32)
    return np.asarray(shades[row, column])
