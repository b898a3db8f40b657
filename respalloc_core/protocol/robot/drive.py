"""What a real base does under the commands that it was sent, and will do if no more come.

Vectors are in the frame of the commands. A base's *braking path* runs from its place along one of
its *stems*, which stand for the motion that it already has, and then along the *tip* that its last
command adds. It lies in the convex hull of those points.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import deque
from typing import NamedTuple

from respalloc_core.dynamics import Timing
from respalloc_core.kernels.vectors import ZERO, Vec, shift, sub
from respalloc_core.models.interface import RobotModel

_REMEMBERED = 1000  # steps: a second's worth even with odometry at nearly 1 kHz
_SETTLED = 20  # braking times, after which nothing is left to reckon
ROUNDING = 1e-9  # s


class Pose(NamedTuple):
    """Where all the commands so far lead, from the origin.

    Attributes:
        play, swing: how far lag and slip may have put the position and the heading off, in all.
        travelled: the length of the path.
    """

    position: Vec = ZERO
    heading: float = 0.0
    play: float = 0.0
    swing: float = 0.0
    travelled: float = 0.0


class Drive(ABC):
    """Dead reckoning. It assumes half of the largest lag, and so errs least either way.

    Attributes:
        time: of `pose`, on a steady clock.
        lag: the largest.
        timeout: how long the base keeps a command.
        linear, turn_rate: the command that it keeps.
        tip_time: how far, in s, the tip reaches.
        gain: for a base that takes accelerations, the tip is tip_time (v + gain u).
    """

    timeout: float
    tip_time: float
    gain = 0.0

    def __init__(self, model: RobotModel, timing: Timing, lag: float) -> None:
        self._model, self._timing, self.lag = model, timing, lag
        self.time, self.pose, self._age = -math.inf, Pose(), math.inf
        self.linear, self.turn_rate = ZERO, 0.0
        self._moving = self._sensed = ZERO
        self._past: deque[tuple[float, Pose, Vec]] = deque(maxlen=_REMEMBERED)

    def command(self, linear: Vec, turn_rate: float) -> None:
        self.linear, self.turn_rate, self._age = linear, turn_rate, 0.0

    def run_to(self, now: float) -> None:
        if now == self.time:
            return
        if not self.time < now < math.inf:  # Simulated time has jumped back.
            self._past.clear()
        left = min(now - self.time, self.timeout + _SETTLED * self._timing.tau) if self._past else 0
        while left > ROUNDING:
            kept = self.timeout - self._age
            if kept <= ROUNDING:
                self.linear, self.turn_rate, kept = ZERO, 0.0, math.inf
            step = min(left, kept, self._timing.dt)
            self._advance(step)
            self._age, left = self._age + step, left - step
            self._past.append((now - left, self.pose, self._moving))
        if not self._past:
            self._past.append((now, self.pose, self._moving))
        self.time = now

    def before(self, age: float) -> tuple[Pose, Vec]:
        """The pose and the velocity that many seconds ago."""
        when, (later, pose, velocity) = self.time - age, self._past[-1]
        if later <= when + ROUNDING:
            return pose, velocity
        for earlier, then, moving in reversed(self._past):
            if earlier <= when + ROUNDING:
                part = (when - earlier) / (later - earlier) if later > earlier else 0.0
                position = shift(then.position, part, sub(pose.position, then.position))
                heading = then.heading + part * (pose.heading - then.heading)
                then = Pose(position, heading, *then[2:])
                return then, shift(moving, part, sub(velocity, moving))
            later, pose, velocity = earlier, then, moving
        return pose, velocity

    def forget(self, age: float) -> None:
        """Nobody will ask what was more than that many seconds ago."""
        past, when = self._past, self.time - age
        while len(past) > 1 and past[1][0] < when:
            past.popleft()

    def sense(self, velocity: Vec, turn_rate: float, age: float) -> None:
        """Take in the twist that odometry measured that many seconds ago."""
        self._sensed = velocity

    def trust_velocity(self) -> None:  # noqa: B027
        """The measured velocity has proved better than the commanded one."""

    @property
    def commanded_velocity(self) -> Vec:
        """The one that it has if it follows its commands."""
        return self._moving

    @property
    def astray(self) -> float:
        """How far the measured velocity is from the commanded one. Lag explains up to 1."""
        return 0.0

    @property
    def knows_velocity(self) -> bool:
        """Whether braking from the measured velocity is sure to slow the base."""
        return True

    @property
    def blur(self) -> float:
        """How far, in m, its stems may be off on any side."""
        return 0.0

    @property
    def gaining(self) -> Vec:
        """The velocity that a lagging base has yet to gain from its past accelerations."""
        return ZERO

    def bend(self, turn_rate: float) -> tuple[float, float]:
        """The least and the greatest angle by which the path may turn under such a command."""
        return 0.0, 0.0

    @property
    @abstractmethod
    def velocity(self) -> Vec:
        """The one from which the next command starts."""

    @abstractmethod
    def stems(self) -> list[Vec]:
        """The last is that of a base with the largest lag."""

    @abstractmethod
    def tips(self, linear: Vec) -> list[Vec]:
        """Of a command, from each velocity that the base may have. The last is the likeliest."""

    def longest_tip(self, velocity: Vec) -> float:
        """The most, fan included, of any command that follows this velocity within the limits."""
        return math.inf

    def run_on(self) -> Vec:
        """About how far it would go, by its commands, if no more came."""
        return shift(self.stems()[-1], 1.0, self.tips(self.linear)[-1])

    @abstractmethod
    def least_input(self, along: float, room: float, braking: float) -> float:
        """For a row n, the least n.u whose tip reaches no more than `room` against n.

        `along` is n.v, and `braking` is n.u for the robot's own way of braking.
        """

    @abstractmethod
    def _advance(self, dt: float) -> None: ...

    def _response(self, dt: float) -> tuple[float, float]:
        """The part of a change of command that is followed by the end of dt, and on average."""
        if not self.lag:
            return 1.0, 1.0
        reached = -math.expm1(-2 * dt / self.lag)
        return reached, 1 - reached * self.lag / (2 * dt)
