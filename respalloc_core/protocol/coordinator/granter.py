"""What the coordinator asks of a way of granting room."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from respalloc_core.arrays import Bools, Floats, Ints
from respalloc_core.fleet import Fleet
from respalloc_core.method import barrier_of
from respalloc_core.models.interface import Sighting
from respalloc_core.pipeline import Step
from respalloc_core.protocol.coordinator.roster import Member
from respalloc_core.protocol.coordinator.roster_pipeline import RosterPipeline, States
from respalloc_core.protocol.messages import Grant, Report, Trip, Verdict, grant_lifetime
from respalloc_core.scenario.definition import Scenario
from respalloc_core.stages.tuning import Tuning
from respalloc_core.world.movers import NO_MOVERS, Movers

MOVER_IN_TOUCH = "a mover is close enough to touch it"


@dataclass
class Round:
    """One slot's outcome.

    Attributes:
        hold_reason: why no robot may move; empty if they may.
        world: the robots that have a place, in the order of the step's agents.
        velocity: (N, 3) of those robots.
        waits: like `yields`, for the robots that wait their turn.
        trips: by name, how the trip of each robot with a planner stands, and where it ends.
        overlaps: the pairs of names that no plane parts. They may only move apart.
    """

    slot: int
    grants: dict[str, Grant]
    hold_reason: str
    world: list[Member]
    step: Step | None = None
    movers: Movers = NO_MOVERS
    velocity: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    yields: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    waits: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    trips: dict[str, tuple[Trip, Floats]] = field(default_factory=dict)
    overlaps: set[tuple[str, str]] = field(default_factory=set)

    def going(self) -> dict[int, Grant]:
        """The grants that say GO, by their robots' places in `world`."""
        grants = enumerate(self.grants.get(member.name) for member in self.world)
        return {i: grant for i, grant in grants if grant and grant.verdict == Verdict.GO}


class Granter(ABC):
    def __init__(self, scenario: Scenario, fleet: Fleet, deadline: float, tuning: Tuning) -> None:
        self._fleet, self._barrier = fleet, barrier_of(scenario.method)
        self._pipeline = RosterPipeline(fleet, scenario.method, deadline, tuning)
        self._lifetime = grant_lifetime(fleet.timing.dt)

    @abstractmethod
    def take(self, member: Member, report: Report, now: float, slot: int) -> None:
        """Learn from a report that has a position. It may not be `member.trusted`."""

    @abstractmethod
    def misses(self, member: Member, now: float) -> bool:
        """Whether its filter has left its state unknown, so that its odometry is of use."""

    @abstractmethod
    def see(self, member: Member, seen: Sighting, now: float) -> None: ...

    @abstractmethod
    def is_current(self, member: Member, now: float) -> bool:
        """Whether its trusted report is one that a grant can start from."""

    @abstractmethod
    def grant(self, result: Round, now: float) -> None:
        """Fill in the round's step, and the rows of the grants that say GO."""

    @staticmethod
    def _pinned(result: Round) -> Bools:
        """For each robot, whether it may not move or will not make way."""
        grants = (result.grants.get(member.name) for member in result.world)
        return np.array(
            [
                grant is None or grant.verdict != Verdict.GO or member.unyielding
                for member, grant in zip(result.world, grants, strict=True)
            ]
        )

    def _steer(self, result: Round, states: States, pinned: Bools) -> Step:
        """Run the pipeline, and tell each robot of its neighbours."""
        world, count = result.world, len(result.world)
        step = self._pipeline.step(world, states, pinned, result.movers)
        result.step, result.yields = step, step.yields()

        neighbours: list[list[str]] = [[] for _ in world]
        pair, least_gap = step.rows.pair, np.full(len(step.bodies.radius) + 1, np.inf)
        for i, j in pair[(pair[:, 1] >= 0) & (pair[:, 1] < count)].tolist():
            neighbours[i].append(world[j].name)
            neighbours[j].append(world[i].name)
        np.minimum.at(least_gap, np.maximum(pair, -1).ravel(), step.rows.gap.repeat(2))

        touched = (step.bodies.pinned[:count] & ~pinned).tolist()
        for member, near, gap, stops in zip(
            world, neighbours, least_gap.tolist(), touched, strict=False
        ):
            if (grant := result.grants.get(member.name)) is not None:
                grant.neighbours, grant.least_gap = near, gap
                if stops:
                    grant.hold(MOVER_IN_TOUCH)
        return step

    def _write_steps(self, result: Round, step: Step, correction: Floats) -> None:
        """Give each robot that may go its correction, and rows that hold for one period."""
        local, start = step.local, step.local.start.tolist()
        levels = self._barrier.to_levels(step.bodies, local, self._fleet.timing)
        for i, grant in result.going().items():
            grant.correction = correction[i]
            grant.normals = local.normal[start[i] : start[i + 1]].ravel()
            grant.levels = levels[start[i] : start[i + 1]]
