"""What the coordinator asks of a way of granting room."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.fleet import Fleet
from respalloc_core.method import Method, barrier_of
from respalloc_core.models.interface import Sighting
from respalloc_core.pipeline import Step
from respalloc_core.protocol.coordinator.roster import Member
from respalloc_core.protocol.coordinator.roster_pipeline import RosterPipeline, States
from respalloc_core.protocol.messages import Grant, Report, Trip, Verdict, grant_lifetime
from respalloc_core.stages.tuning import Tuning
from respalloc_core.world.movers import NO_MOVERS, Movers

MOVER_IN_TOUCH = "a mover is close enough to touch it"


@dataclass
class Round:
    """One slot's outcome.

    Attributes:
        hold_reason: why no robot may move; empty if they may.
        world: the robots that have a place, in the order of the step's agents.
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
    yields: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    waits: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    trips: dict[str, tuple[Trip, Floats]] = field(default_factory=dict)
    overlaps: set[tuple[str, str]] = field(default_factory=set)


class Granter(ABC):
    def __init__(self, fleet: Fleet, method: Method, deadline: float, tuning: Tuning) -> None:
        self._fleet, self._barrier = fleet, barrier_of(method)
        self._pipeline = RosterPipeline(fleet, method, deadline, tuning)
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

    def _steer(self, result: Round, states: States) -> Step:
        """Run the pipeline, and give each grant its correction, rows and neighbours."""
        world = result.world
        grants = [result.grants.get(member.name) for member in world]
        held = [grant is None or grant.verdict != Verdict.GO for grant in grants]
        firm = [member.trusted is not None and member.trusted.unyielding for member in world]
        step = self._pipeline.step(world, states, np.logical_or(held, firm), result.movers)
        result.step, result.yields = step, step.yields()
        bodies, local, count = step.bodies, step.local, len(world)
        levels = self._barrier.to_levels(bodies, local, self._fleet.timing)
        correction = step.allocation.target - bodies.nominal
        start, pinned = local.start.tolist(), bodies.pinned.tolist()

        neighbours: list[list[str]] = [[] for _ in world]
        least_gap = [np.inf] * count
        for (i, j), gap in zip(step.rows.pair.tolist(), step.rows.gap.tolist(), strict=True):
            for me, other in ((i, j), (j, i)):
                if 0 <= me < count:
                    least_gap[me] = min(least_gap[me], gap)
                    if 0 <= other < count:
                        neighbours[me].append(world[other].name)

        for i, grant in enumerate(grants):
            if grant is None:
                continue
            grant.neighbours, grant.least_gap = neighbours[i], least_gap[i]
            if grant.verdict == Verdict.GO and pinned[i] and not firm[i]:
                grant.hold(MOVER_IN_TOUCH)
            elif grant.verdict == Verdict.GO:
                grant.correction = correction[i]
                grant.normals = local.normal[start[i] : start[i + 1]].ravel()
                grant.levels = levels[start[i] : start[i + 1]]
        return step
