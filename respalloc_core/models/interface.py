"""What the rest of the code asks of a kind of robot.

The stages see every robot as a double integrator at one *steered point*. A model translates
between that point and the robot's own odometry and commands. A base that takes velocities is
sent v + u dt. Vectors have three axes, and are in the world frame unless they are commands.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from respalloc_core.arrays import Floats
from respalloc_core.models.agent import Agent


class Command(NamedTuple):
    """A twist, or an acceleration, in the frame that the robot takes it in."""

    linear: Floats
    turn_rate: float = 0.0


class Sighting(NamedTuple):
    """A robot's centre, velocity, yaw and turn rate in the world."""

    stamp: float
    position: Floats
    velocity: Floats
    yaw: float
    turn_rate: float


Follow = Callable[[Floats, Floats], Floats]
"""From a base's velocity and the one that it wants, the one that its lag and limits allow next."""


class RobotModel(ABC):
    """One robot's kinematics. The defaults suit a base that takes twists, steered at its centre.

    `yaw` is always the robot's, and `frame_yaw` that of its odometry's frame.

    Attributes:
        commands: the message types that its base may take, the default first.
        possible_axes: the numbers of axes that its world may have.
        takes_velocity: whether its commands are velocities, or else accelerations.
        nonholonomic: whether it moves only along its heading.
        periods_held: for how many periods its base may keep up one acceleration.
        settle_time, stop_time: the least time, in s, in which it is asked to reach a planner's
            velocity, and to stop.
    """

    commands: ClassVar[tuple[str, ...]] = ("twist", "twist_stamped")
    possible_axes: ClassVar[tuple[int, ...]] = (2, 3)
    takes_velocity: ClassVar[bool] = True
    nonholonomic: ClassVar[bool] = False
    periods_held: ClassVar[int] = 1
    settle_time: ClassVar[float] = 0.0
    stop_time: ClassVar[float] = 0.0

    def __init__(self, agent: Agent, axes: int) -> None:
        self.agent, self.axes = agent, axes

    @abstractmethod
    def velocity_of(self, twist: Command, yaw: float, frame_yaw: float) -> tuple[Floats, float]:
        """The steered point's velocity under a twist, and the factor that keeps the limits."""

    @abstractmethod
    def twist_for(self, velocity: Floats, yaw: float, frame_yaw: float, spin: float) -> Command:
        """The inverse. `spin` is the turn rate that the planner wants, if it can be had."""

    @abstractmethod
    def next_velocity(
        self, velocity: Floats, linear: Floats, yaws: tuple[float, float, float], follow: Follow
    ) -> Floats:
        """A simulated base's velocity after one step under the linear part of a twist.

        `yaws` are the robot's before the step, its own after it, and its frame's.
        """

    @staticmethod
    def default_look_ahead(radius: float) -> float:
        """For the key `look_ahead`, in m. A model that answers 0 does not take that key."""
        return 0.0

    @property
    def radius(self) -> float:
        """Of a ball round the steered point that holds the robot."""
        return float(self.agent.radius)

    @property
    def max_speed(self) -> float:
        """The steered point's limit on each axis."""
        return float(self.agent.max_speed)

    @property
    def commands_in_body_frame(self) -> bool:
        """Whether its base takes commands in its own frame, or else in its odometry's."""
        return True

    def offset(self, yaw: float) -> Floats:
        """From the robot's centre to its steered point."""
        return np.zeros(3)

    def steered_velocity(self, sighting: Sighting) -> Floats:
        return sighting.velocity

    def speed(self, sighting: Sighting) -> float:
        """What the agent's max_speed limits."""
        return float(max(map(abs, sighting.velocity.tolist())))

    def rows(self, velocity: Floats, yaw: float, dt: float) -> tuple[Floats, Floats] | None:
        """Limits normals.u >= bounds, as those two, that a per-axis box does not express."""
        return None


def scale_to_limit(value: float, limit: float) -> float:
    """The largest factor, up to 1, that brings a value within plus or minus a limit."""
    return 1.0 if abs(value) <= limit else limit / abs(value)
