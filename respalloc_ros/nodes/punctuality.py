"""Whether a stepped fleet keeps real time."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np


class Punctuality:
    """A grant is on time if its command reaches the plant within a period of the odometry."""

    def __init__(self, dt: float, since: float = 0.0) -> None:
        self._dt, self._since, self._until = dt, since, since
        self._latencies: deque[float] = deque(maxlen=200_000)
        self._slots = self._due = self._on_time = self._in_slot = 0

    def answer(self, latency: float) -> None:
        self._latencies.append(latency)
        self._in_slot += latency <= self._dt

    def end_slot(self, robots: int, now: float) -> None:
        self._slots, self._due, self._until = self._slots + 1, self._due + robots, now
        self._on_time, self._in_slot = self._on_time + self._in_slot, 0

    def figures(self) -> dict[str, Any]:
        if not (self._latencies and self._until > self._since):
            return {}
        median, worst = 1000 * np.percentile(self._latencies, (50, 99))
        return {
            "grants_on_time": self._on_time / self._due,
            "latency_ms": float(median),
            "latency_p99_ms": float(worst),
            "real_time_factor": self._slots * self._dt / (self._until - self._since),
        }
