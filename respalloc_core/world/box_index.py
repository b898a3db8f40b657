"""A uniform grid that says which boxes lie near which, without trying every pair."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats, Ints

_CELLS_PER_BOX = 2


class BoxIndex:
    """Files a fixed set of axis-aligned boxes under each cell that they cover.

    Attributes:
        size: the side of a cell.
        across: the most cells that a straight line can cross.
    """

    def __init__(self, low: Floats, high: Floats) -> None:
        self._low, self._high = low, high
        count, axes = low.shape
        self._origin = low.min(axis=0) if count else np.zeros(axes)
        extent = high.max(axis=0) - self._origin if count else np.ones(axes)
        self.size = _cell_size(high - low, extent)
        self._shape = np.ceil(extent / self.size).astype(np.int64)
        self.across = int(self._shape.sum())
        box, cell = self._cover(low, high)
        self._boxes = box[np.argsort(cell, kind="stable")]
        self._counts = np.bincount(cell, minlength=int(self._shape.prod()))
        self._firsts = np.cumsum(self._counts) - self._counts

    def meet(self, label: Ints, low: Floats, high: Floats) -> tuple[Ints, Ints]:
        """Each pair (label, box) for which a region with that label overlaps the box, once."""
        region, cell = self._cover(low, high)
        entry, rank = ranks(self._counts[cell])
        region, box = region[entry], self._boxes[self._firsts[cell[entry]] + rank]
        for axis in range(low.shape[1]):
            keep = (low[region, axis] <= self._high[box, axis]) & (
                high[region, axis] >= self._low[box, axis]
            )
            region, box = region[keep], box[keep]
        pairs = np.sort(label[region] * len(self._low) + box)
        return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], max(len(self._low), 1))

    def _cover(self, low: Floats, high: Floats) -> tuple[Ints, Ints]:
        """Each pair (region, cell that it covers). The outer cells extend without end."""
        first, last = (
            np.clip((corner - self._origin) / self.size, 0, self._shape - 1).astype(np.int64)
            for corner in (low, high)
        )
        span = last - first + 1
        region, rank = ranks(span.prod(axis=1))
        cell = np.zeros_like(region)
        for axis, width in enumerate(self._shape):
            rank, step = np.divmod(rank, span[region, axis])
            cell = cell * width + first[region, axis] + step
        return region, cell


def _cell_size(sides: Floats, extent: Floats) -> float:
    """Small enough for few boxes to share a cell, yet so large that a box covers few cells."""
    count, axes = sides.shape
    size = float(extent.max())
    while np.ceil(extent / size).prod() < _CELLS_PER_BOX * count:
        finer = size / 1.2
        if (sides / finer + 1).prod(axis=1).mean() > 2**axes:
            break
        size = finer
    return size


def ranks(counts: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, k) with k < counts[i]: a double loop, as two arrays."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
