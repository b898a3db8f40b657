"""The three kinds of robot, each seen as a double integrator at one steered point.

A robot that takes velocities is sent v + u dt. A unicycle cannot move sideways, but a point a
distance L ahead of its axle can: in the robot's frame that point's velocity is (v, L omega).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, turned
from respalloc_core.models.agent import Agent
from respalloc_core.protocol.odometry import Sighting


class Command(NamedTuple):
    """A twist, or an acceleration, in the frame that the robot takes it in."""

    linear: Floats
    turn_rate: float = 0.0


class Holonomic:
    """A robot that moves in any direction, whether by acceleration or by velocity."""

    def __init__(self, agent: Agent, axes: int) -> None:
        self._agent, self._axes = agent, axes

    def offset(self, yaw: float) -> Floats:
        """From the robot's centre to its steered point."""
        return np.zeros(3)

    def steered_velocity(self, sighting: Sighting) -> Floats:
        return sighting.velocity

    def speed(self, sighting: Sighting) -> float:
        """What max_speed limits."""
        return float(max(map(abs, sighting.velocity.tolist())))

    def velocity_of(self, twist: Command, yaw: float, frame_yaw: float) -> tuple[Floats, float]:
        """The steered point's velocity under a twist, and the factor that keeps the limits."""
        velocity = turned(twist.linear, self._frame(yaw, frame_yaw))
        velocity[self._axes :] = 0.0
        return velocity, _within(float(abs(velocity).max()), self._agent.max_speed)

    def twist_for(self, velocity: Floats, yaw: float, frame_yaw: float, spin: float) -> Command:
        """The inverse. `spin` is the turn rate that the planner wants, if it can be had."""
        limit = self._agent.max_turn_rate
        return Command(
            turned(velocity, -self._frame(yaw, frame_yaw)), min(max(spin, -limit), limit)
        )

    def rows(self, velocity: Floats, yaw: float, dt: float) -> tuple[Floats, Floats] | None:
        """Limits on u, as normals and bounds, that a per-axis box does not express."""
        return None

    def _frame(self, yaw: float, frame_yaw: float) -> float:
        return yaw if self._agent.command_frame == "body" else frame_yaw


class Unicycle(Holonomic):
    """A differential drive."""

    def offset(self, yaw: float) -> Floats:
        return self._agent.look_ahead * np.array([math.cos(yaw), math.sin(yaw), 0.0])

    def steered_velocity(self, sighting: Sighting) -> Floats:
        swing = sighting.turn_rate * self.offset(sighting.yaw + math.pi / 2)
        return sighting.velocity + swing

    def speed(self, sighting: Sighting) -> float:
        return math.hypot(*sighting.velocity.tolist())

    def velocity_of(self, twist: Command, yaw: float, frame_yaw: float) -> tuple[Floats, float]:
        forward = float(twist.linear[0])
        own = np.array([forward, self._agent.look_ahead * twist.turn_rate, 0.0])
        return turned(own, yaw), self._factor(forward, twist.turn_rate)

    def twist_for(self, velocity: Floats, yaw: float, frame_yaw: float, spin: float) -> Command:
        forward, sideways, _ = turned(velocity, -yaw).tolist()
        turn_rate = sideways / self._agent.look_ahead
        factor = self._factor(forward, turn_rate)
        return Command(np.array([factor * forward, 0.0, 0.0]), factor * turn_rate)

    def rows(self, velocity: Floats, yaw: float, dt: float) -> tuple[Floats, Floats] | None:
        agent, cos, sin = self._agent, math.cos(yaw), math.sin(yaw)
        normals = np.array([[cos, sin, 0], [-cos, -sin, 0], [-sin, cos, 0], [sin, -cos, 0]])
        limits = np.repeat([agent.max_speed, agent.look_ahead * agent.max_turn_rate], 2)
        return normals, (-limits - normals @ velocity) / dt

    def _factor(self, forward: float, turn_rate: float) -> float:
        agent = self._agent
        return min(_within(forward, agent.max_speed), _within(turn_rate, agent.max_turn_rate))


def model_of(agent: Agent, axes: int) -> Holonomic:
    return (Unicycle if agent.model == "unicycle" else Holonomic)(agent, axes)


def _within(value: float, limit: float) -> float:
    return 1.0 if abs(value) <= limit else limit / abs(value)
