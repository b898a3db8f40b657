"""Each agent's account of a run: when it arrived, where it called, and whom it waited for."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.runs.run import Run
from respalloc_core.runs.stops import served_at
from respalloc_core.runs.waits import Spells, spells, time_waited


@dataclass(frozen=True)
class Turns:
    """Times are in s.

    Attributes:
        arrival: (N,), NaN where the summary gives none.
        waited: (N,) in all.
        served: for each agent, when it served each of its stops.
    """

    arrival: Floats
    waited: Floats
    served: list[Floats]
    spells: Spells

    def longest_waiting(self, most: int) -> Ints:
        """Agents by the time that they waited, and in the scenario's order where that is equal."""
        return np.argsort(-self.waited.round(6), kind="stable")[:most]

    def awaited_by(self, agent: int) -> list[tuple[int, float]]:
        """Those that an agent waited for, each with the time, and the longest first."""
        own = slice(*self.spells.waiter.searchsorted([agent, agent + 1]))
        others, which = np.unique(self.spells.awaited[own], return_inverse=True)
        seconds = np.bincount(which, self.spells.end[own] - self.spells.start[own])
        return sorted(zip(others.tolist(), seconds.tolist(), strict=True), key=lambda p: -p[1])

    def longest_spells(self, agents: Ints, most: int) -> Spells:
        """Of these agents, at most so many."""
        waiter, _, start, end = self.spells
        theirs = np.flatnonzero(np.isin(waiter, agents))
        kept = np.sort(theirs[np.argsort((start - end)[theirs], kind="stable")[:most]])
        return Spells._make(column[kept] for column in self.spells)


def measure_turns(run: Run) -> Turns:
    told = run.summary.get("arrival_times")
    times = [told.get(a.name) if isinstance(told, dict) else None for a in run.scenario.agents]
    return Turns(
        arrival=np.array([float(time) if isinstance(time, Real) else np.nan for time in times]),
        waited=time_waited(run),
        served=[run.time[samples] for samples in served_at(run)],
        spells=spells(run),
    )
