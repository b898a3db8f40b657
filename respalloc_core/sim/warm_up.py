"""Load or compile the kernels ahead of time, so that no control step has to."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from respalloc_core.arrays import in_3d
from respalloc_core.models.agent import Agent
from respalloc_core.pipeline import Pipeline
from respalloc_core.runs.recorder import Recorder
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.stages.outlook import Crowd, Outlook
from respalloc_core.stages.partition import Claims, partition
from respalloc_core.world.movers import Movers
from respalloc_core.world.rooms import Room, Rooms, depth_in

_POSITION = in_3d(np.array([[-0.5, 0.0], [0.5, 0.0]]))


def warm_up_stages(scenario: Scenario, *, real: bool = False) -> None:
    """Run a contested pair through the scenario's method and world."""
    pair = _pair_in(scenario)
    pipeline = Pipeline(make_fleet(pair, real=False), replace(scenario.method, qp="exact"))
    mover = Movers(_POSITION[:1] + 9.0, np.zeros((1, 3)), np.ones(1), np.ones(1))
    for movers in (mover, Movers._make(field[:0] for field in mover)):
        pipeline.step(_POSITION, -0.6 * _POSITION, -10 * _POSITION, movers).yields()
    if real:
        _warm_up_rooms(pipeline)


def _warm_up_rooms(pipeline: Pipeline) -> None:
    rooms = [Room(point[None], 0.1) for point in _POSITION]
    ones, still = np.ones(2), 0 * _POSITION
    crowd = Crowd(_POSITION, still, ones, ones, ones, ones > 0, ones, -_POSITION)
    Outlook(2, pipeline.context.solids, 1.0, 1.0).step(crowd)
    depth_in(rooms, np.zeros(3))
    claims = Claims(np.arange(2), _POSITION, _POSITION, -_POSITION, -_POSITION, *np.ones((2, 2)))
    partition(Rooms.of(rooms, range(2)), claims, pipeline.context.solids, pipeline.fleet.axes, 0.0)


def warm_up_recorder(scenario: Scenario) -> None:
    still = np.zeros((2, 3))
    recorder = Recorder(_pair_in(scenario), _POSITION, still, 1.0, margin=0.0, warn=lambda _: None)
    recorder.add(still, _POSITION, still, deviation=0.0)
    recorder.finish()


def _pair_in(scenario: Scenario) -> Scenario:
    far = (9.0,) * scenario.axes
    agents = Agent(name="a", goal=far), Agent(name="b", goal=far)
    return replace(scenario, agents=agents, duration=1.0, margin=0.0, hard_stops=True, rate=10.0)
