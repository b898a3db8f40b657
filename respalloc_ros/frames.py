"""Place odometry frames and goals in the world, from the fleet file or from TF."""

from __future__ import annotations

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.time import Time

from respalloc_core.arrays import Floats
from respalloc_core.protocol.odometry import BadOdometry, Placement, rotation_of
from respalloc_core.scenario.limits import LARGEST
from respalloc_core.scenario.model import Origin, Scenario

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

_WORLD_NAMES = ("", "map", "world")


class Frames:
    """An `origin` in the fleet file comes first, then TF. Without either, a frame is the world."""

    def __init__(self, node: Node, scenario: Scenario, *, use_tf: bool) -> None:
        self._world, self._buffer = scenario.frame, None
        self._from_file: dict[Origin, Placement | None] = {}
        if use_tf and tf2_ros is not None:
            self._buffer = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    def placement(self, origin: Origin | None, frame: str) -> Placement | None:
        """Raises BadOdometry where TF knows the frame but cannot place it."""
        if origin is not None:
            if origin not in self._from_file:
                self._from_file[origin] = Placement.of(origin)
            return self._from_file[origin]
        if self._buffer is None or frame in ("", self._world):
            return None
        try:
            found = self._buffer.lookup_transform(self._world, frame.lstrip("/"), Time()).transform
        except tf2_ros.LookupException:
            return None
        except tf2_ros.TransformException as error:
            raise BadOdometry(f"is in the frame {frame}, which TF cannot place: {error}") from None
        turn, shift = found.rotation, found.translation
        rotation = rotation_of((turn.x, turn.y, turn.z, turn.w))
        return Placement(rotation, np.array([shift.x, shift.y, shift.z]))

    def goal(self, pose: PoseStamped) -> Floats:
        """A goal's position in the world. Raises ValueError, saying why, if it has none."""
        point, frame = pose.pose.position, pose.header.frame_id
        goal = np.array([point.x, point.y, point.z])
        if not (abs(goal) <= LARGEST).all():
            raise ValueError("its position is not finite")
        if frame == self._world:
            return goal
        if (placement := self.placement(None, frame)) is not None:
            return placement.rotation @ goal + placement.shift
        if frame not in _WORLD_NAMES:
            raise ValueError(f"its frame {frame} is not the world frame, {self._world}")
        return goal
