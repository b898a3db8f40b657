"""What the rest of the code asks of a kind of robot.

The stages see every robot as a double integrator at its centre. A model translates between that
and the robot's own commands. A base that takes velocities is sent v + u dt. Vectors have three
axes, and are in the world frame unless they are commands.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import ClassVar, NamedTuple

from respalloc_core.arrays import Floats
from respalloc_core.models.agent import Agent
from respalloc_core.thresholds import ACCEL_SETTLE_TIME, ACCEL_STOP_TIME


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
"""From a base's velocity and the one that it wants, the one that its lag and limits allow next.
The limits hold per axis of whichever frame the two are given in."""


class RobotModel(ABC):
    """One robot's kinematics. The defaults suit a base that takes twists in its own frame.

    `yaw` is always the robot's, and `frame_yaw` its odometry frame's.

    Attributes:
        commands: the message types that its base may take, the default first.
        possible_axes: the numbers of axes that its world may have.
        nonholonomic: whether it moves only along its heading, and so must turn to change course.
        takes_velocity: whether this robot's commands are velocities, or else accelerations.
        least_settle_time, least_stop_time: the shortest time, in s, in which it is asked to reach
            a planner's velocity, and to stop.
    """

    commands: ClassVar[tuple[str, ...]] = ("twist", "twist_stamped")
    possible_axes: ClassVar[tuple[int, ...]] = (2, 3)
    nonholonomic: ClassVar[bool] = False

    def __init__(self, agent: Agent, axes: int) -> None:
        self.agent, self.axes, self.takes_velocity = agent, axes, agent.command != "accel"
        self.least_settle_time = 0.0 if self.takes_velocity else ACCEL_SETTLE_TIME
        self.least_stop_time = 0.0 if self.takes_velocity else ACCEL_STOP_TIME

    @abstractmethod
    def velocity_of(self, twist: Command, yaw: float, frame_yaw: float) -> tuple[Floats, float]:
        """The velocity under a twist, and a factor to scale it into the limits."""

    @abstractmethod
    def twist_for(self, velocity: Floats, yaw: float, frame_yaw: float, spin: float) -> Command:
        """The twist within the limits that is nearest to a velocity and the turn rate `spin`."""

    @abstractmethod
    def next_velocity(
        self, velocity: Floats, linear: Floats, yaws: tuple[float, float, float], follow: Follow
    ) -> Floats:
        """A simulated base's velocity after one step under the linear part of a twist.

        `yaws` are the robot's before the step, its own after it, and its frame's.
        """

    @classmethod
    def can_be_ideal(cls) -> bool:
        """Whether, with no lag or noise, it may be simulated without this model or the protocol."""
        return False

    @staticmethod
    def default_look_ahead(radius: float) -> float:
        """For the key `look_ahead`, in m. A model that answers 0 does not take that key."""
        return 0.0

    def steer(self, course: Floats, yaw: float, path: float) -> float:
        """The turn rate that takes a nonholonomic robot's stop point along `course`, in m/s.

        `path` is the length of its braking path.
        """
        return 0.0

    @property
    def commands_in_body_frame(self) -> bool:
        """Whether its base takes commands in its own frame, or else in its odometry's."""
        return self.takes_velocity

    def speed(self, velocity: Iterable[float]) -> float:
        """What max_speed limits in a velocity, and max_accel in its rate of change."""
        return float(max(map(abs, velocity)))

    def limit_rows(self, velocity: Floats, yaw: float, dt: float) -> tuple[Floats, Floats] | None:
        """Limits that a per-axis box cannot express: (K, 3) normals and (K,) bounds.

        They read normal.u >= bound. The filter loosens any that would forbid braking.
        """
        return None


def scale_to_limit(value: float, limit: float) -> float:
    """The largest factor, up to 1, that brings a value within plus or minus a limit."""
    return 1.0 if abs(value) <= limit else limit / abs(value)
