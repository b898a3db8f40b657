"""Say what is wrong once, not every slot: in the log and on /diagnostics."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from respalloc_ros.runtime.hush import Hush
from respalloc_ros.runtime.process import Process
from respalloc_ros.transport.cdr import Status, pack_diagnostics
from respalloc_ros.transport.topics import DIAGNOSTICS, RELIABLE

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Complaints:
    """Logs each trouble when it begins, as far as `Hush` lets it."""

    def __init__(self, process: Process) -> None:
        self._logger, self._hush = process.nodes[0].get_logger(), Hush()

    def say(self, message: str) -> None:
        if line := self._hush.line(message, time.monotonic()):
            self._logger.warning(line)


def some_of(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")


def status(
    name: str, hardware: str, level: bytes, message: str, values: Mapping[str, object]
) -> Status:
    return Status(level, f"respalloc: {name}", message, hardware, values)


def publish_diagnostics(process: Process, statuses: Callable[[], Iterable[Status]]) -> None:
    """Once a second, if anybody listens."""
    publisher = process.nodes[0].create_publisher(DiagnosticArray, DIAGNOSTICS, RELIABLE)

    def publish() -> None:
        if publisher.get_subscription_count():
            publisher.publish(pack_diagnostics(process.clock(), list(statuses())))

    process.every(1.0, publish, wall=True)
