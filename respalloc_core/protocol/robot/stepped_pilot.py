"""The pilot of an ideal simulated robot, whose odometry marks the slots.

The plant publishes its exact state at the start of a slot, and holds a command during that slot
only if it bears the same stamp. Nothing is estimated, so no margin is needed.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from respalloc_core.arrays import Floats, clip, is_zero, turned
from respalloc_core.models.interface import Command, Sighting
from respalloc_core.protocol.messages import Grant, Readiness, Verdict
from respalloc_core.protocol.odometry import BadOdometry, Odometry, locate
from respalloc_core.protocol.robot.pilot import HOLDING_STILL, QP_FAILED, Pilot
from respalloc_core.protocol.robot.wary import held_back_ideally


class SteppedPilot(Pilot):
    """Its clock is the stamp of its newest odometry."""

    stepped = True

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._state: Sighting | None = None
        self._answered = True
        self._hold_reason = ""
        self._wanted = np.zeros(3)
        self._bounds = self._box(self._wanted)

    @property
    def center(self) -> Floats | None:
        return None if self._state is None else self._state.position

    @property
    def time(self) -> float:
        return -math.inf if self._state is None else self._state.stamp

    def on_odometry(self, odometry: Odometry, now: float, clock: float) -> None:
        if odometry.stamp <= self.time:
            return
        try:
            state = locate(odometry, self.placement, self.agent.twist_frame, self._fleet.axes)
        except BadOdometry as error:
            self.refuse_odometry(str(error))
            return
        if not self._answered and self._state is not None:
            self.missed += self.has_moved
            self._count_deviation(self._timing.brake(self._state.velocity), self._wanted)
            self.braking = self._why_no_grant(state.stamp)
            self._command(self._timing.brake(state.velocity), None)
        self._state, self._answered = state, False

        self.driver.pass_by(state.position, state.velocity)
        self._hold_reason = self.driver.trouble(state.stamp)
        if not self._hold_reason and self.driver.holds_still(state.position):
            self._hold_reason = HOLDING_STILL
        self._bounds = self._box(state.velocity)
        if self._hold_reason:
            self._wanted, readiness = self._timing.brake(state.velocity), Readiness.HOLDING
        else:
            nominal = self._nominal(state.position, state.velocity, state.yaw)
            self._wanted, readiness = clip(nominal, *self._bounds), Readiness.READY
        motion = state.position, state.velocity, self._wanted, state.yaw
        self._report(state.stamp, readiness, *motion)

    def refuse_odometry(self, why: str) -> None:
        self.braking = f"its odometry on {self.odom_topic} {why}"

    def on_grant(self, grant: Grant, now: float) -> None:
        state = self._state
        if state is None or not self.link.accept(grant, state.stamp):
            return
        self.grant = grant
        self._take_lead(grant)
        if grant.answers != state.stamp or grant.verdict == Verdict.WAIT or self._answered:
            return
        self._answered, applied = True, None
        self.braking = self._hold_reason or grant.reason
        if grant.verdict == Verdict.GO:
            applied = self._follow(grant, state)
            self.braking = QP_FAILED if applied is None else ""
            self.has_moved = True
        if applied is None:
            applied = self._timing.brake(state.velocity)
        if len(grant.movers):
            applied = held_back_ideally(applied, state, grant, self.agent, self._fleet)
        self._count_deviation(applied, self._wanted)
        self._command(applied, state.stamp)

    def on_twist(self, twist: Command, now: float) -> None:
        self.driver.set_twist(twist, self.time)

    def tick(self, now: float) -> None:
        """Without odometry there are no slots, and so nothing to do."""

    def _follow(self, grant: Grant, state: Sighting) -> Floats | None:
        if not (len(grant.levels) or len(grant.normals)) and is_zero(grant.correction):
            return self._wanted
        if not self._is_sound(grant):
            self.failures += 1
            return None
        rows = self._rows_of(grant, state.position, state.velocity)
        if self._only_slows:
            return self._slowed(*rows, self._wanted, self._timing.brake(state.velocity))
        target = self._wanted + grant.correction
        return self._solve(*rows, state.velocity, state.yaw, target, self._bounds)

    def _command(self, applied: Floats, stamp: float | None) -> None:
        if self.placement is not None:
            applied = turned(applied, -self._frame_yaw)
        self._send_command(Command(applied), stamp)
