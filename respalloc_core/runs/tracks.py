"""Where a recorded run's goals and movers are, as arrays with NaN for what is absent."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.runs.run import Run
from respalloc_core.scenario.definition import Scenario
from respalloc_core.thresholds import LARGEST_ODOMETRY


def goals(scenario: Scenario) -> Floats:
    """(N, D) goals."""
    none = (np.nan,) * scenario.axes
    return np.array([agent.goal or none for agent in scenario.agents], float)


def last_goals(run: Run) -> Floats:
    """(N, D) goals at the end of a run. Only its summary knows those that were given meanwhile."""
    goal, given = goals(run.scenario), run.summary.get("goals")
    for index, agent in enumerate(run.scenario.agents):
        if isinstance(given, dict) and agent.name in given:
            point = given[agent.name] if isinstance(given[agent.name], list) else []
            usable = [x for x in point if isinstance(x, int | float) and abs(x) < LARGEST_ODOMETRY]
            goal[index] = usable if len(usable) == len(point) == run.scenario.axes else np.nan
    return goal


def on_topics(scenario: Scenario) -> Ints:
    """The indices of the movers that have no track."""
    return np.flatnonzero([mover.topic is not None for mover in scenario.movers])


def mover_positions(run: Run, samples: Ints | slice) -> Floats:
    """(T, M, D) positions of all movers at some of a run's samples, in rising order."""
    scenario, time = run.scenario, run.time[samples]
    position = np.full((len(time), len(scenario.movers), scenario.axes), np.nan)
    if run.mover_position is not None:
        position[:, on_topics(scenario)] = run.mover_position[samples]
    for index, mover in enumerate(scenario.movers):
        if mover.track and mover.track[0][0] <= time[-1] and time[0] <= mover.track[-1][0]:
            when, *coordinates = np.array(mover.track).T
            for axis, values in enumerate(coordinates):
                position[:, index, axis] = np.interp(time, when, values, np.nan, np.nan)
    return position
