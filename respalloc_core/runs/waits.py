"""Who waited for whom in a run, and for how long."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.runs.run import Run


class Spells(NamedTuple):
    """Unbroken waits of one agent for another, in order of the waiter. Times are in s."""

    waiter: Ints
    awaited: Ints
    start: Floats
    end: Floats


def pairs_at(rows: Ints, interval: int) -> Ints:
    """The (K, 2) pairs of one interval, out of a run's `yields` or `waits`."""
    first, after = np.searchsorted(rows[:, 0], [interval, interval + 1])
    return rows[first:after, 1:]


def local_yields(yields: Ints, waits: Ints) -> Ints:
    """The (K, 2) pairs of `yields` that are not among the `waits`."""
    if len(yields) == 0 or len(waits) == 0:
        return yields
    weights = np.array([max(yields.max(), waits.max()) + 1, 1], np.int64)
    return yields[~np.isin(yields @ weights, waits @ weights)]


def spells(run: Run) -> Spells:
    interval, waiter, awaited = run.waits[np.lexsort(run.waits.T[[0, 2, 1]])].T
    begins = np.ones(len(interval), bool)
    begins[1:] = (np.diff(interval) > 1) | (np.diff(waiter) != 0) | (np.diff(awaited) != 0)
    start, end = run.time[interval[begins]], run.time[interval[np.roll(begins, -1)] + 1]
    return Spells(waiter[begins], awaited[begins], start, end)


def time_waited(run: Run) -> Floats:
    """(N,) seconds. An interval counts once, however many others the agent waited for."""
    waiting = np.zeros((len(run.time) - 1, len(run.scenario.agents)), bool)
    waiting[run.waits[:, 0], run.waits[:, 1]] = True
    interval, agent = np.nonzero(waiting)
    seconds = np.bincount(agent, np.diff(run.time)[interval], len(run.scenario.agents))
    return seconds.astype(np.float64)
