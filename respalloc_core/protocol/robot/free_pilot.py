"""The pilot of a real robot, which runs on in real time and takes each command as it comes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from respalloc_core.arrays import Floats, clip, length, turned
from respalloc_core.dynamics import advance
from respalloc_core.models.interface import Command
from respalloc_core.protocol.messages import Grant, Readiness, Verdict
from respalloc_core.protocol.odometry import BadOdometry, Odometry, Placement, locate
from respalloc_core.protocol.robot.estimator import Estimator
from respalloc_core.protocol.robot.pilot import HOLDING_STILL, NO_GRANT, QP_FAILED, Pilot
from respalloc_core.thresholds import (
    AT_ORIGIN,
    COAST_SLOTS,
    GRANT_GRACE,
    NEGLIGIBLE_BRAKING,
    STOPPED_SPEED,
)

_ROUNDING = 1e-9


class FreePilot(Pilot):
    """Each grant starts a slot of one period, after which the robot brakes.

    Attributes:
        type_mismatch: a mistake that the node has found in the topics. It keeps the robot stopped.
    """

    stepped = False

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._estimator = self._new_estimator()
        self._commanded_at = self._granted_at = self._reported_at = -math.inf
        self._applied, self._granted = np.zeros(3), False
        self._parked, self._resumes = True, (0, 0)
        self.type_mismatch = ""

    @property
    def center(self) -> Floats | None:
        estimator = self._estimator
        if not estimator.located:
            return None
        return estimator.position - self.model.to_steered_point(estimator.yaw)

    def on_odometry(self, odometry: Odometry, now: float, clock: float) -> None:
        try:
            sighting = locate(odometry, self.placement, self.agent.twist_frame, self._fleet.axes)
        except BadOdometry as error:
            return self.refuse_odometry(str(error))
        if not self._estimator.located and math.hypot(*odometry.position[:2]) < AT_ORIGIN:
            self._home = np.zeros(3) if self.placement is None else self.placement.shift
        return self._estimator.measure(sighting, now, clock)

    def place(self, placement: Placement | None) -> None:
        if placement is not None and self.placement is None and not self.has_moved:
            # Localisation has only now come up, which is no jump.
            self._estimator = self._new_estimator()
        super().place(placement)

    def refuse_odometry(self, why: str) -> None:
        self._estimator.refuse(why)

    def on_twist(self, twist: Command, now: float) -> None:
        self.driver.set_twist(twist, now)

    def on_grant(self, grant: Grant, now: float) -> None:
        term = self.link.term
        accepted = self.link.accept(grant, now)
        if not accepted and term == self.link.term:
            return
        self._estimator.run_to(now)
        if accepted:
            self.grant = grant
            if grant.coordinator == self._resumes[0] and grant.resumes > self._resumes[1]:
                self._estimator.start_over()
            self._resumes = grant.coordinator, grant.resumes
            if grant.verdict == Verdict.GO and not self._hold_reason(now):
                self._follow(grant, now)
            elif self._granted:
                self._slow_down(now)
        self._send_state(now)

    def tick(self, now: float) -> None:
        dt = self._timing.dt
        # A brake is renewed half a tick early, so that it comes once a period and not a tick late.
        hold = dt * (1 + GRANT_GRACE) if self._granted else dt * (1 - GRANT_GRACE / 2)
        if not 0 <= now - self._commanded_at < hold:
            self._estimator.run_to(now)
            self._slow_down(now)
        if not 0 <= now - self._reported_at < dt * (1 + GRANT_GRACE):
            self._estimator.run_to(now)
            self._send_state(now)

    def halt(self) -> None:
        """The last command of a filter that is shutting down. The base does the rest."""
        velocity = self._estimator.velocity
        if not self.model.takes_velocity:
            stop = turned(self._brake(velocity, hard=False), -self._frame_yaw)
            self._send_command(Command(stop), None)
        else:
            self._send_command(Command(np.zeros(3)), None)

    def _new_estimator(self) -> Estimator:
        timeout = self._command_timeout
        return Estimator(self.model, self._tolerances, self._timing, timeout)

    def _hold_reason(self, now: float) -> str:
        """Why the robot would not move even on a grant."""
        if self.type_mismatch:
            return self.type_mismatch
        if trouble := self._estimator.trouble(now):
            return f"its odometry on {self.odom_topic} {trouble}"
        if trouble := self.driver.trouble(now):
            return trouble
        center = self.center
        return HOLDING_STILL if center is None or self.driver.holds_still(center) else ""

    def _wanted(self, position: Floats, velocity: Floats, box: tuple[Floats, Floats]) -> Floats:
        yaw = self._estimator.yaw
        return clip(self._nominal(position - self.model.to_steered_point(yaw), velocity, yaw), *box)

    def _follow(self, grant: Grant, now: float) -> None:
        position, velocity = self._estimator.position, self._estimator.velocity
        box = self._box(velocity)
        nominal = self._wanted(position, velocity, box)
        applied = self._solve(grant, position, velocity, self._estimator.yaw, nominal, box)
        if applied is None:
            return self._slow_down(now, QP_FAILED)
        self._count_deviation(applied, nominal)
        self.braking, self._granted_at = "", now
        self._granted = self.has_moved = True
        return self._command(applied, now)

    def _slow_down(self, now: float, why: str = "") -> None:
        hold_reason = self._hold_reason(now)
        self.braking = why or hold_reason or self._why_no_grant(now)
        self.fault = why or hold_reason or self.fault
        bridging = now - self._granted_at < (COAST_SLOTS + 1) * self._timing.dt
        position, velocity = self._estimator.position, self._estimator.velocity
        applied = self._brake(velocity, hard=not (bridging and self.braking == NO_GRANT))
        if not hold_reason:
            self.missed += self.braking == NO_GRANT and self.has_moved
            self._count_deviation(applied, self._wanted(position, velocity, self._box(velocity)))
        self._granted = False
        self._command(applied, now)

    def _command(self, applied: Floats, now: float) -> None:
        if self.model.takes_velocity:
            self._send_command(self._twist_for(applied), None)
        elif not self._leaves_it_to_the_base(now):
            self._estimator.hold_acceleration(applied)
            self._send_command(Command(turned(applied, -self._frame_yaw)), None)
        self._applied, self._commanded_at = applied, now

    def _leaves_it_to_the_base(self, now: float) -> bool:
        """Whether reckoning can take no more speed off a robot that it cannot see.

        Silence then hands the robot to its base's own brakes, which zero acceleration would not.
        """
        spent = length(self._applied) < NEGLIGIBLE_BRAKING and self._estimator.is_blind(now)
        return spent or self._estimator.misleads(now)

    def _twist_for(self, applied: Floats) -> Command:
        estimator, model, planned = self._estimator, self.model, self.driver.twist
        velocity = estimator.velocity + self._timing.dt * applied
        if not self._granted and length(velocity) < STOPPED_SPEED:
            velocity = np.zeros(3)
        frames = estimator.yaw, self._frame_yaw
        spin = planned.turn_rate if planned and self._granted else 0.0
        command = model.twist_for(velocity, *frames, spin)
        if planned and self._granted and _same(command, planned):
            command = planned
        estimator.hold_velocity(model.velocity_of(command, *frames)[0], command.turn_rate)
        # Slowing down from a speed that only the odometry claims would set a robot moving.
        self._parked = not self._granted and (self._parked or not velocity.any())
        return Command(np.zeros(3)) if self._parked and self._fleet.hard_stops else command

    def _send_state(self, now: float) -> None:
        """Report the state in which the command that is being held will leave the robot."""
        estimator = self._estimator
        left = min(max(self._commanded_at + self._timing.dt - now, 0.0), self._timing.dt)
        position, velocity = advance(estimator.position, estimator.velocity, estimator.held, left)
        nominal = np.zeros(3)
        if not estimator.located:
            readiness = Readiness.BLIND
        elif estimator.lost:
            readiness = Readiness.LOST
        elif self._hold_reason(now):
            readiness = Readiness.HOLDING
        else:
            readiness, nominal = (
                Readiness.READY,
                self._wanted(position, velocity, self._box(velocity)),
            )
        self._reported_at = now
        self._report(now, readiness, position, velocity, nominal, estimator.spread())


def _same(command: Command, planned: Command) -> bool:
    """Whether only rounding tells them apart, so that the planner's own numbers can be sent."""
    return (
        length(command.linear - planned.linear) + abs(command.turn_rate - planned.turn_rate)
        < _ROUNDING
    )
