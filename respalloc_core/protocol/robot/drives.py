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

from respalloc_core.arrays import Floats
from respalloc_core.dynamics import Timing
from respalloc_core.kernels.vectors import ZERO, Vec, clamp, norm, rotate, scale, shift, sub
from respalloc_core.models.interface import RobotModel
from respalloc_core.thresholds import (
    ACCEL_PERIODS,
    MOVING_SPEED,
    SLIP,
    SPEED_LAG,
    STILL_SPEED,
    STOPPED_SPEED,
)

_REMEMBERED = 1000  # steps: a second's worth even with odometry at nearly 1 kHz
_SETTLED = 20  # braking times, after which nothing is left to reckon
_ROUNDING = 1e-9  # s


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
        while left > _ROUNDING:
            kept = self.timeout - self._age
            if kept <= _ROUNDING:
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
        for earlier, then, moving in reversed(self._past):
            if earlier <= when + _ROUNDING:
                part = (when - earlier) / (later - earlier) if later > earlier else 0.0
                position = shift(then.position, part, sub(pose.position, then.position))
                heading = then.heading + part * (pose.heading - then.heading)
                then = Pose(position, heading, *then[2:])
                return then, shift(moving, part, sub(velocity, moving))
            later, pose, velocity = earlier, then, moving
        return pose, velocity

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

    def run_on(self) -> Vec:
        """About how far it would go, by its commands, if no more came."""
        return shift(self.stems()[-1], 1.0, self.tips(self.linear)[-1])

    @abstractmethod
    def least_input(self, along: Floats, room: Floats, braking: Floats) -> Floats:
        """For rows n, the least n.u whose tip reaches no more than `room` against n.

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


class TwistDrive(Drive):
    """It keeps a twist until its time-out, on a curve if that turns, and then brakes hard."""

    def __init__(self, model: RobotModel, timing: Timing, lag: float, timeout: float) -> None:
        super().__init__(model, timing, lag)
        self.timeout, self.tip_time = timeout, max(timing.tau - lag, timing.dt)
        kept = min(timeout, self.tip_time)
        # The chord of a path that turns for `kept` and then runs straight, for each rad/s.
        self._chord = max(kept * (1 - kept / (2 * self.tip_time)), timing.dt)
        self._turning = self._sensed_turning = 0.0

    @property
    def velocity(self) -> Vec:
        """After a pause it has less, since a new command would put off the time-out."""
        late, speed = self._age - 2 * self._timing.dt, self._model.speed(self.linear)
        if late <= 0 or not speed:
            return self.linear
        return scale(self.linear, max(1 - late * self._model.agent.max_accel / speed, 0.0))

    def command(self, linear: Vec, turn_rate: float) -> None:
        super().command(linear, turn_rate * self._model.commands_in_body_frame)

    def sense(self, velocity: Vec, turn_rate: float, age: float) -> None:
        self._sensed = velocity
        self._sensed_turning = turn_rate * self._model.commands_in_body_frame

    def bend(self, turn_rate: float) -> tuple[float, float]:
        turn = self._chord * turn_rate * self._model.commands_in_body_frame
        rates = 0.0, self._turning, self._sensed_turning
        return min(turn, 0.0) + self.lag * min(rates), max(turn, 0.0) + self.lag * max(rates)

    def stems(self) -> list[Vec]:
        """What the base covers while it settles on its command, from either velocity."""
        twice = 2 * self._model.agent.max_accel
        velocities = self._sensed, self._moving
        return [
            ZERO,
            *(scale(v, self.lag + norm(sub(v, self.linear)) / twice) for v in velocities),
        ]

    def tips(self, linear: Vec) -> list[Vec]:
        return [scale(linear, self.tip_time)]

    def least_input(self, along: Floats, room: Floats, braking: Floats) -> Floats:
        least: Floats = ((-room / self.tip_time - along) / self._timing.dt).clip(None, braking)
        return least

    def _advance(self, dt: float) -> None:
        gap, turn_gap = sub(self.linear, self._moving), self.turn_rate - self._turning
        reached, mean = self._response(dt)
        turned = dt * (self._turning + mean * turn_gap)
        position, heading, play, swing, travelled = self.pose
        swing += SLIP * abs(turned) + dt * (1 - mean) * abs(turn_gap)
        self._turning += reached * turn_gap
        most, change = dt * self._model.agent.max_accel, self._model.speed(gap)
        if reached * change > most:
            reached, mean = most / change, most / change / 2
        moved = scale(shift(self._moving, mean, gap), dt)
        play += SLIP * norm(moved) + dt * (1 - mean) * norm(gap)
        self._moving = shift(self._moving, reached, gap)
        position = shift(position, 1.0, rotate(moved, heading + turned / 2))
        self.pose = Pose(position, heading + turned, play, swing, travelled + norm(moved))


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
        self._sensed, self._moving_then, self._fresh = (
            velocity,
            self.before(age)[1],
            age <= max(self.lag, self._timing.dt),
        )
        self._astray = min(norm(sub(velocity, v)) for v in (self._moving_then, self._moving))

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

    def least_input(self, along: Floats, room: Floats, braking: Floats) -> Floats:
        return (-room / self.tip_time - along) / self.gain

    def _advance(self, dt: float) -> None:
        kept = self._age < self.timeout - _ROUNDING
        gap = sub(self.linear if kept else scale(self._moving, -1 / self._timing.k), self._held)
        reached, mean = self._response(dt)
        x, y, z = shift(self._moving, dt, shift(self._held, mean, gap))
        most = self._model.agent.max_speed + STILL_SPEED
        after = clamp(x, -most, most), clamp(y, -most, most), clamp(z, -most, most)
        after = after if kept or norm(after) > STOPPED_SPEED else ZERO
        moved = scale(shift(self._moving, 1.0, after), dt / 2)
        position, _, play, _, travelled = self.pose
        play += SLIP * norm(moved) + self.lag / 2 * norm(sub(after, self._moving))
        self._held, self._moving = shift(self._held, reached, gap), after
        self.pose = Pose(shift(position, 1.0, moved), 0.0, play, 0.0, travelled + norm(moved))


def drive_of(model: RobotModel, timing: Timing, lag: float, command_timeout: float) -> Drive:
    if model.takes_velocity:
        return TwistDrive(model, timing, lag, command_timeout)
    return AccelDrive(model, timing, lag)
