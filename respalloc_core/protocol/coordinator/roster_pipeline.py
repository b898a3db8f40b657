"""The control step for robots that are known only from their reports."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.fleet import Fleet
from respalloc_core.method import Method
from respalloc_core.pipeline import Pipeline, Step, Stopwatch
from respalloc_core.protocol.coordinator.planes import KeptPlanes
from respalloc_core.protocol.coordinator.roster import Build, Member
from respalloc_core.stages.allocation.shares import gather
from respalloc_core.stages.bodies import Bodies
from respalloc_core.thresholds import SLIGHT_SPREAD
from respalloc_core.world.movers import Movers


class RosterPipeline:
    """The stages of `Pipeline.step`, with three changes for what the coordinator cannot know.

    1. Each body grows by how far its robot may be from its reported braking path.
    2. Where that leaves a pair no room, it keeps its last plane; see `planes.py`.
    3. A real base may hold its last input for several periods, so its stop point reaches further.
    """

    def __init__(self, fleet: Fleet, method: Method, deadline: float, *, stepped: bool) -> None:
        self._fleet, self._method = fleet, replace(method, qp="exact")
        self._deadline, self._stepped = deadline, stepped
        self._planes = KeptPlanes(fleet)
        self._pipeline: Pipeline | None = None
        self._builds: list[tuple[int, Build]] = []

    def step(
        self, world: list[Member], now: float, stray: Floats, pinned: Bools, movers: Movers
    ) -> Step:
        """`stray` is how far, in m, each robot has been seen outside its braking path."""
        pipeline, stage = self._pipeline_for(world), Stopwatch()
        barrier, context, maker = pipeline.barrier, pipeline.context, pipeline.maker
        position, velocity, nominal = self._states(world, now)
        numbers = np.array([member.number for member in world])
        granted_reach = np.array([member.granted_reach for member in world])
        spread = np.array([member.spread for member in world])
        periods = np.array([member.periods_held for member in world])

        with stage("pairs"):
            radius = maker.radius + (spread + stray + granted_reach)
            bodies, wanted = maker.make(position, velocity, nominal, radius, pinned, movers)
            as_held = bodies if self._stepped else _held_for(bodies, periods)
            bodies = bodies._replace(reach=as_held.reach)
            pairs = barrier.pairs(bodies, context)
        with stage("rows"):
            rows = pipeline.rows(bodies, pairs)
            unsure = (granted_reach > 0) | (spread > SLIGHT_SPREAD)
            self._planes.amend(bodies, rows, numbers, granted_reach, unsure)
        with stage("allocate"):
            allocation = barrier.allocate(bodies, rows, context)
            local = gather(as_held, rows, allocation.bound)
        with stage("filter"):  # The robots solve their own QPs. These feed the history.
            applied, failed = pipeline.filter(bodies, allocation.target, local)

        step = Step(bodies, rows, allocation, local, wanted, applied, failed, stage.seconds)
        self._planes.keep(step, numbers, granted_reach)
        return step

    def _states(self, world: list[Member], now: float) -> tuple[Floats, Floats, Floats]:
        """Position, velocity and nominal input. Without hard stops, a silent robot has coasted."""
        position = np.array([member.position for member in world])
        velocity = np.array([member.velocity for member in world])
        if not self._fleet.hard_stops:
            timing = self._fleet.timing
            silent = np.array([[max(now - member.as_of, 0.0) / timing.dt] for member in world])
            if silent.any():
                position, velocity = timing.coast(position, velocity, silent)
        nominal = np.array([m.trusted.nominal if m.trusted else np.zeros(3) for m in world])
        return position, velocity, nominal

    def _pipeline_for(self, world: list[Member]) -> Pipeline:
        """It is set up afresh when robots have joined or left."""
        builds = [(member.number, member.build) for member in world]
        if self._pipeline is None or builds != self._builds:
            columns = np.array([member.build for member in world]).T.copy()
            fleet = replace(self._fleet, **dict(zip(Build._fields, columns, strict=True)))
            self._pipeline = Pipeline(fleet, self._method, deadline=self._deadline)
            self._builds = builds
        return self._pipeline


def _held_for(bodies: Bodies, periods: Ints) -> Bodies:
    """With limits under which a stop point moves as far in one period as it can in `periods`."""
    factor = np.ones((len(bodies.radius), 1))
    factor[: len(periods), 0] = periods
    lower, upper = (
        bodies.brake + factor * (u - bodies.brake) for u in (bodies.lower, bodies.upper)
    )
    return bodies._replace(lower=lower, upper=upper, reach=bodies.reach * factor[:, 0])
