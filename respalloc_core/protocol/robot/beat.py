"""When a real robot's periods begin, and how many of them had their grant on time."""

from __future__ import annotations

import math

from respalloc_core.thresholds import GRANT_GRACE

_ON_TIME = 2.5
"""Periods from a report to the use of its grant. The coordinator has a beat of its own, so even
with no delay that takes up to two. Three is late."""


class Beat:
    """A period that the filter sleeps through counts, and is not on time.

    Attributes:
        first: when the first began.
    """

    def __init__(self, dt: float) -> None:
        self._dt, self._due, self._passed = dt, -math.inf, 0.0
        self.first, self.on_time = math.inf, 0
        self._counted_at: float | None = None

    @property
    def periods(self) -> int:
        return max(round(self._passed), self.on_time)

    def is_due(self, now: float) -> bool:
        """Whether a period is to begin. Ask at least every GRANT_GRACE periods."""
        return not self._dt * GRANT_GRACE / 2 < self._due - now <= 2 * self._dt

    def begin(self, now: float) -> None:
        self.first = min(self.first, now)
        self._due = (self._due if abs(self._due - now) < self._dt / 2 else now) + self._dt

    def count(self, now: float, answered: float) -> None:
        """Note a period, whose newest grant answers the report of that time."""
        last, self._counted_at = self._counted_at, now
        self._passed += 1.0 if last is None or now < last else (now - last) / self._dt
        self.on_time += 0 <= now - answered < _ON_TIME * self._dt
