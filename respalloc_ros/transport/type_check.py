"""Find topics whose two ends have different message types."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

_TYPES = {
    "accel": "geometry_msgs/msg/AccelStamped",
    "twist": "geometry_msgs/msg/Twist",
    "twist_stamped": "geometry_msgs/msg/TwistStamped",
}


def twist_mismatch(topic: str, others: Sequence[Any], key: str, ours: str) -> str:
    """What is wrong, if anything, given rclpy's endpoint infos of the topic's other end.

    Args:
        key, ours: the fleet file's key that sets our end's type, and its value.
    """
    for other in others:
        if other.topic_type != _TYPES[ours]:
            fixes = [kind for kind, name in _TYPES.items() if name == other.topic_type]
            fix = f"set `{key}: {fixes[0]}` in the fleet file" if fixes else "remap the topic"
            return (
                f"{topic} is a {other.topic_type} for the node {other.node_name} but a "
                f"{_TYPES[ours]} for the filter; {fix}"
            )
    return ""
