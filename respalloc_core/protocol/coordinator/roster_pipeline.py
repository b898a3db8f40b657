"""The control step for a roster whose robots come and go."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Bools, Floats
from respalloc_core.fleet import Fleet
from respalloc_core.method import Method
from respalloc_core.pipeline import Pipeline, Step
from respalloc_core.protocol.coordinator.roster import Build, Member
from respalloc_core.stages.tuning import Tuning
from respalloc_core.world.movers import Movers
from respalloc_core.world.solids import solids_of


class States(NamedTuple):
    """Of N robots. `growth` is how far, in m, each may be from its braking path."""

    position: Floats
    velocity: Floats
    nominal: Floats
    growth: Floats


class RosterPipeline:
    def __init__(self, fleet: Fleet, method: Method, deadline: float, tuning: Tuning) -> None:
        self._fleet, self._method = fleet, replace(method, qp="exact")
        self._deadline, self._tuning = deadline, tuning
        self.solids = solids_of(fleet.obstacles, fleet.bounds)
        self._pipeline: Pipeline | None = None
        self._builds: list[tuple[int, Build]] = []

    def step(self, world: list[Member], states: States, pinned: Bools, movers: Movers) -> Step:
        """The robots solve their own QPs. Those of this step only feed the history."""
        position, velocity, nominal, growth = states
        pipeline = self._pipeline_for(world)
        if self._tuning.catch_up:  # A robot with a planner is never hurried.
            planned = [bool(member.trusted and member.trusted.planner) for member in world]
            pipeline.context.history.late[planned] = 0.0
        return pipeline.step(position, velocity, nominal, movers, pinned, growth)

    def _pipeline_for(self, world: list[Member]) -> Pipeline:
        """It is set up afresh when robots have joined or left."""
        builds = [(member.number, member.build) for member in world]
        if self._pipeline is None or builds != self._builds:
            columns = dict(
                zip(Build._fields, np.array([m.build for m in world]).T.copy(), strict=True)
            )
            columns["radius"] += columns.pop("position_error")
            fleet = replace(self._fleet, **columns)
            self._pipeline = Pipeline(
                fleet,
                self._method,
                deadline=self._deadline,
                tuning=self._tuning,
                solids=self.solids,
            )
            self._builds = builds
        return self._pipeline
