"""What the coordinator knows of each robot, and whether that is enough to let any move."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, in_3d
from respalloc_core.protocol.coordinator.holding import Holding
from respalloc_core.protocol.doubt import Doubt
from respalloc_core.protocol.messages import NOWHERE, Report
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import position_error
from respalloc_core.thresholds import HULL_SLACK, LARGEST_REPORT, SAME_SPOT
from respalloc_core.world.rooms import Room


class Build(NamedTuple):
    """A robot's size, limits and priority."""

    radius: float
    max_speed: float
    max_accel: float
    priority: float
    position_error: float


_UNKNOWN_BUILD = Build(0.0, 1.0, 1.0, 1.0, 0.0)


@dataclass(eq=False)
class Member:
    """One robot. It stays in the world when it falls silent.

    Attributes:
        number: never reused.
        latest: its last report, and `latest_at` when that came.
        trusted: its last report that was fresh and followed this coordinator.
        position, velocity: its state at the time `as_of`. The position is None if unknown.
        spread: how far it said that it might be from there.
        assumed: whether the position is only the fleet file's.
        required: whether a coordinator has had it in its world, so that it must be found.
        accounted: whether its place is known from its filter, the memory or an operator, and no
            other coordinator has ruled since.
        granted: the slot of its last leave to move.
        granted_reach: for an ideal robot, how far that may have moved it, until that is known.
        holding: for a real robot, its rooms.
        started, doubt: which filter last spoke for it, and what that said the next must know.
        watched: whether that filter spoke to this coordinator, and has not taken its leave.
        led: whether its last grant had a lead.
        recall: a doubt that its filter has yet to take, with the number that it must echo.
    """

    name: str
    number: int
    build: Build = _UNKNOWN_BUILD
    latest: Report | None = None
    latest_at: float = -math.inf
    trusted: Report | None = None
    trusted_at: float = -math.inf
    position: Floats | None = None
    velocity: Floats = field(default_factory=lambda: np.zeros(3))
    as_of: float = -math.inf
    spread: float = 0.0
    assumed: bool = False
    required: bool = False
    accounted: bool = False
    granted: int = 0
    granted_reach: float = 0.0
    holding: Holding = field(default_factory=Holding)
    started: float | None = None
    doubt: Doubt = field(default_factory=Doubt)
    watched: bool = False
    led: bool = False
    recall: tuple[int, Doubt] | None = None

    @property
    def calls(self) -> bool:
        """Whether it has a stop to serve before its goal."""
        return self.trusted is not None and not math.isnan(self.trusted.stop.item(0))

    @property
    def target(self) -> Floats:
        """Its next stop, or else its goal, or NaN."""
        if self.trusted is None:
            return NOWHERE
        return self.trusted.stop if self.calls else self.trusted.goal

    @property
    def unyielding(self) -> bool:
        return self.trusted is not None and self.trusted.unyielding

    @property
    def nominal(self) -> Floats:
        return np.zeros(3) if self.trusted is None else self.trusted.nominal

    def place(self, position: Floats, velocity: Floats, as_of: float, spread: float = 0.0) -> None:
        self.position, self.velocity, self.as_of, self.spread = position, velocity, as_of, spread
        self.assumed, self.granted_reach = False, 0.0

    def take(self, report: Report, as_of: float) -> None:
        limits = report.max_speed, report.max_accel, report.priority
        self.build = Build(report.radius, *limits, report.position_error)
        self.place(report.position, report.velocity, as_of, report.spread)

    def body_at(self, *points: Floats) -> Room:
        """The room of a robot whose position is given as those points, or between them."""
        return Room(np.array(points), self.build.radius + self.build.position_error + HULL_SLACK)


class Roster:
    """The robots of the fleet file, and any others that report."""

    def __init__(self, scenario: Scenario) -> None:
        self._numbers, self._scenario = itertools.count(), scenario
        self.listed = {agent.name: agent for agent in scenario.agents}
        self.members: dict[str, Member] = {}
        for name in self.listed:
            self.reset(name)

    def __getitem__(self, name: str) -> Member:
        """The member of that name, who joins if it is new."""
        if name not in self.members:
            self.members[name] = self._new(name)
        return self.members[name]

    def __iter__(self) -> Iterator[Member]:
        return iter(self.members.values())

    def remove(self, name: str) -> None:
        """Forget all about a robot. A listed one is still looked out for."""
        self.members.pop(name, None)
        if name in self.listed:
            self.members[name] = self._new(name)

    def reset(self, name: str) -> None:
        """Know no more of a robot than the fleet file says."""
        self.remove(name)
        agent = self.listed.get(name)
        if agent and (where := agent.start or (agent.origin.position if agent.origin else None)):
            member = self[name]
            member.position, member.assumed = in_3d(np.array(where)), True
            member.holding.settle(member.body_at(member.position))

    def hold_reason(self) -> str:
        """Why the reported positions cannot be believed, if they cannot."""
        homes: dict[tuple[float, ...], Report] = {}
        for member in self:
            if (report := member.trusted) is None or math.isnan(report.home[0]):
                continue
            first = homes.setdefault(tuple(report.home.tolist()), report)
            if first is not report and not (self._declared(first) and self._declared(report)):
                return (
                    f"{first.name} and {report.name} report the same origin: the odometry of "
                    "both began at zero. Give each its own `origin` in the fleet file, or TF"
                )
        return ""

    def _new(self, name: str) -> Member:
        if (agent := self.listed.get(name)) is None:
            return Member(name, next(self._numbers))
        limits = agent.max_speed, agent.max_accel, agent.priority
        build = Build(agent.radius, *limits, position_error(self._scenario, agent))
        return Member(name, next(self._numbers), build)

    def _declared(self, report: Report) -> bool:
        """Whether it is meant to begin over its origin. Drones may do so one above another."""
        agent = self.listed.get(report.name)
        start = in_3d(np.array(agent.start)) if agent and agent.start else NOWHERE
        return math.dist(report.home[:2], start[:2]) < SAME_SPOT


def is_sound(report: Report) -> bool:
    """Whether its numbers are fit to compute with."""
    build = report.radius, report.max_speed, report.max_accel, report.priority
    motion = report.position.tolist() + report.velocity.tolist() + report.nominal.tolist()
    motion += report.planned.tolist()
    sizes = report.spread, report.position_error, report.hull_radius, report.back_out
    total = math.hypot(*motion) + sum(build) + sum(sizes) + report.deviation_cost
    total += math.sqrt(report.hull.dot(report.hull))
    finite = total < LARGEST_REPORT and math.isfinite(report.stamp)
    return finite and min(build) > 0 and min(sizes) >= 0 and len(report.hull) % 3 == 0
