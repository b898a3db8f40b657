"""A polyline in the plane, and distances along it."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.world.free_space import norm, unit


class Line:
    """Repeated points are dropped.

    Attributes:
        points: (K, 2), with K at least 1.
        along: (K,) the distance of each from the first.
    """

    def __init__(self, points: Floats) -> None:
        steps = norm(np.diff(points, axis=0))
        self.points = points[np.append(True, steps > 0)]
        self.along = np.append(0.0, np.cumsum(steps[steps > 0]))
        self.length = float(self.along[-1])

    def at(self, distance: Floats | float) -> Floats:
        """The points that far along. Beyond an end, that end."""
        return np.stack([np.interp(distance, self.along, axis) for axis in self.points.T], axis=-1)

    def direction(self, distance: Floats | float, reach: float) -> Floats:
        """That of the chord from `reach` before to `reach` after, which smooths a jagged line."""
        return unit(self.at(distance + reach) - self.at(distance - reach))

    def nearest(
        self, point: Floats, least: float = 0.0, most: float = math.inf
    ) -> tuple[float, float]:
        """How far along its nearest point between two distances is, and how far off."""
        first = min(max(int(self.along.searchsorted(least)) - 1, 0), len(self.along) - 1)
        last = min(int(self.along.searchsorted(most)), len(self.along) - 1)
        if last <= first:
            return float(self.along[first]), math.dist(point, self.points[first])
        start, legs = self.points[first:last], np.diff(self.points[first : last + 1], axis=0)
        lengths = np.diff(self.along[first : last + 1])
        part = (np.einsum("kd,kd->k", point - start, legs) / lengths**2).clip(0, 1)
        off = norm(start + part[:, None] * legs - point)
        best = int(off.argmin())
        return float(self.along[first + best] + part[best] * lengths[best]), float(off[best])
