"""What a fleet file says of one robot."""

from __future__ import annotations

from dataclasses import dataclass

from respalloc_core.arrays import Vector

COMMANDS = ("accel", "twist", "twist_stamped")
DRIVERS = ("auto", "goal", "planner")
TWIST_FRAMES = ("body", "world")
TOPICS = (
    *("odom", "goal_pose", "cmd_vel_nominal", "cmd_accel", "cmd_vel", "tf"),
    *("cmd_vel_base", "plan", "plan_status"),
)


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
        look_ahead: the least distance ahead of a unicycle's axle of the point that it steers.
        origin: None where odometry is in the world frame, or is placed by TF.
        twist_frame: the frame of the twist in the robot's odometry.
        command_frame: the frame of a holonomic robot's velocity commands, in and out.
        hold_still: never move the robot aside while its nominal command is zero.
        topics: (one of TOPICS, the topic to use in its place).
        position_error: how wrong its position may be. None takes the fleet's.
        stops: places to call at, in order, before the goal.
        swerve: whether the filter may steer the robot off its planner's curve, or only slow it.
        back_out: how far it may be reversed against its planner, to let another robot by.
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
    position_error: float | None = None
    stops: tuple[Vector, ...] = ()
    swerve: bool = True
    back_out: float = 6.0
