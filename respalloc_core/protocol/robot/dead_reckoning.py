"""Dead reckoning: how a real robot moves under the commands that it was sent."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from respalloc_core.arrays import Floats, length
from respalloc_core.dynamics import Timing, advance
from respalloc_core.models.interface import RobotModel
from respalloc_core.thresholds import ACCEL_PERIODS

_REMEMBERED = 1000  # steps: a second's worth even with odometry at nearly 1 kHz


class DeadReckoning:
    """The steered point's state. A robot that takes velocities has the one it was last sent.

    Attributes:
        time: of the state, on a steady clock.
        held: the acceleration that is being held; zero for a robot that takes velocities.
        error: how far, in m, time-outs may have taken it from there. Clear it with a measurement.
    """

    def __init__(self, model: RobotModel, timing: Timing, command_timeout: float) -> None:
        self._max_accel, self._timing = model.agent.max_accel, timing
        self._takes_velocity = model.takes_velocity
        kept = command_timeout if model.takes_velocity else 0.0
        self._timeout = max(kept, ACCEL_PERIODS * timing.dt)
        self.position, self.velocity, self.yaw = np.zeros(3), np.zeros(3), 0.0
        self.held, self.turn_rate, self.error = np.zeros(3), 0.0, 0.0
        self.time, self._held_for = -math.inf, 0.0
        self._past: deque[tuple[float, Floats, float]] = deque(maxlen=_REMEMBERED)

    def hold_acceleration(self, acceleration: Floats) -> None:
        self.held, self._held_for = acceleration, 0.0

    def hold_velocity(self, velocity: Floats, turn_rate: float) -> None:
        self.velocity, self.turn_rate, self._held_for = velocity, turn_rate, 0.0

    def run_to(self, now: float) -> None:
        """Reckon on under the last command, for as long as the base keeps it."""
        if 0 < (elapsed := now - self.time) < math.inf:
            kept = min(elapsed, max(self._timeout - self._held_for, 0.0))
            self.position, self.velocity = advance(self.position, self.velocity, self.held, kept)
            self.yaw += kept * self.turn_rate
            self._held_for += elapsed
            self._past.append((kept, self.held, self.turn_rate))
            if elapsed > kept:  # The process has slept, or simulated time has jumped.
                self._time_out(elapsed - kept)
        self.time = now

    def gained(self, span: float) -> tuple[Floats, float]:
        """The velocity that accelerations added in the last `span` seconds, and the yaw turned."""
        velocity, yaw = np.zeros(3), 0.0
        for duration, acceleration, turn_rate in reversed(self._past):
            if span <= 0:
                break
            part, span = min(duration, span), span - duration
            velocity, yaw = velocity + part * acceleration, yaw + part * turn_rate
        return velocity, yaw

    def _time_out(self, elapsed: float) -> None:
        """The base brakes by itself. It may have begun sooner, or have been on a curve."""
        # Its heading was off by half of its turn on average. Two directions differ by at most 2.
        curve = length(self.velocity) * min(abs(self.turn_rate) * self._timeout / 2, 2)
        self.error += self._timeout * (curve + self._timing.tau * length(self.held))
        self.held, self.turn_rate = np.zeros(3), 0.0
        self._past.append((elapsed, self.held, 0.0))
        if not self._takes_velocity:
            periods = np.array(elapsed / self._timing.dt)
            self.position, self.velocity = self._timing.coast(self.position, self.velocity, periods)
        elif (stopping := float(abs(self.velocity).max()) / self._max_accel) > elapsed:
            brake = -self.velocity / stopping
            self.position, self.velocity = advance(self.position, self.velocity, brake, elapsed)
        else:
            self.position, self.velocity = self.position + stopping / 2 * self.velocity, np.zeros(3)
