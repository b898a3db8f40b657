"""Call every kernel once, for an install, which cannot know the fleets to come."""

from __future__ import annotations

import itertools
import warnings
from dataclasses import replace

import numpy as np

from respalloc_core.method import BARRIERS
from respalloc_core.safety_filter import SafetyFilter
from respalloc_core.scenario.overrides import load_with
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.sim.rehearsal import Rehearsal
from respalloc_core.sim.warm_up import warm_up_recorder, warm_up_stages
from respalloc_core.stages.allocation.allocator import ALLOCATIONS
from respalloc_core.traffic.warm_up import warm_up_traffic


def compile_filter() -> None:
    scenario = load_with("door:2", traffic=False)
    for barrier, allocation in itertools.product(BARRIERS, ALLOCATIONS):
        method = replace(scenario.method, barrier=barrier, allocation=allocation)
        warm_up_stages(replace(scenario, method=method), real=True)
    warm_up_recorder(scenario)
    rehearsal = Rehearsal(scenario, stepped=False)
    while not any(result.step for result in rehearsal.rounds):
        rehearsal.step()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The library's rescue takes a pair that is too close.
        safe = SafetyFilter(dt=0.02, radius=0.15, max_speed=2.0, max_accel=3.0)
        pair = np.array([[-1.0, 0.0], [1.0, 0.0]])
        for distance, speed in ((1.0, 0.0), (1.0, 0.0), (0.16, 0.5)):
            safe(distance * pair, -speed * pair, -pair)


def compile_traffic() -> None:
    warm_up_traffic(make_fleet(load_with("door:2"), real=False))


JOBS = (compile_filter, compile_traffic)
"""They take about as long as each other, and may run side by side."""
