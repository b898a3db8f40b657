"""A differential drive.

It cannot move sideways, but a point a distance L, its `look_ahead`, in front of its axle can. In
the robot's frame that point's velocity is (v, L omega), for the speed v and the turn rate omega.
"""

from __future__ import annotations

import math

import numpy as np

from respalloc_core.arrays import Floats, length, turned
from respalloc_core.models.interface import Command, Follow, RobotModel, Sighting, scale_to_limit

_LEAST_LOOK_AHEAD = 0.05  # m, by default; a nearer point takes fast turns to move it sideways


class Unicycle(RobotModel):
    """It is steered through that point, and its body grows to a disc round it."""

    possible_axes = (2,)
    nonholonomic = True

    def velocity_of(self, twist: Command, yaw: float, frame_yaw: float) -> tuple[Floats, float]:
        forward = float(twist.linear[0])
        own = np.array([forward, self.agent.look_ahead * twist.turn_rate, 0.0])
        return turned(own, yaw), self._factor(forward, twist.turn_rate)

    def twist_for(self, velocity: Floats, yaw: float, frame_yaw: float, spin: float) -> Command:
        forward, sideways, _ = turned(velocity, -yaw).tolist()
        turn_rate = sideways / self.agent.look_ahead
        factor = self._factor(forward, turn_rate)
        return Command(np.array([factor * forward, 0.0, 0.0]), factor * turn_rate)

    def next_velocity(
        self, velocity: Floats, linear: Floats, yaws: tuple[float, float, float], follow: Follow
    ) -> Floats:
        before, after, _ = yaws
        return turned(follow(turned(velocity, -before), linear * (1.0, 0.0, 0.0)), after)

    @staticmethod
    def default_look_ahead(radius: float) -> float:
        return max(radius / 2, _LEAST_LOOK_AHEAD)

    @property
    def steered_radius(self) -> float:
        return self.agent.radius + self.agent.look_ahead

    @property
    def steered_max_speed(self) -> float:
        return math.hypot(self.agent.max_speed, self.agent.look_ahead * self.agent.max_turn_rate)

    def to_steered_point(self, yaw: float) -> Floats:
        return self.agent.look_ahead * np.array([math.cos(yaw), math.sin(yaw), 0.0])

    def steered_velocity(self, sighting: Sighting) -> Floats:
        sideways = self.to_steered_point(sighting.yaw + math.pi / 2)
        return sighting.velocity + sighting.turn_rate * sideways

    def speed(self, sighting: Sighting) -> float:
        return length(sighting.velocity)

    def limit_rows(self, velocity: Floats, yaw: float, dt: float) -> tuple[Floats, Floats] | None:
        """The forward speed and the turn rate stay within their limits."""
        agent, cos, sin = self.agent, math.cos(yaw), math.sin(yaw)
        normals = np.array([[cos, sin, 0], [-cos, -sin, 0], [-sin, cos, 0], [sin, -cos, 0]])
        limits = np.repeat([agent.max_speed, agent.look_ahead * agent.max_turn_rate], 2)
        return normals, (-limits - normals @ velocity) / dt

    def _factor(self, forward: float, turn_rate: float) -> float:
        return min(
            scale_to_limit(forward, self.agent.max_speed),
            scale_to_limit(turn_rate, self.agent.max_turn_rate),
        )
