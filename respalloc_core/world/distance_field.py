"""The distance to the nearest obstacle, roughly, at every point of a flat world.

Among many thousands of small boxes it settles most questions at a fraction of the exact cost.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import distance_transform_edt

from respalloc_core.arrays import Bools, Floats

_CELLS_PER_SHAPE, _FEWEST_CELLS, _MOST_CELLS = 32, 2**18, 2**22
_MOST_STRIDES = 80


class DistanceField:
    """Of rounded boxes, on square cells."""

    def __init__(self, low: Floats, high: Floats, rounding: Floats) -> None:
        self._origin = (low - rounding[:, None]).min(axis=0)
        self._far = (high + rounding[:, None]).max(axis=0)
        sides = self._far - self._origin
        cells = min(max(_CELLS_PER_SHAPE * len(low), _FEWEST_CELLS), _MOST_CELLS)
        self._pitch = max(math.sqrt(sides.prod() / cells), sides.max() / cells)
        self._shape = (sides / self._pitch).astype(np.int64) + 1
        first, last = (self._cell(x) for x in (low - rounding[:, None], high + rounding[:, None]))

        # Each box marks its corners, and two running sums fill in what lies between them.
        marks, box = np.zeros(self._shape + 1, np.int32), rounding == 0
        for x, sign_x in ((first[box, 0], 1), (last[box, 0] + 1, -1)):
            for y, sign_y in ((first[box, 1], 1), (last[box, 1] + 1, -1)):
                np.add.at(marks, (x, y), sign_x * sign_y)
        touched = marks.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)[:-1, :-1] > 0
        for shape in np.flatnonzero(~box):
            (i, j), (k, m) = first[shape], last[shape] + 1
            x, y = (
                self._origin[axis] + self._pitch * (np.arange(*span) + 0.5) - low[shape, axis]
                for axis, span in enumerate([(i, k), (j, m)])
            )
            x, y = (np.maximum(abs(offset) - self._pitch / 2, 0) for offset in (x, y))
            touched[i:k, j:m] |= np.hypot(x[:, None], y) <= rounding[shape]
        self._distance = (self._pitch * distance_transform_edt(~touched)).astype(np.float32)

    def between(self, points: Floats) -> tuple[Floats, Floats]:
        """The least and the most that the distance from each point can be."""
        inside = np.minimum(np.maximum(points, self._origin), self._far)
        beyond = np.hypot(*(points - inside).T)
        distance, error = self._distance[tuple(self._cell(inside).T)], 1.42 * self._pitch
        return np.maximum(distance - error, beyond), distance + error + beyond

    def judge(self, start: Floats, end: Floats, radius: Floats) -> tuple[Bools, Bools]:
        """Which lines are surely clear for a body, and which surely blocked. Some are neither."""
        length = np.hypot(*(end - start).T)
        heading = (end - start) / np.maximum(length, 1e-30)[:, None]
        clear, blocked = np.ones(len(start), bool), np.zeros(len(start), bool)
        lines, along = np.flatnonzero(np.isfinite(length)), np.zeros(len(start))
        clear[~np.isfinite(length)] = False
        for _ in range(_MOST_STRIDES):
            if not len(lines):
                break
            least, most = self.between(start[lines] + along[lines, None] * heading[lines])
            spare = least - radius[lines]
            blocked[lines] = most < radius[lines] - 1e-6
            clear[lines] &= spare >= self._pitch / 2
            ended = along[lines] >= length[lines]
            # What is spare here, and the half pitch that the next point must have, span a stride.
            stride = np.maximum(spare + self._pitch / 2, self._pitch)
            along[lines] = np.minimum(along[lines] + stride, length[lines])
            lines = lines[~(ended | blocked[lines])]
        clear[lines] = False
        return clear, blocked

    def _cell(self, points: Floats) -> np.ndarray:
        return np.minimum(((points - self._origin) / self._pitch).astype(np.int64), self._shape - 1)
