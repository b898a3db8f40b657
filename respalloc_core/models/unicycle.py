"""A differential drive: a disc round the middle of its axle, which moves only along its heading.

With the heading e, the speed v and the turn rate w, its stop point s = p + tau v e moves at

    ds/dt = (v + tau a) e + tau v w e_perp.

So braking straight keeps s still, and a turn on the spot moves nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from respalloc_core.arrays import Floats, length, turned
from respalloc_core.kernels.vectors import rotate, vec
from respalloc_core.models.interface import Command, Follow, RobotModel, scale_to_limit

_FORWARD = np.array([1.0, 0.0, 0.0])
_LEAST_LOOK_AHEAD = 0.05  # m, by default; a nearer point takes fast turns to move it sideways
_TURN_TIME = 0.3  # s in which a robot at rest turns to its course; sooner, a lagging base wobbles


class Unicycle(RobotModel):
    """It steers a point ahead of it along its course. That point is no part of its body."""

    possible_axes = (2,)
    nonholonomic = True

    def velocity_of(self, twist: Command, yaw: float, frame_yaw: float) -> tuple[Floats, float]:
        forward, agent = float(twist.linear[0]), self.agent
        factor = min(
            scale_to_limit(forward, agent.max_speed),
            scale_to_limit(twist.turn_rate, agent.max_turn_rate),
        )
        return np.array([forward * math.cos(yaw), forward * math.sin(yaw), 0.0]), factor

    def twist_for(self, velocity: Floats, yaw: float, frame_yaw: float, spin: float) -> Command:
        forward = rotate(vec(velocity), -yaw)[0]
        forward *= scale_to_limit(forward, self.agent.max_speed)
        spin *= scale_to_limit(spin, self.agent.max_turn_rate)
        return Command(np.array([forward, 0.0, 0.0]), spin)

    def next_velocity(
        self, velocity: Floats, linear: Floats, yaws: tuple[float, float, float], follow: Follow
    ) -> Floats:
        before, after, _ = yaws
        return turned(follow(turned(velocity, -before), linear * _FORWARD), after)

    @staticmethod
    def default_look_ahead(radius: float) -> float:
        return max(radius / 2, _LEAST_LOOK_AHEAD)

    def steer(self, course: Floats, yaw: float, path: float) -> float:
        ahead = max(path + _TURN_TIME * length(course), self.agent.look_ahead)
        return rotate(vec(course), -yaw)[1] / ahead

    def speed(self, velocity: Iterable[float]) -> float:
        return math.hypot(*velocity)
