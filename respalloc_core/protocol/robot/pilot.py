"""One robot's safety filter: report, wait for a grant, solve the QP, command."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from respalloc_core.arrays import Floats, is_zero, length, turned
from respalloc_core.dynamics import Timing, axis_bounds
from respalloc_core.fleet import Fleet
from respalloc_core.kernels.vectors import Vec, dot, vec
from respalloc_core.method import barrier_of
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Command, scale_to_limit
from respalloc_core.models.registry import model_of
from respalloc_core.protocol.messages import (
    NOWHERE,
    Grant,
    Planner,
    Readiness,
    Report,
    Steering,
    shared_settings,
)
from respalloc_core.protocol.odometry import Odometry, Placement
from respalloc_core.protocol.robot.driver import Driver
from respalloc_core.protocol.robot.link import Link
from respalloc_core.protocol.robot.takeover import Leg, Takeover
from respalloc_core.scenario.sizing import own_tau, position_error
from respalloc_core.stages.local_qp import LocalQp
from respalloc_core.thresholds import MOVING_SPEED, ROW_TOLERANCE, SLIGHT_CHANGE, Tolerances
from respalloc_core.traffic.routes import Router

NO_GRANT = "it has no fresh grant"
NO_COORDINATOR = "no coordinator answers"
HOLDING_STILL = "it is to hold still"
QP_FAILED = "its QP failed"

SendReport = Callable[[Report], None]
SendCommand = Callable[[Command, float | None], None]
"""Takes a command and, from a stepped pilot, the stamp of the slot that it was granted for."""


class Pilot(ABC):
    """What a pilot does however it learns its state and the time.

    Attributes:
        placement: of the odometry frame in the world.
        braking: why the robot is braking; empty while it follows grants.
        fault: the last reason of the robot's own for braking, however brief. Clear it once told.
        grant: the last one that was accepted.
        has_moved: whether it has ever followed a grant.
        missed: slots in which it has braked for want of a grant since.
        failures: QPs that failed.
        spread: how far, in m, it last said that it might be from its place.
        overruled: whether the filter last changed the nominal input by more than a little.
        stands: whether it last said that it was at rest.
    """

    stepped: bool

    def __init__(
        self,
        agent: Agent,
        fleet: Fleet,
        router: Router,
        tolerances: Tolerances,
        send_report: SendReport,
        send_command: SendCommand,
    ) -> None:
        method = router.scenario.method
        self._settings = shared_settings(fleet, router.scenario, stepped=self.stepped)
        if not self.stepped:
            tau = own_tau(router.scenario, fleet, agent)
            fleet = replace(fleet, timing=Timing.of(fleet.timing.dt, tau))
        self.agent, self._fleet, self._timing = agent, fleet, fleet.timing
        self._tolerances, self._error = tolerances, position_error(router.scenario, agent)
        self._send_report, self._send_command = send_report, send_command
        self._barrier = barrier_of(method)
        self.model, self._qp = model_of(agent, fleet.axes), LocalQp()
        max_accel = agent.max_accel if self._barrier.limits_input else math.inf
        self._axis_limits = agent.max_speed, max_accel, self._timing
        self._home, self._deviation_cost = NOWHERE, 0.0
        self._started: float | None = None

        clearance = agent.radius + self._error + fleet.margin / 2
        self.driver = Driver(agent, router, clearance, tolerances.nominal_timeout)
        self._takeover = Takeover(self.model, fleet.timing)
        self._following: Command | Leg = Leg(0.0, 1)
        self.link = Link(fleet.timing.dt)
        self.placement = Placement.of(agent.origin)
        self.odom_topic = "odom"
        self.braking, self.fault = "it is starting", ""
        self.grant: Grant | None = None
        self.has_moved = False
        self.missed = self.failures = 0
        self.spread = 0.0
        self.overruled, self.stands = False, True

    @abstractmethod
    def on_odometry(self, odometry: Odometry, now: float, clock: float) -> None:
        """`now` is on a steady clock, and `clock` on the one that should have stamped it."""

    @abstractmethod
    def refuse_odometry(self, why: str) -> None:
        """An odometry message could not be used."""

    @abstractmethod
    def on_grant(self, grant: Grant, now: float) -> None: ...

    @abstractmethod
    def on_twist(self, twist: Command, now: float) -> None:
        """Take the planner's nominal command."""

    @abstractmethod
    def tick(self, now: float) -> None:
        """Call at least every GRANT_GRACE periods."""

    @property
    @abstractmethod
    def center(self) -> Floats | None:
        """Where the robot is, if that is known."""

    def place(self, placement: Placement | None) -> None:
        """Say where the odometry frame now lies in the world."""
        self.placement = placement

    @property
    def _frame_yaw(self) -> float:
        if self.placement is None:
            return 0.0
        return math.atan2(self.placement.rotation[1, 0], self.placement.rotation[0, 0])

    def _box(self, velocity: Floats) -> tuple[Floats, Floats]:
        (x, y, z), limits = velocity.tolist(), self._axis_limits
        (a, b), (c, d) = axis_bounds(x, *limits), axis_bounds(y, *limits)
        e, f = axis_bounds(z, *limits) if self._fleet.axes == 3 else (0.0, 0.0)
        return np.array((a, c, e)), np.array((b, d, f))

    def _nominal(self, center: Floats, velocity: Floats, yaw: float) -> Floats:
        """The acceleration that the driver wants, before the box."""
        driver, model, most = self.driver, self.model, self.agent.max_accel
        twist = self._following = self._decide(center, yaw)
        if isinstance(twist, Leg):
            toward = driver.toward_goal(center, velocity, self._timing, twist.speed)
            if model.nonholonomic:  # The box would bend it, and so turn the robot the wrong way.
                return toward * scale_to_limit(model.speed(toward.tolist()), most)
            return toward
        wanted, factor = model.velocity_of(twist, yaw, self._frame_yaw)
        change = factor * wanted - velocity
        soonest = max(self._timing.dt, model.least_settle_time)
        return change / max(soonest, model.speed(change.tolist()) / most)

    def _decide(self, center: Floats, yaw: float) -> Command | Leg:
        if (twist := self.driver.twist) is not None:
            return self._takeover.decide(twist, self.driver.aim, center, yaw)
        backs = self._takeover.steering == Steering.BACK_OUT
        behind = backs and turned(self.driver.aim - center, -yaw)[0] < 0
        return Leg(self.agent.max_speed, -1 if behind else 1)

    def _take_lead(self, grant: Grant) -> None:
        self.driver.set_lead(grant)
        self._takeover.take(grant)

    @property
    def _only_slows(self) -> bool:
        return isinstance(self._following, Command) and self._takeover.only_slows

    @staticmethod
    def _slowed(normal: list[Vec], bound: list[float], nominal: Floats, brake: Floats) -> Floats:
        """The input that meets the rows, as little of the way from nominal to braking as can be."""
        part, going, braking = 1.0, vec(nominal), vec(brake)
        for n, least in zip(normal, bound, strict=True):
            if (missing := least - dot(n, going)) > ROW_TOLERANCE:
                spare = max(dot(n, braking) - least, 0.0)
                part = min(part, spare / (spare + missing))
        return nominal if part == 1 else brake + part * (nominal - brake)

    def _planner_state(self, yaw: float, now: float) -> dict[str, Any]:
        """For a report."""
        if (twist := self.driver.twist) is None:
            return {}
        if self.driver.trouble(now) or (is_zero(twist.linear) and not twist.turn_rate):
            return {"planner": Planner.IDLE}
        velocity, factor = self.model.velocity_of(twist, yaw, self._frame_yaw)
        return {"planner": Planner.BUSY, "planned": factor * velocity}

    def _why_no_grant(self, now: float) -> str:
        if not self.link.connected(now):
            return NO_COORDINATOR
        return self.grant.reason if self.grant and self.grant.reason else NO_GRANT

    @staticmethod
    def _is_sound(grant: Grant) -> bool:
        total = sum(grant.normals.tolist() + grant.correction.tolist() + grant.levels.tolist())
        return len(grant.normals) == 3 * len(grant.levels) and math.isfinite(total)

    def _solve(
        self,
        normal: list[Vec],
        bound: list[float],
        velocity: Floats,
        yaw: float,
        target: Floats,
        box: tuple[Floats, Floats],
    ) -> Floats | None:
        """The input nearest to the target under these rows, or None if the robot must brake."""
        if (own := self.model.limit_rows(velocity, yaw, self._timing.dt)) is not None:
            loosened = np.minimum(own[1], own[0] @ self._timing.brake(velocity))
            normal, bound = normal + own[0].tolist(), bound + loosened.tolist()
        answer = self._qp.solve(target, normal, bound, *box)
        if answer is not None:
            return answer
        self.failures += 1
        if self._barrier.takes_least_violation and math.isfinite(target.sum() + sum(bound)):
            return self._qp.least_violation(target, normal, bound, *box)
        return None

    def _rows_of(
        self, grant: Grant, position: Floats, velocity: Floats
    ) -> tuple[list[Vec], list[float]]:
        """The normals and bounds of a grant that is good for one period."""
        normal = grant.normals.reshape(-1, 3)
        bound = self._barrier.from_levels(normal, grant.levels, position, velocity, self._timing)
        return list(map(vec, normal)), bound.tolist()

    def _count_deviation(self, applied: Floats, nominal: Floats) -> None:
        change = math.dist(applied.tolist(), nominal.tolist())
        self._deviation_cost += self._timing.dt * change * change
        self.overruled = self._timing.k * change > SLIGHT_CHANGE * self.agent.max_speed

    def _report(
        self,
        stamp: float,
        readiness: Readiness,
        position: Floats,
        velocity: Floats,
        nominal: Floats,
        yaw: float,
        spread: float = 0.0,
        **of_real_robots: Any,
    ) -> None:
        agent, link, self.spread = self.agent, self.link, spread
        self.stands = length(velocity) < MOVING_SPEED
        self._started = stamp if self._started is None else self._started
        self._send_report(
            Report(
                name=agent.name,
                stamp=stamp,
                started=self._started,
                settings=self._settings,
                coordinator=link.coordinator * link.connected(stamp),
                term=link.term,
                heard=link.heard,
                roster_version=link.roster_version,
                roster=link.inheritance,
                fleet_stopped=link.fleet_stopped,
                readiness=readiness,
                position=position,
                velocity=velocity,
                nominal=nominal,
                goal=self.driver.goal if self.driver.twist is None else NOWHERE,
                stop=self.driver.stop if self.driver.twist is None else NOWHERE,
                home=self._home,
                radius=agent.radius,
                max_speed=agent.max_speed,
                max_accel=agent.max_accel,
                priority=agent.priority,
                deviation_cost=self._deviation_cost,
                solver_failures=self.failures,
                reign=link.reign,
                position_error=self._error,
                spread=spread,
                swerve=agent.swerve,
                back_out=agent.back_out,
                **self._planner_state(yaw, stamp),
                **of_real_robots,
            )
        )
