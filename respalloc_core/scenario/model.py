"""A scenario with every default filled in. Units are SI, and vectors have 2 or 3 axes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from respalloc_core.method import Method

if TYPE_CHECKING:
    from respalloc_core.arrays import Floats

Vector = tuple[float, ...]

MODELS = ("double_integrator", "holonomic", "unicycle")
COMMANDS = ("accel", "twist", "twist_stamped")
DRIVERS = ("auto", "goal", "planner")
TWIST_FRAMES = ("body", "world")
TOPICS = ("odom", "goal_pose", "cmd_vel_nominal", "cmd_accel", "cmd_vel", "tf")


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Where a robot's odometry frame lies in the world."""

    position: Vector
    yaw: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Agent:
    """One robot of the fleet. Only a real robot may lack a start.

    Attributes:
        max_speed: per axis; forward speed for a unicycle.
        max_accel: per axis.
        priority: multiplies the agent's cost of yielding.
        command: the message type that the base takes.
        nominal_command: the message type on `cmd_vel_nominal`.
        driver: the source of the nominal command. `auto` is the goal controller until a
            planner speaks.
        heading: yaw at the start, for a simulated robot.
        look_ahead: how far ahead of a unicycle's axle its steered point lies.
        origin: None where odometry is in the world frame, or is placed by TF.
        twist_frame: the frame of the twist in the robot's odometry.
        command_frame: the frame of a holonomic robot's velocity commands, in and out.
        hold_still: never move the robot aside while its nominal command is zero.
        topics: (one of TOPICS, the topic to use in its place).
    """

    name: str
    start: Vector | None = None
    goal: Vector | None = None
    radius: float = 0.15
    max_speed: float = 5.0
    max_accel: float = 5.0
    priority: float = 1.0
    model: str = "double_integrator"
    command: str = "accel"
    nominal_command: str = "twist"
    driver: str = "auto"
    heading: float = 0.0
    max_turn_rate: float = 2.0
    look_ahead: float = 0.0
    origin: Origin | None = None
    twist_frame: str = "body"
    command_frame: str = "body"
    hold_still: bool = False
    topics: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Box:
    """An axis-aligned obstacle."""

    center: Vector
    size: Vector


@dataclass(frozen=True, kw_only=True)
class Sphere:
    """A round obstacle: a disc in 2D."""

    center: Vector
    radius: float


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """The arena. Every agent's whole body stays inside."""

    min: Vector
    max: Vector


@dataclass(frozen=True, kw_only=True)
class Mover:
    """A person or a foreign robot, known from either a recorded track or a topic.

    Attributes:
        max_speed: the speed, in any direction, up to which the guarantee holds.
        track: rows of (time, *position) in rising time, joined by straight lines. The mover
            exists from the first row's time to the last's.
        topic: an Odometry topic in the world frame.
    """

    name: str
    radius: float = 0.25
    max_speed: float = 2.5
    track: tuple[Vector, ...] = ()
    topic: str | None = None
    twist_frame: str = "body"


@dataclass(frozen=True, kw_only=True)
class Gains:
    """The goal controller, u = kp (goal - p) - kd v."""

    kp: float = 1.0
    kd: float = 2.0

    def acceleration(self, to_goal: Floats, velocity: Floats) -> Floats:
        return self.kp * to_goal - self.kd * velocity


@dataclass(frozen=True, kw_only=True)
class Plant:
    """The imperfections of simulated robots.

    Attributes:
        lag: time constant with which a base follows its command.
        noise: standard deviation of the position in odometry.
    """

    lag: float = 0.0
    noise: float = 0.0
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A fleet, its world and its mission.

    Attributes:
        name: the file's stem or the built-in name; not stored.
        source: what messages call it: the file's path, if it has one; not stored.
        axes: 2 or 3.
        safety_radius, max_speed, max_accel: the defaults that the agents were given.
        margin: extra distance kept between two robots. None sizes it for the robots.
        hard_stops: whether a robot may stop dead. None is true for real robots.
        command_timeout: how long a real base keeps its last command.
        frame: the name of the world frame.
    """

    agents: tuple[Agent, ...]
    name: str = field(default="scenario", compare=False)
    source: str = field(default="", compare=False)
    axes: int = 2
    safety_radius: float = 0.3
    max_speed: float = 5.0
    max_accel: float = 5.0
    rate: float = 50.0
    duration: float = 60.0
    goal_tolerance: float = 0.1
    nominal: Gains = field(default_factory=Gains)
    obstacles: tuple[Box | Sphere, ...] = ()
    bounds: Bounds | None = None
    movers: tuple[Mover, ...] = ()
    margin: float | None = None
    hard_stops: bool | None = None
    command_timeout: float = 0.5
    frame: str = "map"
    plant: Plant = field(default_factory=Plant)
    method: Method = field(default_factory=Method)

    @property
    def place(self) -> str:
        """How a message about this scenario begins."""
        return self.source or self.name

    @property
    def dt(self) -> float:
        """The control period."""
        return 1.0 / self.rate

    @property
    def ideal(self) -> bool:
        """Whether simulated robots are exact double integrators that know their state."""
        exact = self.plant.lag == 0 and self.plant.noise == 0
        return exact and all(agent.model == "double_integrator" for agent in self.agents)
