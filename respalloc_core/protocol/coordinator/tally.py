"""Running totals of a coordinator's work, from which a recording takes its figures.

Totals survive a lost message, which counts per slot would not.
"""

from __future__ import annotations

import math
import statistics
from collections import deque
from typing import Any

from respalloc_core.protocol.coordinator.granter import Round
from respalloc_core.protocol.messages import Report, Tally, Verdict


class Tallier:
    """The coordinator's end."""

    def __init__(self, coordinator: int) -> None:
        self.tally = Tally(coordinator=coordinator)
        self._counted: dict[str, Report] = {}

    def add(self, result: Round, stamp: float) -> Tally:
        tally, step = self.tally, result.step
        tally.stamp = stamp
        tally.answered = sum(grant.verdict != Verdict.WAIT for grant in result.grants.values())
        tally.step_ms = math.nan if step is None else 1000 * sum(step.seconds.values())
        if step is not None:
            tally.missed_deadlines += step.allocation.late
            tally.unserved_pairs += step.allocation.unserved
        for member in result.world:
            if (report := member.trusted) is not None:
                # A filter that restarts counts from zero again.
                last, self._counted[member.name] = self._counted.get(member.name, report), report
                tally.deviation_cost += max(report.deviation_cost - last.deviation_cost, 0.0)
                tally.solver_failures += max(report.solver_failures - last.solver_failures, 0)
                tally.periods += max(report.periods - last.periods, 0)
                tally.periods_on_time += max(report.periods_on_time - last.periods_on_time, 0)
        return tally


class Ledger:
    """A recorder's end, which adds up the tallies of every coordinator of a run."""

    _TOTALS = ("solver_failures", "missed_deadlines", "unserved_pairs")

    def __init__(self) -> None:
        self._totals: dict[int, dict[str, float]] = {}
        self._step_ms: deque[float] = deque(maxlen=100_000)
        self._spent = 0.0

    def add(self, tally: Tally) -> None:
        keys = (*self._TOTALS, "deviation_cost", "periods", "periods_on_time")
        self._totals[tally.coordinator] = {key: getattr(tally, key) for key in keys}
        if math.isfinite(tally.step_ms):
            self._step_ms.append(tally.step_ms)

    def take_deviation(self) -> float:
        """The deviation cost reported since the last call."""
        before, self._spent = self._spent, self._sum("deviation_cost")
        return max(self._spent - before, 0.0)

    def figures(self) -> dict[str, Any]:
        step_ms = statistics.median(self._step_ms) if self._step_ms else None
        return {"step_ms": step_ms, **{key: int(self._sum(key)) for key in self._TOTALS}}

    def punctuality(self) -> dict[str, Any]:
        """Of real robots, once any has moved."""
        periods = self._sum("periods")
        return {"grants_on_time": self._sum("periods_on_time") / periods} if periods else {}

    def _sum(self, key: str) -> float:
        return sum(totals[key] for totals in self._totals.values())
