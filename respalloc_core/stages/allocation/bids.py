"""What each end of a pair would have to do alone, and what that would cost it: J_ij."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.kernels.jit import kernel
from respalloc_core.kernels.vectors import ZERO, at, dot, scale, support
from respalloc_core.stages.bodies import Bodies
from respalloc_core.stages.rows import Rows


class Bids(NamedTuple):
    """For each row, a column for end i and one for end j.

    Attributes:
        bound: (P, 2) the paper's b_ij: guide.u_i >= bound_i, or -guide.u_j >= bound_j.
        cost: (P, 2) the weighted projection cost, weight (bound - guide.nominal)_+^2. It is
            infinite where no input within the limits meets the bound.
    """

    bound: Floats
    cost: Floats


@kernel
def make_bids(
    bodies: Bodies, rows: Rows, weight: Floats, estimate: Floats, reciprocal: bool
) -> Bids:
    """Bids, given what each agent takes the other's input to be.

    Args:
        estimate: (N, 3) the input expected of each body.
        reciprocal: expect the opposite of one's own input instead. A pinned body is always
            expected to do what it is pinned to.
    """
    nominal, lower, upper, pinned = bodies.course, bodies.lower, bodies.upper, bodies.pinned
    bound, cost = np.empty((len(rows.pair), 2)), np.empty((len(rows.pair), 2))
    for row in range(len(rows.pair)):
        for end in range(2):
            me, other = rows.pair[row, end], rows.pair[row, 1 - end]
            if me < 0 or pinned[me]:
                bound[row, end], cost[row, end] = -np.inf, np.inf
                continue
            n = scale(at(rows.guide, row), 1.0 - 2 * end)
            if other < 0 or pinned[other]:
                least = rows.offset[row] + dot(n, ZERO if other < 0 else at(nominal, other))
            elif reciprocal:
                least = rows.offset[row] / 2
            else:
                least = rows.offset[row] + dot(n, at(estimate, other))
            possible = least <= support(n, at(lower, me), at(upper, me))
            missing = max(least - dot(n, at(nominal, me)), 0.0)
            price = weight[me] * missing * missing
            bound[row, end], cost[row, end] = least, price if possible else np.inf
    return Bids(bound, cost)
