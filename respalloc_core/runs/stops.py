"""Where a run's stops are, and when they were served."""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats, Ints, in_3d
from respalloc_core.runs.run import Run
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.itinerary import Itineraries
from respalloc_core.scenario.sizing import position_error

SHARED = -1


def stop_places(scenario: Scenario) -> tuple[Floats, Ints]:
    """The (S, D) distinct places, and for each the agent that calls there, or SHARED."""
    callers: dict[tuple[float, ...], int] = {}
    for index, agent in enumerate(scenario.agents):
        for stop in map(tuple, agent.stops):
            callers[stop] = index if callers.get(stop, index) == index else SHARED
    places = np.array(list(callers), float).reshape(-1, scenario.axes)
    return places, np.array(list(callers.values()), np.int64)


def served_at(run: Run) -> list[Ints]:
    """For each agent, the samples at which it served its stops, by the recorder's own rule."""
    scenario = run.scenario
    errors = np.array([position_error(scenario, agent) for agent in scenario.agents])
    itineraries = Itineraries(scenario.agents, scenario.goal_tolerance + errors)
    # A goal that was sent during the run cancelled the stops left, and only the summary knows.
    if isinstance(counts := run.summary.get("stops_served"), dict):
        for index, agent in enumerate(scenario.agents):
            if isinstance(count := counts.get(agent.name), int):
                itineraries.stops[index] = min(max(count, 0), len(agent.stops))
    samples: list[list[int]] = [[] for _ in scenario.agents]
    for sample, position in enumerate(run.position):
        if not itineraries.calling.any():
            break
        for index in itineraries.advance(in_3d(position)).tolist():
            samples[index].append(sample)
    return [np.array(each, np.int64) for each in samples]
