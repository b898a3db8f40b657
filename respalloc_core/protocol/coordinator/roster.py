"""What the coordinator knows of each robot, and whether that is enough to let any move."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, in_3d, length
from respalloc_core.models.registry import model_of
from respalloc_core.protocol.messages import NOWHERE, Readiness, Report
from respalloc_core.scenario.definition import Scenario
from respalloc_core.thresholds import ACCEL_PERIODS, LARGEST_REPORT, SAME_SPOT


class Build(NamedTuple):
    """A robot's size, limits and priority, as in `Fleet`."""

    radius: float
    max_speed: float
    max_accel: float
    priority: float


_UNKNOWN_BUILD = Build(0.0, 1.0, 1.0, 1.0)


@dataclass(eq=False)
class Member:
    """One robot. It stays in the world when it falls silent.

    Attributes:
        number: never reused.
        periods_held: for how many periods its base may keep up an acceleration.
        latest: its last report, and `latest_at` when that came.
        trusted: its last report that was fresh and followed this coordinator.
        position, velocity: its state at the time `as_of`. The position is None if unknown.
        spread: how far it said that it might be from there.
        assumed: whether the position is only the fleet file's.
        required: whether a coordinator has had it in its world, so that it must be found.
        granted: the slot of its last leave to move.
        granted_reach: how far that grant may have moved it, until a report shows what came of it.
        displaced: whether it reports a place that it cannot have got to.
        lost_by: when the filter started that last said its odometry had jumped, if that stands.
    """

    name: str
    number: int
    periods_held: int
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
    granted: int = 0
    granted_reach: float = 0.0
    displaced: bool = False
    lost_by: float | None = None

    def place(self, position: Floats, velocity: Floats, as_of: float, spread: float = 0.0) -> None:
        self.position, self.velocity, self.as_of, self.spread = position, velocity, as_of, spread
        self.assumed, self.granted_reach, self.displaced = False, 0.0, False


class Roster:
    """The robots of the fleet file, and any others that report."""

    def __init__(self, scenario: Scenario) -> None:
        self._numbers, self._axes = itertools.count(), scenario.axes
        self._listed = {agent.name: agent for agent in scenario.agents}
        self.members: dict[str, Member] = {}
        for agent in scenario.agents:
            member = self[agent.name]
            where = agent.start or (agent.origin.position if agent.origin else None)
            if where is not None:
                member.position, member.assumed = in_3d(np.array(where)), True

    def __getitem__(self, name: str) -> Member:
        """The member of that name, who joins if it is new."""
        if name not in self.members:
            self.members[name] = self._new(name)
        return self.members[name]

    def __iter__(self) -> Iterator[Member]:
        return iter(self.members.values())

    def remove(self, name: str) -> None:
        """Forget all about a robot. A listed one is still looked out for."""
        del self.members[name]
        if name in self._listed:
            self.members[name] = self._new(name)

    def hold_reason(self) -> str:
        """Why the reported positions cannot be believed, if they cannot."""
        homes: dict[tuple[float, ...], Report] = {}
        for member in self:
            if (report := member.trusted) is None:
                continue
            if report.readiness == Readiness.LOST:
                return f"the odometry of {member.name} jumped, so its place is unknown"
            if member.displaced:
                return (
                    f"{member.name} reports a place that it cannot have reached; if that is "
                    "right, call resume_fleet"
                )
            if math.isnan(report.home[0]):
                continue
            first = homes.setdefault(tuple(report.home.tolist()), report)
            if first is not report and not (self._declared(first) and self._declared(report)):
                return (
                    f"{first.name} and {report.name} report the same origin: the odometry of "
                    "both began at zero. Give each its own `origin` in the fleet file, or TF"
                )
        return ""

    def _new(self, name: str) -> Member:
        if (agent := self._listed.get(name)) is None:  # A guest might be of any kind.
            return Member(name, next(self._numbers), ACCEL_PERIODS)
        model = model_of(agent, self._axes)
        build = Build(
            model.steered_radius, model.steered_max_speed, agent.max_accel, agent.priority
        )
        return Member(name, next(self._numbers), model.periods_held, build)

    def _declared(self, report: Report) -> bool:
        agent = self._listed.get(report.name)
        start = in_3d(np.array(agent.start)) if agent and agent.start else NOWHERE
        return length(report.home - start) < SAME_SPOT


def is_sound(report: Report) -> bool:
    """Whether its numbers are fit to compute with."""
    build = report.radius, report.max_speed, report.max_accel, report.priority
    motion = report.position.tolist() + report.velocity.tolist() + report.nominal.tolist()
    total = sum(map(abs, motion)) + sum(build) + report.spread + report.deviation_cost
    finite = total < LARGEST_REPORT and math.isfinite(report.stamp)
    return finite and min(build) > 0 and report.spread >= 0
