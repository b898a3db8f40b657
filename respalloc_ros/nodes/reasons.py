"""Why robots stand, as /diagnostics tells a recording."""

from __future__ import annotations

import time
from collections import deque

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from respalloc_core.protocol.coordinator.reign import STANDS_BY
from respalloc_core.protocol.robot.condition import reason_of
from respalloc_ros.rviz.news import BRAKING, STALE
from respalloc_ros.transport import topics

_OURS = "respalloc: "
SILENT = "its filter is not heard"


class Reasons:
    """Messages are decoded only when a robot has stalled, since a large fleet's are long."""

    def __init__(self, node: Node) -> None:
        self._unread: deque[tuple[float, bytes]] = deque()
        self._said: dict[str, tuple[float, DiagnosticStatus]] = {}
        qos = topics.lossy(100)
        node.create_subscription(DiagnosticArray, topics.DIAGNOSTICS, self._hear, qos, raw=True)

    def why(self, name: str) -> str:
        """Empty for a robot that follows its grants, or waits its turn."""
        while self._unread:
            arrival, data = self._unread.popleft()
            for status in deserialize_message(data, DiagnosticArray).status:
                if STANDS_BY not in status.message or status.name != f"{_OURS}coordinator":
                    self._said[status.name] = arrival, status
        state, message = self._word(f"{name} filter")
        if state != BRAKING and (fleet := self._word("coordinator"))[0] == "holding" and fleet[1]:
            return fleet[1]
        return reason_of(state, message) if state else SILENT

    def _hear(self, data: bytes) -> None:
        if _OURS.encode() in data:
            self._unread.append((now := time.monotonic(), data))
            while now - self._unread[0][0] > STALE:
                self._unread.popleft()

    def _word(self, node: str) -> tuple[str, str]:
        """A node's state and message, while those are fresh."""
        arrival, status = self._said.get(_OURS + node, (0.0, None))
        if status is None or time.monotonic() - arrival > STALE:
            return "", ""
        return next((v.value for v in status.values if v.key == "state"), ""), status.message
