"""Where a real robot is now, and how far that can be trusted."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from respalloc_core.arrays import Floats, distance_to_path, length
from respalloc_core.dynamics import Timing
from respalloc_core.fleet import BASE_LAG
from respalloc_core.models.interface import RobotModel, Sighting
from respalloc_core.protocol.odometry import skewed
from respalloc_core.protocol.robot.dead_reckoning import Reckoning

MAX_DRIFT = 1.0
"""How far, in m, a robot is driven while its odometry claims that it stands still."""
SLIP_TIME = 3.0
"""Seconds within which a blind robot that takes accelerations has been left to its own brakes."""
STILL = 0.01
"""A speed, in m/s or rad/s, below which a pose may repeat exactly."""


@dataclass(frozen=True)
class Tolerances:
    """When a pilot stops believing its inputs. The nodes declare these as parameters."""

    odom_timeout: float = 0.6
    nominal_timeout: float = 0.5
    max_clock_skew: float = 0.5
    max_jump: float = 0.1


class Estimator(Reckoning):
    """Dead reckoning from the last good odometry.

    What the reckoning leaves in doubt is the `spread`, by which the coordinator grows the robot.

    Attributes:
        lost: why the position is in doubt, since a jump; empty if it is not.
    """

    def __init__(
        self, model: RobotModel, tolerances: Tolerances, timing: Timing, command_timeout: float
    ) -> None:
        super().__init__(model, timing, command_timeout)
        self._agent, self._model, self._tolerances = model.agent, model, tolerances
        self._last: Sighting | None = None
        self._pose: tuple[float, ...] = ()
        self._anchor, self._blind = np.zeros(3), 0.0
        self._slip = self._unproven = 0.0
        self._alive_at = self._speeding_at = -math.inf
        self._newest = -math.inf
        self._refusal = self.lost = ""

    @property
    def located(self) -> bool:
        return self._last is not None

    def run_to(self, now: float) -> None:
        slipping = min(now - self.time, 1.0, SLIP_TIME - (now - self._alive_at))
        self.astray += max(slipping, 0.0) * self._slip
        super().run_to(now)

    def refuse(self, why: str) -> None:
        """An odometry message could not be used."""
        self._refusal = why

    def measure(self, sighting: Sighting, now: float, clock: float) -> None:
        """Take in odometry. `clock` is the time now, on the clock that should have stamped it."""
        age = clock - sighting.stamp
        if abs(age) > self._tolerances.max_clock_skew:
            return self.refuse(skewed(age))
        if 0 <= self._newest - sighting.stamp <= 2 * self._tolerances.max_clock_skew:
            return None  # Repeated or overtaken. Further back, the clock itself has jumped.
        self._newest, self._refusal = sighting.stamp, ""
        self.run_to(now)
        if self._model.speed(sighting) > 1.2 * self._agent.max_speed + 0.05:
            self._speeding_at = now
        if self._repeats(sighting):
            if not self.lost:
                self._blind = length(self.position - self._anchor)
                at_rest = length(sighting.velocity) + abs(sighting.turn_rate) < STILL
                self._alive_at = now if at_rest else self._alive_at
            return None
        point = sighting.position + self._model.offset(sighting.yaw)
        self.lost = self._jump(sighting, point, now)
        age, measured = max(age, 0.0), self._model.steered_velocity(sighting)
        gained, turned = self.gained(age)
        # A driver that has lost track may say exactly zero. If the robot has really stopped
        # dead, braking it further moves it, and the next message corrects this.
        gave_up = not measured.any() and length(self.velocity) > 5 * STILL
        if self._last is None or not (self._takes_velocity or gave_up):
            self._take_velocity(measured, gained, age)
        if not self.lost:
            self.astray = 0.0
            self._last, self._anchor, self._alive_at, self._blind = sighting, point, now, 0.0
            self.position = point + age * (measured + self.velocity) / 2
            self.yaw = sighting.yaw + turned
        return None

    def start_over(self) -> None:
        """Believe the next odometry, wherever it puts the robot."""
        if self.lost or length(self.position - self._anchor) > MAX_DRIFT:
            self._last, self.lost = None, ""

    def is_blind(self, now: float) -> bool:
        """Whether no odometry has been believed for a while."""
        return not 0 <= now - self._alive_at <= self._tolerances.odom_timeout

    def misleads(self, now: float) -> bool:
        """Whether braking from the reckoned velocity might speed the robot up, unnoticed."""
        return self._unproven > 5 * STILL and bool(self._refusal or self.is_blind(now))

    def trouble(self, now: float) -> str:
        """Why the robot must not move, as the end of a sentence about its odometry."""
        if self.lost or self._refusal:
            return self.lost or self._refusal
        if self._last is None:
            return "has not arrived"
        if 0 <= now - self._speeding_at <= 1.0:
            return f"shows the robot faster than its max_speed of {self._agent.max_speed:g} m/s"
        if self.is_blind(now):
            return "has stopped or frozen"
        if length(self.position - self._anchor) > MAX_DRIFT + self._usual_travel():
            return "stays frozen although the robot is being driven; fix it, then call resume_fleet"
        return ""

    def spread(self) -> float:
        """How far, in m, the robot may be from its reckoned braking path beyond the margin."""
        speed, tau = length(self.velocity), self._timing.tau
        spread = max(length(self.position - self._anchor) + self.astray - BASE_LAG * speed, 0.0)
        if self._takes_velocity and self._last is not None and self._alive_at > self.time - 0.2:
            measured = length(self._model.steered_velocity(self._last))
            spread += tau * max(measured - speed - 4 * BASE_LAG * self._agent.max_accel, 0.0)
        return spread + tau * self._unproven

    def _take_velocity(self, measured: Floats, gained: Floats, age: float) -> None:
        """Add what was commanded since. An old stamp may only be skewed, so that is unproven."""
        self.velocity = measured + gained
        self._unproven = length(gained - self.gained(BASE_LAG)[0]) if age > BASE_LAG else 0.0
        # A lagging base still has some acceleration to come when its velocity is measured.
        self._slip, self.astray = BASE_LAG * length(self.held) + self._unproven, 0.0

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
        elapsed = 0.0 if self.lost else min(now - self._alive_at, 1.0)
        measured = self._model.steered_velocity(sighting)
        lagging = 2 * BASE_LAG * max(length(self._last.velocity), length(measured))
        unbidden = elapsed * length(measured - self.velocity)
        allowed = self._tolerances.max_jump + lagging + unbidden + self.astray + self._blind / 2
        stray = distance_to_path(point, self._anchor, self.position)
        # A base that is off or held back turns less than it was told to, as it moves less.
        swing = abs(math.remainder(sighting.yaw - (self._last.yaw + self.yaw) / 2, math.tau))
        swing -= abs(self.yaw - self._last.yaw) / 2
        spin = max(abs(self._last.turn_rate), abs(sighting.turn_rate), self._agent.max_turn_rate)
        if stray > allowed:
            jump = f"{stray:.2f} m"
        elif self._takes_velocity and swing > 0.5 + spin * (elapsed + 2 * BASE_LAG):
            jump = f"{math.degrees(swing):.0f} degrees"
        else:
            return ""
        return self.lost or f"jumped by {jump}; if the new pose is right, call resume_fleet"
