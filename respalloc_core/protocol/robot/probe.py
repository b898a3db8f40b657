"""The small motions by which a robot finds out whether its odometry follows its commands."""

from __future__ import annotations

from respalloc_core.thresholds import PROBE_PAUSE, PROBE_SPEED, PROBE_TIME


class Probe:
    """It rocks forward and back, so that it goes nowhere however long the odometry stays stuck.

    Attributes:
        moving: whether a stroke is under way, and `begins` whether it has only just begun.
        active: whether there has been one since the robot last moved by itself.
    """

    def __init__(self, dt: float) -> None:
        self._dt, self._stroke = dt, PROBE_SPEED * PROBE_TIME
        self._aim, self._offset = -self._stroke, 0.0
        self.rest()

    def rest(self) -> None:
        """The robot is moving by itself, or has no need."""
        self._waited, self.moving, self.begins, self.active = 0.0, False, False, False

    def next_speed(self) -> float:
        """The forward speed for the next period."""
        self._waited = (self._waited + self._dt) % (PROBE_PAUSE + PROBE_TIME + self._dt)
        moving = self._waited > PROBE_PAUSE
        self.begins, self.moving = moving and not self.moving, moving
        self.active |= moving
        self._aim = -self._aim if self.begins else self._aim
        return moving * min(max((self._aim - self._offset) / self._dt, -PROBE_SPEED), PROBE_SPEED)

    def note(self, speed: float) -> None:
        """The speed that the room allowed."""
        self._offset += speed * self._dt
