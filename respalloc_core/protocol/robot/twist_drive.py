"""The model of a base that takes twists."""

from __future__ import annotations

import math

from respalloc_core.dynamics import Timing
from respalloc_core.kernels.vectors import ZERO, Vec, norm, rotate, scale, shift, sub
from respalloc_core.models.interface import RobotModel
from respalloc_core.protocol.robot.drive import Drive, Pose
from respalloc_core.thresholds import FAN_STEP, SLIP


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
        twice, stems = 2 * self._model.agent.max_accel, [ZERO]
        for v in (self._sensed, self._moving):
            stems.append(scale(v, self.lag + math.dist(v, self.linear) / twice))
        return stems

    def tips(self, linear: Vec) -> list[Vec]:
        return [scale(linear, self.tip_time)]

    def longest_tip(self, velocity: Vec) -> float:
        gained = math.sqrt(3) * self._timing.dt * self._model.agent.max_accel
        return self.tip_time * (norm(velocity) + gained) / math.cos(FAN_STEP / 2)

    def least_input(self, along: float, room: float, braking: float) -> float:
        least = (-room / self.tip_time - along) / self._timing.dt
        return braking if braking < least else least

    @property
    def _obeyed(self) -> tuple[Vec, float]:
        """The twist that the base is taken to have got."""
        return self.linear, self.turn_rate

    def _advance(self, dt: float) -> None:
        linear, turn_rate = self._obeyed
        gap, turn_gap = sub(linear, self._moving), turn_rate - self._turning
        reached, mean = self._response(dt)
        turned = dt * (self._turning + mean * turn_gap)
        position, heading, play, swing, travelled = self.pose
        swing += SLIP * abs(turned) + dt * (1 - mean) * abs(turn_gap)
        self._turning += reached * turn_gap
        most, change = dt * self._model.agent.max_accel, self._model.speed(gap)
        if reached * change > most:
            reached, mean = most / change, most / change / 2
        moved = scale(shift(self._moving, mean, gap), dt)
        way = norm(moved)
        play += SLIP * way + dt * (1 - mean) * norm(gap)
        self._moving = shift(self._moving, reached, gap)
        position = shift(position, 1.0, rotate(moved, heading + turned / 2))
        self.pose = Pose(position, heading + turned, play, swing, travelled + way)
