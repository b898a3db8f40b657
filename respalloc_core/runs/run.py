"""A finished run in memory."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.scenario.definition import Scenario


@dataclass(frozen=True, kw_only=True)
class Run:
    """T samples of N agents with D axes, in the scenario's order.

    Attributes:
        time: (T,) seconds from the start.
        position: (T, N, D).
        velocity: (T, N, D).
        acceleration: (T-1, N, D), the input held over each interval.
        deviation: (T-1,) the fleet's sum of |u - u_nominal|^2 over each interval.
        qp_ms: (T-1,) mean time of one agent's QP; NaN where it was not measured.
        yields: (K, 3) rows of (interval, agent that yields, agent that it yields to), in
            order of interval.
        waits: like `yields`, for agents that wait their turn until another has passed. A
            recording has these rows in `yields` too.
        mover_position: (T, M, D) of the M movers that were followed on topics, NaN before one
            was seen. None if there are none.
        summary: the contents of summary.json.
    """

    scenario: Scenario
    time: Floats
    position: Floats
    velocity: Floats
    acceleration: Floats
    deviation: Floats
    qp_ms: Floats
    yields: Ints
    waits: Ints = field(default_factory=lambda: np.zeros((0, 3), np.int64))
    mover_position: Floats | None = None
    summary: dict[str, Any]
