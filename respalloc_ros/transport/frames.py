"""Place odometry frames and goals in the world, from the fleet file or from TF."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from respalloc_core.arrays import Floats
from respalloc_core.errors import InputError
from respalloc_core.models.agent import Agent
from respalloc_core.protocol.odometry import (
    WITHOUT_TF,
    BadOdometry,
    Placement,
    require_fresh,
    rotation_of,
)
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.limits import LARGEST
from respalloc_core.thresholds import TF_WAIT
from respalloc_ros.transport.messages import seconds
from respalloc_ros.transport.topics import lossy, topic_of

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage
except ImportError:
    tf2_ros = None

_WORLD_NAMES = ("", "map", "world")


class Frames:
    """An `origin` in the fleet file comes first, then TF. Without either, a frame is the world."""

    def __init__(
        self, node: Node, scenario: Scenario, *, use_tf: bool, timeout: float = math.inf
    ) -> None:
        """A transform that is older than `timeout`, in s, places nothing."""
        self._node, self._world, self._timeout = node, scenario.frame, timeout
        self._use_tf = use_tf and tf2_ros is not None
        self._from_file: dict[str, Placement | None] = {}
        self._buffers: dict[str, Any] = {}
        self._first_asked: dict[tuple[str, str], float] = {}
        self._stamps: dict[tuple[str, str], float] = {}

    def placement(self, agent: Agent | None, frame: str) -> Placement | None:
        """Of a robot's odometry frame, or a mover's. Raises BadOdometry if it has none yet."""
        if agent is not None and agent.origin is not None:
            if agent.name not in self._from_file:
                self._from_file[agent.name] = Placement.of(agent.origin)
            return self._from_file[agent.name]
        if not self._use_tf or frame in ("", self._world):
            return None
        topic = _tf_topic(agent)
        if (placement := self._look_up(topic, frame)) is not None:
            self._first_asked[topic, frame] = np.inf
            return placement
        waited = time.monotonic() - self._first_asked.setdefault((topic, frame), time.monotonic())
        if waited < TF_WAIT or topic != "/tf":
            raise BadOdometry(
                f"is in the frame {frame}, which {topic} does not join to {self._world}"
            )
        return None

    def stamp(self, agent: Agent | None, frame: str) -> float:
        """Of the transform that last placed that frame; zero if it is static, or none has."""
        placed_by_file = agent is not None and agent.origin is not None
        return 0.0 if placed_by_file else self._stamps.get((_tf_topic(agent), frame), 0.0)

    def goal(self, agent: Agent, pose: PoseStamped) -> Floats:
        """A goal's position in the world. Raises ValueError, saying why, if it has none."""
        point, frame = pose.pose.position, pose.header.frame_id
        goal = np.array([point.x, point.y, point.z])
        if not (abs(goal) <= LARGEST).all():
            raise ValueError("its position is not finite")
        placement = self.placement_of(agent, frame)
        return goal if placement is None else placement.rotation @ goal + placement.shift

    def placement_of(self, agent: Agent, frame: str) -> Placement | None:
        """Of the frame of a goal or a plan. Raises ValueError, saying why, if it has none."""
        if frame == self._world:
            return None
        try:
            placement = self._look_up(_tf_topic(agent), frame) if self._use_tf else None
        except BadOdometry as error:
            raise ValueError(f"it {error}") from None
        if placement is None and frame not in _WORLD_NAMES:
            raise ValueError(f"its frame {frame} is not the world frame, {self._world}")
        return placement

    def _look_up(self, topic: str, frame: str) -> Placement | None:
        if topic not in self._buffers:
            self._buffers[topic] = self._listen(topic)
        try:
            found = self._buffers[topic].lookup_transform(self._world, frame.lstrip("/"), Time())
        except tf2_ros.TransformException:
            return None
        clock, what = (
            self._node.get_clock().now().nanoseconds / 1e9,
            f"the transform to {frame} on {topic}",
        )
        stamp = self._stamps[topic, frame] = seconds(found.header.stamp)
        require_fresh(what, stamp, clock, self._timeout)
        turn, shift = found.transform.rotation, found.transform.translation
        rotation = rotation_of((turn.x, turn.y, turn.z, turn.w))
        return Placement(rotation, np.array([shift.x, shift.y, shift.z]))

    def _listen(self, topic: str) -> Any:
        """A buffer of its own for each topic, as Nav2 gives each robot's frames the same names."""
        buffer = tf2_ros.Buffer()

        def moving(message: TFMessage) -> None:
            for transform in message.transforms:
                buffer.set_transform(transform, topic)

        def static(message: TFMessage) -> None:
            for transform in message.transforms:
                buffer.set_transform_static(transform, topic)

        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._node.create_subscription(TFMessage, topic, moving, lossy(100))
        self._node.create_subscription(TFMessage, f"{topic}_static", static, latched)
        return buffer


def has_tf() -> bool:
    return tf2_ros is not None


def missing_tf(agent: Agent) -> str:
    """What is wrong, if the robot names a TF topic and TF is not installed."""
    if has_tf() or agent.origin is not None or _tf_topic(agent) == "/tf":
        return ""
    return (
        f"{agent.name} is to be placed by {_tf_topic(agent)}, but tf2_ros is not installed, and "
        "pip cannot bring it"
    )


def require_tf(agent: Agent) -> None:
    """A robot that names a TF topic must not be placed without it."""
    if missing := missing_tf(agent):
        raise InputError(f"{missing}. Either {WITHOUT_TF}")


def _tf_topic(agent: Agent | None) -> str:
    return topic_of(agent, "tf") if agent is not None and "tf" in dict(agent.topics) else "/tf"
