"""No barrier at all: the baseline that shows what the others cost."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Ints
from respalloc_core.barriers.interface import Barrier, Context
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import Rows, blank_rows


class Unfiltered(Barrier):
    """Every agent gets its nominal input, within its limits."""

    label = "no filter"

    def pairs(self, bodies: Bodies, context: Context) -> Ints:
        return np.zeros((0, 2), np.int64)

    def rows(self, bodies: Bodies, pairs: Ints, context: Context) -> Rows:
        return blank_rows(pairs)

    def obstacle_rows(self, bodies: Bodies, context: Context) -> Rows:
        return blank_rows(self.pairs(bodies, context))
