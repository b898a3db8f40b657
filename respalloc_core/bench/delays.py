"""Robots that run late, without telling the traffic layer."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Bools, Floats
from respalloc_core.fleet import Fleet
from respalloc_core.runs.recorder import Recorder
from respalloc_core.scenario.definition import Scenario
from respalloc_core.sim.navigator import Navigator
from respalloc_core.traffic.plan.planner import Effort

SPELL = 0.5
"""How long a robot stands or drives, in s, before it is drawn again."""


class LateNavigator(Navigator):
    """Every third robot is unreliable. In each spell it stands still with some probability."""

    def __init__(
        self, scenario: Scenario, fleet: Fleet, effort: Effort, chance: float, seed: int
    ) -> None:
        super().__init__(scenario, fleet, effort)
        shape = int(scenario.duration / SPELL) + 1, len(scenario.agents)
        unreliable = np.arange(shape[1]) % 3 == 0
        self._stands = unreliable & (np.random.default_rng(seed).random(shape) < chance)

    def __call__(
        self, position: Floats, velocity: Floats, recorder: Recorder
    ) -> tuple[Floats, Bools | None]:
        nominal, parked = super().__call__(position, velocity, recorder)
        stands = self._stands[int(recorder.time / SPELL)]
        return nominal, stands if parked is None else stands | parked
