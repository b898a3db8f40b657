"""A base whose lag, brakes, time-out and noise are known, for the doctor to measure."""

import math
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from respalloc_core.doctor.drive import PERIOD, STOP, Drive
from respalloc_core.models.agent import Agent
from respalloc_core.protocol.odometry import Odometry

STEP = 0.005
ROBOT = Agent(name="a", model="unicycle", command="twist", max_speed=0.5, max_accel=1.0)


@dataclass
class KnownBase:
    """It goes along its heading. Its true lag is `delay` and `decay` together."""

    decay: float = 0.1
    brake: float = 1.0
    timeout: float = 0.5
    delay: float = 0.0
    start: float | None = None  # its greatest acceleration, if that is not its brakes'
    gain: float = 1.0
    rate: float = 20.0
    noise: float = 0.0
    speed_noise: float = 0.0
    seed: int = 0
    place: tuple = (0.0, 0.0)
    yaw: float = 0.7

    def __post_init__(self):
        self.time = self.travel = self.speed = self.wanted = self._commanded_at = 0.0
        self._coming, self._random = deque(), np.random.default_rng(self.seed)
        self.commands = []

    def command(self, speed):
        self.commands.append(speed)
        self._coming.append((self.time + self.delay, speed))

    def run_to(self, moment):
        while self.time < moment - STEP / 2:
            while self._coming and self._coming[0][0] <= self.time + 1e-9:
                self._commanded_at, self.wanted = self._coming.popleft()
            if self.time - self._commanded_at >= self.timeout - 1e-9:
                self.wanted = 0.0
            change = (self.gain * self.wanted - self.speed) * -math.expm1(-STEP / self.decay)
            change = min(max(change, -self.brake * STEP), (self.start or self.brake) * STEP)
            self.travel += (self.speed + change / 2) * STEP
            self.speed, self.time = self.speed + change, self.time + STEP

    def odometry(self, stamp):
        x, y, speed = self._random.normal(0, (self.noise, self.noise, self.speed_noise))
        x += self.place[0] + self.travel * math.cos(self.yaw)
        y += self.place[1] + self.travel * math.sin(self.yaw)
        turn = 0.0, 0.0, math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        return Odometry(stamp, "map", (x, y, 0.0), turn, (self.speed + speed, 0.0, 0.0), 0.0)


def drive(base, spoil=lambda odometry, time: odometry, agent=ROBOT):
    """The test drive in simulated time. `spoil` changes odometry, or drops it by giving None."""
    run = Drive(agent, 2, [base.odometry(1.0) for _ in range(30)], 0.0)
    asked, heard = 0.0, 0.013
    for step in range(round(30 / STEP)):
        base.run_to(now := step * STEP)
        if now >= heard:
            heard += 1 / base.rate
            if (odometry := spoil(base.odometry(100 + now), now)) is not None:
                run.hear(odometry, now)
        if now >= asked - 1e-9:
            asked += PERIOD
            if (command := run.command(now)) is not None:
                base.command(command.linear[0])
            if run.is_over(now):
                assert command is STOP
                base.run_to(now + 5)
                return run
    raise AssertionError("the drive never ends")


def play(graph, name, base, qos=10):
    """Put a known base on the graph."""
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry
    from ros_graph import LOSSY

    from respalloc_ros.transport.cdr import pack_odometry

    began, publisher = time.time(), graph.node.create_publisher(Odometry, f"/{name}/odom", LOSSY)

    def obey(twist):
        base.run_to(time.time() - began)
        base.command(twist.linear.x)

    def report():
        base.run_to((now := time.time()) - began)
        publisher.publish(pack_odometry(base.odometry(now), "base_link"))

    graph.node.create_subscription(Twist, f"/{name}/cmd_vel", obey, qos)
    graph.node.create_timer(1 / base.rate, report)
    return base
