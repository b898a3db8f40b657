"""Give a base a time-out: publish zero on its `cmd_vel` while nobody else commands it.

It runs on the robot, beside the topic and not in the chain. This file needs only rclpy and
geometry_msgs, so it can be copied to a robot that has no respalloc:

    python3 watchdog.py --ros-args -r cmd_vel:=/tb1/cmd_vel -p timeout:=0.4
"""

from __future__ import annotations

import math
import signal
import sys
import time
from collections.abc import Sequence
from typing import Any

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

NAME = "watchdog"
TIMEOUT = 0.4
"""s. With the delay of a busy robot, it is still within a fleet file's default command_timeout."""
LONGEST_TIMEOUT = 60.0
"""s. A larger value was meant as milliseconds."""
REPEAT = 0.1
"""s. The zero is repeated for as long as the silence lasts, since any one may be lost."""
LOOK_EVERY = 0.25
"""s. Between two looks at who is on the topic."""
PATIENCE = 3.0
"""s. Discovery gets this long before a missing base is reported."""
REMIND_EVERY = 30.0
KINDS = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
# Each matches whatever the other end asks for or offers.
HEAR = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
SAY = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Watchdog:
    """Its times are on the steady clock, which runs on when simulated time or NTP does not."""

    def __init__(self, node: Node) -> None:
        self._node, self._log = node, node.get_logger()
        self._topic, self._timeout = node.resolve_topic_name("cmd_vel"), _declare_timeout(node)
        self._kind, self._frame, self._moving = "", "base_link", False
        self._publisher: Any = None
        self._subscription: Any = None
        now = time.monotonic()
        self._zero_at, self._look_at, self._complain_at = math.inf, now, now + PATIENCE

    def step(self) -> float:
        """Do what is due. Returns the seconds until the next thing is."""
        now = time.monotonic()
        if now >= self._zero_at:
            self._zero_at = now + REPEAT
            self.stop_base()
            if self._moving:
                self._moving = False
                self._log.warning(f"commands on {self._topic} stopped in motion: sending zero")
        if now >= self._look_at:
            self._look_at = now + LOOK_EVERY
            self._follow_base(now)
        return max(min(self._zero_at, self._look_at) - time.monotonic(), 0.0)

    def stop_base(self) -> None:
        if self._publisher is None:
            return
        message = KINDS[self._kind]()
        if isinstance(message, TwistStamped):
            message.header.stamp = self._node.get_clock().now().to_msg()
            message.header.frame_id = self._frame
        _twist(message).angular.x = -0.0  # See `_is_echo`.
        self._publisher.publish(message)

    def _hear(self, message: Any) -> None:
        if _is_echo(twist := _twist(message)):
            return
        self._zero_at, self._moving = time.monotonic() + self._timeout, twist != Twist()
        if isinstance(message, TwistStamped):
            self._frame = message.header.frame_id

    def _follow_base(self, now: float) -> None:
        """Take the type that the base takes: the two never connect, and ROS says nothing."""
        taken = _types(self._node.get_subscriptions_info_by_topic(self._topic), NAME, "filter")
        sent = _types(self._node.get_publishers_info_by_topic(self._topic), NAME)
        usable = taken & KINDS.keys()
        # Where listeners differ, only the type that is also sent can set anything moving.
        if (best := usable & sent or usable) and self._kind not in best:
            self._join(min(best), now)
        if now >= self._complain_at and (trouble := self._trouble(taken, sent)):
            self._complain_at = now + REMIND_EVERY
            self._log.warning(trouble)

    def _trouble(self, taken: set[str], sent: set[str]) -> str:
        if not taken & KINDS.keys():
            return (
                f"no base takes a Twist or a TwistStamped on {self._topic}, so nothing is guarded. "
                "Start the base, or name its topic with --ros-args -r cmd_vel:=TOPIC"
            )
        if others := (taken | sent) - {self._kind}:
            return (
                f"{self._topic} also carries {', '.join(sorted(others))}, which is not guarded. "
                "Give every node on it the base's type"
            )
        return ""

    def _join(self, kind: str, now: float) -> None:
        node = self._node
        if self._publisher is not None:
            node.destroy_publisher(self._publisher)
            node.destroy_subscription(self._subscription)
            self._kind, self._publisher, self._subscription = "", None, None
            return  # The old type must be released first, so the next look joins.
        self._publisher = node.create_publisher(KINDS[kind], "cmd_vel", SAY)
        self._subscription = node.create_subscription(KINDS[kind], "cmd_vel", self._hear, HEAR)
        self._kind, self._zero_at = kind, now + self._timeout  # It may be running away already.
        self._log.info(f"guarding {self._topic} ({kind}): zero after {self._timeout:g} s")


def _twist(message: Any) -> Any:
    return getattr(message, "twist", message)


def _is_echo(twist: Any) -> bool:
    """Before Jazzy, rclpy cannot say who sent a message. So a watchdog's roll rate is minus 0."""
    return bool(math.copysign(1.0, twist.angular.x) < 0 and twist == Twist())


def _types(endpoints: Sequence[Any], *ignored: str) -> set[str]:
    return {endpoint.topic_type for endpoint in endpoints if endpoint.node_name not in ignored}


def _declare_timeout(node: Node) -> float:
    about = "Seconds without a command, after which the base is sent zero."
    descriptor = ParameterDescriptor(description=about, read_only=True, dynamic_typing=True)
    value: Any = node.declare_parameter("timeout", TIMEOUT, descriptor).value
    if type(value) not in (int, float) or not 0 < value <= LONGEST_TIMEOUT:
        raise ValueError(
            f"timeout must be a number of seconds above 0 and up to {LONGEST_TIMEOUT:g}, "
            f"not {value!r}"
        )
    return float(value)


def main(argv: Sequence[str]) -> int:
    """`argv` begins with the program's name."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(number))
    try:
        if unknown := remove_ros_args(list(argv))[1:]:
            raise ValueError(
                f"unknown argument {unknown[0]!r}; "
                "use --ros-args -r cmd_vel:=TOPIC -p timeout:=SECONDS"
            )
        rclpy.init(args=list(argv), signal_handler_options=SignalHandlerOptions.NO)
        node = Node(NAME)
        if node.get_name() != NAME:
            raise ValueError(f"filters know this node by the name {NAME}; give it a namespace")
        watchdog = Watchdog(node)
    except (ValueError, RuntimeError) as error:
        print(f"respalloc watchdog: {error}", file=sys.stderr)
        return 2
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not signals:
            executor.spin_once(timeout_sec=watchdog.step())
    finally:
        watchdog.stop_base()  # The filter may be going down with it.
        time.sleep(REPEAT)
        executor.shutdown()
        node.destroy_node()
        rclpy.try_shutdown()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv))
