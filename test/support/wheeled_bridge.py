"""Put `WheeledRobots` on ROS, with imperfect localisation and a clock that waits for the stack."""

import math
import time

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from ros_graph import LOSSY
from rosgraph_msgs.msg import Clock

from respalloc.msg import Grant
from respalloc_ros.transport.topics import grant_topic

DRIFT = 0.2  # m of error for each m driven
NOISE = 0.003  # m; the most on each axis
LOST_AFTER = 2.0  # s of wall time. A message may be lost, and only the clock brings the next one.


class Localiser:
    """An estimate that drifts as its robot drives, until one step puts it right.

    Attributes:
        corrections: the size of each step, and the robot's speed at that moment.
        worst_error: the furthest that an estimate has been from the truth.
    """

    def __init__(self, steps, seed):
        """`steps` are the least and the largest correction, in m."""
        self.corrections, self.worst_error = [], 0.0
        self._steps, self._random, self._place = steps, np.random.default_rng(seed), None
        self._start_drifting()

    def estimate(self, state):
        if self._place is not None:
            self._drifted += DRIFT * math.dist(state.place, self._place)
        self._place = state.place
        if self._drifted >= self._step:
            self.corrections.append((self._step, abs(state.speed)))
            self._start_drifting()
        error = self._drifted * self._direction + self._random.uniform(-NOISE, NOISE, 2)
        self.worst_error = max(self.worst_error, math.hypot(*error))
        return state.place + error

    def _start_drifting(self):
        bearing = self._random.uniform(0, math.tau)
        self._direction = np.array([math.cos(bearing), math.sin(bearing)])
        self._drifted, self._step = 0.0, self._random.uniform(*self._steps)


class Bridge:
    """Runs the physics one control period at a time, and publishes its time on /clock."""

    def __init__(self, graph, robots, period, steps):
        self._graph, self._robots, self._period, node = graph, robots, period, graph.node
        self.localisers = {name: Localiser(steps, seed) for seed, name in enumerate(robots.names)}
        self._clock, self._odometry = node.create_publisher(Clock, "/clock", 10), {}
        self._ever_heard, self._heard = set(), set()
        for name in robots.names:
            self._odometry[name] = node.create_publisher(Odometry, f"/{name}/odom", 10)
            self._listen(name)

    def step(self):
        """Run a period, and wait until each robot has had a new grant and a new command.

        Until the stack has come up there is nothing to wait for, and time passes as on the wall.
        """
        self._robots.run(self._period)
        seconds, nanoseconds = divmod(round(self._robots.time * 1000) * 10**6, 10**9)
        stamp = Time(sec=seconds, nanosec=nanoseconds)
        self._heard.clear()
        self._clock.publish(Clock(clock=stamp))
        for name, publisher in self._odometry.items():
            publisher.publish(self._odometry_of(name, stamp))
        expected = 2 * len(self._robots.names)
        patience = LOST_AFTER if len(self._ever_heard) == expected else self._period
        deadline = time.monotonic() + patience
        while len(self._heard) < expected and time.monotonic() < deadline:
            self._graph.spend(0.001)
        self._ever_heard |= self._heard

    def _listen(self, name):
        def obey(twist):
            self._robots.command(name, twist.linear.x, twist.angular.z)
            self._heard.add((name, "command"))

        listen = self._graph.node.create_subscription
        listen(Twist, f"/{name}/cmd_vel", obey, 10)
        listen(
            Grant, grant_topic(name), lambda _: self._heard.add((name, "grant")), LOSSY, raw=True
        )

    def _odometry_of(self, name, stamp):
        state, odometry = self._robots.state(name), Odometry(child_frame_id="base_link")
        odometry.header.stamp, odometry.header.frame_id = stamp, "map"
        pose, twist = odometry.pose.pose, odometry.twist.twist
        pose.position.x, pose.position.y = self.localisers[name].estimate(state).tolist()
        pose.orientation.z, pose.orientation.w = math.sin(state.yaw / 2), math.cos(state.yaw / 2)
        twist.linear.x, twist.angular.z = state.speed, state.turn_rate
        return odometry
