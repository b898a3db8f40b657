"""An arrangement by which one robot lets another through a stretch."""

from __future__ import annotations

import math
from typing import NamedTuple

from respalloc_core.arrays import Floats
from respalloc_core.traffic.paths.line import Line
from respalloc_core.traffic.paths.stretch import Stretch, distances
from respalloc_core.traffic.paths.strip import ROWS
from respalloc_core.traffic.paths.walker import Walker

_THERE = 0.6  # radii from a refuge


class Meeting(NamedTuple):
    """The yielder waits at a refuge until the passer has gone by.

    Attributes:
        stretch: with the passer first.
        row: of the refuge. Behind the yielder it is negative.
        way: (K, 2) the yielder's way there.
        aside: how far the refuge is off the yielder's lane.
        passed: the passer's row from which the yielder may go on.
        cost: both robots' delays, weighted by their priorities.
    """

    stretch: Stretch
    row: int
    way: Floats
    aside: float
    passed: int
    cost: float

    @property
    def passer(self) -> Walker:
        return self.stretch.one

    @property
    def yielder(self) -> Walker:
        return self.stretch.other

    @property
    def hold(self) -> int | None:
        """The row at which the passer waits until the yielder is at its refuge, if it must."""
        passer, yielder, _, (entry, _) = self.stretch
        there = math.dist(self.way[-1], yielder.position) < _THERE * yielder.radius
        if there or 0 <= self.row < entry:
            return None
        line = Line(self.way)
        way = line.points[
            line.along >= min(entry * yielder.ahead.step * (self.row >= 0), line.length)
        ]
        near = distances(passer.lane, way).min(axis=1) < self.stretch.touch
        return max(int(near.argmax()) - ROWS, 0) if near.any() else None
