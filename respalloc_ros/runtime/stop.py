"""Ctrl-C as a flag. rclpy's own handler leaves tracebacks, and the signal may come twice."""

from __future__ import annotations

import os
import signal
from types import FrameType


class Stop:
    """Until `armed`, there is nothing to tidy up, and a signal ends the process at once."""

    def __init__(self) -> None:
        self.armed = self.requested = False
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, self._on_signal)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if not self.armed:
            os._exit(0)
        self.requested = True
