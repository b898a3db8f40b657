"""Crowds that are stepped one period at a time, with nothing recorded but the time it takes."""

from __future__ import annotations

import ctypes
import os
import time
import tracemalloc
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from respalloc_core.arrays import Floats, in_3d
from respalloc_core.bench.orca import Orca, OrcaSettings
from respalloc_core.bench.output import Results
from respalloc_core.dynamics import advance
from respalloc_core.pipeline import STAGES, Pipeline
from respalloc_core.runs.tracks import goals
from respalloc_core.scenario.definition import Scenario
from respalloc_core.scenario.sizing import make_fleet
from respalloc_core.sim.navigator import GoalController
from respalloc_core.stages.tuning import TO_GOALS

_MEMORY_STEPS = 3


class Crowd(ABC):
    """A scenario's agents on their way.

    Attributes:
        seconds: the processor time of each step's collision avoidance.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._fleet = scenario, make_fleet(scenario, real=False)
        self._controller = GoalController(scenario, self._fleet)
        self.position = in_3d(np.array([agent.start for agent in scenario.agents], float))
        self.velocity = np.zeros_like(self.position)
        self.seconds: list[float] = []

    @property
    def arrived(self) -> bool:
        miss = self.position - in_3d(goals(self._scenario))
        return bool(np.linalg.norm(miss, axis=1).max() <= self._scenario.goal_tolerance)

    def step(self) -> None:
        held = self._avoid(self._controller(self.position, self.velocity))
        state = advance(self.position, self.velocity, held, self._scenario.dt)
        self.position, self.velocity = state

    def figures(self) -> Results:
        """The times so far, and how fast the agents now move."""
        return percentiles(self.seconds) | {
            "final_speed": float(np.linalg.norm(self.velocity, axis=1).mean())
        }

    @abstractmethod
    def _avoid(self, nominal: Floats) -> Floats:
        """The inputs to hold. Adds to `seconds`."""


class OurCrowd(Crowd):
    """Kept apart by the four stages, with the scenario's method."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._pipeline = Pipeline(self._fleet, scenario.method, tuning=TO_GOALS)
        self._stages: list[Floats] = []
        self._most_rows, self._busiest = 0, (self.position, self.velocity, 0 * self.velocity)

    def figures(self) -> Results:
        medians = (1000 * np.median(self._stages, axis=0)).tolist()
        return super().figures() | {
            "stage_ms": dict(zip(STAGES, medians, strict=True)),
            "most_pairs": self._most_rows,
            "peak_bytes": self._peak_bytes(),
        }

    def _avoid(self, nominal: Floats) -> Floats:
        state, start = (self.position, self.velocity, nominal), time.process_time()
        step = self._pipeline.step(*state)
        self.seconds.append(time.process_time() - start)
        # The stages read the wall clock, which runs on while another process has the core.
        wall = np.array([step.seconds[stage] for stage in STAGES])
        self._stages.append(wall * self.seconds[-1] / wall.sum())
        if len(step.rows.pair) > self._most_rows:
            self._most_rows, self._busiest = len(step.rows.pair), state
        return step.applied

    def _peak_bytes(self) -> int:
        """The most that a new pipeline holds in the busiest step. The kernels' arrays count."""
        tracemalloc.start()
        try:
            pipeline = Pipeline(self._fleet, self._scenario.method)
            for _ in range(_MEMORY_STEPS):
                pipeline.step(*self._busiest)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()


class OrcaCrowd(Crowd):
    """Kept apart by ORCA. Only its one `do_step` is timed, not the copying in and out."""

    def __init__(self, scenario: Scenario, settings: OrcaSettings) -> None:
        super().__init__(scenario)
        self._settings, self._orca = settings, Orca(self._fleet, settings, tries=1)

    def figures(self) -> Results:
        return super().figures() | {"peak_bytes": self._peak_bytes()}

    def _avoid(self, nominal: Floats) -> Floats:
        held, _ = self._orca.filter(self.position, self.velocity, nominal)
        self.seconds.append(self._orca.seconds)
        return held

    def _peak_bytes(self) -> int | None:
        """What a new simulator holds after a few steps. Its vectors never shrink."""
        before, orca = _heap_bytes(), Orca(self._fleet, self._settings, tries=1)
        for _ in range(_MEMORY_STEPS):
            orca.filter(self.position, self.velocity, 0 * self.velocity)
        after = _heap_bytes()
        return None if before is None or after is None else after - before


def percentiles(seconds: list[float]) -> Results:
    median, p99 = (1000 * np.percentile(seconds, (50, 99))).tolist()
    return {"median_ms": median, "p99_ms": p99}


@contextmanager
def one_core() -> Iterator[bool]:
    """Pin this thread, and those that it starts. Yields whether the system allows that."""
    if not hasattr(os, "sched_setaffinity"):
        yield False
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield True
    finally:
        os.sched_setaffinity(0, cores)


def _heap_bytes() -> int | None:
    """What malloc has handed out, where glibc can say. tracemalloc does not see C++."""
    try:
        mallinfo2 = ctypes.CDLL("libc.so.6").mallinfo2
    except (OSError, AttributeError):
        return None
    mallinfo2.restype = _Mallinfo
    mapped, in_use = 4, 7  # the fields hblkhd and uordblks
    fields = mallinfo2().fields
    return int(fields[mapped] + fields[in_use])


class _Mallinfo(ctypes.Structure):
    _fields_ = (("fields", ctypes.c_size_t * 10),)
