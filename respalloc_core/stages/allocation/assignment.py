"""Who yields: the paper's assignment problem, and its closed form."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.kernels.jit import kernel


class Assignment(NamedTuple):
    """The responsibility for P rows.

    Attributes:
        takes: (P, 2) z_ij and z_ji. Every row has at least one.
        unserved: (P,) rows that neither end can meet alone. Both ends take them.
        late: whether the solver missed its deadline, so that the closed form stood in.
    """

    takes: Bools
    unserved: Bools
    late: bool


def assign(
    pair: Ints,
    cost: Floats,
    weight: Floats,
    *,
    solver: str = "direct",
    max_pairs: int | None = None,
    deadline: float = 1.0,
) -> Assignment:
    """Minimise sum J_ij z_ij subject to z_ij + z_ji >= 1.

    Args:
        cost: (P, 2) J_ij and J_ji.
        weight: (N,) breaks ties: the lighter end yields, and then the later one.
        max_pairs: a cap on the contested pairs of one agent, which couples the pairs. Where it
            cannot be met, the total excess is least.
        deadline: the time that the solver may take, in s.
    """
    takes, unserved, contested = cheaper_ends(pair, cost, weight)
    if (solver == "direct" and max_pairs is None) or not contested.any():
        return Assignment(takes, unserved, False)

    free = contested & np.isfinite(cost).all(axis=1)
    room = None
    if max_pairs is not None:
        load = np.bincount(pair[takes & contested[:, None] & (pair >= 0)], minlength=len(weight))
        room = max_pairs - load
        if solver == "direct" and room.min() >= 0:
            return Assignment(takes, unserved, False)
    if not free.any():
        return Assignment(takes, unserved, False)

    from respalloc_core.stages.allocation import milp  # OR-Tools takes half a second to load.

    regret = abs(cost[free, 0] - cost[free, 1])
    contest = milp.Contest.of(pair[free][takes[free]], pair[free][~takes[free]], regret, room)
    handed_over = milp.BACK_ENDS[solver](contest, deadline)
    if handed_over is not None:
        takes[free] ^= handed_over[:, None]
    return Assignment(takes, unserved, handed_over is None)


@kernel
def cheaper_ends(pair: Ints, cost: Floats, weight: Floats) -> tuple[Bools, Bools, Bools]:
    """The optimum of the uncoupled problem, as (takes, unserved, contested).

    A pair is contested if an end that could take it would pay, or if neither could.
    """
    takes = np.empty((len(pair), 2), np.bool_)
    unserved, contested = np.empty(len(pair), np.bool_), np.empty(len(pair), np.bool_)
    for row in range(len(pair)):
        first, second = cost[row, 0], cost[row, 1]
        least, most = min(first, second), max(first, second)
        unserved[row] = (first == np.inf) & (second == np.inf)
        contested[row] = (least > 0.0) | ((most > 0.0) & (most < np.inf))
        lighter = weight[pair[row, 0]] < weight[max(pair[row, 1], 0)]
        mine = lighter if abs(first - second) <= 1e-9 * least else first < second
        takes[row, 0], takes[row, 1] = mine | unserved[row], (not mine) | unserved[row]
    return takes, unserved, contested
