"""Run a scenario without ROS, as fast as the computer allows."""

from __future__ import annotations

import logging
from collections.abc import Callable

import numpy as np

from respalloc_core.arrays import in_3d
from respalloc_core.dynamics import advance
from respalloc_core.fleet import Fleet
from respalloc_core.pipeline import Pipeline
from respalloc_core.preflight import preflight
from respalloc_core.runs.recorder import Recorder
from respalloc_core.runs.run import Run
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.overrides import with_goals
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.sim.navigator import Navigator
from respalloc_core.stages.tuning import TO_GOALS, Tuning
from respalloc_core.world.movers import Tracks

_log = logging.getLogger("respalloc")


def simulate(scenario: Scenario) -> Run:
    """Drive every agent to its goal, until all have arrived or the duration is over.

    Contacts, stalls and warnings about the mission go to the logger `respalloc`.

    Raises:
        InputError: where the mission is impossible.
    """
    for warning in preflight(scenario, simulated=True):
        _log.warning(warning)
    return run_scenario(scenario, warn=_log.warning)


def run_scenario(
    scenario: Scenario,
    *,
    go_on: Callable[[Recorder], bool] = lambda _: True,
    warn: Callable[[str], None] = lambda _: None,
    tuning: Tuning | None = None,
    navigate: Callable[[Scenario, Fleet], Navigator] = Navigator,
) -> Run:
    """`simulate` without the checks. `go_on` is asked after each step."""
    scenario = with_goals(scenario)
    if not scenario.ideal:
        from respalloc_core.sim.rehearsal import rehearse  # It loads OSQP.

        return rehearse(scenario, go_on, warn)
    fleet = make_fleet(scenario, real=False)
    pipeline = Pipeline(fleet, scenario.method, tuning=tuning or TO_GOALS)
    navigator, tracks = navigate(scenario, fleet), Tracks(scenario.movers)
    count, dt = len(scenario.agents), scenario.dt
    position = in_3d(np.array([agent.start for agent in scenario.agents], float))
    velocity = np.zeros_like(position)
    recorder = Recorder(scenario, position, velocity, dt, margin=fleet.margin, warn=warn)
    step_seconds, failures, late, unserved, interrupted = [], 0, 0, 0, False

    while not (recorder.arrived or recorder.full or interrupted):
        nominal, parked = navigator(position, velocity, recorder)
        if navigator.traffic is not None:
            recorder.note_impasses(map(str, navigator.traffic.impasses))
        step = pipeline.step(position, velocity, nominal, tracks.at(recorder.time), parked)
        held = step.applied[:count]
        position, velocity = advance(position, velocity, held, dt)

        recorder.add(
            held,
            position,
            velocity,
            deviation=step.deviation(),
            qp_ms=1000 * step.seconds["filter"] / count,
            yields=step.yields(),
            waits=navigator.waits,
        )
        step_seconds.append(sum(step.seconds.values()))
        failures += int(step.failed.sum())
        late += step.allocation.late
        unserved += step.allocation.unserved
        interrupted = not go_on(recorder)

    return recorder.finish(
        interrupted=interrupted,
        step_ms=1000 * float(np.median(step_seconds)) if step_seconds else None,
        solver_failures=failures,
        missed_deadlines=late,
        unserved_pairs=unserved,
    )
