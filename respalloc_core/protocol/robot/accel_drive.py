"""The model of a base that takes accelerations."""

from __future__ import annotations

import math

from respalloc_core.dynamics import Timing
from respalloc_core.kernels.vectors import ZERO, Vec, clamp, norm, scale, shift, sub
from respalloc_core.models.interface import RobotModel
from respalloc_core.protocol.robot.drive import ROUNDING, Drive, Pose
from respalloc_core.thresholds import (
    ACCEL_PERIODS,
    MOVING_SPEED,
    SLIP,
    SPEED_LAG,
    STILL_SPEED,
    STOPPED_SPEED,
)


class AccelDrive(Drive):
    """It keeps an acceleration for two periods, and then coasts to its stop point."""

    def __init__(self, model: RobotModel, timing: Timing, lag: float) -> None:
        super().__init__(model, timing, lag)
        self.timeout = self.tip_time = ACCEL_PERIODS * timing.dt
        self.gain = timing.k + self.tip_time / 2
        self._held = self._moving_then = ZERO
        self._fresh, self._astray, self._has_rested = False, 0.0, False
        self._most_astray = SPEED_LAG * max(lag, timing.dt) * model.agent.max_accel

    @property
    def velocity(self) -> Vec:
        """The measured one, with what has been commanded since."""
        return shift(self._sensed, 1.0, sub(self._moving, self._moving_then))

    @property
    def astray(self) -> float:
        """A new filter has one witness of its base's velocity, so it lets the base come to rest."""
        return self._astray / self._most_astray if self._has_rested else math.inf

    @property
    def knows_velocity(self) -> bool:
        return self.astray <= 1 / 3 and self._astray <= norm(self._sensed) / 2 + STOPPED_SPEED

    @property
    def blur(self) -> float:
        """The commanded velocity errs by the lag that is not known, and by what it has adopted."""
        unknown = norm(self.gaining) / 4 + min(self._astray, SLIP * self._most_astray)
        return self._timing.k * (unknown if self._has_rested else 2 * norm(self._sensed))

    @property
    def gaining(self) -> Vec:
        return scale(self._held, self.lag)

    def sense(self, velocity: Vec, turn_rate: float, age: float) -> None:
        """An old stamp may only be skewed, so the velocity may be of either moment."""
        if not self._has_rested:
            self._moving, self._has_rested = velocity, norm(velocity) < MOVING_SPEED / 2
        self._sensed = velocity
        self._moving_then = self.before(age)[1]
        self._fresh = age <= max(self.lag, self._timing.dt)
        self._astray = min(math.dist(velocity, v) for v in (self._moving_then, self._moving))

    def trust_velocity(self) -> None:
        """Adopt what lag cannot explain, in parts so small that a bad one does little harm."""
        change = sub(self._sensed, self._moving_then)
        if self._fresh and (unexplained := norm(change) - norm(self.gaining) / 2) > 0:
            part = min(unexplained, SLIP * self._most_astray) / norm(change)
            self._moving = shift(self._moving, part, change)
            self._moving_then = shift(self._moving_then, part, change)

    def stems(self) -> list[Vec]:
        """The stop points of the measured and the commanded velocity, with and without lag."""
        k, measured, moving = self._timing.k, self.velocity, self._moving
        left = sub(moving, measured)  # after braking from a measured velocity that is wrong
        lagging = (shift(v, 1.0, self.gaining) for v in (moving, measured))
        return [scale(v, k) for v in (left, self._sensed, measured, moving, *lagging)]

    def run_on(self) -> Vec:
        stem = scale(shift(self._moving, 1.0, self.gaining), self._timing.k)
        return shift(stem, 1.0, self.tips(self.linear)[0])

    def tips(self, linear: Vec) -> list[Vec]:
        if self._age >= self.timeout and linear is self.linear:
            return [ZERO]
        return [
            scale(shift(v, self.gain, linear), self.tip_time) for v in (self._moving, self.velocity)
        ]

    def least_input(self, along: float, room: float, braking: float) -> float:
        return (-room / self.tip_time - along) / self.gain

    def _advance(self, dt: float) -> None:
        kept = self._age < self.timeout - ROUNDING
        gap = sub(self.linear if kept else scale(self._moving, -1 / self._timing.k), self._held)
        reached, mean = self._response(dt)
        x, y, z = shift(self._moving, dt, shift(self._held, mean, gap))
        most = self._model.agent.max_speed + STILL_SPEED
        after = clamp(x, -most, most), clamp(y, -most, most), clamp(z, -most, most)
        after = after if kept or norm(after) > STOPPED_SPEED else ZERO
        moved = scale(shift(self._moving, 1.0, after), dt / 2)
        position, _, play, _, travelled = self.pose
        play += SLIP * norm(moved) + self.lag / 2 * math.dist(after, self._moving)
        self._held, self._moving = shift(self._held, reached, gap), after
        self.pose = Pose(shift(position, 1.0, moved), 0.0, play, 0.0, travelled + norm(moved))
