"""A robot that a test plays itself, with ordinary ROS messages.

Run as a script, with a name and a pose, it prints the time and its place until it is ended.
"""

import math
import sys
import time

import numpy as np
import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data


class Robot:
    """A differential drive whose odometry frame begins where it does."""

    def __init__(self, node, name, pose=(0, 0, 0), *, stamped=False, topics=None, clock=time.time):
        topics = topics or {}
        self._kind, self._clock, self._origin = TwistStamped if stamped else Twist, clock, pose
        self._frame = f"{name}/odom"
        self.pose, self.twist, self.commands = np.zeros(3), np.zeros(2), []
        self.nominal, self.claimed_speed, self.powered = None, None, True
        self.nominal_stamp = 0
        self._commanded_at = self._moved_at = clock()
        self._odometry = node.create_publisher(
            Odometry, topics.get("odom", f"/{name}/odom"), qos_profile_sensor_data
        )
        self._planner = node.create_publisher(self._kind, f"/{name}/cmd_vel_nominal", 10)
        node.create_subscription(
            self._kind, topics.get("cmd_vel", f"/{name}/cmd_vel"), self._obey, 10
        )
        node.create_timer(0.04, self._step)

    @property
    def place(self):
        x, y, yaw = self._origin
        turn = np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])
        return (x, y) + turn @ self.pose[:2]

    def _obey(self, message):
        twist = getattr(message, "twist", message)
        self.commands.append((twist.linear.x, twist.angular.z))
        self._commanded_at = self._clock()

    def _step(self):
        now = self._clock()
        dt, self._moved_at = min(max(now - self._moved_at, 0), 0.2), now
        fresh = self.commands and 0 <= now - self._commanded_at < 0.5
        self.twist += (1 - math.exp(-dt / 0.1)) * ((self.commands[-1] if fresh else 0) - self.twist)
        forward, turn = self.twist
        self.pose += dt * np.array(
            [forward * math.cos(self.pose[2]), forward * math.sin(self.pose[2]), turn]
        )
        odometry = Odometry(child_frame_id="base_link")
        odometry.header.frame_id = self._frame
        odometry.header.stamp.sec, odometry.header.stamp.nanosec = int(now), int(now % 1 * 1e9)
        pose = odometry.pose.pose
        pose.position.x, pose.position.y = self.pose[:2]
        pose.orientation.z, pose.orientation.w = (
            math.sin(self.pose[2] / 2),
            math.cos(self.pose[2] / 2),
        )
        odometry.twist.twist.linear.x = self.claimed_speed or forward
        odometry.twist.twist.angular.z = turn
        if self.powered:
            self._odometry.publish(odometry)
        if self.nominal is not None:
            message = self._kind()
            twist = getattr(message, "twist", message)
            twist.linear.x, twist.angular.z = self.nominal
            if self.nominal_stamp:
                message.header.stamp.sec = self.nominal_stamp
            self._planner.publish(message)


if __name__ == "__main__":
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    host = rclpy.create_node("base", namespace=sys.argv[1])
    played = Robot(host, sys.argv[1], tuple(map(float, sys.argv[2:])))
    host.create_timer(0.04, lambda: print(time.time(), *played.place, flush=True))
    rclpy.spin(host)
