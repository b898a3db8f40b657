"""How a robot that must turn to steer gets round something, when its planner will not let it turn.

Many planners turn on the spot once the heading is far off their path, and such a turn is never
changed. Others hardly drive then. A robot that stands nose to nose with another cannot get away
sideways under either. But it can face a little the other way and reverse, which takes it sideways.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, length, turned
from respalloc_core.models.interface import Command, RobotModel

_STALL = 0.8  # s on one spot, with the planner turning against the steering
_OPPOSING = 0.5  # rad/s; a gentler turn is no stand-off, as when the robot waits in a queue
_SPOT = 0.03  # m
_AT_ONCE = 0.5  # s within which a turn counts as an answer to the steering
_SWING = 1.5  # rad from the heading that was refused to the one on which it reverses
_PATIENCE = 6.0  # s for each leg
_SETTLE_TIME = 0.3  # s


class Leg(NamedTuple):
    """`gear` is 1 to drive forward on that heading, and -1 to reverse."""

    heading: float
    gear: int
    speed: float = 0.0

    def acceleration(self, velocity: Floats) -> Floats:
        wanted = turned(np.array([self.gear * self.speed, 0.0, 0.0]), self.heading)
        return (wanted - velocity) / _SETTLE_TIME


class Shunt:
    """While the planner asks to go, it reverses by `distance`, and drives as far straight on."""

    def __init__(self, model: RobotModel, distance: float) -> None:
        self._model, self._distance, self._stalled_at = model, distance, math.inf
        self._steered, self._steered_at, self._began_at = 0.0, -math.inf, -math.inf
        self._place = np.zeros(3)
        self._legs: list[Leg] = []

    def steered(self, turn_rate: float, now: float) -> None:
        """The filter has overruled the driver, with this turn rate."""
        self._steered, self._steered_at = turn_rate, now

    def leg(self, planned: Command | None, place: Floats, yaw: float, now: float) -> Leg | None:
        """The one that takes the place of the planner's twist, if any."""
        if planned is None or not self._model.nonholonomic:
            return None
        if not 0 <= now - self._began_at <= _PATIENCE:
            self._legs = []
        elif self._legs and length(place - self._place) >= self._distance:
            self._legs, self._place, self._began_at = self._legs[1:], place, now
        forward = min(float(planned.linear[0]), self._model.agent.max_speed)
        if not self._legs:
            self._watch(planned.turn_rate, place, yaw, now)
        return self._legs[0]._replace(speed=forward) if self._legs and forward > 0 else None

    def _watch(self, turn_rate: float, place: Floats, yaw: float, now: float) -> None:
        steering = 0 <= now - self._steered_at <= _AT_ONCE
        if not steering or length(place - self._place) > _SPOT:
            self._place, self._stalled_at = place, now
        opposed = turn_rate * self._steered < 0 and abs(turn_rate) > _OPPOSING
        if opposed and now - self._stalled_at > _STALL:
            swing = math.copysign(_SWING, turn_rate)
            self._legs = [Leg(yaw + swing, -1), Leg(yaw + swing / 2, 1)]
            self._began_at, self._steered_at = now, -math.inf
