"""Write one step's outcome into each robot's grant."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.pipeline import Step
from respalloc_core.protocol.messages import Grant, Verdict


def fill_grants(
    grants: Sequence[Grant | None], names: Sequence[str], step: Step, levels: Floats
) -> None:
    """Give each grant its correction, rows and neighbours. `levels` is from the barrier."""
    bodies, local, count = step.bodies, step.local, len(names)
    correction = step.allocation.target - bodies.nominal
    start, pinned = local.start.tolist(), bodies.pinned.tolist()

    neighbours: list[list[str]] = [[] for _ in names]
    least_gap = [np.inf] * count
    for (i, j), gap in zip(step.rows.pair.tolist(), step.rows.gap.tolist(), strict=True):
        for me, other in ((i, j), (j, i)):
            if 0 <= me < count:
                least_gap[me] = min(least_gap[me], gap)
                if 0 <= other < count:
                    neighbours[me].append(names[other])

    for i, grant in enumerate(grants):
        if grant is None:
            continue
        grant.neighbours, grant.least_gap = neighbours[i], least_gap[i]
        if grant.verdict == Verdict.GO and pinned[i]:
            grant.verdict, grant.reason = Verdict.HOLD, "a mover is close enough to touch it"
        elif grant.verdict == Verdict.GO:
            grant.correction = correction[i]
            grant.normals = local.normal[start[i] : start[i + 1]].ravel()
            grant.levels = levels[start[i] : start[i + 1]]
