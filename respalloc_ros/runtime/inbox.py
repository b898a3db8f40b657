"""Subscriptions that are read once a period, and wake nobody in between.

The executor takes several times as long over a message as reading it does. In a large fleet that
adds up to a large part of a core.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from rclpy.node import Node
from rclpy.subscription import Subscription


class InboxNode(Node):
    """It hides the subscriptions of its inboxes from the executor."""

    def __init__(self, name: str, **options: Any) -> None:
        self.hidden: set[Subscription] = set()
        super().__init__(name, **options)

    @property
    def subscriptions(self) -> Iterator[Subscription]:
        return (one for one in super().subscriptions if one not in self.hidden)


class Inbox:
    def __init__(self, node: InboxNode, subscriptions: Iterable[Subscription]) -> None:
        """Call it before the node spins. The subscriptions must be raw."""
        self._subscriptions = list(subscriptions)
        node.hidden.update(self._subscriptions)
        self._readers: list[tuple[Any, Any, Any, range]] = [
            (one.handle.take_message, one.msg_type, one.callback, range(one.qos_profile.depth))
            for one in self._subscriptions
        ]

    def read(self) -> None:
        """Run the callbacks of what has come. A flood keeps it no longer than a full queue."""
        for take, kind, callback, queue in self._readers:
            for _ in queue:
                if (taken := take(kind, True)) is None:
                    break
                callback(taken[0])
