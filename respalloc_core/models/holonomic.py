"""A robot that takes a velocity in any direction, such as an omnidirectional base or a drone."""

from __future__ import annotations

from respalloc_core.arrays import Floats, turned
from respalloc_core.models.interface import Command, Follow, RobotModel, scale_to_limit


class Holonomic(RobotModel):
    """Its twists are in the frame that the agent's `command_frame` names."""

    def velocity_of(self, twist: Command, yaw: float, frame_yaw: float) -> tuple[Floats, float]:
        velocity = turned(twist.linear, self._twist_yaw(yaw, frame_yaw))
        velocity[self.axes :] = 0.0
        return velocity, scale_to_limit(float(abs(velocity).max()), self.agent.max_speed)

    def twist_for(self, velocity: Floats, yaw: float, frame_yaw: float, spin: float) -> Command:
        linear, limit = turned(velocity, -self._twist_yaw(yaw, frame_yaw)), self.agent.max_turn_rate
        return Command(linear, min(max(spin, -limit), limit))

    def next_velocity(
        self, velocity: Floats, linear: Floats, yaws: tuple[float, float, float], follow: Follow
    ) -> Floats:
        yaw, _, frame_yaw = yaws
        return follow(velocity, turned(linear, self._twist_yaw(yaw, frame_yaw)))

    @property
    def commands_in_body_frame(self) -> bool:
        return self.takes_velocity and self.agent.command_frame == "body"

    def _twist_yaw(self, yaw: float, frame_yaw: float) -> float:
        return yaw if self.agent.command_frame == "body" else frame_yaw
