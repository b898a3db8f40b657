"""The static world, and the two questions asked of it: is this point free, is this line clear?

Every obstacle is a rounded box. A box has no rounding, and a sphere is nothing but rounding.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.world.box_index import BoxIndex, ranks
from respalloc_core.world.shapes import Bounds, Box, Sphere, rounded_boxes

if TYPE_CHECKING:
    from respalloc_core.world.distance_field import DistanceField

TOUCH = 1e-9  # an overlap this small is rounding error, in m
_BATCH = 4096  # lines tested at once, which bounds the memory
_FIRST_STRETCH = 6  # cells; most blocked lines are found out this early
_PUSHES = 8
_MANY = 1000  # obstacles, and as many questions at once, make a distance field pay


class FreeSpace:
    """The obstacles and bounds as arrays.

    Attributes:
        low, high: (M, D) the corners of each obstacle before rounding.
        rounding: (M,).
        floor, ceiling: (D,) the bounds, infinite where there are none.
    """

    def __init__(self, axes: int, shapes: Sequence[Box | Sphere], bounds: Bounds | None) -> None:
        self.axes = axes
        self.low, self.high, self.rounding = rounded_boxes(shapes, axes)
        self.floor: Floats = np.array(bounds.min if bounds else [-np.inf] * axes)
        self.ceiling: Floats = np.array(bounds.max if bounds else [np.inf] * axes)
        self._index = BoxIndex(
            self.low - self.rounding[:, None], self.high + self.rounding[:, None]
        )

    def near(self, low: Floats, high: Floats) -> tuple[Ints, Ints]:
        """Pairs (region, obstacle), among them all that overlap."""
        return self._index.meet(np.arange(len(low)), low, high)

    def inside(self, points: Floats, radius: Floats | float) -> Bools:
        """Whether each body lies within the bounds."""
        room = np.minimum(points - self.floor, self.ceiling - points).min(axis=1)
        return np.asarray(room >= radius - TOUCH)

    def deepest(self, points: Floats, radius: Floats | float) -> tuple[Floats, Ints]:
        """How far each body reaches into an obstacle, and into which. Free ones get 0 and -1."""
        radius = np.broadcast_to(radius, len(points))
        point, shape = self.near(points - radius[:, None], points + radius[:, None])
        overlap = radius[point] + self.rounding[shape] - norm(self._offset(points[point], shape))
        order = np.flatnonzero(overlap > TOUCH)
        order = order[np.argsort(overlap[order], kind="stable")]  # the deepest is written last
        depth, culprit = np.zeros(len(points)), np.full(len(points), -1)
        depth[point[order]], culprit[point[order]] = overlap[order], shape[order]
        return depth, culprit

    def is_free(self, points: Floats, radius: Floats | float) -> Bools:
        """Whether each body fits where it is."""
        radius = np.broadcast_to(radius, len(points))
        free = self.inside(points, radius)
        doubtful = np.flatnonzero(free)
        if self._asks_much(len(doubtful)):
            least, most = self._field.between(points[doubtful])
            free[doubtful] = most >= radius[doubtful] - 1e-6
            doubtful = doubtful[free[doubtful] & (least < radius[doubtful])]
        for first in range(0, len(doubtful), _BATCH):
            batch = doubtful[first : first + _BATCH]
            free[batch] = self.deepest(points[batch], radius[batch])[1] < 0
        return free

    def push_out(self, points: Floats, radius: Floats) -> Floats:
        """Move each body that overlaps something to a free place close by, where one is found."""
        for _ in range(_PUSHES):
            points = np.clip(points, self.floor + radius[:, None], self.ceiling - radius[:, None])
            depth, culprit = self.deepest(points, radius)
            stuck = np.flatnonzero(culprit >= 0)
            if not len(stuck):
                break
            away = unit(self._offset(points[stuck], culprit[stuck]))
            points[stuck] += away * (depth[stuck] + 1e-3 * radius[stuck])[:, None]
        return points

    def is_clear(self, start: Floats, end: Floats, radius: Floats | float) -> Bools:
        """Whether a body can slide along each line without overlapping an obstacle."""
        radius = np.broadcast_to(radius, len(start))
        clear, doubtful = np.ones(len(start), dtype=bool), np.arange(len(start))
        if self._asks_much(len(start)):
            clear, blocked = self._field.judge(start, end, radius)
            doubtful = np.flatnonzero(~(clear | blocked))
        for first in range(0, len(doubtful), _BATCH):
            batch = doubtful[first : first + _BATCH]
            clear[batch] = self._march(start[batch], end[batch], radius[batch])
        return clear

    def _asks_much(self, questions: int) -> bool:
        return self.axes == 2 and min(questions, len(self.low)) >= _MANY

    @cached_property
    def _field(self) -> DistanceField:
        from respalloc_core.world.distance_field import DistanceField  # SciPy is slow to import

        return DistanceField(self.low, self.high, self.rounding)

    def _march(self, start: Floats, end: Floats, radius: Floats) -> Bools:
        """Test ever longer stretches of the lines that are still clear."""
        pieces = np.clip(np.ceil(norm(end - start) / self._index.size), 1, self._index.across)
        pieces = pieces.astype(np.int64)
        step = (end - start) / pieces[:, None]
        clear = np.ones(len(start), dtype=bool)
        done, until = 0, _FIRST_STRETCH
        while len(lines := np.flatnonzero(clear & (pieces > done))):
            owner, rank = ranks(np.minimum(pieces[lines], until) - done)
            line = lines[owner]
            middle = start[line] + step[line] * (done + rank + 0.5)[:, None]
            reach = np.abs(step[line]) / 2 + radius[line, None]
            line, shape = self._index.meet(line, middle - reach, middle + reach)
            gap = line_to_box(start[line], end[line], self.low[shape], self.high[shape])
            clear[line[gap < radius[line] + self.rounding[shape] - TOUCH]] = False
            done, until = until, 5 * until
        return clear

    def _offset(self, points: Floats, shape: Ints) -> Floats:
        return points - np.clip(points, self.low[shape], self.high[shape])


def line_to_box(start: Floats, end: Floats, low: Floats, high: Floats) -> Floats:
    """The exact distance from each line segment to its box.

    Along the line the squared distance is convex, and its slope is linear between the places
    where the line crosses a face's plane. So the two such places round the zero give it exactly.
    """
    start, along, low, high = (np.ascontiguousarray(x.T) for x in (start, end - start, low, high))

    def offset(t: Floats) -> Floats:
        point = start + t[..., None, :] * along
        return point - np.minimum(np.maximum(point, low), high)

    rate = np.where(np.abs(along) > 1e-12, along, 1.0)
    ends = np.zeros((2, start.shape[1])) + np.array([[0.0], [1.0]])
    t = np.concatenate([(low - start) / rate, (high - start) / rate, ends]).clip(0, 1)
    slope = (offset(t) * along).sum(axis=1)
    before, after = np.where(slope <= 0, t, 0).max(axis=0), np.where(slope > 0, t, 1).min(axis=0)
    falls, rises = (offset(np.array([before, after])) * along).sum(axis=1)
    share = np.clip(-falls / np.maximum(rises - falls, 1e-30), 0, 1)
    return norm(offset(before + share * (after - before)).T)


def norm(vectors: Floats) -> Floats:
    """Lengths along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Directions along the last axis. A zero vector stays zero."""
    return vectors / np.maximum(norm(vectors), 1e-30)[..., None]
