"""What the robots' own planners have said: their plans, and how their trips stand."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from respalloc_core.arrays import Floats, in_3d
from respalloc_core.protocol.messages import NOWHERE, Planner, Report, Trip
from respalloc_core.thresholds import LARGEST_ODOMETRY
from respalloc_core.traffic.paths.line import Line

_AT_REST = 0.5  # s for which a planner has asked for no motion
_NEAR = 0.5  # m from its goal, beyond the position error; twice Nav2's usual tolerance
_ABANDONED = 20.0  # s with no motion and no plan. Nav2's recoveries pause for up to 16 s.
_OVERTAKEN = 1.0  # s for which a plan may still arrive after the status that ends its trip


@dataclass
class _Said:
    """`status` is what the planner has said of this trip, if anything."""

    plan: Line | None = None
    goal: Floats | None = None
    status: Trip | None = None
    planned_at: float = -math.inf
    busy_at: float = -math.inf
    ended_at: float = -math.inf


class Plans:
    """A plan lasts until its trip ends. It may be published only once."""

    def __init__(self) -> None:
        self._said: dict[str, _Said] = {}

    def take(self, name: str, points: Floats, now: float) -> None:
        """Take a plan of (K, 2) points in the world. One with none, or with NaN, ends the last."""
        said = self._said.setdefault(name, _Said())
        if said.status != Trip.UNDER_WAY and 0 <= now - said.ended_at < _OVERTAKEN:
            return
        usable = len(points) and (abs(points) < LARGEST_ODOMETRY).all()
        said.plan, said.planned_at = Line(points) if usable else None, now
        said.goal = points[-1] if usable else said.goal
        said.status = said.status if said.status == Trip.UNDER_WAY or not usable else None

    def hear(self, name: str, status: Trip, now: float) -> None:
        """Take the status of a planner's newest trip. One that ended unseen is not of this run."""
        said = self._said.setdefault(name, _Said())
        if status == Trip.UNDER_WAY:
            said.status, said.goal = status, None if said.plan is None else said.goal
        elif said.status == Trip.UNDER_WAY:
            said.status, said.plan, said.ended_at = status, None, now

    def is_running(self, name: str) -> bool:
        return name in self._said and self._said[name].status == Trip.UNDER_WAY

    def of(self, report: Report, now: float) -> tuple[Line | None, Trip, Floats]:
        """A robot's plan while that holds, how its trip stands, and where that ends."""
        said = self._said.setdefault(report.name, _Said())
        said.busy_at = now if report.planner == Planner.BUSY else said.busy_at
        goal = NOWHERE if said.goal is None else in_3d(said.goal)
        if said.status == Trip.UNDER_WAY:
            return said.plan, said.status, goal
        away = math.dist(report.position[:2], goal[:2]) > _NEAR + report.position_error
        resting = now - said.busy_at > _AT_REST
        if said.plan is not None and math.isfinite(said.busy_at):
            if resting and not away:
                said.plan, said.status = None, Trip.SUCCEEDED
            elif now - max(said.busy_at, said.planned_at) > _ABANDONED:
                said.plan, said.status = None, Trip.FAILED
            else:
                return said.plan, Trip.UNDER_WAY, goal
        if said.status == Trip.SUCCEEDED and not away:
            return None, said.status, goal
        if said.status == Trip.FAILED and said.busy_at <= max(
            said.ended_at + _OVERTAKEN, now - _AT_REST
        ):
            return None, said.status, goal
        return None, Trip.IDLE if resting else Trip.UNDER_WAY, np.array(NOWHERE)
