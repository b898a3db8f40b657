"""Where two robots on given paths cannot pass each other."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.traffic.paths.strip import ROWS
from respalloc_core.traffic.paths.walker import Walker

AMPLE = 1.15
"""Times the distance at which two robots touch: room enough to pass without a struggle."""
_SOON = 10 * ROWS  # rows; a stretch that is further from both robots can wait
_APART = ROWS  # rows


class Stretch(NamedTuple):
    """The first and last rows of two robots' lanes in which each would block the other."""

    one: Walker
    other: Walker
    rows: tuple[int, int]
    others_rows: tuple[int, int]

    @property
    def touch(self) -> float:
        return self.one.radius + self.other.radius

    @property
    def is_one_way(self) -> bool:
        """Whether both robots go through it in the same direction."""
        ends = distances(self.one.lane[list(self.rows)], self.other.lane).argmin(axis=1)
        return bool(ends[1] > ends[0] + ROWS)

    def swapped(self) -> Stretch:
        return Stretch(self.other, self.one, self.others_rows, self.rows)

    def of(self, walker: Walker) -> Stretch | None:
        """With that robot first, if it is one of the two."""
        return self if walker is self.one else self.swapped() if walker is self.other else None


def stretches_of(one: Walker, other: Walker, parked: Floats) -> Iterator[Stretch]:
    """Those that either robot is about to enter. Parked discs narrow the floor as walls do."""
    from scipy import ndimage  # SciPy is slow to import.

    ample = AMPLE * (one.radius + other.radius)
    low = np.maximum(one.lane.min(axis=0), other.lane.min(axis=0))
    if (low - np.minimum(one.lane.max(axis=0), other.lane.max(axis=0)) > ample).any():
        return
    near = distances(one.lane, other.lane) < ample
    if not (near[:_SOON].any() or near[:, :_SOON].any()):
        return
    for me, you, table in ((one, other, near), (other, one, near.T)):
        rows = np.flatnonzero(table.any(axis=1))
        table[rows] &= you.ahead.is_blocked_by(me.lane[rows], ample, parked)[:, None]
    for mine, yours in _merged(ndimage.find_objects(ndimage.label(near, np.ones((3, 3)))[0])):
        if min(mine.start, yours.start) < _SOON:
            yield Stretch(one, other, (mine.start, mine.stop - 1), (yours.start, yours.stop - 1))


def _merged(boxes: list[tuple[slice, slice]]) -> list[tuple[slice, slice]]:
    """Boxes that share either robot's rows, or nearly, are one stretch."""
    for a, b in combinations(boxes, 2):
        both = list(zip(a, b, strict=True))
        if any(max(x.start, y.start) <= min(x.stop, y.stop) + _APART for x, y in both):
            mine, yours = (slice(min(x.start, y.start), max(x.stop, y.stop)) for x, y in both)
            return _merged([(mine, yours), *(box for box in boxes if box not in (a, b))])
    return boxes


def distances(a: Floats, b: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    table: Floats = cdist(a, b)
    return table
