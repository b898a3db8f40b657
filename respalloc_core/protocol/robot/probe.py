"""The small motions by which a robot finds out whether its odometry follows its commands."""

from __future__ import annotations

from respalloc_core.thresholds import FAST_PROBE_SPEED, PROBE_PAUSE, PROBE_SPEED, PROBE_TIME


class Probe:
    """It rocks forward and back, so that it goes nowhere however long the odometry stays stuck.

    Attributes:
        moving: whether a stroke is under way, and `begins` whether it has only just begun.
    """

    def __init__(self, dt: float, max_speed: float) -> None:
        self._dt, self._max_speed = dt, max_speed
        self._aim, self._offset = -PROBE_SPEED * PROBE_TIME, 0.0
        self.rest()

    def rest(self) -> None:
        """The robot is moving by itself, or has no need."""
        self._waited, self._strokes, self.moving, self.begins = 0.0, 0, False, False

    @property
    def active(self) -> bool:
        """Whether there has been a stroke since the robot last moved by itself."""
        return self._strokes > 0

    def next_speed(self) -> float:
        """The forward speed for the next period."""
        self._waited = (self._waited + self._dt) % (PROBE_PAUSE + PROBE_TIME + self._dt)
        moving = self._waited > PROBE_PAUSE
        self.begins, self.moving = moving and not self.moving, moving
        self._strokes += self.begins
        self._aim = -self._aim if self.begins else self._aim
        fast = (self._strokes - 1) // 2 % 3 == 2
        most = min(FAST_PROBE_SPEED if fast else PROBE_SPEED, self._max_speed)
        return moving * min(max((self._aim - self._offset) / self._dt, -most), most)

    def note(self, speed: float) -> None:
        """The speed that the room allowed."""
        self._offset += speed * self._dt
