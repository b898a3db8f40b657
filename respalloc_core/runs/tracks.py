"""Where a recorded run's goals and movers are, as arrays with NaN for what is absent."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.scenario.model import Scenario


def goals(scenario: Scenario) -> Floats:
    """(N, D) goals."""
    none = (np.nan,) * scenario.axes
    return np.array([agent.goal or none for agent in scenario.agents], float)


def mover_positions(scenario: Scenario, time: Floats) -> Floats:
    """(T, M, D) positions at rising times. A mover known only from a topic is always absent."""
    position = np.full((len(time), len(scenario.movers), scenario.axes), np.nan)
    for index, mover in enumerate(scenario.movers):
        if mover.track and mover.track[0][0] <= time[-1] and time[0] <= mover.track[-1][0]:
            when, *coordinates = np.array(mover.track).T
            for axis, values in enumerate(coordinates):
                position[:, index, axis] = np.interp(time, when, values, np.nan, np.nan)
    return position
