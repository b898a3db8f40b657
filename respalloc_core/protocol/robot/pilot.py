"""One robot's safety filter: report, wait for a grant, solve the QP, command."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from respalloc_core.arrays import Floats, clip
from respalloc_core.dynamics import input_box
from respalloc_core.fleet import Fleet
from respalloc_core.method import barrier_of
from respalloc_core.models.agent import Agent
from respalloc_core.models.interface import Command
from respalloc_core.models.registry import model_of
from respalloc_core.protocol.messages import (
    NOWHERE,
    Grant,
    Readiness,
    Report,
    shared_settings,
)
from respalloc_core.protocol.odometry import Odometry, Placement
from respalloc_core.protocol.robot.driver import Driver
from respalloc_core.protocol.robot.link import Link
from respalloc_core.stages.local_qp import LocalQp
from respalloc_core.thresholds import NOISE_SIGMAS, Tolerances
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
        self.agent, self._fleet, self._timing = agent, fleet, fleet.timing
        self._command_timeout = router.scenario.command_timeout
        noise = 2 * NOISE_SIGMAS * router.scenario.plant.noise
        self._tolerances = replace(tolerances, max_jump=tolerances.max_jump + noise)
        self._send_report, self._send_command = send_report, send_command
        self._barrier = barrier_of(method)
        self._settings = shared_settings(fleet, method.barrier, stepped=self.stepped)
        self.model, self._qp = model_of(agent, fleet.axes), LocalQp()
        used = np.arange(3) < fleet.axes
        self._max_speed = np.where(used, self.model.steered_max_speed, 0.0)
        max_accel = agent.max_accel if self._barrier.limits_input else math.inf
        self._max_accel = np.where(used, max_accel, 0.0)
        self._home, self._deviation_cost = NOWHERE, 0.0
        self._started: float | None = None
        # A command must be safe even if it is this filter's last.
        periods = 1 if self.stepped else self.model.periods_held
        self._held_timing = fleet.timing._replace(lever=fleet.timing.lever * periods)

        clearance = self.model.steered_radius + fleet.margin / 2
        self.driver = Driver(agent, router, clearance, tolerances.nominal_timeout)
        self.link = Link(fleet.timing.dt)
        self.placement = Placement.of(agent.origin)
        self.odom_topic = "odom"
        self.braking, self.fault = "it is starting", ""
        self.grant: Grant | None = None
        self.has_moved = False
        self.missed = self.failures = 0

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
        return input_box(velocity, self._max_speed, self._max_accel, self._timing)

    def _nominal(self, center: Floats, velocity: Floats, yaw: float) -> Floats:
        """The acceleration that the driver wants, before the box."""
        if self.driver.twist is None:
            return self.driver.toward_goal(center, velocity)
        wanted, factor = self.model.velocity_of(self.driver.twist, yaw, self._frame_yaw)
        change = factor * wanted - velocity
        soonest = max(self._timing.dt, self.model.least_settle_time)
        return change / max(soonest, abs(change).max() / self.agent.max_accel)

    def _why_no_grant(self, now: float) -> str:
        if not self.link.connected(now):
            return NO_COORDINATOR
        return self.grant.reason if self.grant and self.grant.reason else NO_GRANT

    def _solve(
        self,
        grant: Grant,
        position: Floats,
        velocity: Floats,
        yaw: float,
        nominal: Floats,
        box: tuple[Floats, Floats],
    ) -> Floats | None:
        """The input under a grant, or None if the robot must brake."""
        timing = self._timing
        if len(grant.normals) != 3 * len(grant.levels):
            self.failures += 1
            return None
        own = self.model.limit_rows(velocity, yaw, timing.dt)
        if own is None and not len(grant.levels) and not grant.correction.any():
            return nominal
        normal, bound = grant.normals.reshape(-1, 3), grant.levels
        if len(bound):
            bound = self._barrier.from_levels(normal, bound, position, velocity, self._held_timing)
        if own is not None:
            normal = np.concatenate([normal, own[0]])
            bound = np.concatenate([bound, np.minimum(own[1], own[0] @ timing.brake(velocity))])
        problem = nominal + grant.correction, normal, bound, *box
        answer = self._qp.solve(*problem)
        if answer is not None:
            return answer
        self.failures += 1
        finite = np.isfinite(problem[0].sum() + normal.sum() + bound.sum())
        if self._barrier.takes_least_violation and finite:
            return self._qp.least_violation(*problem)
        return None

    def _brake(self, velocity: Floats, *, hard: bool) -> Floats:
        """Coast to the stop point, or stop short of it where the neighbours allow for that."""
        timing, rate = self._timing, 1 / self._timing.k
        if hard and self._fleet.hard_stops:
            soonest = max(timing.dt, self.model.least_stop_time)
            rate = max(rate, 1 / max(soonest, abs(velocity).max() / self.agent.max_accel))
        return clip(-rate * velocity, -self._max_accel, self._max_accel)

    def _count_deviation(self, applied: Floats, nominal: Floats) -> None:
        change = applied - nominal
        self._deviation_cost += self._timing.dt * float(change @ change)

    def _report(
        self,
        stamp: float,
        readiness: Readiness,
        position: Floats,
        velocity: Floats,
        nominal: Floats,
        spread: float = 0.0,
    ) -> None:
        agent, link = self.agent, self.link
        self._started = stamp if self._started is None else self._started
        self._send_report(
            Report(
                name=agent.name,
                stamp=stamp,
                started=self._started,
                settings=self._settings,
                coordinator=link.coordinator,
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
                home=self._home,
                radius=self.model.steered_radius,
                spread=spread,
                max_speed=self.model.steered_max_speed,
                max_accel=agent.max_accel,
                priority=agent.priority,
                deviation_cost=self._deviation_cost,
                solver_failures=self.failures,
            )
        )
