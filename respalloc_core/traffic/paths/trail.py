"""Where a robot has come from."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.traffic.paths.line import Line

_CRUMB = 0.33  # radii between its points
_CARRIED = 3.0  # radii from the last point, beyond which the robot has not driven there


class Trail:
    """A robot that retraces it takes it up, and so backs out only so far in all."""

    def __init__(self, position: Floats) -> None:
        self._position, self._points = position, deque([position])

    def extend(self, position: Floats, radius: float, longest: float, *, backs: bool) -> None:
        points, crumb, self._position = self._points, _CRUMB * radius, position
        while len(points) > 1 and math.dist(position, points[-2]) < math.dist(position, points[-1]):
            points.pop()
        if not backs and (away := math.dist(position, points[-1])) >= crumb:
            if away > _CARRIED * radius:
                points.clear()
            points.append(position)
        while len(points) > 1 and len(points) * crumb > longest + 2 * crumb:
            points.popleft()

    def back(self, longest: float) -> Line:
        """From the robot back along it."""
        line = Line(np.array([self._position, *list(self._points)[-2::-1]]))
        if line.length <= longest:
            return line
        return Line(np.vstack([line.points[line.along < longest], line.at(longest)]))
