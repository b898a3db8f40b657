"""Where a real robot is now, and how far that can be trusted."""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats, distance_to_path, length
from respalloc_core.dynamics import Timing
from respalloc_core.models.interface import RobotModel, Sighting
from respalloc_core.protocol.odometry import skewed
from respalloc_core.protocol.robot.dead_reckoning import DeadReckoning
from respalloc_core.thresholds import (
    BASE_LAG,
    BLIND_BRAKING_TIME,
    FRESH_SPEED_AGE,
    JUMP_FROZEN_SHARE,
    JUMP_LAG,
    JUMP_WINDOW,
    LONGEST_ERROR_STEP,
    MAX_FROZEN_TRAVEL,
    MAX_YAW_JUMP,
    MOVING_SPEED,
    OVERSPEED_FACTOR,
    OVERSPEED_HOLD,
    OVERSPEED_NOISE,
    REORDER_SKEWS,
    SPEED_LAG,
    STILL_SPEED,
    Tolerances,
)


class Estimator(DeadReckoning):
    """Dead reckoning from the last good odometry.

    Its uncertainty is the `spread`, by which the coordinator grows the robot.

    Attributes:
        lost: why the position is unknown, since a jump; empty if it is not.
    """

    def __init__(
        self, model: RobotModel, tolerances: Tolerances, timing: Timing, command_timeout: float
    ) -> None:
        super().__init__(model, timing, command_timeout)
        self._agent, self._model, self._tolerances = model.agent, model, tolerances
        self._last: Sighting | None = None  # The last that was believed,
        self._last_point = np.zeros(3)  # and its steered point.
        self._pose: tuple[float, ...] = ()
        self._frozen_travel = 0.0
        self._speed_error = self._error_rate = 0.0  # m/s, now and while `error` grows.
        self._alive_at = self._speeding_at = self._newest_stamp = -math.inf
        self._refusal = self.lost = ""

    @property
    def located(self) -> bool:
        return self._last is not None

    def run_to(self, now: float) -> None:
        braking_for = BLIND_BRAKING_TIME - (now - self._alive_at)
        growing = min(now - self.time, LONGEST_ERROR_STEP, braking_for)
        self.error += max(growing, 0.0) * self._error_rate
        super().run_to(now)

    def refuse(self, why: str) -> None:
        """An odometry message could not be used."""
        self._refusal = why

    def measure(self, sighting: Sighting, now: float, clock: float) -> None:
        """Take in odometry. `clock` is the time now, on the clock that should have stamped it."""
        age = clock - sighting.stamp
        if abs(age) > self._tolerances.max_clock_skew:
            return self.refuse(skewed(age))
        behind = self._newest_stamp - sighting.stamp
        if 0 <= behind <= REORDER_SKEWS * self._tolerances.max_clock_skew:
            return None  # Repeated or overtaken. Further back, the clock itself has jumped.
        self._newest_stamp, self._refusal = sighting.stamp, ""
        self.run_to(now)
        if self._model.speed(sighting) > OVERSPEED_FACTOR * self._agent.max_speed + OVERSPEED_NOISE:
            self._speeding_at = now
        if self._repeats(sighting):
            if not self.lost:
                self._frozen_travel = length(self.position - self._last_point)
                at_rest = length(sighting.velocity) + abs(sighting.turn_rate) < STILL_SPEED
                self._alive_at = now if at_rest else self._alive_at
            return None
        point = sighting.position + self._model.to_steered_point(sighting.yaw)
        self.lost = self._jump(sighting, point, now)
        age, measured = max(age, 0.0), self._model.steered_velocity(sighting)
        gained, turned = self.gained(age)
        # A driver that has lost track may say exactly zero. If the robot has really stopped
        # dead, braking it further moves it, and the next message corrects this.
        gave_up = not measured.any() and length(self.velocity) > MOVING_SPEED
        if self._last is None or not (self._takes_velocity or gave_up):
            self._take_velocity(measured, gained, age)
        if not self.lost:
            self.error = self._frozen_travel = 0.0
            self._last, self._last_point, self._alive_at = sighting, point, now
            self.position = point + age * (measured + self.velocity) / 2
            self.yaw = sighting.yaw + turned
        return None

    def start_over(self) -> None:
        """Believe the next odometry, wherever it puts the robot."""
        if self.lost or length(self.position - self._last_point) > MAX_FROZEN_TRAVEL:
            self._last, self.lost = None, ""

    def is_blind(self, now: float) -> bool:
        """Whether no odometry has been believed for a while."""
        return not 0 <= now - self._alive_at <= self._tolerances.odom_timeout

    def misleads(self, now: float) -> bool:
        """Whether braking from the reckoned velocity might speed the robot up, unnoticed."""
        return self._speed_error > MOVING_SPEED and bool(self._refusal or self.is_blind(now))

    def trouble(self, now: float) -> str:
        """Why the robot must not move, as the end of a sentence about its odometry."""
        if self.lost or self._refusal:
            return self.lost or self._refusal
        if self._last is None:
            return "has not arrived"
        if 0 <= now - self._speeding_at <= OVERSPEED_HOLD:
            return f"shows the robot faster than its max_speed of {self._agent.max_speed:g} m/s"
        if self.is_blind(now):
            return "has stopped or frozen"
        if length(self.position - self._last_point) > MAX_FROZEN_TRAVEL + self._usual_travel():
            return "stays frozen although the robot is being driven; fix it, then call resume_fleet"
        return ""

    def spread(self) -> float:
        """How far, in m, the robot may be from its reckoned braking path beyond the margin."""
        speed, tau = length(self.velocity), self._timing.tau
        spread = max(length(self.position - self._last_point) + self.error - BASE_LAG * speed, 0.0)
        fresh = self._alive_at > self.time - FRESH_SPEED_AGE
        if self._takes_velocity and self._last is not None and fresh:
            measured = length(self._model.steered_velocity(self._last))
            spread += tau * max(measured - speed - SPEED_LAG * self._agent.max_accel, 0.0)
        return spread + tau * self._speed_error

    def _take_velocity(self, measured: Floats, gained: Floats, age: float) -> None:
        """Add what was commanded since. An old stamp may only be skewed, so that may be wrong."""
        self.velocity = measured + gained
        self._speed_error = length(gained - self.gained(BASE_LAG)[0]) if age > BASE_LAG else 0.0
        # A lagging base still has some acceleration to come when its velocity is measured.
        self._error_rate, self.error = BASE_LAG * length(self.held) + self._speed_error, 0.0

    def _usual_travel(self) -> float:
        last_speed = length(self._last.velocity) if self._last else 0.0
        return last_speed * (self._tolerances.odom_timeout + self._tolerances.max_clock_skew)

    def _repeats(self, sighting: Sighting) -> bool:
        """Whether the pose is exactly the last message's, so that it says nothing new."""
        before, self._pose = self._pose, (*sighting.position.tolist(), sighting.yaw)
        return self._last is not None and before == self._pose

    def _jump(self, sighting: Sighting, point: Floats, now: float) -> str:
        """Why the robot cannot be there, if it cannot. It stops, so the allowance does too."""
        if self._last is None:
            return ""
        elapsed = 0.0 if self.lost else min(now - self._alive_at, JUMP_WINDOW)
        measured = self._model.steered_velocity(sighting)
        lagging = JUMP_LAG * max(length(self._last.velocity), length(measured))
        uncommanded = elapsed * length(measured - self.velocity)
        frozen = JUMP_FROZEN_SHARE * self._frozen_travel
        allowed = self._tolerances.max_jump + lagging + uncommanded + self.error + frozen
        stray = distance_to_path(point, self._last_point, self.position)
        # A base that is off or held back turns less than it was told to, as it moves less.
        swing = abs(math.remainder(sighting.yaw - (self._last.yaw + self.yaw) / 2, math.tau))
        swing -= abs(self.yaw - self._last.yaw) / 2
        spin = max(abs(self._last.turn_rate), abs(sighting.turn_rate), self._agent.max_turn_rate)
        if stray > allowed:
            jump = f"{stray:.2f} m"
        elif self._takes_velocity and swing > MAX_YAW_JUMP + spin * (elapsed + JUMP_LAG):
            jump = f"{math.degrees(swing):.0f} degrees"
        else:
            return ""
        return self.lost or f"jumped by {jump}; if the new pose is right, call resume_fleet"
