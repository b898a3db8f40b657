"""Say what is wrong once, not every slot: in the log and on /diagnostics."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from respalloc_ros.runtime.process import Process
from respalloc_ros.transport.messages import time_message
from respalloc_ros.transport.topics import DIAGNOSTICS, RELIABLE

REPEAT_AFTER = 30.0
"""Seconds before the same complaint is logged again."""
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Complaints:
    """Logs each kind of trouble when it begins, and again only after REPEAT_AFTER."""

    def __init__(self, process: Process) -> None:
        self._logger = process.nodes[0].get_logger()
        self._said: dict[str, float] = {}

    def say(self, message: str) -> None:
        # Figures in a message change from slot to slot; the trouble is the same.
        kind = " ".join(word for word in message.split() if not _is_figure(word))
        if time.monotonic() - self._said.get(kind, -math.inf) >= REPEAT_AFTER:
            self._said[kind] = time.monotonic()
            self._logger.warning(message)


def _is_figure(word: str) -> bool:
    return word[0].isdigit()


def some_of(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")


def status(
    name: str, hardware: str, level: bytes, message: str, values: Mapping[str, object]
) -> DiagnosticStatus:
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
    return DiagnosticStatus(
        name=f"respalloc: {name}", hardware_id=hardware, level=level, message=message, values=pairs
    )


def publish_diagnostics(
    process: Process, statuses: Callable[[], Iterable[DiagnosticStatus]]
) -> None:
    """Once a second, if anybody listens."""
    publisher = process.nodes[0].create_publisher(DiagnosticArray, DIAGNOSTICS, RELIABLE)

    def publish() -> None:
        if publisher.get_subscription_count():
            array = DiagnosticArray(status=list(statuses()))
            array.header.stamp = time_message(process.clock())
            publisher.publish(array)

    process.every(1.0, publish, wall=True)
