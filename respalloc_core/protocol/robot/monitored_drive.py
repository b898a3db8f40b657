"""The model of a base behind a collision monitor, which may slow or hold any command."""

from __future__ import annotations

import math
from collections import deque

from respalloc_core.dynamics import Timing
from respalloc_core.kernels.vectors import ZERO, Vec, dot, norm, scale, shift, sub, vec
from respalloc_core.models.interface import Command, RobotModel
from respalloc_core.protocol.robot.twist_drive import TwistDrive
from respalloc_core.thresholds import ECHO_PERIODS, MOVING_SPEED, TURNING_RATE

_ROUNDING = 1e-6  # m/s and rad/s; a monitor may work in single precision
_REST = ZERO, 0.0
_HELD = 0.05  # of a command. A monitor that slows for an approach may never quite reach zero.
ZEROS_FOR_EVER = 5.0
"""s. A monitor that has repeated zero for this long is taken never to fall silent by itself."""


class MonitoredDrive(TwistDrive):
    """It reckons by the *echo*, which is what the monitor sent the base, while it can believe that.

    Otherwise it reckons by the filter's commands, as any drive does. Its braking path is always
    that of the filter's command, which the monitor may let through at any moment.

    Attributes:
        wired: whether a node is known to read the filter's commands and to publish the echo.
    """

    def __init__(self, model: RobotModel, timing: Timing, lag: float, timeout: float) -> None:
        super().__init__(model, timing, lag, timeout)
        self.wired, self._wait = False, ECHO_PERIODS * timing.dt
        self._sent: deque[tuple[float, tuple[float, ...]]] = deque()
        self._echo: tuple[Vec, float] = _REST
        self._belied, self._repeats, self._foreign_at = False, False, -math.inf
        self._zeros_since = math.inf
        self._unanswered = self._stopped_for = self._held_for = self._unsensed = 0.0

    @property
    def holds(self) -> bool:
        """Whether the monitor keeps the base from moving as commanded."""
        return self._held_for > self._wait and self._withholds

    @property
    def trouble(self) -> str:
        """Why the echo is not believed, as the end of a sentence about its topic."""
        if not self.wired:
            return "is not published by any node that reads the filter's commands"
        if abs(self.time - self._foreign_at) <= self.timeout:
            return "carries commands that the filter did not send, or sent too long ago"
        if self._belied:
            return "says that the base is held, but the odometry shows it moving"
        if self._unanswered > self._wait and (self._echo != _REST or self._repeats):
            return "has fallen silent"
        return ""

    def command(self, linear: Vec, turn_rate: float) -> None:
        super().command(linear, turn_rate)
        self._sent.append((self.time, (*linear, turn_rate)))
        while not 0 <= self.time - self._sent[0][0] <= self.timeout and len(self._sent) > 1:
            self._sent.popleft()

    def hear(self, twist: Command, now: float) -> None:
        """Take a message from the base's topic. A monitor only shrinks each part of a command."""
        self.run_to(now)
        linear, turn_rate = vec(twist.linear), float(twist.turn_rate)
        parts = zip((*linear, turn_rate), (0.0,) * 4, *(s for _, s in self._sent), strict=True)
        if not all(min(sent) - _ROUNDING <= got <= max(sent) + _ROUNDING for got, *sent in parts):
            self._foreign_at = now
            return
        self._echo = linear, turn_rate * self._model.commands_in_body_frame
        if self._echo != _REST or self._unanswered > self._wait or self._zeros_since > now:
            self._zeros_since = now
        self._repeats |= now - self._zeros_since > ZEROS_FOR_EVER
        self._unanswered, self._belied = 0.0, self._belied and self._echo == _REST

    def sense(self, velocity: Vec, turn_rate: float, age: float) -> None:
        super().sense(velocity, turn_rate, age)
        self._unsensed = age
        drives = norm(velocity) > MOVING_SPEED and dot(velocity, self.linear) > 0
        turns = abs(turn_rate) > TURNING_RATE and turn_rate * self.turn_rate > 0
        if (drives or turns) and self._stopped_for - age > self._timing.tau + 3 * self.lag:
            self._belied = True

    def bend(self, turn_rate: float) -> tuple[float, float]:
        least, most = super().bend(turn_rate)
        unseen = (self.turn_rate - self._turning) * self._unseen
        return least + min(unseen, 0.0), most + max(unseen, 0.0)

    def stems(self) -> list[Vec]:
        """The base may have been let go a moment ago, with no word of it yet."""
        *stems, reckoned = super().stems()
        released = shift(scale(self.linear, self.lag), self._unseen, sub(self.linear, self._moving))
        if dot(released, self.linear) <= 0:
            return [*stems, reckoned]
        return [*stems, *sorted((reckoned, released), key=norm)]

    @property
    def _unseen(self) -> float:
        """For how many seconds it may have moved by more than the echo says."""
        return 0.0 if self._obeyed == (self.linear, self.turn_rate) else self._unsensed + self._wait

    @property
    def _obeyed(self) -> tuple[Vec, float]:
        """Silence after a zero is a hold, if the monitor may be one that stops repeating that."""
        timed_out = self._age >= self.timeout
        return super()._obeyed if timed_out or self.trouble else self._echo

    @property
    def _withholds(self) -> bool:
        linear, turn_rate = self._obeyed
        sent = norm(self.linear) + abs(self.turn_rate)
        return norm(linear) + abs(turn_rate) < _HELD * sent

    def _advance(self, dt: float) -> None:
        super()._advance(dt)
        self._held_for = (self._held_for + dt) * self._withholds
        self._stopped_for = (self._stopped_for + dt) * (self._echo == _REST)
        self._unanswered += dt * (self._age < self._wait)
        self._unsensed += dt
