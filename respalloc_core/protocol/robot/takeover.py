"""Who steers a robot that a planner drives: the planner, or for a while the filter.

Two hands on one wheel fight, so the filter steers wholly or not at all. While it does, the planner
still says whether to go and how fast.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, length, turned
from respalloc_core.dynamics import Timing
from respalloc_core.models.interface import Command, RobotModel, scale_to_limit
from respalloc_core.protocol.messages import Grant, Steering, Verdict
from respalloc_core.thresholds import BACK_OUT_SPEED, STILL_SPEED

_STRAIGHT = 0.3  # rad/s; a planner that turns faster may have slowed only for that
_CRUISE = 1.0  # s of driving whose top speed counts; a planner ramps down before it turns
_ONWARD = 0.2  # the cosine of the angle by which its command may swing, and still mean "go on"
_DEFLECTED = 0.02  # m
_SETTLE = 1.0  # s, at least, in which a robot closes on the place where it must wait


class Leg(NamedTuple):
    """The filter steers. `gear` is 1 to drive forward, and -1 to reverse."""

    speed: float
    gear: int


class _Start(NamedTuple):
    """The robot's pose when the filter took over, and what its planner asked for then."""

    position: Floats
    yaw: float
    linear: Floats


class Takeover:
    def __init__(self, model: RobotModel, timing: Timing) -> None:
        self._model, self._agent, self._settle = model, model.agent, max(timing.k, _SETTLE)
        self._speeds = deque([0.0], maxlen=math.ceil(_CRUISE / timing.dt))
        self._linear = np.zeros(3)
        self._start: _Start | None = None
        self.steering, self._release = int(Steering.ROUND), math.inf

    def take(self, grant: Grant) -> None:
        """A grant that holds the robot says nothing of its way."""
        if grant.verdict == Verdict.GO:
            self.steering = grant.steering
            self._release = grant.release if grant.release >= 0 else 0.0

    @property
    def only_slows(self) -> bool:
        """Whether the filter must keep to the planner's curve."""
        return self.steering == Steering.KEEP or not self._agent.swerve

    def decide(self, twist: Command, aim: Floats, center: Floats, yaw: float) -> Command | Leg:
        """What to follow in this period: the planner's twist as far as released, or a leg."""
        agent, speed = self._agent, self._model.speed(twist.linear.tolist())
        straight = abs(twist.turn_rate) < _STRAIGHT or not self._model.nonholonomic
        if speed > (0.0 if straight else max(self._speeds)):
            self._speeds.append(speed)
        cruise = min(max(self._speeds), agent.max_speed)
        aimed = not math.isnan(aim[0])
        led = aimed and self.steering in (Steering.LEAD, Steering.GUESS)
        if not led:
            self._start, self._linear = None, twist.linear if speed else self._linear
        if aimed and self.steering in (Steering.BACK_OUT, Steering.RETURN) and agent.back_out:
            behind = turned(aim - center, -yaw)[0] < 0
            return Leg(min(agent.max_speed, BACK_OUT_SPEED), -1 if behind else 1)
        if led and agent.swerve and cruise:
            self._start = self._start or _Start(center, yaw, self._linear)
            if self._goes_on(twist, self._start, center, yaw):
                gear = -1 if self._start.linear[0] < 0 else 1
                return Leg(cruise, gear)
        allowed = self._release / self._settle
        part = scale_to_limit(speed, allowed * (allowed > STILL_SPEED))
        return twist if part == 1 else Command(part * twist.linear, part * twist.turn_rate)

    def _goes_on(self, twist: Command, start: _Start, center: Floats, yaw: float) -> bool:
        """A planner turns on the spot to face its path. Without a plan, it may mean anything."""
        if twist.linear.any():
            swing = float(twist.linear @ start.linear)
            return swing > _ONWARD * length(twist.linear) * length(start.linear)
        if not (twist.turn_rate and self._model.nonholonomic) or self.steering == Steering.LEAD:
            return bool(twist.turn_rate) and self._model.nonholonomic
        gear = math.copysign(self._agent.look_ahead, start.linear[0])
        nose = center + turned(np.array([gear, 0.0, 0.0]), yaw)
        aside = math.copysign(1, gear) * float(turned(nose - start.position, -start.yaw)[1])
        return abs(aside) > _DEFLECTED and aside * twist.turn_rate < 0
